//! Transport blocks against those of another encoder.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::bits::{Soft, packed};
use crate::code::tables;
use crate::codec::standard::tests::{decoded, encoded, noisy};
use crate::codec::{CodeOptions, Decoded, Verdict};
use crate::ldpc::EngineKind;

fn named(name: &str) -> Codec {
    CodeOptions::default().build(name).unwrap()
}

fn random_info(codec: &Codec, rng: &mut Xoshiro256PlusPlus) -> Vec<u8> {
    packed::collect((0..codec.info_bits()).map(|_| rng.random()))
}

#[test]
fn every_vector_is_reproduced_and_decodes_through_noise() {
    let rows = Vec::from_iter(tables::rows(include_str!("../../../testdata/standards/nr/blocks.tsv")));
    assert_eq!(rows.len(), 17);
    for row in rows {
        let [id, a, rate, g, qm, layers, rv] =
            ["id", "a", "rate_x1024", "g", "qm", "layers", "rv"].map(|key| row.text(key));
        let lbrm = row.optional::<usize>("tbs_lbrm").map_or(String::new(), |lbrm| format!(",lbrm={lbrm}"));
        let name = |rv: &str| format!("nr:a={a},rate={rate}/1024,g={g},qm={qm},layers={layers},rv={rv}{lbrm}");
        let read =
            |ending| std::fs::read(format!("{}/testdata/standards/nr/{id}.{ending}", env!("CARGO_MANIFEST_DIR")));
        let (info, sent, codec) = (read("info").unwrap(), read("bits").unwrap(), named(&name(rv)));
        assert!(encoded(&codec, &info) == sent, "{id}");

        let block = TransportBlock::parse(&name(rv)).unwrap().unwrap();
        let (k0, last) = (block.k0(row.number("rv")), block.blocks - 1);
        let derived =
            [block.graph(), block.blocks, block.code.z, block.fillers(), block.n_cb, k0, block.e(0), block.e(last)];
        let columns = ["graph", "c", "z", "fillers", "n_cb", "k0", "e_first", "e_last"];
        assert_eq!(derived, columns.map(|column| row.number(column)), "{id}");

        // These send only parity, and too little of it to be decoded without a first transmission.
        let needs_a_first = ["tb02", "tb08", "tb10"].contains(&id);
        let esn0_db = threshold::operating_esn0_db(&*codec) + 2.0;
        let llrs = noisy(&sent, codec.sent_bits(), esn0_db);
        assert!(decoded(&codec, Soft::llrs(&llrs)) == (!needs_a_first).then(|| info.clone()), "{id}");
        if needs_a_first {
            let first = noisy(&encoded(&named(&name("0")), &info), llrs.len(), esn0_db - 4.0);
            assert!(decoded(&named(&name("0")), Soft::llrs(&first)).is_none(), "{id}");
            let both = named(&name(&format!("0+{rv}")));
            assert!(decoded(&both, Soft::llrs(&[first, llrs].concat())) == Some(info), "{id}");
        }
    }
}

#[test]
fn two_transmissions_that_fail_alone_decode_together() {
    let name = |rv: &str| format!("nr:a=8424,rate=873/1024,g=9888,qm=6,rv={rv}");
    for second in ["0", "2", "3"] {
        let both = named(&name(&format!("0+{second}")));
        let info = random_info(&both, &mut Xoshiro256PlusPlus::seed_from_u64(1));
        let llrs = noisy(&encoded(&both, &info), both.sent_bits(), 3.5);
        for (rv, alone) in ["0", second].into_iter().zip(llrs.chunks(9888)) {
            assert!(decoded(&named(&name(rv)), Soft::llrs(alone)).is_none(), "rv {rv}");
        }
        assert!(decoded(&both, Soft::llrs(&llrs)) == Some(info), "rv 0+{second}");
    }
}

#[test]
fn bits_that_are_not_known_do_not_pass_for_zeros() {
    // Zeros but for one bit, so that what is sent is nearly the codeword of zeros too.
    for name in
        ["nr:a=8424,rate=0.85,g=9888,qm=2", "nr:a=1000,rate=0.6,g=1600,qm=2", "nr:a=16000,rate=0.8,g=20000,qm=4"]
    {
        let (first, alone) = (named(name), named(&format!("{name},rv=1")));
        let mut info = vec![0; first.info_bits() / 8];
        let clean = |codec: &Codec, info: &[u8]| noisy(&encoded(codec, info), codec.sent_bits(), 20.0);
        assert!(decoded(&first, Soft::llrs(&clean(&first, &info))) == Some(info.clone()), "{name}");
        info[70] = 1;
        assert!(decoded(&alone, Soft::llrs(&clean(&alone, &info))).is_none(), "{name}");
    }
}

#[test]
fn layers_whose_parity_is_not_sent_are_left_out() {
    let layers = |list: &str| TransportCodec::decoded_layers(&TransportBlock::parse(list).unwrap().unwrap());
    assert_eq!(layers("nr:a=8424,rate=0.33,g=25344,qm=2"), 46);
    assert_eq!(layers("nr:a=8424,rate=0.88,g=9600,qm=2"), 5);
    assert_eq!(layers("nr:a=8424,rate=0.88,g=9600,qm=2,rv=0+2"), 5 + 25);
}

#[test]
fn blocks_of_any_size_come_back_in_any_order_from_bytes_and_floats() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
    for case in 0..60 {
        let a = rng.random_range(1..=20_000 >> (case % 12));
        let (qm, layers) = (*[1, 2, 4, 6, 8].choose(&mut rng).unwrap(), rng.random_range(1..=4usize));
        let g = ((a + 40) * rng.random_range(15..60usize) / 10).next_multiple_of(qm * layers);
        let (rate, rv) = (rng.random_range(0.1..0.95), ["0", "0+2", "3+0+1"].choose(&mut rng).unwrap());
        let codec = named(&format!("nr:a={a},rate={rate:.2},g={g},qm={qm},layers={layers},rv={rv}"));
        let infos = [(); 3].map(|()| random_info(&codec, &mut rng));
        let engine = if case % 5 == 0 { EngineKind::Batch } else { EngineKind::Auto };
        let mut decoder = codec.decoder(&DecoderOptions { engine, ..DecoderOptions::default() }).unwrap();
        let mut recovered = [false; 3];
        let mut done = |frame: Decoded<'_>| {
            recovered[frame.tag] = frame.outcome.verdict == Verdict::Recovered && frame.info == infos[frame.tag];
        };
        for (tag, info) in infos.iter().enumerate() {
            let sent = encoded(&codec, info);
            for (bit, position) in codec.sent_info_positions().into_iter().enumerate() {
                assert!(position.is_none_or(|at| packed::get(&sent, at as usize) == packed::get(info, bit)));
            }
            let (llrs, mut steps) = (noisy(&sent, codec.sent_bits(), 8.0), vec![0; codec.sent_bits()]);
            Soft::llrs(&llrs).quantize(Backend::best(), i8::MAX, &mut steps);
            decoder.push(tag, if tag == 1 { Soft::llrs(&llrs) } else { Soft::steps(&steps) }, &mut done);
        }
        decoder.flush(&mut done);
        assert_eq!(recovered, [true; 3], "{}", codec.name());
    }
}
