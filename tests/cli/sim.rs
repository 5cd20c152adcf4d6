//! `sim`, `limits` and `plot`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use serde_json::Value;

use crate::support::{run, run_in, start};

fn json(arguments: &str) -> Value {
    serde_json::from_slice(&run(&format!("{arguments} --json"), &[]).ok()).unwrap()
}

fn number(value: &Value, key: &str) -> f64 {
    value[key].as_f64().unwrap_or_else(|| panic!("no number `{key}` in {value}"))
}

#[test]
#[cfg_attr(not(has_shared), ignore = "needs ../shared")]
fn published_curves_are_met_within_their_sampling_error() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/public/curves");
    for (curve, ebn0, options) in [
        (
            "dvbs2-short-8_9-flooding-spa-i10",
            "3.80",
            "-c short-8/9 --no-bch --algorithm spa --schedule flooding --max-iterations 10",
        ),
        (
            "dvbs2-short-3_4-layered-nms-i20",
            "2.40",
            "-c short-3/4 --no-bch --algorithm nms:0.75 --precision f32 --max-iterations 20",
        ),
        ("dvbs2-short-3_5-qpsk-bch-layered-spa-i50", "1.30", "-m short-qpsk-3_5 --algorithm spa"),
        ("uncoded-8psk", "12.00", "-c uncoded --k 4003 --modulation 8psk"),
        ("uncoded-16qam", "12.00", "-c uncoded --k 4003 --modulation 16qam"),
    ] {
        let text = fs::read_to_string(format!("{folder}/{curve}.tsv")).unwrap();
        let row = text.lines().find(|line| line.starts_with(ebn0)).unwrap();
        let row: Vec<f64> = row.split('\t').map(|field| field.parse().unwrap()).collect();
        let (frames, errors) = (row[2], row[4]);
        let point = &json(&format!("sim {options} --ebn0 {ebn0} --max-frames {frames}"))["points"][0];
        // Three standard deviations of the difference between two counts.
        let allowed = 3.0 * (2.0 * errors * (1.0 - errors / frames)).sqrt();
        assert!((number(point, "frame_errors") - errors).abs() < allowed, "{curve}: {point}");
    }
}

#[test]
fn each_modulation_of_a_dvb_code_has_its_waterfall_just_below_the_standards_figure() {
    for (modcod, esn0_db) in [("qpsk-1_2", 1.0), ("8psk-3_5", 5.5), ("32apsk-3_4", 12.73), ("medium-bpsk-1_3", -4.0)] {
        let report = json(&format!("sim -m {modcod} --esn0 {},{} --max-frames 8", esn0_db - 1.2, esn0_db + 0.1));
        let [below, above] = [0, 1].map(|index| &report["points"][index]);
        let counts =
            ["frame_errors", "frame_errors_before_bch", "undetected_frame_errors"].map(|key| number(below, key));
        assert_eq!((counts, number(above, "frame_errors")), ([8.0, 8.0, 0.0], 0.0), "{modcod}");
    }
}

#[test]
fn every_algorithm_decodes_with_both_schedules_and_threads_change_nothing() {
    let in_float =
        ["spa", "spa-prob", "mms", "ms --precision f32", "nms:0.9 --precision f32", "oms:0.2 --precision f32"];
    for algorithm in in_float.iter().chain(&["auto", "auto --engine batch", "ms", "nms:0.9", "oms:0.2", "bit-flip"]) {
        for schedule in ["layered", "flooding"] {
            let strong = if *algorithm == "bit-flip" { 9.5 } else { 5.0 };
            let options = format!("-c short-8/9 --algorithm {algorithm} --schedule {schedule} --max-iterations 12");
            let arguments = format!("sim {options} --ebn0 3.3,{strong} --frame-errors 5 --max-frames 20");
            let report = json(&format!("{arguments} -j 1"));
            let [weak, strong] = [0, 1].map(|index| &report["points"][index]);
            assert_eq!([weak, strong].map(|point| number(point, "frame_errors")), [5.0, 0.0], "{options}");
            assert!(number(strong, "channel_ber") > 0.0);
            assert_eq!(json(&format!("{arguments} -j 3")), report, "{options}");
        }
    }
}

