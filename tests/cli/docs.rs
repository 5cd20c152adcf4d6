//! The commands in the README and the docs work in the order in which they are given.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::{BINARY, feed, random_bytes, run, testdata};
use crate::transmitter::wav;

/// A block is left out if the line above it starts like this, and goes on to say why.
const LEFT_OUT: &str = "<!-- Not run";

/// Stand-ins for other programs, and an `ldpcfile` that cuts its measurements short.
const PRELUDE: &str = r#"
set -euo pipefail
trap 'echo "status $? from: $BASH_COMMAND" >&2' ERR
ffplay() { test "$(wc -c)" -gt 0; }
tshark() { ffplay; }
rtl_sdr() { "$0" encode --plframe --sps 2.4 --to cu8 --payload ts "$STREAM"; }
ldpcfile() {
    local command=$1 words=()
    while (($#)); do
        case $command$1 in
            sim--max-frames | sim--frame-errors) shift ;;
            # A chart of capacity needs each curve to cross its error rate, which two frames show only from a hopeless start.
            sim--esn0) words+=("--esn0=-9,$2") && shift ;;
            plotcapacity) words+=("$1" --fer 0.9) ;;
            *) words+=("$1") ;;
        esac
        shift
    done
    case $command in sim) words+=(--max-frames 2) ;; bench) words+=(--seconds 0) ;; esac
    "$0" "${words[@]}"
}
"#;

/// Each page, and the commands that make the files which it takes its reader to have.
const PAGES: [(&str, &str); 18] = [
    ("README.md", ""),
    ("docs/architecture.md", ""),
    ("docs/c.md", ""),
    (
        "docs/captures.md",
        "ldpcfile encode in | ldpcfile channel --esn0 2 --to f32 >channel.f32; cp capture.llr capture.i8",
    ),
    ("docs/classic-codes.md", "cp in photo.jpg; cp \"$DOCS/images/demo.png\" photo.png"),
    (
        "docs/dumps.md",
        "ldpcfile codes export wifi-648-1/2 -o h.qc
         ldpcfile encode -c h.qc in | ldpcfile channel -c h.qc --ebn0 5 | od -An -v -tx1 >rtl_llrs.hex",
    ),
    ("docs/file-format.md", ""),
    ("docs/library.md", ""),
    ("docs/limits.md", ""),
    ("docs/matrices.md", "cp in photo.jpg"),
    ("docs/modem.md", "cp \"$STREAM\" stream.ts"),
    (
        "docs/payloads.md",
        "cp \"$STREAM\" programme.ts; ldpcfile decode --payload bbframe capture.llr >recording.bbframe",
    ),
    ("docs/performance.md", ""),
    ("docs/protecting-files.md", "cp in photo.jpg"),
    ("docs/python.md", ""),
    ("docs/receiver.md", ""),
    // At the example's Eb/N0, min-sum loses frames of this code that sum-product recovers.
    ("docs/simulation.md", "ldpcfile codes make regular --n 8000 --k 7300 -o h.alist"),
    (
        "docs/standards.md",
        "send() { head -c \"$1\" in | ldpcfile encode --payload raw -c \"${@:2}\"; }
         send 405 wifi-1296-5/6 | ldpcfile channel -c wifi-1296-5/6 --ebn0 6 --to f32 >dump.f32
         send 2676 ccsds-c2-8160 --marker | ldpcfile channel -c uncoded --k 8 --ebn0 7 >pass.soft
         block=nr:a=8424,rate=873/1024,g=9888,qm=6
         send 1053 $block | ldpcfile channel -c $block --esn0 20 >llrs.i8",
    ),
];

/// This page draws each plot in an empty folder.
const RESULTS: &str = "docs/results.md";

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The commands of each `sh` and `console` block of a page.
fn blocks(page: &str) -> Vec<String> {
    let text = fs::read_to_string(root().join(page)).unwrap();
    let (mut blocks, mut lines, mut above) = (Vec::new(), text.lines(), "");
    while let Some(line) = lines.next() {
        assert!(!line.starts_with("    ldpcfile"), "{page} has a command outside any block: {line}");
        if let Some(language) = line.strip_prefix("```") {
            let inside = lines.by_ref().take_while(|&line| line != "```");
            let commands = Vec::from_iter(inside.filter_map(|line| match language {
                "sh" => Some(line),
                "console" => line.strip_prefix("$ "),
                _ => None,
            }));
            blocks.extend((!commands.is_empty() && !above.starts_with(LEFT_OUT)).then(|| commands.join("\n")));
        }
        above = line;
    }
    blocks
}

