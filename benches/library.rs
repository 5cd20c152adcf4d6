//! The public library, a frame at a time. `ldpcfile bench` times each engine and instruction set.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use ldpcfile::{Code, Received};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// Each code, and the Es/N0 of QPSK at which the standard says that it works.
const CODES: [(&str, f32); 2] = [("s2-normal-1/2", 1.0), ("s2-normal-9/10", 6.42)];

fn noisy_llrs(word: &[u8], esn0_db: f32, rng: &mut Xoshiro256PlusPlus) -> Vec<f32> {
    let mean = 2.0 * 10f32.powf(esn0_db / 10.0);
    let levels = (0..8 * word.len()).map(|bit| if word[bit / 8] >> (7 - bit % 8) & 1 == 0 { mean } else { -mean });
    levels.map(|level| level + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal)).collect()
}

fn frames(criterion: &mut Criterion) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    for (name, esn0_db) in CODES {
        let code = Code::new(name).expect("a built-in code");
        let (mut encoder, mut decoder) = (code.encoder(), code.decoder().expect("the default decoder"));
        let info: Vec<u8> = (0..code.info_bits() / 8).map(|_| rng.random()).collect();
        let word = encoder.encode(&info).expect("a frame of the right length");
        let mut flipped = word.clone();
        (1..=4).for_each(|error| flipped[625 * error] ^= 0x80);
        let (at, above) = (noisy_llrs(&word, esn0_db, &mut rng), noisy_llrs(&word, esn0_db + 2.0, &mut rng));
        let bytes: Vec<i8> = at.iter().map(|llr| (4.0 * llr).round() as i8).collect();

        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Bits(code.info_bits() as u64));
        group.bench_function("encode", |bencher| bencher.iter(|| encoder.encode(black_box(&info))));
        for (what, received) in [
            ("decode undamaged bits", Received::Bits(&word)),
            ("decode 4 wrong bits", Received::Bits(&flipped)),
            ("decode i8 at the operating point", Received::I8(&bytes)),
            ("decode f32 at the operating point", Received::F32(&at)),
            ("decode f32 2 dB above it", Received::F32(&above)),
        ] {
            assert!(decoder.decode(received).is_ok_and(|frame| frame.info() == Some(&info)), "{name}: {what}");
            group.bench_function(what, |bencher| bencher.iter(|| decoder.decode(black_box(received))));
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = frames
}
criterion_main!(benches);
