//! Running the binary.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

pub const BINARY: &str = env!("CARGO_BIN_EXE_ldpcfile");

/// Bytes of a file, and of `bits`, in a frame of the default code.
pub const CAPACITY: usize = 4000;
pub const FRAME_BYTES: usize = 8100;

pub struct Run {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Run {
    /// Standard output, once the status is known to be `status` and standard error to contain `message`.
    #[track_caller]
    pub fn ends(self, status: i32, message: &str) -> Vec<u8> {
        assert!(
            self.status == Some(status) && self.stderr.contains(message),
            "status {:?}: {}",
            self.status,
            self.stderr
        );
        self.stdout
    }

    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        self.ends(0, "")
    }
}

/// The binary with these words as its arguments.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(BINARY);
    command.args(arguments.split_whitespace()).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs `command` with `input` on a pipe.
pub fn feed(command: &mut Command, input: &[u8]) -> Run {
    let mut child = command.spawn().unwrap();
    let stdin = child.stdin.take();
    let output = std::thread::scope(|scope| {
        // The child may well end before it has read everything.
        scope.spawn(move || stdin.map(|mut stdin| stdin.write_all(input)));
        child.wait_with_output().unwrap()
    });
    Run { status: output.status.code(), stdout: output.stdout, stderr: String::from_utf8_lossy(&output.stderr).into() }
}

/// Runs the binary with `input` on a pipe.
pub fn run(arguments: &str, input: &[u8]) -> Run {
    feed(&mut command(arguments), input)
}

/// Runs the binary in `folder`, for arguments that name files.
pub fn run_in(folder: &Path, arguments: &str) -> Run {
    feed(command(arguments).current_dir(folder), &[])
}

pub fn random_bytes(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

pub fn testdata(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata").join(path)
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Runs a shell command in `folder`, with the binary as `$0`.
pub fn shell(folder: &Path, script: &str) -> Run {
    feed(
        Command::new("sh")
            .args(["-c", script, BINARY])
            .current_dir(folder)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped()),
        &[],
    )
}

/// Waits for `child`, and returns its status, the signal that ended it, and its standard error.
pub fn ending_of(mut child: Child) -> (Option<i32>, Option<i32>, String) {
    let mut stderr = String::new();
    child.stderr.take().unwrap().read_to_string(&mut stderr).unwrap();
    let status = child.wait().unwrap();
    (status.code(), status.signal(), stderr)
}

/// Starts the binary with every signal at its default action, whatever the tests inherited, and with no core file.
pub fn start(folder: &Path, arguments: &str) -> Child {
    let script = format!("ulimit -c 0; exec env --default-signal \"$0\" {arguments}");
    let mut command = Command::new("sh");
    command.args(["-c", &script, BINARY]).current_dir(folder);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}