#[test]
fn coarse_channel_values_cost_iterations() {
    let iterations = |bits| {
        let report = json(&format!("sim -c short-1/2 --ebn0 2 --max-frames 20 --llr-bits {bits}"));
        number(&report["points"][0], "iterations_mean")
    };
    assert!(iterations(2) > iterations(8) + 1.0);
}

#[test]
fn ctrl_c_keeps_the_points_so_far() {
    // The second point never sees an error, so it never ends.
    let mut child = start(".".as_ref(), "sim -c hamming:7,4 --ber 0.1,0 --json");
    let mut table = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(table.nth(2).unwrap().unwrap().trim_start().starts_with("0.1"));
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.signal(), &report["interrupted"]), (Some(libc::SIGINT), &Value::Bool(true)));
    assert_eq!(number(&report["points"][0], "frame_errors"), 100.0);
}

#[test]
fn a_run_resumes_from_its_report_alone() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments);
    let sim =
        "sim -c short-8/9 --no-bch --puncture 16000-16199 --max-iterations 9 --ebn0 9,12 --fading rice:3 --seed 4";
    run(&format!("{sim} --max-frames 3 -o part.json")).ok();
    run("sim --resume part.json --max-frames 8").ok();
    assert_eq!(fs::read(folder.path().join("part.json")).unwrap(), run(&format!("{sim} --max-frames 8 --json")).ok());
    run("sim --resume part.json --seed 5").ends(1, "its `seed` is 4, not 5");
}

#[test]
fn saved_failures_fail_alike_in_decode() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments);
    run("codes make regular --n 96 --k 48 -o h.mtx").ok();
    let report =
        run("sim -c h.mtx --ebn0 3 --frame-errors 40 --save-failures failed.npy --json").ends(0, "wrong bits, uns");
    let report: Value = serde_json::from_slice(&report).unwrap();
    let failures = report["points"][0]["failures"].as_array().unwrap();
    assert_eq!(failures.len(), 40);

    // The checks that fail are those that cover an odd number of the wrong bits.
    let text = fs::read_to_string(folder.path().join("h.mtx")).unwrap();
    let ones: Vec<Vec<usize>> =
        text.lines().skip(2).map(|line| line.split(' ').map(|x| x.parse().unwrap()).collect()).collect();
    for failure in failures {
        let (wrong, mut is_odd) = (failure["wrong_positions"].as_array().unwrap(), [false; 49]);
        ones.iter().for_each(|one| is_odd[one[0]] ^= wrong.contains(&(one[1] - 1).into()));
        assert_eq!(failure["unsatisfied_checks"], is_odd.iter().filter(|&&is_odd| is_odd).count());
        assert_eq!(failure["wrong_bits"], wrong.len());
    }
    run("decode -c h.mtx --payload raw --llr-scale 1 --positive 0 --skip 0 failed.npy --report replay.json");
    let replay: Value = serde_json::from_slice(&fs::read(folder.path().join("replay.json")).unwrap()).unwrap();
    let stuck: Vec<_> = (0..40).filter(|&frame| failures[frame]["unsatisfied_checks"] != 0).collect();
    assert_eq!(replay["failed_frames"], serde_json::json!(stuck));
}

#[test]
fn a_file_goes_through_fading_and_erasures() {
    let data = crate::support::random_bytes(1500, 1);
    let frames = run("encode -c short-1/2", &data).ok();
    let erased = run("channel --erasures 0.4", &frames).ok();
    let zeros = erased.iter().filter(|&&llr| llr == 0).count() as f64 / erased.len() as f64;
    assert!((zeros - 0.4).abs() < 0.01 && run("decode", &erased).ok() == data, "{zeros}");
    // Rayleigh fading costs this code nearly 2 dB.
    assert!(run("decode", &run("channel --esn0 3.5 --fading rayleigh", &frames).ok()).ok() == data);
    run("decode -c short-1/2", &run("channel --esn0 1 --fading rayleigh", &frames).ok()).ends(1, "");
    run("channel --esn0 1 --fading rayleigh --to cf32", &frames).ends(2, "only LLRs");
}

