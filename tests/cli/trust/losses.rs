//! What is lost is called damage, and costs no more than itself.

use super::lab::{DVB, FAMILIES, LDPC, Lab, PEG, QC, RS, raw_frames};
use super::signals::{llrs, noise, noisy, spliced, stored, strong_llrs, transport_stream};
use crate::support::random_bytes;

const BARE: &str = "-m short-qpsk-1/2";
const FRAMED: &str = "-m short-qpsk-1/2 --plframe";
/// Floats in a frame of `FRAMED`.
const PLFRAME: usize = 2 * 8190;

#[test]
fn a_zeroed_start_costs_only_itself() {
    let (lab, data) = (Lab::new(), random_bytes(20_000, 1));
    for code in FAMILIES.map(|family| family.option).into_iter().chain(["-c hamming:7,4"]) {
        let coded = lab.encode(code, &data);
        for (len, fill) in [(2048, 0), (4096, 0), (4096, 0xff)] {
            let input = spliced(&coded, 0, len, &vec![fill; len]);
            lab.check(&format!("{len} bytes of {fill}"), &format!("decode {code}"), &input, |run| {
                run.reports_damage() && run.stdout.ends_with(&data[10_000..])
            });
        }
    }
}

#[test]
fn every_code_is_found_again_after_a_slip() {
    let lab = Lab::new();
    let codes = FAMILIES.map(|family| (family.option, 8000)).into_iter().chain([("-c abs-like-1/2", 16_000)]);
    for (code, len) in codes {
        let data = random_bytes(len, 2);
        let values = strong_llrs(&lab.levels(code, &data), 3);
        for (removed, inserted, format) in [(1, 0, "i8"), (0, 3, "f32"), (1000, 0, "u8")] {
            let slipped = spliced(&values, values.len() / 2 + 777, removed, &noise(inserted, 8.0, 4));
            let case = format!("{removed} values lost and {inserted} inserted");
            lab.check(&case, &format!("decode {code}"), &stored(&slipped, format), |run| {
                let (head, tail) = (&data[..len / 4], &data[len - len / 5..]);
                run.gives(&data) || run.reports_damage() && run.stdout.starts_with(head) && run.stdout.ends_with(tail)
            });
        }
    }
}

#[test]
fn a_gap_between_frames_that_no_crc_spans_is_damage() {
    let lab = Lab::new();
    for family in [DVB, PEG, QC, RS] {
        let (options, data) = (format!("{} --payload raw", family.option), raw_frames(family, 12, 5));
        let values = strong_llrs(&lab.levels(&options, &data), 6);
        for len in [8, family.sent_bits / 3, 2 * family.sent_bits + 16] {
            let input = stored(&spliced(&values, 6 * family.sent_bits, 0, &noise(len, 8.0, 7)), "i8");
            lab.check(&format!("{len} values"), &format!("decode {options}"), &input, |run| {
                let part = 5 * family.info_bytes;
                // Quasi-cyclic words go on decoding a few places off, which shows only when the run has ended.
                let is_found_late = run.stderr.contains("a slip somewhere") && (family.option, len) == (QC.option, 8);
                run.reports_damage()
                    && run.stdout.starts_with(&data[..part])
                    && (run.stdout.ends_with(&data[data.len() - part..]) || is_found_late)
            });
        }
    }
}

#[test]
fn unlike_members_are_all_decoded_in_either_order() {
    let (lab, first, second) = (Lab::new(), random_bytes(2500, 8), random_bytes(9000, 9));
    for (one, other) in [
        (FRAMED, "-m short-qpsk-1/2 --to cf32"),
        ("-m short-8psk-3/5 --plframe --pilots --to ci16", "-m short-qpsk-2/3 --to ci16"),
        ("-c short-8/9 --spread 4", ""),
        ("-c short-1/2 --spread 2", "-c short-1/2"),
        ("-c short-1/2 --spread 8", "-c short-3/4 --spread 4"),
        ("-c short-1/4 --to i8", "-c 9/10 --to i8"),
    ] {
        let (a, b) = (lab.encode(one, &first), lab.encode(other, &second));
        for (order, input, expected) in [
            ("before", [&a[..], &b].concat(), [&first[..], &second].concat()),
            ("after", [&b[..], &a].concat(), [&second[..], &first].concat()),
        ] {
            lab.check(&format!("`{one}` {order} `{other}`"), "decode", &input, |run| run.gives(&expected));
        }
    }
}

#[test]
fn a_member_cut_beyond_repair_is_damage_in_every_framing() {
    let (lab, whole) = (Lab::new(), random_bytes(2000, 10));
    let framings = [FRAMED, "-m short-qpsk-1/2 --plframe --pilots", "-m short-qpsk-1/2 --to cf32", DVB.option];
    for options in framings.into_iter().chain(["-c short-1/2 --to i8"]) {
        let member = lab.encode(options, &whole);
        for len in [800, 2400] {
            let other = lab.encode(options, &random_bytes(len, 11));
            // Three quarters of a frame, in whole symbols.
            let cut = member.len() / 4 / 8 * 8;
            let case = format!("`{options}`, {len} bytes");
            lab.check(
                &format!("{case} cut at the end"),
                "decode",
                &[&member, &other[..other.len() - cut]].concat(),
                |run| run.reports_damage() && run.stdout.starts_with(&whole),
            );
            if len > 800 {
                lab.check(&format!("{case} cut at the start"), "decode", &[&other[cut..], &member].concat(), |run| {
                    run.reports_damage() && run.stdout.ends_with(&whole)
                });
            }
        }
    }
}

