//! Files and signals: output is whole or absent, and goes where the shell would have put it.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::Child;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::support::*;

/// A folder with some data in `in`, and that data encoded in `coded`.
fn folder_with_inputs() -> (TempDir, Vec<u8>) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), random_bytes(9000, 1)).unwrap();
    let coded = run_in(folder.path(), "encode in").ok();
    fs::write(folder.path().join("coded"), &coded).unwrap();
    (folder, coded)
}

fn send_signal(signal: i32, child: &Child) {
    shell(Path::new("."), &format!("kill -{signal} {}", child.id())).ok();
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(1));
    }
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
fn overwriting_keeps_the_mode_whatever_the_umask() {
    let (folder, coded) = folder_with_inputs();
    let out = folder.path().join("out");
    shell(folder.path(), "umask 027; \"$0\" encode in -o out").ok();
    assert_eq!(fs::metadata(&out).unwrap().mode() & 0o7777, 0o640);
    for (mode, umask) in [(0o600, "000"), (0o666, "077"), (0o775, "022"), (0o444, "022")] {
        fs::write(&out, "old").unwrap();
        fs::set_permissions(&out, fs::Permissions::from_mode(mode)).unwrap();
        shell(folder.path(), &format!("umask {umask}; \"$0\" encode in -f -o out")).ok();
        assert_eq!(fs::metadata(&out).unwrap().mode() & 0o7777, mode);
        assert!(fs::read(&out).unwrap() == coded);
    }
}

#[test]
fn overwriting_follows_links_even_to_a_file_that_is_not_there() {
    let (folder, coded) = folder_with_inputs();
    let path = folder.path();
    fs::create_dir(path.join("sub")).unwrap();
    symlink("sub/second", path.join("first")).unwrap();
    symlink("real", path.join("sub/second")).unwrap();
    for _dangling_and_then_not in 0..2 {
        run_in(path, "encode in -o first").ends(1, "-f overwrites");
        run_in(path, "encode in -f -o first").ok();
        assert!(path.join("first").is_symlink() && path.join("sub/second").is_symlink());
        assert!(fs::read(path.join("sub/real")).unwrap() == coded);
        assert_eq!(names_in(&path.join("sub")), ["real", "second"]);
        fs::write(path.join("sub/real"), "old").unwrap();
    }
}

#[test]
fn a_name_for_an_open_descriptor_is_written_through_it() {
    let (folder, coded) = folder_with_inputs();
    symlink("/dev/stdout", folder.path().join("link")).unwrap();
    for target in ["/dev/stdout >> log", "/dev/stdout -f >> log", "link -f >> log", "/dev/fd/7 -f 7>> log"] {
        shell(folder.path(), &format!("printf start > log; \"$0\" encode in -o {target}")).ok();
        assert!(fs::read(folder.path().join("log")).unwrap() == [b"start", &coded[..]].concat(), "{target}");
    }
    shell(folder.path(), "{ printf a; \"$0\" encode in -o /dev/stdout; printf z; } > log").ok();
    assert!(fs::read(folder.path().join("log")).unwrap() == [b"a", &coded[..], b"z"].concat());
    assert!(run_in(folder.path(), "encode in -o /dev/stdout").ok() == coded);
    shell(folder.path(), "\"$0\" encode in -o /dev/stdout >> in").ends(1, "input itself");
}

#[test]
fn a_closed_standard_stream_is_an_error_if_it_is_needed() {
    let (folder, coded) = folder_with_inputs();
    for arguments in [
        "encode in",
        "encode in -o /dev/stdout",
        "decode coded",
        "channel --ber 0.1 coded",
        "inspect coded",
        "codes list",
        "sim -c uncoded --ebn0 1",
        "helper --modcod 4 < coded",
        "manual",
        "--version",
    ] {
        shell(folder.path(), &format!("\"$0\" {arguments} >&-")).ends(1, "Bad file descriptor");
    }
    shell(folder.path(), "\"$0\" encode -o out <&-").ends(1, "Bad file descriptor");
    shell(folder.path(), "\"$0\" encode in 1<> /dev/null").ok();
    shell(folder.path(), "\"$0\" encode in -o out <&- >&- 2>&-").ok();
    assert!(fs::read(folder.path().join("out")).unwrap() == coded);
}

#[test]
fn messages_give_the_systems_own_words() {
    let (folder, _) = folder_with_inputs();
    symlink("circle", folder.path().join("circle")).unwrap();
    for (arguments, number) in [
        ("encode absent", libc::ENOENT),
        ("encode .", libc::EISDIR),
        ("decode absent.sigmf-meta", libc::ENOENT),
        ("encode in -o absent/out", libc::ENOENT),
        ("encode in -o absent/", libc::ENOENT),
        ("encode in -o coded/out", libc::ENOTDIR),
        ("encode in -o .", libc::EISDIR),
        ("encode in -f -o circle", libc::ELOOP),
        (&format!("encode in -o {}", "x".repeat(300)), libc::ENAMETOOLONG),
    ] {
        run_in(folder.path(), arguments).ends(1, &io::Error::from_raw_os_error(number).to_string());
    }
    assert_eq!(names_in(folder.path()), ["circle", "coded", "in"]);
}

