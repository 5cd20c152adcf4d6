//! Making codes.

use ldpcfile::{Code, CodeOptions, Error, Received};

use crate::support::*;

#[test]
fn a_transport_block_is_a_code() {
    let (info, sent) = (testdata("standards/nr/tb07.info"), testdata("standards/nr/tb07.bits"));
    let code = Code::new("nr:a=8424,rate=873/1024,g=9888,qm=6").unwrap();
    assert_eq!(code.encoder().encode(&info).unwrap(), sent);
    let mut received: Vec<f32> = (0..9888).map(|index| if bit(&sent, index) { -1.0 } else { 1.0 }).collect();
    received.iter_mut().step_by(101).for_each(|llr| *llr /= -4.0);
    assert_eq!(code.decoder().unwrap().decode(Received::F32(&received)).unwrap().info(), Some(&info[..]));
    assert!(matches!(Code::new("nr:a=8424"), Err(Error::Usage(message)) if message.contains("needs `rate`")));
}

#[test]
fn a_list_of_ones_is_a_code() {
    let mut ones = vec![(0, 0), (0, 1), (0, 3), (0, 4), (1, 0), (1, 2), (1, 3), (1, 5), (2, 1), (2, 2), (2, 3), (2, 6)];
    ones.reverse();
    let code = |checks, bits, ones: &[_]| Code::from_ones(checks, bits, ones.iter().copied(), &CodeOptions::default());
    assert_eq!(code(3, 7, &ones).unwrap().encoder().encode(&[0b1011_0000]).unwrap(), [0b1011_0100]);

    assert_refused(code(3, 6, &ones), "row 2, column 6 lies outside");
    assert_refused(code(3, 7, &[(1, 1), (1, 1)]), "twice");
    assert_refused(code(0, 7, &[]), "empty");
    assert_refused(code(3, usize::MAX, &ones), "limit");
    assert_refused(code(2, 2, &[(0, 0), (1, 1)]), "carries nothing");
}

#[test]
fn a_matrix_carries_its_information_where_it_is_told_to() {
    let placed = |ranges: &str| {
        let options = options(|o: &mut CodeOptions| o.info_positions = Some(ranges.into()));
        Code::from_ones(1, 3, [(0, 0), (0, 1), (0, 2)], &options)
    };
    assert_eq!(placed("0-1").unwrap().encoder().encode(&[0b1000_0000]).unwrap(), [0b1010_0000]);
    assert_eq!(placed("1-2").unwrap().encoder().encode(&[0b1000_0000]).unwrap(), [0b1100_0000]);
    assert_refused(placed("3"), "last bit is 2");
}

#[test]
fn a_bare_table_takes_its_sizes_from_the_options() {
    let folder = tempfile::tempdir().unwrap();
    let sizes = |table: &str, change: fn(&mut CodeOptions)| {
        let path = folder.path().join("table.txt");
        std::fs::write(&path, table).unwrap();
        Code::with_options(path.to_str().unwrap(), &options(change)).map(|code| (code.info_bits(), code.sent_bits()))
    };
    let shifts = "1 2 0 -1\n3 -1 0 0\n";
    assert_eq!(sizes(shifts, |o| o.circulant = Some(5)).unwrap(), (10, 20));
    assert_eq!(sizes("0 101 502\n7 300 611\n", |o| o.codeword_bits = Some(1440)).unwrap(), (720, 1440));
    assert_refused(sizes(shifts, |o| o.circulant = Some(0)), "circulant is from 1");
    assert_refused(sizes(shifts, |o| o.codeword_bits = Some(usize::MAX)), "codeword_bits is from 1");
    let sized = options(|o: &mut CodeOptions| o.circulant = Some(5));
    assert_refused(Code::with_options("wifi-648-1/2", &sized), "only a matrix file");
    assert_refused(Code::from_ones(1, 2, [(0, 0), (0, 1)], &sized), "bare table");
}

#[test]
fn puncturing_leaves_bits_out_of_the_vectors() {
    let (info, whole) = (testdata("codes/s2-short-3_4.bbframe"), testdata("codes/s2-short-3_4.fecframe"));
    let cut = |ranges: &str| {
        Code::with_options("short-3/4", &options(|o: &mut CodeOptions| o.puncture = Some(ranges.into())))
    };
    let code = cut("0-79,16000-16199").unwrap();
    let sent = code.encoder().encode(&info[..1464]).unwrap();
    assert_eq!(sent, whole[10..2000]);
    assert_eq!(code.decoder().unwrap().decode(Received::Bits(&sent)).unwrap().info(), Some(&info[..1464]));
    assert_refused(cut("16200"), "last bit is 16199");
}

#[test]
fn the_other_options_change_the_sizes() {
    let sizes = |name, change: fn(&mut CodeOptions)| {
        Code::with_options(name, &options(change)).map(|code| (code.info_bits(), code.sent_bits()))
    };
    assert_eq!(sizes("short-3/4", |o| o.no_bch = true).unwrap(), (11880, 16200));
    assert_eq!(sizes("wifi-648-1/2", |o| o.shorten = Some("300-323".into())).unwrap(), (300, 624));
    assert_eq!(sizes("uncoded", |o| o.block_bits = Some(40)).unwrap(), (40, 40));
    assert_eq!(sizes("8psk 3/5", |_| ()).unwrap(), (38688, 64800));
    assert_refused(sizes("wifi-648-1/2", |o| o.block_bits = Some(40)), "its own length");
}