#[test]
fn a_destroyed_member_at_either_end_is_damage() {
    let (lab, data) = (Lab::new(), random_bytes(6000, 12));
    for (options, decoding, frame) in [
        (DVB.option, "", 2025),
        ("-c short-1/2 --spread 8", "", 2025),
        (QC.option, QC.option, 512),
        (RS.option, RS.option, 204),
    ] {
        let coded = lab.encode(options, &data);
        for (name, ruin) in [("zeros", vec![0; 15 * frame]), ("garbage", random_bytes(2 * frame + 9, 13))] {
            let arguments = format!("decode {decoding}");
            lab.check(&format!("{name} before `{options}`"), &arguments, &[&ruin[..], &coded].concat(), |run| {
                run.reports_damage() && run.stdout.ends_with(&data)
            });
            lab.check(&format!("{name} after `{options}`"), &arguments, &[&coded[..], &ruin].concat(), |run| {
                run.reports_damage() && run.stdout.starts_with(&data)
            });
        }
    }
}

#[test]
fn a_burst_after_a_long_gap_is_found() {
    let (lab, data) = (Lab::new(), random_bytes(3000, 14));
    let plain = |code| llrs(&lab.levels(code, &data), 5.0, 15);
    for (options, burst, gap, format) in [
        (DVB.option, plain(DVB.option), 8_000_001, "i8"),
        ("", plain(DVB.option), 100_001, "u8"),
        (QC.option, plain(QC.option), 300_007, "f32"),
        ("", noisy(&lab.symbols(FRAMED, &data), 0.2, 16), 600_002, "ci16"),
    ] {
        let input = stored(&[&burst[..], &noise(gap, 0.75, 17), &burst].concat(), format);
        lab.check(&format!("{gap} values of {format}"), &format!("decode {options}"), &input, |run| {
            run.reports_damage() && run.stdout == data.repeat(2)
        });
    }
}

#[test]
fn the_tail_after_a_blank_hole_is_decoded() {
    let lab = Lab::new();
    for (options, decoding, len, hole, fill) in [
        ("", "", 1_200_000, 2 << 20, 0),
        (DVB.option, "", 200_000, 300_000, 0xff),
        ("-c short-1/2 --spread 4", "", 200_000, 300_000, 0),
        (PEG.option, PEG.option, 100_000, 1 << 17, 0),
        (RS.option, RS.option, 300_000, 1 << 17, 0),
    ] {
        let data = random_bytes(len, 18);
        let coded = lab.encode(options, &data);
        let input = spliced(&coded, coded.len() - hole - 60_000, hole, &vec![fill; hole]);
        lab.check(&format!("`{options}`"), &format!("decode {decoding}"), &input, |run| {
            run.reports_damage()
                && run.stdout.len() == len
                && run.stdout.ends_with(&data[len - 12_000..])
                && !run.stderr.contains("code changes")
        });
    }
}

#[test]
fn a_fade_at_either_end_of_a_capture_is_damage() {
    let (lab, stream) = (Lab::new(), transport_stream(46, 19));
    let ts = |options| format!("{options} --payload ts");
    let raw = |code| format!("{code} --payload raw");
    for (options, signal, frame, format) in [
        (String::new(), lab.levels(&ts(DVB.option), &stream), DVB.sent_bits, "f32"),
        (raw(QC.option), lab.levels(&raw(QC.option), &raw_frames(QC, 10, 20)), QC.sent_bits, "f32"),
        (raw(PEG.option), lab.levels(&raw(PEG.option), &raw_frames(PEG, 10, 21)), PEG.sent_bits, "i16"),
        (BARE.into(), lab.symbols(&ts(BARE), &stream), DVB.sent_bits, "cf32"),
        (String::new(), lab.symbols(&ts(FRAMED), &stream), PLFRAME, "cf32"),
    ] {
        // Es/N0 falls from 6 dB to -2 dB.
        let (good, faded) = (noisy(&signal, 0.5 * signal[0].abs(), 22), noisy(&signal, 1.26 * signal[0].abs(), 23));
        for frames in [1, 3] {
            let (early, late) = (frames * frame, signal.len() - frames * frame);
            for (edge, values) in [
                ("first", [&faded[..early], &good[early..]].concat()),
                ("last", [&good[..late], &faded[late..]].concat()),
            ] {
                let case = format!("the {edge} {frames} frames of {frame} values");
                lab.check(&case, &format!("decode {options}"), &stored(&values, format), |run| run.reports_damage());
            }
        }
    }
}

#[test]
fn one_cut_frame_at_either_end_of_a_capture_is_left_out() {
    let lab = Lab::new();
    for family in LDPC.into_iter().chain([RS]) {
        let (options, data) = (format!("{} --payload raw", family.option), raw_frames(family, 8, 24));
        let values = strong_llrs(&lab.levels(&options, &data), 25);
        for (eighths, format) in [(1, "i8"), (3, "unpacked")] {
            let cut = family.sent_bits - family.sent_bits * eighths / 64 * 8;
            let input = stored(&values[cut..values.len() - cut], format);
            lab.check(&format!("{cut} values of {format} cut"), &format!("decode {options}"), &input, |run| {
                run.gives(&data[family.info_bytes..7 * family.info_bytes])
            });
        }
    }
}
