//! Readings that satisfy the same checks, or nearly: a neighbouring offset, the other sign, another format.

use super::lab::{BCH, DVB, EVEN, FAMILIES, Lab, PEG, QC, RSC, raw_frames};
use super::signals::{llrs, noise, noisy, scaled, stored, strong_llrs};
use crate::support::random_bytes;

#[test]
fn a_short_file_a_few_values_off_is_not_misread() {
    let lab = Lab::new();
    for family in [QC, EVEN, BCH, RSC, DVB] {
        for (seed, (len, stray, format)) in
            (0..).zip([(10, 1, "i8"), (200, 1, "f32"), (300, 2, "u8"), (500, 1, "unpacked"), (600, 7, "i8")])
        {
            let data = random_bytes(len, seed);
            let values = [noise(stray, 4.0, seed), strong_llrs(&lab.levels(family.option, &data), seed)].concat();
            let case = format!("{len} bytes after {stray} values of {format}");
            lab.check(&case, &format!("decode {}", family.option), &stored(&values, format), |run| {
                run.is_honest_about(&data)
            });
        }
    }
}

#[test]
fn short_raw_frames_one_value_off_are_right_or_their_offset_is_called_a_default() {
    let lab = Lab::new();
    for family in [QC, EVEN, PEG, DVB] {
        for frames in 1..=3 {
            let (options, data) = (format!("{} --payload raw", family.option), raw_frames(family, frames, 1));
            let values = [vec![1.25], llrs(&lab.levels(&options, &data), 5.0, frames as u64)].concat();
            lab.check(&format!("{frames} frames"), &format!("decode {options}"), &stored(&values, "i8"), |run| {
                run.is_honest_about(&data) || run.stderr.contains("--skip")
            });
        }
    }
}

#[test]
fn a_clean_raw_round_trip_is_never_inverted_whatever_its_share_of_ones() {
    let lab = Lab::new();
    for family in FAMILIES {
        let options = format!("{} --payload raw", family.option);
        for (seed, (frames, format)) in (0..).zip([(1, "bits"), (4, "bits"), (4, "i8"), (9, "f32")]) {
            let (first, second) = (raw_frames(family, frames, seed), raw_frames(family, frames, seed + 100));
            let mixed = |mix: fn((&u8, &u8)) -> u8| first.iter().zip(&second).map(mix).collect::<Vec<_>>();
            for data in [mixed(|(a, b)| a & b), mixed(|(a, b)| a ^ b), mixed(|(a, b)| a | b)] {
                let coded = lab.encode(&format!("{options} --to {format}"), &data);
                let case = format!("{frames} frames as {format}");
                lab.check(&case, &format!("decode {options}"), &coded, |run| run.gives(&data));
            }
        }
    }
}

#[test]
fn a_sign_that_cannot_be_known_is_the_default_and_its_option_is_named() {
    let lab = Lab::new();
    for family in [EVEN, QC] {
        let (options, data) = (format!("{} --payload raw", family.option), raw_frames(family, 20, 2));
        let inverse: Vec<u8> = data.iter().map(|byte| !byte).collect();
        let values = scaled(&strong_llrs(&lab.levels(&options, &data), 3), -1.0);
        for format in ["i8", "f32", "text"] {
            let input = stored(&values, format);
            lab.check(format, &format!("decode {options}"), &input, |run| {
                run.gives(&inverse) && run.stderr.contains("--positive")
            });
            lab.check(format, &format!("decode {options} --positive 1"), &input, |run| run.gives(&data));
        }
    }
}

#[test]
fn a_files_crc_settles_the_sign_in_every_family() {
    let (lab, data) = (Lab::new(), random_bytes(700, 4));
    for family in FAMILIES {
        let input = stored(&scaled(&strong_llrs(&lab.levels(family.option, &data), 5), -1.0), "i8");
        lab.check("inverted", &format!("decode {}", family.option), &input, |run| run.gives(&data));
    }
}

#[test]
fn erasures_are_not_taken_for_another_format() {
    let lab = Lab::new();
    for (family, frames, format, percents) in
        [(PEG, 8, "f32", &[30, 80][..]), (EVEN, 12, "f64", &[40]), (QC, 2, "i16", &[30, 90]), (DVB, 1, "i8", &[40, 90])]
    {
        let options = format!("{} --payload raw", family.option);
        let levels = lab.levels(&options, &raw_frames(family, frames, 6));
        for &percent in percents {
            let draws = random_bytes(levels.len(), percent);
            let erased = |(&level, draw): (&f32, u8)| if u64::from(draw) * 100 < percent * 256 { 0.0 } else { level };
            let input = stored(&levels.iter().zip(draws).map(erased).collect::<Vec<_>>(), format);
            let named = lab.run(&format!("decode {options} --from {format}"), &input);
            let case = format!("{percent}% of {format} erased; status {:?} when named", named.status);
            lab.check(&case, &format!("decode {options}"), &input, |run| {
                (run.status, &run.stdout) == (named.status, &named.stdout)
            });
        }
    }
}

#[test]
fn the_command_that_inspect_prints_is_no_worse_than_what_it_was_given() {
    let (lab, data) = (Lab::new(), random_bytes(2500, 7));
    let bare = noisy(&lab.symbols("-m short-qpsk-1/2", &data), 0.3, 8);
    let framed = noisy(&lab.symbols("-m short-8psk-3/5 --plframe --pilots", &data), 0.15, 9);
    let plain = |code| scaled(&strong_llrs(&lab.levels(code, &data), 10), -0.125);
    // An odd number of floats puts each I where a Q should be.
    for (options, signal, lead) in [
        ("-m short-qpsk-1/2 --from cf32", &bare, 2449),
        ("-m short-qpsk-1/2", &bare, 2450),
        ("", &framed, 1001),
        ("", &framed, 1000),
        ("", &plain(DVB.option), 777),
        (QC.option, &plain(QC.option), 1),
    ] {
        let input = stored(&[&noise(lead, 0.7, 11)[..], signal].concat(), "f32");
        lab.write("capture", &input);
        let case = format!("{options} after {lead} floats");
        let given = lab.run(&format!("decode {options}"), &input).status;
        let found = lab.run(&format!("inspect --json {options} capture"), &[]).json();
        match found["command"].as_str().and_then(|command| command.strip_prefix("ldpcfile ")) {
            Some(command) => {
                lab.check(&case, command, &input, |run| run.stdout == data && [Some(0), given].contains(&run.status))
            }
            None => lab.fail("no command is printed", &format!("inspect --json {options}"), &input),
        }
    }
}

#[test]
fn a_blank_input_shows_no_code_and_decodes_to_nothing_but_zeros() {
    // This code has a word that differs from the word of ones in only one bit of twelve.
    const NEAR_ONES: &str = "-c ccsds-ar4ja-4096-2/3";
    for blank in [vec![0; 84 * 768], vec![0; 10 * 768]] {
        crate::support::run("decode --payload raw", &blank).ends(1, "nothing but zeros");
        let data = crate::support::run(&format!("decode {NEAR_ONES} --payload raw"), &blank).ok();
        assert!(data == vec![0; blank.len() * 2 / 3]);
    }
}