/// A MATLAB file with one row of `values` as int8.
fn mat(name: &str, values: &[u8]) -> Vec<u8> {
    let element = |kind: u32, data: &[u8]| {
        let mut bytes = [&kind.to_le_bytes(), &(data.len() as u32).to_le_bytes(), data].concat();
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        bytes
    };
    let [flags, shape] = [[8, 0], [1, values.len() as u32]].map(|pair| pair.map(u32::to_le_bytes).concat());
    let array = [element(6, &flags), element(5, &shape), element(1, name.as_bytes()), element(1, values)].concat();
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").as_bytes(), &element(14, &array)].concat()
}

/// A pcap file with one Ethernet frame of IPv4.
fn pcap() -> Vec<u8> {
    let headers = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1, 0, 0, 34, 34].map(u32::to_le_bytes).concat();
    [&headers[..], &[2; 12], &[0x08, 0, 0x45, 0, 0, 20], &[0; 16]].concat()
}

/// The files that several pages read, and those that no command can make.
fn inputs() -> Vec<(&'static str, Vec<u8>)> {
    let stream = fs::read(testdata("ts/stream.ts")).unwrap();
    let send = |options: &str| run(&format!("encode -m short-1/2 --payload ts {options}"), &stream[..188 * 30]).ok();
    let capture = run("channel -c short-1/2 --esn0 2", &send("")).ok();
    let rows = capture.iter().enumerate().map(|(time, &llr)| format!("{time},{}\n", llr as i8));
    let mut log = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut log, format!("time,llr\n{}", String::from_iter(rows)).as_bytes()).unwrap();
    vec![
        ("in", random_bytes(9000, 1)),
        ("recording.wav", wav(2, &run("channel --sps 4 --esn0 3", &send("--plframe --sps 4 --to ci16")).ok())),
        ("workspace.mat", mat("rx_llr", &capture)),
        ("log.csv.gz", log.finish().unwrap()),
        ("traffic.pcap", pcap()),
        ("capture.llr", capture),
    ]
}

/// Runs `commands` in a folder that holds `files`, and returns what went wrong.
fn failure(commands: &str, files: &[(&str, Vec<u8>)]) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let mut bash = Command::new("bash");
    bash.args(["-c", &format!("{PRELUDE}{commands}"), BINARY]).current_dir(&folder).stderr(Stdio::piped());
    bash.env("STREAM", testdata("ts/stream.ts")).env("DOCS", root().join("docs"));
    let ending = feed(bash.stdin(Stdio::null()).stdout(Stdio::null()), &[]);
    (ending.status != Some(0)).then(|| format!("{commands}\n{}", ending.stderr))
}

#[test]
fn the_examples_of_each_page_work_in_their_order() {
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|path| path.is_file() && !path.ends_with(RESULTS)) {
        assert!(PAGES.iter().any(|(known, _)| page.ends_with(known)), "{} is not in PAGES", page.display());
    }
    let inputs = inputs();
    let failures = PAGES.map(|(page, set_up)| failure(&format!("{set_up}\n{}", blocks(page).join("\n")), &inputs));
    let failures = Vec::from_iter(failures.into_iter().flatten());
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn each_plot_of_the_results_is_drawn_by_its_commands() {
    let blocks = blocks(RESULTS);
    let failures = Vec::from_iter(blocks.iter().filter_map(|block| failure(block, &[])));
    assert!(!blocks.is_empty() && failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn an_example_that_fails_is_noticed() {
    let twice = "ldpcfile encode in -o out\nldpcfile encode in -o out\ntrue";
    assert!(failure(twice, &[("in", vec![1])]).is_some_and(|failure| failure.contains("exists")));
}
