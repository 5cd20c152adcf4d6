//! A frame is given up last, and what is wholly repaired has status 0.

use super::lab::{DVB, FAMILIES, LDPC, Lab, RS};
use super::signals::{noise, noisy, scaled, spliced, stored, transport_stream};
use crate::support::random_bytes;

#[test]
fn intact_data_survives_ruined_parity() {
    let lab = Lab::new();
    // These codes send their information first.
    for (code, frame, parity, len) in [
        ("-c 1/2", 8100, 4050, 11_000),
        (DVB.option, 2025, 1125, 2400),
        ("-c short-8/9", 2025, 225, 5000),
        (RS.option, 204, 16, 500),
    ] {
        let data = random_bytes(len, 1);
        let coded = lab.encode(code, &data);
        for index in 0..3 {
            for (name, ruin) in [("zeros", vec![0; parity]), ("garbage", random_bytes(parity, 2))] {
                let input = spliced(&coded, (index + 1) * frame - parity, parity, &ruin);
                lab.check(&format!("{name} in frame {index}"), &format!("decode {code}"), &input, |run| {
                    run.gives(&data)
                });
            }
        }
    }
}

#[test]
fn values_missing_at_either_end_of_a_file_are_erasures() {
    let lab = Lab::new();
    let named = LDPC.into_iter().chain([RS]).flat_map(|family| {
        [("bits", 1), ("i8", 5)].map(|(format, cut)| (format!("{} --to {format}", family.option), family.option, cut))
    });
    let detected = [
        ("", 1),
        ("-c short-1/2", 60),
        ("-c short-1/2 --spread 4", 1),
        ("-c short-1/2 --to f32", 4 * 300),
        ("-m short-qpsk-1/2 --to cf32", 8 * 10),
        ("-m short-qpsk-1/2 --plframe", 8 * 10),
    ];
    for (options, decoding, cut) in named.chain(detected.map(|(options, cut)| (options.into(), "", cut))) {
        for len in [15, 3000] {
            let data = random_bytes(len, 3);
            let coded = lab.encode(&options, &data);
            for (edge, input) in [("first", &coded[cut..]), ("last", &coded[..coded.len() - cut])] {
                let case = format!("{len} bytes as `{options}` without the {edge} {cut}");
                lab.check(&case, &format!("decode {decoding}"), input, |run| run.gives(&data));
            }
        }
    }
}

#[test]
fn a_few_bytes_lost_or_inserted_within_a_frame_of_a_file_are_repaired() {
    let lab = Lab::new();
    for family in LDPC {
        // Several blocks, so that a whole one shows the file.
        let data = random_bytes((5 * family.info_bytes).max(1000), 4);
        let (coded, frame) = (lab.encode(family.option, &data), family.sent_bits / 8);
        for at in [frame / 3, 2 * frame + frame / 2, 3 * frame - 4, coded.len() - frame / 2] {
            for (removed, inserted) in [(1, &[][..]), (0, &[0x5a, 0xc3])] {
                let case = format!("{removed} bytes lost and {} inserted at {at}", inserted.len());
                let input = spliced(&coded, at, removed, inserted);
                lab.check(&case, &format!("decode {}", family.option), &input, |run| {
                    matches!(run.status, Some(0 | 3)) && run.stdout == data
                });
            }
        }
    }
}

#[test]
fn bytes_inserted_between_the_frames_of_a_file_are_reported_and_cost_nothing() {
    let (lab, data) = (Lab::new(), random_bytes(4000, 5));
    for family in FAMILIES {
        let (coded, frame) = (lab.encode(family.option, &data), family.sent_bits.div_ceil(8));
        for len in [1, frame / 3, frame * 3 / 4] {
            let input = spliced(&coded, 3 * frame, 0, &random_bytes(len, 6));
            lab.check(&format!("{len} bytes"), &format!("decode {}", family.option), &input, |run| {
                run.status == Some(3) && run.stdout == data
            });
        }
    }
}

#[test]
fn bch_corrects_t_errors_in_an_ldpc_codeword() {
    let lab = Lab::new();
    for (code, info_bytes, outer_bytes, t) in
        [("1/2", 4026, 4050, 12), ("2/3", 5380, 5400, 10), ("9/10", 7274, 7290, 8), ("short-1/2", 879, 900, 12)]
    {
        let (options, data) = (format!("-c {code} --payload raw"), random_bytes(info_bytes, 7));
        let mut outer = lab.encode(&options, &data)[..outer_bytes].to_vec();
        for error in 0..t {
            outer[error * (outer_bytes - 1) / (t - 1)] ^= 1 << (error % 8);
        }
        for format in ["bits", "i8"] {
            let input = lab.encode(&format!("{options} --no-bch --to {format}"), &outer);
            lab.check(format, &format!("decode {options}"), &input, |run| run.gives(&data));
        }
    }
}

#[test]
fn rayleigh_fading_needs_no_llr_scale() {
    let lab = Lab::new();
    for (code, info_bytes, esn0_db) in [("9/10", 7274, 13.5), ("short-1/2", 879, 4.0)] {
        let (options, data) = (format!("-c {code} --payload raw"), random_bytes(3 * info_bytes, 8));
        let (levels, variance) = (lab.levels(&options, &data), 10f32.powf(-esn0_db / 10.0));
        let gains: Vec<f32> =
            noise(2 * levels.len(), 0.5f32.sqrt(), 9).chunks(2).map(|gain| gain[0].hypot(gain[1])).collect();
        let times_gains = |values: &[f32]| values.iter().zip(&gains).map(|(x, gain)| x * gain).collect::<Vec<_>>();
        let llrs = scaled(&times_gains(&noisy(&times_gains(&levels), variance.sqrt(), 10)), 2.0 / variance);
        for (scale, format) in [(1.0, "f32"), (0.03, "f32"), (40.0, "f64"), (0.5, "i16")] {
            let input = stored(&scaled(&llrs, scale), format);
            lab.check(&format!("{format} at {scale}"), &format!("decode {options}"), &input, |run| run.gives(&data));
        }
    }
}

/// EN 302 307-2, clause 5.5.1.
#[test]
fn dummy_frames_may_be_modulated() {
    const HEADER: usize = 2 * 90;
    const BODY: usize = 2 * 3240;
    let (lab, stream) = (Lab::new(), transport_stream(18, 11));
    for (modcod, pilots) in [("short-qpsk-1/2", ""), ("short-qpsk-1/2", "--pilots"), ("short-8psk-3/5", "--pilots")] {
        let options = format!("--payload ts --plframe {pilots} -m {modcod}");
        let frame = lab.symbols(&options, &stream[..188]).len();
        let header = lab.symbols(&format!("{options},dummy"), &stream)[frame..][..HEADER].to_vec();
        let dummy = |seed| {
            let body = noise(BODY, 1.0, seed).into_iter().map(|x| x.signum() * 0.5f32.sqrt());
            header.iter().copied().chain(body).collect::<Vec<_>>()
        };
        let frames = lab.symbols(&options, &stream);
        for run_length in [1, 3] {
            let mut carrier = Vec::new();
            for (seed, frame) in (0..).zip(frames.chunks(frame)) {
                carrier.extend((0..run_length).flat_map(|index| dummy(10 * seed + index)));
                carrier.extend(frame);
            }
            carrier.extend(dummy(99));
            let input = stored(&noisy(&carrier, 0.2, 12), "cf32");
            lab.check(&format!("`{options}`, runs of {run_length}"), "decode", &input, |run| run.gives(&stream));
        }
    }
}
