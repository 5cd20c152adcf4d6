use std::fs;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::*;

fn values(dataset: &Dataset) -> Vec<f32> {
    let mut bytes = Vec::new();
    dataset.datatype.as_f32(dataset.read(File::open(&dataset.path).unwrap())).read_to_end(&mut bytes).unwrap();
    bytes.as_chunks().0.iter().map(|&value| f32::from_le_bytes(value)).collect()
}

fn tar(files: &[(&str, u8, &[u8])]) -> Vec<u8> {
    let mut archive = Vec::new();
    for (name, kind, content) in files {
        archive
            .extend(format!("{name:\0<124}{:011o}\0{:\0<20}{:\0<356}", content.len(), "", char::from(*kind)).bytes());
        archive.extend(*content);
        archive.resize(archive.len().next_multiple_of(512), 0);
    }
    archive
}

const FOREIGN: &str = r#"{"global": {"core:datatype": "ci16_be", "core:version": "1.0.0", "core:dataset": "raw.bin",
    "core:trailing_bytes": 1, "other:key": [1]}, "annotations": [],
    "captures": [{"core:sample_start": 0, "core:header_bytes": 2}, {"core:sample_start": 1, "core:header_bytes": 3}]}"#;
const FOREIGN_DATA: [u8; 14] = [9, 9, 0, 1, 0xff, 0xfe, 9, 9, 9, 1, 0, 0x80, 0, 9];

#[test]
fn written_metadata_is_read_back_from_either_file() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("a.b.sigmf-data");
    let signal = Signal {
        modcod: Some("normal-8psk-3_5".into()),
        gold_code: Some(3),
        sample_rate: Some(2.4e6),
        samples_per_symbol: Some(3.3),
    };
    fs::write(&data, [128, 255, 0, 127]).unwrap();
    assert_eq!(Dataset::find(&data).unwrap(), None);
    fs::write(meta_path(&data).unwrap(), metadata("cu8".parse().unwrap(), "a \"quoted\"\nline", &signal)).unwrap();
    for path in [data.clone(), data.with_extension(META)] {
        let dataset = Dataset::find(&path).unwrap().unwrap();
        assert_eq!((&dataset.signal, dataset.datatype.format()), (&signal, crate::format::Format::named("cu8")));
        assert_eq!(values(&dataset), [0.0, 127.0, -128.0, -1.0]);
    }
}

#[test]
fn headers_and_trailers_are_skipped_in_files_and_archives() {
    let folder = tempfile::tempdir().unwrap();
    let [meta, archive] = ["x.sigmf-meta", "x.sigmf"].map(|name| folder.path().join(name));
    fs::write(&meta, FOREIGN).unwrap();
    fs::write(folder.path().join("raw.bin"), FOREIGN_DATA).unwrap();
    let files: [(&str, u8, &[u8]); 5] = [
        ("x/", b'5', b""),
        ("x/._x.sigmf-meta", b'0', b"attributes"),
        ("pax", b'x', b"23 path=x/x.sigmf-data\n"),
        ("x/cut-name", b'0', &FOREIGN_DATA),
        ("x/x.sigmf-meta", b'0', FOREIGN.as_bytes()),
    ];
    fs::write(&archive, tar(&files)).unwrap();
    for path in [meta, archive] {
        assert_eq!(values(&Dataset::find(&path).unwrap().unwrap()), [1.0, -2.0, 256.0, -32768.0]);
    }
}

#[test]
fn a_whole_number_may_have_a_decimal_point() {
    let folder = tempfile::tempdir().unwrap();
    let meta = folder.path().join("x.sigmf-meta");
    fs::write(folder.path().join("raw.bin"), FOREIGN_DATA).unwrap();
    fs::write(&meta, FOREIGN.replace("bytes\": 3", "bytes\": 3.0").replace("start\": 0", "start\": 0.0")).unwrap();
    assert_eq!(values(&Dataset::find(&meta).unwrap().unwrap()), [1.0, -2.0, 256.0, -32768.0]);
}

#[test]
fn an_archive_of_metadata_alone_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.sigmf");
    fs::write(&path, tar(&[("x.sigmf-meta", b'0', br#"{"global": {"core:metadata_only": true}}"#)])).unwrap();
    assert!(Dataset::find(&path).unwrap_err().to_string().contains("without its samples"));
}

#[test]
fn faults_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let meta = folder.path().join("x.sigmf-meta");
    fs::write(folder.path().join("raw.bin"), FOREIGN_DATA).unwrap();
    for (from, to, message) in [
        ("ci16_be", "ci12_le", "not a SigMF datatype"),
        ("core:datatype", "datatype", "missing field `core:datatype`"),
        ("raw.bin", "../raw.bin", "same folder"),
        ("raw.bin", "gone.bin", "gone.bin"),
        ("\"other:key\": [1]", "\"core:num_channels\": 2", "2 channels"),
        ("\"other:key\": [1]", "\"core:metadata_only\": true", "without its samples"),
        ("bytes\": 3", "bytes\": 2.5", "expected a whole number, found 2.5"),
        ("bytes\": 3", "bytes\": 18446744073709551615", "longer than the data"),
    ] {
        fs::write(&meta, FOREIGN.replace(from, to)).unwrap();
        let error = Dataset::find(&meta).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn mutated_archives_give_an_error_or_ranges_within_the_file() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Xoshiro256PlusPlus::seed_from_u64(1));
    let (path, valid) = (
        folder.path().join("x.sigmf"),
        tar(&[("x.sigmf-meta", b'0', FOREIGN.as_bytes()), ("x.sigmf-data", b'0', &FOREIGN_DATA)]),
    );
    for _ in 0..2000 {
        let mut bytes = valid.clone();
        for _ in 0..rng.random_range(1..8) {
            let at = rng.random_range(0..valid.len());
            bytes[at] = if rng.random() { rng.random() } else { rng.random_range(b'0'..=b'9') };
        }
        bytes.truncate(rng.random_range(0..4 * valid.len()));
        fs::write(&path, &bytes).unwrap();
        if let Ok(Some(dataset)) = Dataset::find(&path) {
            assert!(dataset.parts.iter().all(|part| part.start <= part.end && part.end <= bytes.len() as u64));
        }
    }
}