#[test]
fn limits_have_their_keys_and_a_modcod_fills_in_the_rest() {
    let limits = json("limits --modulation qpsk --efficiency 1 --k 1000");
    for (key, db) in [("shannon", 0.0), ("constellation", 0.187), ("bicm", 0.187), ("sphere_packing", 0.81)] {
        assert!((number(&limits, &format!("{key}_ebn0_db")) - db).abs() < 0.02, "{key}");
    }
    // A real channel at rate 1/2 needs an Eb/N0 of 0 dB, and a complex symbol with half a bit 2 (2^(1/2) - 1).
    let limits = json("limits --modulation bpsk --efficiency 0.5");
    assert_eq!(
        (number(&limits["real_channel"], "shannon_ebn0_db"), number(&limits, "shannon_ebn0_db")),
        (0.0, -0.8175)
    );
    let limits = json("limits -m 16apsk-3_4");
    assert_eq!((number(&limits, "k"), number(&limits, "efficiency")), (48408.0, 48408.0 / 16200.0));
    assert!(number(&limits, "bicm_ebn0_db") > number(&limits, "constellation_ebn0_db"));
}

#[test]
fn shards_merge_and_plot_with_a_file_name_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments);
    let sim = "sim -c bch:63,45 --ebn0 2:1:5 --max-frames 999";
    run(&format!("{sim} --shard 1/2 -o 1.json")).ok();
    run(&format!("{sim} --shard 2/2 -o 2.json")).ok();
    assert_eq!(run("sim --merge 2.json 1.json --csv").ok(), run(&format!("{sim} --csv")).ok());
    run("sim --merge 1.json 1.json").ends(1, "already counted");
    run("sim --merge 1.json -o <b>&.json").ends(0, "missing: 2");
    let svg = String::from_utf8(run("plot <b>&.json 2.json -o -").ok()).unwrap();
    assert!(svg.contains(">&lt;b&gt;&amp;</text>") && svg.contains("BPSK capacity"));
}

#[test]
fn wrong_requests_name_their_cause() {
    for (arguments, status, message) in [
        ("sim", 2, "--ebn0"),
        ("sim --ebn0 1:0:2", 2, "do not lead"),
        ("sim --ebn0 1 --esn0 1", 2, "cannot be used with"),
        ("sim --ber 0.1 --fading rayleigh", 2, "needs --ebn0"),
        ("sim --ebn0 1 --fading rice:-1", 2, "rice:K"),
        ("sim --ebn0 1 --erasures 0.1,0.2", 2, "takes one value"),
        ("sim --erasures 2", 2, "from 0 to 1"),
        ("sim --merge - -c 1/2", 2, "cannot be used with"),
        ("plot --size 3x3", 2, "--size is from"),
        ("sim --ber 0.7", 2, "from 0 to 0.5"),
        ("sim --ebn0 1 --shard 0/2 --max-frames 9", 2, "I from 1 to N"),
        ("sim --ebn0 1 --shard 1/2", 2, "needs --max-frames"),
        ("sim --ebn0 1 -m 8psk-3_5 --puncture 0-9", 2, "fixed length"),
        ("sim --merge - --algorithm spa", 2, "cannot be used with"),
        ("sim --merge -", 1, "not the output of `sim --json`"),
        ("limits --modulation qpsk --efficiency 2", 2, "less than 2 bits"),
        ("plot", 1, "not the JSON of sim"),
        ("plot -o chart.png", 2, "writes SVG"),
    ] {
        run(arguments, b"{}").ends(status, message);
    }
}