#[test]
fn no_two_outputs_share_a_file_under_any_names() {
    let (folder, _) = folder_with_inputs();
    let setup = "echo old > old; ln old hard; ln -s old soft; ln -s new dangling; ln -s . here; \
                 ln -s a.sigmf-data a.sigmf-meta";
    shell(folder.path(), setup).ok();
    let before = names_in(folder.path());
    for arguments in [
        "decode coded -f --report old >> old",
        "decode coded -f --report - -o old >> old",
        "decode coded -f --report hard -o old",
        "decode coded -f --report soft -o old",
        "decode coded -f --report dangling -o new",
        "decode coded -f --report here/new -o new",
        "decode coded --report /dev/stdout",
        "encode in -f -o a.sigmf-data",
        "channel --esn0 9 coded -f -o a.sigmf-data",
        "demo -f -o old >> old",
        "codes show short-1/2 -f -o hard >> old",
        "codes export short-1/2 --json -f -o soft >> old",
    ] {
        shell(folder.path(), &format!("\"$0\" {arguments}")).ends(2, "need different files");
        assert_eq!(fs::read(folder.path().join("old")).unwrap(), b"old\n", "{arguments}");
        assert_eq!(names_in(folder.path()), before, "{arguments}");
    }
    shell(folder.path(), "\"$0\" decode coded --report /dev/null > /dev/null").ok();
    shell(folder.path(), "cp in b.sigmf-meta; \"$0\" encode b.sigmf-meta -f -o b.sigmf-data").ends(1, "input itself");
}

#[test]
#[cfg(target_os = "linux")]
fn every_ending_signal_leaves_no_file() {
    use libc::*;
    let named = [SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGFPE, SIGUSR1, SIGUSR2, SIGPIPE, SIGALRM];
    let more = [SIGTERM, SIGSTKFLT, SIGXCPU, SIGVTALRM, SIGPROF, SIGIO, SIGPWR, SIGSYS, SIGRTMIN(), SIGRTMAX()];
    let folder = tempfile::tempdir().unwrap();
    for signal in named.into_iter().chain(more) {
        let mut child = start(folder.path(), "decode -o out --report report");
        let _still_open = child.stdin.take();
        wait_until(|| names_in(folder.path()).len() == 2);
        send_signal(signal, &child);
        assert_eq!(ending_of(child), (None, Some(signal), String::new()));
        assert!(names_in(folder.path()).is_empty(), "signal {signal}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn every_request_to_stop_keeps_the_points_so_far() {
    for (signal, times) in [(libc::SIGINT, 1), (libc::SIGTERM, 2), (libc::SIGHUP, 1), (libc::SIGXCPU, 1)] {
        let folder = tempfile::tempdir().unwrap();
        // The last point would never end.
        let mut child = start(folder.path(), "sim -j1 -c hamming:7,4 --ebn0 1,2,30 -o points.json");
        let mut table = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(table.any(|line| line.trim_start().starts_with("2.0")));
        shell(folder.path(), &format!("kill -{signal} {};", child.id()).repeat(times));
        table.for_each(drop);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(names_in(folder.path()), ["points.json"]);
        let report: serde_json::Value =
            serde_json::from_slice(&fs::read(folder.path().join("points.json")).unwrap()).unwrap();
        assert!(report["interrupted"] == true && report["points"][1]["frame_errors"] == 100, "{report}");
    }
}

/// The lost byte lies within the last page, so no read of the mapping faults.
#[test]
#[cfg(target_os = "linux")]
fn an_input_that_shrinks_a_little_is_noticed_by_every_subcommand() {
    let folder = tempfile::tempdir().unwrap();
    let input = fs::canonicalize(&folder).unwrap().join("in");
    let coded = run("encode", &random_bytes(10 * CAPACITY, 2)).ok();
    let points = run("sim -c uncoded --ebn0 1 --json", &[]).ok();
    let picture = run("demo -q -c uncoded -o -", &[]).ok();
    for (arguments, content) in [
        ("encode in", &coded),
        ("decode in --report report", &coded),
        ("decode in --test --report -", &coded),
        ("channel --ber 0.1 in", &coded),
        ("channel --esn0 3 in", &coded),
        ("inspect in", &coded),
        ("bench --seconds 0 in", &coded),
        ("plot in", &points),
        ("sim --merge in", &points),
        ("demo -q -c uncoded -o - in", &picture),
    ] {
        fs::write(&input, content).unwrap();
        // The output is full from the start, so the run cannot end before it is read.
        let (mut output, full) = UnixStream::pair().unwrap();
        full.set_nonblocking(true).unwrap();
        while (&full).write(&[0; 4096]).is_ok() {}
        full.set_nonblocking(false).unwrap();
        let child = command(arguments).current_dir(&folder).stdout(OwnedFd::from(full)).spawn().unwrap();
        // A run may be done with the mapping before it is seen. It has then come to rest on the full output.
        let process = Path::new("/proc").join(child.id().to_string());
        let shows = |file: &str, text: &str| fs::read_to_string(process.join(file)).unwrap().contains(text);
        let is_open = |entry: io::Result<fs::DirEntry>| {
            entry.and_then(|entry| fs::read_link(entry.path())).is_ok_and(|file| file == input)
        };
        wait_until(|| {
            shows("maps", input.to_str().unwrap())
                || fs::read_dir(process.join("fd")).unwrap().any(is_open) && shows("status", "S (sleeping)")
        });
        File::options().write(true).open(&input).unwrap().set_len(content.len() as u64 - 1).unwrap();
        io::copy(&mut output, &mut io::sink()).unwrap();
        let (status, _, stderr) = ending_of(child);
        assert!(status == Some(1) && stderr.contains("shrank"), "{arguments}: {status:?}, {stderr}");
        assert_eq!(names_in(folder.path()), ["in"], "{arguments}");
    }
}
