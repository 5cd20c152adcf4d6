use std::io::{self, Read};

use rand::rngs::Xoshiro256PlusPlus as Rng;
use rand::{RngExt, SeedableRng};

use super::*;

pub fn testdata(path: &str) -> Vec<u8> {
    std::fs::read(format!("{}/testdata/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// A pipe that gives a few bytes at a time.
pub struct Trickle<R>(pub R, pub usize);

impl<R: Read> Read for Trickle<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

/// A pipe whose writer has more to come.
pub struct Stalled;

impl Read for Stalled {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic!("the reader waited for input while it had values to give")
    }
}

pub fn mutated(rng: &mut Rng, original: &[u8], alphabet: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.random_range(1..5) {
        let at = rng.random_range(0..bytes.len());
        bytes[at] = if rng.random_ratio(1, 8) { rng.random() } else { alphabet[rng.random_range(0..alphabet.len())] };
    }
    bytes
}

pub fn npy_file(descr: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let text = format!("{{'descr': {descr}, 'fortran_order': {fortran_order}, 'shape': {shape}}}\n");
    [b"\x93NUMPY\x01\0", &[text.len() as u8, 0][..], text.as_bytes(), data].concat()
}

/// The numbers of a `.npy` file, printed so that NaN equals itself, or the error's message.
fn npy_numbers(mut file: impl Read) -> Result<String, String> {
    let mut read = || npy::Header::read(&mut file)?.numbers(Box::new(&mut file))?.all(usize::MAX);
    read().map(|numbers| format!("{numbers:?}")).map_err(|error| error.to_string())
}

fn numbers_of(file: &[u8], name: &str) -> io::Result<Option<Vec<f64>>> {
    let mut archive = Archive::open(ArchiveKind::of(file).ok_or(io::ErrorKind::InvalidData)?, file)?;
    let index = archive.find(name)?;
    archive.numbers(index)?.all(1000)
}

#[test]
fn the_npy_header_is_the_one_numpy_writes() {
    assert!(npy::sniff(&testdata("npy/written.npy")) && !npy::sniff(b"NUMPY"));
    assert_eq!(npy::header(2, 3), testdata("npy/written.npy")[..npy::HEADER_BYTES]);
    assert_eq!(npy::header(u64::MAX, usize::MAX).len(), npy::HEADER_BYTES);
}

#[test]
fn npy_values_are_given_as_they_arrive() {
    let (file, mut values) = (testdata("npy/written.npy"), Vec::new());
    let mut input = file[..npy::HEADER_BYTES + 9].chain(Stalled);
    let header = npy::Header::read(&mut input).unwrap();
    assert!(header.numbers(Box::new(input)).unwrap().read(&mut values).unwrap());
    assert_eq!(values, [1.5, -2.0]);
}

#[test]
fn mutated_npy_files_read_alike_however_they_arrive() {
    let (file, mut rng) = (testdata("npy/signed.npy"), Rng::seed_from_u64(1));
    let is_accepted = |_: &u32| {
        let file = mutated(&mut rng, &file[..268], b"0129(),'<>fiuc");
        let whole = npy_numbers(&file[..]);
        assert_eq!(whole, npy_numbers(Trickle(&file[..], 7)));
        whole.is_ok()
    };
    assert!((1..3000).contains(&(0..3000).filter(is_accepted).count()));
}

#[test]
fn archives_give_their_arrays_by_name() {
    for (path, real) in [
        ("arrays.npz", [1.0, -2.0, 3.0, -4.0, 0.0, 96.0]),
        ("arrays.mat", [1.0, -4.0, -2.0, 0.0, 3.0, 96.0]),
        ("arrays-compressed.mat", [1.0, -4.0, -2.0, 0.0, 3.0, 96.0]),
    ] {
        let file = testdata(&format!("containers/{path}"));
        assert_eq!(numbers_of(&file, "real").unwrap().unwrap(), real, "{path}");
        assert_eq!(numbers_of(&file, "complex").unwrap().unwrap(), [1.0, -4.0, -2.0, 0.0, 3.0, 96.0], "{path}");
        assert_eq!(numbers_of(&file, "snr").unwrap().unwrap(), [2.5], "{path}");
        assert!(numbers_of(&file, "note").unwrap_err().to_string().contains("holds text"), "{path}");
        assert!(numbers_of(&file, "llr").unwrap_err().to_string().contains("holds real (2 x 3), complex ("), "{path}");
    }
}

#[test]
fn a_matlab_file_of_version_7_3_names_the_command_that_saves_another() {
    let file = [format!("{:124}", "MATLAB 7.3 MAT-file").as_bytes(), b"\0\x02IM"].concat();
    assert!(numbers_of(&file, "x").unwrap_err().to_string().contains("'-v7'"));
}

#[test]
fn a_changed_byte_never_changes_the_numbers_under_a_checksum() {
    for path in ["containers/arrays.npz", "containers/arrays-compressed.mat"] {
        let file = testdata(path);
        let intact = numbers_of(&file, "real").unwrap();
        let is_refused = |&at: &usize| {
            let mut changed = file.clone();
            changed[at] ^= 0x14;
            numbers_of(&changed, "real").inspect(|numbers| assert_eq!(*numbers, intact, "{path}, byte {at}")).is_err()
        };
        assert!((0..file.len()).filter(is_refused).count() > 50, "{path}");
    }
}

#[test]
fn compressed_streams_may_follow_one_another_and_their_damage_is_reported() {
    let unpack = |file: &[u8]| {
        let mut text = Vec::new();
        Compression::of(file).unwrap().reader(Box::new(file)).read_to_end(&mut text).map(|_| text)
    };
    for path in ["containers/text.gz", "containers/text.zst"] {
        let mut file = testdata(path);
        assert_eq!(unpack(&file.repeat(2)).unwrap(), b"1 -2 3\n-4 0 96\n".repeat(100), "{path}");
        for len in 4..file.len() {
            assert_eq!(unpack(&file[..len]).unwrap_err().kind(), io::ErrorKind::UnexpectedEof, "{path}, {len} bytes");
        }
        *file.last_mut().unwrap() ^= 1;
        assert!(unpack(&file).unwrap_err().to_string().contains("damaged"), "{path}");
    }
}
