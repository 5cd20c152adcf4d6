//! `evidence` and `values`, in `decode --report` and `inspect --json`.

use serde_json::{Value, json};

use super::lab::{DVB, EVEN, FAMILIES, Family, Lab, PEG, QC, raw_frames};
use super::signals::{noise, noisy, scaled, spliced, stored, strong_llrs, transport_stream};
use crate::support::random_bytes;

fn check_key(lab: &Lab, options: &str, input: &[u8], key: &str, expected: &Value) {
    // `inspect` has no `--payload`.
    let inspect = (!options.contains("--payload")).then_some("inspect --json");
    for command in ["decode --test --report -"].into_iter().chain(inspect) {
        let case = format!("expected {expected}");
        lab.check(&case, &format!("{command} {options}"), input, |run| run.json()[key] == *expected);
    }
}

/// Everything that `exceptions` does not list must be proved.
fn check_evidence(lab: &Lab, options: &str, input: &[u8], exceptions: &[(&str, &str)]) {
    let mut expected =
        json!({ "format": "proved", "positive": "proved", "skip": "proved", "code": "proved", "payload": "proved" });
    for &(property, evidence) in exceptions {
        expected[property] = evidence.into();
    }
    check_key(lab, options, input, "evidence", &expected);
}

fn check_values(lab: &Lab, options: &str, input: &[u8], [frames, noise, damage]: [usize; 3]) {
    let expected = json!({ "total": frames + noise + damage, "frames": frames, "noise": noise, "damage": damage });
    check_key(lab, options, input, "values", &expected);
}

#[test]
fn a_file_proves_whatever_is_not_named() {
    let (lab, data) = (Lab::new(), random_bytes(2000, 1));
    for options in [DVB.option, "-c short-1/2 --spread 2", "-m short-qpsk-1/2 --to cf32", "-m short-qpsk-1/2 --plframe"]
    {
        check_evidence(&lab, "", &lab.encode(options, &data), &[]);
    }
    for family in FAMILIES {
        let input = stored(&scaled(&strong_llrs(&lab.levels(family.option, &data), 2), -1.0), "i8");
        check_evidence(&lab, family.option, &input, &[("code", "named")]);
    }
}

#[test]
fn each_option_names_its_own_property_and_no_other() {
    let lab = Lab::new();
    let input = lab.encode("-c short-1/2 --to i8", &random_bytes(2000, 3));
    let options = ["--from i8", "--positive 0", "--skip 0", DVB.option, "--payload file"];
    let named = ["format", "positive", "skip", "code", "payload"].map(|property| (property, "named"));
    for (option, named) in options.into_iter().zip(named) {
        check_evidence(&lab, option, &input, &[named]);
    }
    check_evidence(&lab, &options.join(" "), &input, &named);
}

#[test]
fn what_neither_the_checks_nor_a_crc_settle_is_a_default() {
    let lab = Lab::new();
    let raw = |family: Family| {
        let levels = lab.levels(&format!("{} --payload raw", family.option), &raw_frames(family, 12, 4));
        stored(&strong_llrs(&levels, 5), "f32")
    };
    check_evidence(&lab, "", &raw(DVB), &[("payload", "default")]);
    let tie = [("code", "named"), ("payload", "named"), ("positive", "default")];
    check_evidence(&lab, "-c even.alist --payload raw", &raw(EVEN), &tie);
    check_evidence(&lab, "", &lab.encode("-c short-1/2 --payload ts", &transport_stream(20, 6)), &[]);
}

#[test]
fn every_value_of_a_clean_input_is_in_a_frame() {
    let (lab, data) = (Lab::new(), random_bytes(3000, 7));
    for family in FAMILIES {
        let values = lab.levels(family.option, &data);
        for format in ["i8", "text"] {
            check_values(&lab, family.option, &stored(&values, format), [values.len(), 0, 0]);
        }
    }
    for options in [DVB.option, "-c short-1/2 --spread 4"] {
        let coded = lab.encode(options, &data);
        check_values(&lab, "", &coded, [8 * coded.len(), 0, 0]);
    }
    for options in ["-m short-qpsk-1/2", "-m short-qpsk-1/2 --plframe --pilots", "-m short-qpsk-1/2,dummy --plframe"] {
        let symbols = lab.symbols(options, &data);
        // Bare QPSK symbols are LLRs too, and twice as many, unless the MODCOD is named.
        let decoding = if options.contains("--plframe") { "" } else { "-m short-qpsk-1/2 --from cf32" };
        check_values(&lab, decoding, &stored(&symbols, "cf32"), [symbols.len() / 2, 0, 0]);
    }
}

#[test]
fn quiet_values_around_the_frames_are_counted_as_noise() {
    let (lab, data) = (Lab::new(), random_bytes(2000, 8));
    for (before, after) in [(1234, 0), (0, 777), (40_001, 20_003)] {
        for (family, format) in [(DVB, "i8"), (PEG, "f32"), (QC, "i16")] {
            let signal = strong_llrs(&lab.levels(family.option, &data), 9);
            let input = stored(&[&noise(before, 1.0, 10)[..], &signal, &noise(after, 1.0, 11)].concat(), format);
            check_values(&lab, family.option, &input, [signal.len(), before + after, 0]);
        }
        let signal = noisy(&lab.symbols("-m short-qpsk-1/2 --plframe", &data), 0.1, 12);
        let input = stored(&[&noise(2 * before, 0.1, 13)[..], &signal, &noise(2 * after, 0.1, 14)].concat(), "cf32");
        check_values(&lab, "", &input, [signal.len() / 2, before + after, 0]);
    }
}

#[test]
fn gaps_and_lost_edges_are_counted_as_damage() {
    let (lab, data) = (Lab::new(), random_bytes(4000, 15));
    for family in [DVB, PEG, QC] {
        let (coded, frame) = (lab.encode(family.option, &data), family.sent_bits / 8);
        let garbage = random_bytes(2 * frame + 37, 16);
        for at in [0, 2 * frame, coded.len()] {
            let input = spliced(&coded, at, 0, &garbage);
            check_values(&lab, family.option, &input, [8 * coded.len(), 0, 8 * garbage.len()]);
        }
    }
}
