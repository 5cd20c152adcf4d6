//! Usage errors, limits, the benchmark and the manual.

use std::fs;
use std::path::Path;

use crate::support::*;

#[test]
fn wrong_usage_is_status_2_and_says_what_is_right() {
    for (arguments, message) in [
        ("encode -c s2-normal-1/22", "s2-normal-1/2"),
        ("encode -c s2-shrot-3/4", "s2-short-3/4"),
        ("encode --payload codeword", "decode only"),
        ("encode --hem", "--payload ts"),
        ("encode -j 1025", "1024"),
        ("decode -j 0", "1024"),
        ("decode --max-iterations 10001", "10000"),
        ("decode --algorithm nms:2", "from 0.05 to 1"),
        ("decode --llr-scale nan", "expected a number"),
        ("channel", "--esn0"),
        ("channel --esn0 1 --ber 0.1", "cannot be used with"),
        ("channel --ber 1.5", "expected a number"),
        ("bench --engine frame --schedule flooding", "layered"),
    ] {
        run(arguments, b"").ends(2, message);
    }
    let foreign = if cfg!(target_arch = "aarch64") { "avx2" } else { "neon" };
    run(&format!("decode --isa {foreign}"), b"").ends(1, "lacks");
}

#[test]
fn a_stream_far_larger_than_the_memory_allowed_passes_through() {
    let script =
        "ulimit -d 90000; ulimit -t 120; head -c 200000000 /dev/zero | \"$0\" encode -j2 | \"$0\" decode -j2 | wc -c";
    assert_eq!(String::from_utf8(shell(Path::new("."), script).ok()).unwrap().trim(), "200000000");
}

#[test]
fn bench_reports_each_stage_and_what_it_decoded() {
    let results = |arguments: &str, input: &[u8]| {
        let document: serde_json::Value =
            serde_json::from_slice(&run(&format!("bench --json --seconds 0.1 {arguments}"), input).ok()).unwrap();
        document["results"].as_array().unwrap().clone()
    };
    let rows = results("-c short-1/2 --iterations 1,30 -j2", b"");
    assert_eq!(
        rows.iter().map(|row| row["stage"].as_str().unwrap()).collect::<Vec<_>>(),
        ["encode", "decode", "decode", "bch", "bch", "bch"]
    );
    assert!(rows[1]["iterations"] == 1 && rows[1]["failed_frames"] == rows[1]["frames"] && rows[1]["threads"] == 2);
    assert!(rows[2]["iterations_mean"] == 30.0 && rows[2]["failed_frames"] == 0 && rows[2]["wrong_frames"] == 0);
    for row in &rows {
        let number = |value: &serde_json::Value| value.as_f64().unwrap();
        assert!((number(&row["info_mbps"]) / number(&row["coded_mbps"]) - 7032.0 / 16200.0).abs() < 1e-9);
        assert!(["p50", "p99", "max"].map(|key| number(&row["latency_us"][key])).is_sorted());
    }
    let rows = results("-m short-8psk-3_5", b"");
    let received = rows.last().unwrap();
    assert!(rows[1]["stage"] == "demap" && received["stage"] == "receive");
    assert!(
        received["frames"].as_u64().unwrap() >= 32 && received["failed_frames"] == 0 && received["wrong_frames"] == 0
    );
    let capture = run("channel --esn0 5", &run("encode -c short-3/4", &[7; 9000]).ok()).ok();
    let rows = results("- --engine batch", &capture);
    assert!(rows[1]["code"] == "s2-short-3/4" && rows[1]["engine"] == "batch" && rows[1]["iterations"].is_null());
}

#[test]
fn bench_compares_what_is_listed() {
    let bench = |arguments: &str| run(&format!("bench --seconds 0 {arguments}"), b"");
    let document: serde_json::Value =
        serde_json::from_slice(&bench("--json -c rs:204,188,short-3/4 --engine batch,frame --ebn0 6").ok()).unwrap();
    assert_eq!(document["version"], env!("CARGO_PKG_VERSION"));
    let rows = document["results"].as_array().unwrap();
    let of_stage =
        |stage: &str| Vec::from_iter(rows.iter().filter(|row| row["stage"] == stage && row["code"] == "s2-short-3/4"));
    let [batch, frame] = of_stage("decode")[..] else { panic!("{document}") };
    let number = |row: &serde_json::Value, key: &str| row[key].as_f64().unwrap();
    assert!(rows[0]["code"] == "rs:204,188" && batch["engine"] == "batch" && frame["engine"] == "frame");
    assert!(batch["ratio"] == 1.0 && frame["spread"] == 0.0 && number(frame, "cpu_mbps") > 0.0);
    assert!((number(frame, "ratio") * number(batch, "info_mbps") / number(frame, "info_mbps") - 1.0).abs() < 1e-9);
    assert!((number(frame, "esn0_db") - 6.0 - 10.0 * (2.0 * 11712.0 / 16200.0f64).log10()).abs() < 1e-9);
    let bch =
        of_stage("bch").into_iter().map(|row| ["errors", "failed_frames", "wrong_frames"].map(|key| number(row, key)));
    assert!(bch.eq([[0.0; 3], [1.0, 0.0, 0.0], [12.0, 0.0, 0.0]]));

    let csv = String::from_utf8(bench("--csv -c short-1/2 --llr-scale 1000").ok()).unwrap();
    let cell = |line: usize, column: &str| {
        let cells = |line: usize| csv.lines().nth(line).unwrap().split(',');
        cells(0).zip(cells(line)).find(|&(heading, _)| heading == column).unwrap().1
    };
    // At that scale every value is 0.
    assert_eq!((cell(2, "stage"), cell(2, "failed_frames")), ("\"decode\"", cell(2, "frames")));
    let text = String::from_utf8(bench("-c short-1/2,short-1/4").ok()).unwrap();
    assert!(text.contains("2.0 dB above capacity") && text.contains(" ratio "), "{text}");
    bench("-c short-1/2,nothing").ends(2, "`nothing` is neither");
    run("decode --isa auto,scalar", b"").ends(2, "only bench");
}

#[test]
fn the_manual_page_is_current_and_each_help_ends_with_an_example() {
    let page = fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("man/ldpcfile.1")).unwrap();
    assert!(run("manual", b"").ok() == page, "run `cargo run -- manual > man/ldpcfile.1`");
    let page = String::from_utf8(page).unwrap();
    let subcommands: Vec<_> =
        page.lines().filter_map(|line| line.strip_prefix(".SH \"LDPCFILE ")?.strip_suffix('"')).collect();
    assert!(subcommands.len() > 10);
    for subcommand in subcommands {
        let help = String::from_utf8(run(&format!("{} --help", subcommand.to_lowercase()), b"").ok()).unwrap();
        assert!(help.trim_end().rsplit("\n\n").next().unwrap().starts_with("Example"), "{subcommand}");
    }
    assert!(String::from_utf8(run("completions bash", b"").ok()).unwrap().contains("--spread"));
}
