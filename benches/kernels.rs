//! The kernels, one at a time, on each instruction set that this CPU has.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use ldpcfile::__private::bch::OuterCode;
use ldpcfile::__private::bits::{Backend, Soft, packed};
use ldpcfile::__private::code::DvbCode;
use ldpcfile::__private::codec::dvb::DvbCodec;
use ldpcfile::__private::codec::threshold::{operating_esn0_db, scaler};
use ldpcfile::__private::ldpc::accumulate::AccumulateEncoder;
use ldpcfile::__private::ldpc::{DecoderOptions, EngineKind, Stop};
use ldpcfile::__private::modem::Noise;

fn kernels(criterion: &mut Criterion) {
    for (code, backend) in
        ["1/2", "9/10"].into_iter().filter_map(DvbCode::find).flat_map(|c| Backend::available().map(move |b| (c, b)))
    {
        let (codec, n) = (DvbCodec::codec(code, true), code.n_ldpc);
        let info: Vec<u8> = (0..code.k_bch / 8).map(|i| (i * i / 3) as u8).collect();
        let (mut word, mut llrs, mut steps) = (vec![0; n / 8], vec![0.0; n], vec![0; n]);
        codec.encoder(backend).encode(&info, &mut word);
        Noise::new(backend, 0, 0).llrs(&word, 2.0 * 10f32.powf(operating_esn0_db(&*codec) as f32 / 10.0), &mut llrs);

        let mut group = criterion.benchmark_group(format!("{}/{}", code.name, backend.isa()));
        group.throughput(Throughput::Bits(code.k_bch as u64));
        let (outer, mut inner) =
            (OuterCode::new(code.m, code.t, code.k_bch, backend), AccumulateEncoder::new(code, backend));
        group.bench_function("bch encode", |b| b.iter(|| outer.encode(black_box(&mut word))));
        group.bench_function("bch correct 4", |b| {
            b.iter(|| {
                (1..=4).for_each(|i| packed::flip(&mut word, 5000 * i));
                assert_eq!(outer.correct(&mut word, code.t), Some(4));
            })
        });
        group.bench_function("ldpc encode", |b| b.iter(|| inner.encode(black_box(&mut word))));
        group
            .bench_function("quantize", |b| b.iter(|| Soft::llrs(&llrs).quantize(backend, 127, black_box(&mut steps))));
        Soft::llrs(&llrs).quantize(backend, 127, &mut steps);
        let (soft, scaler) = (Soft::steps(&steps), scaler(&*codec));
        group.bench_function("estimate scale", |b| b.iter(|| scaler.fit(black_box(soft.values), false).gain));

        for engine in [EngineKind::Frame, EngineKind::Batch] {
            let options =
                DecoderOptions { backend, engine, max_iterations: 10, stop: Stop::Never, ..DecoderOptions::default() };
            let mut decoder = codec.decoder(&options).expect("both engines serve every DVB code");
            group.throughput(Throughput::Bits((decoder.lanes() * code.k_bch) as u64));
            group.bench_function(format!("{} engine, 10 iterations", decoder.engine()), |b| {
                b.iter(|| {
                    (0..decoder.lanes()).for_each(|tag| decoder.push(tag, soft, &mut |frame| _ = black_box(frame)))
                })
            });
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = kernels
}
criterion_main!(benches);
