//! Usage errors, faults, signals and limits.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::support::*;

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Runs a shell command in `folder`, with the binary as `$0`.
fn shell(folder: &Path, script: &str) -> Run {
    feed(
        Command::new("sh")
            .args(["-c", script, BINARY])
            .current_dir(folder)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped()),
        &[],
    )
}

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
fn output_is_whole_or_absent_and_never_overwrites_unasked() {
    let folder = tempfile::tempdir().unwrap();
    let (path, data) = (folder.path(), random_bytes(100_000, 1));
    fs::write(path.join("in"), &data).unwrap();
    fs::write(path.join("old"), "old").unwrap();
    run_in(path, "encode in -o old").ends(1, "-f overwrites");
    run_in(path, "decode -c short-1/2 in -f -o old").ends(1, "in: ");
    run_in(path, "encode in -f -o in").ends(1, "input itself");
    shell(path, "\"$0\" encode in >> in").ends(1, "input itself");
    run_in(path, "encode absent -o new").ends(1, "cannot read absent");
    run_in(path, "encode . -o new").ends(1, "directory");
    run_in(path, "encode in -o absent/new").ends(1, "cannot write absent/new");
    shell(path, "ulimit -f 50; \"$0\" encode in -o new").ends(1, "cannot write new");
    if Path::new("/dev/full").exists() {
        run_in(path, "encode in -o /dev/full").ends(1, "No space left");
    }
    assert_eq!(names_in(path), ["in", "old"]);
    assert!(fs::read(path.join("in")).unwrap() == data && fs::read(path.join("old")).unwrap() == b"old");
    run_in(path, "encode in -f -o old").ok();
    assert!(run_in(path, "decode old").ok() == data);
}

fn ending_of(mut child: Child) -> (Option<i32>, Option<i32>, String) {
    let mut stderr = String::new();
    child.stderr.take().unwrap().read_to_string(&mut stderr).unwrap();
    let status = child.wait().unwrap();
    (status.code(), status.signal(), stderr)
}

#[test]
fn a_closed_pipe_and_ctrl_c_end_the_run_by_their_signals_and_leave_nothing() {
    let mut child = command("encode").stdin(File::open("/dev/zero").unwrap()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    assert_eq!(ending_of(child), (None, Some(13), String::new()));

    let folder = tempfile::tempdir().unwrap();
    let mut child = command("encode -o out").current_dir(&folder).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    // More than is read ahead, so the output has been started.
    stdin.write_all(&vec![0; 8 << 20]).unwrap();
    assert_eq!(names_in(folder.path()).len(), 1);
    // A shell may have started the tests with SIGINT ignored. SIGTERM has the same handler.
    shell(folder.path(), &format!("kill -INT {0}; kill -TERM {0}", child.id()));
    assert!(matches!(ending_of(child), (None, Some(2 | 15), stderr) if stderr.is_empty()));
    assert!(names_in(folder.path()).is_empty());
}

#[test]
fn a_mapped_file_that_shrinks_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let input = File::create(folder.path().join("in")).unwrap();
    input.set_len(64 << 20).unwrap();
    let mut child = command("encode in").current_dir(&folder).spawn().unwrap();
    let mut stdout = child.stdout.take().unwrap();
    stdout.read_exact(&mut [0; 10]).unwrap();
    input.set_len(0).unwrap();
    std::io::copy(&mut stdout, &mut std::io::sink()).unwrap();
    assert!(matches!(ending_of(child), (Some(1), None, stderr) if stderr.contains("shrank")));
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
        ["encode", "decode", "decode"]
    );
    assert!(rows[1]["iterations"] == 1 && rows[1]["failed_frames"] == rows[1]["frames"] && rows[1]["threads"] == 2);
    assert!(rows[2]["iterations_mean"] == 30.0 && rows[2]["failed_frames"] == 0 && rows[2]["wrong_frames"] == 0);
    for row in &rows {
        let number = |value: &serde_json::Value| value.as_f64().unwrap();
        assert!((number(&row["info_mbps"]) / number(&row["coded_mbps"]) - 7032.0 / 16200.0).abs() < 1e-9);
        assert!(["p50", "p99", "max"].map(|key| number(&row["latency_us"][key])).is_sorted());
    }
    assert_eq!(results("-m short-8psk-3_5", b"")[1]["stage"], "demap");
    let capture = run("channel --esn0 5", &run("encode -c short-3/4", &[7; 9000]).ok()).ok();
    let rows = results("- --engine batch", &capture);
    assert!(rows[1]["code"] == "s2-short-3/4" && rows[1]["engine"] == "batch" && rows[1]["iterations"].is_null());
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
