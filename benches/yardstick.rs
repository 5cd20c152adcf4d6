//! The whole `ldpcfile` process against the yardstick's kernel, in turn, on the same LLRs.
//!
//! The yardstick is a separate AVX2 sketch of a decoder. `YARDSTICK` names its source, which is otherwise looked
//! for in `../shared/yardstick`. `ROUNDS` sets how many rounds each side's best time is taken from.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use ldpcfile::Code;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

const FRAMES: usize = 2000;
/// Encoding and checking are so quick that they need a longer file, or starting the process would be the measure.
const LONG_FILE_TIMES: usize = 10;

/// Each code, and the Es/N0 of QPSK at which the standard says that it works.
const CODES: [(&str, f64); 3] = [("1/2", 1.0), ("3/4", 4.03), ("9/10", 6.42)];

/// Whether `ldpcfile` can use this instruction set here.
fn has_isa(isa: &str) -> Result<bool> {
    let arguments = ["sim", "-c", "uncoded", "--ebn0", "0", "--max-frames", "1", "--isa", isa];
    Ok(Command::new(env!("CARGO_BIN_EXE_ldpcfile")).args(arguments).output()?.status.success())
}

struct Contest {
    folder: tempfile::TempDir,
    rounds: usize,
}

impl Contest {
    fn ldpcfile(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ldpcfile"));
        command.args(arguments.split(' ')).arg("-q").current_dir(&self.folder);
        command
    }

    /// The seconds that the whole process takes, with its output thrown away.
    fn time(&self, arguments: &str) -> Result<f64> {
        let start = Instant::now();
        ensure!(self.ldpcfile(arguments).stdout(Stdio::null()).status()?.success(), "`ldpcfile {arguments}` failed");
        Ok(start.elapsed().as_secs_f64())
    }

    /// The seconds that the slowest of `copies` yardsticks, run at once, spends in its kernel.
    fn yardstick(&self, code: &Code, capture: &str, copies: usize) -> Result<f64> {
        let table = format!("{}/tables/ldpc/{}.txt", env!("CARGO_MANIFEST_DIR"), code.name().replace('/', "_"));
        let mut command = Command::new(self.folder.path().join("yardstick"));
        command.args([&table, "64800", capture]).current_dir(&self.folder).stdout(Stdio::piped());
        let children = (0..copies).map(|_| command.spawn()).collect::<Result<Vec<_>, _>>()?;
        children.into_iter().try_fold(0.0, |slowest: f64, child| {
            let answer: serde_json::Value = serde_json::from_slice(&child.wait_with_output()?.stdout)?;
            Ok(slowest.max(answer["seconds"].as_f64().context("the yardstick gave no time")?))
        })
    }

    fn compare(&self, code: &Code, esn0_db: f64) -> Result<()> {
        let mut data = vec![0; FRAMES * (code.info_bits() / 8 - 26)];
        Xoshiro256PlusPlus::seed_from_u64(0).fill_bytes(&mut data);
        fs::write(self.folder.path().join("data"), &data)?;
        fs::write(self.folder.path().join("long"), data.repeat(LONG_FILE_TIMES))?;
        for file in ["data", "long"] {
            self.time(&format!("encode -c {} {file} -f -o {file}.bits", code.name()))?;
        }
        for (capture, db) in [("at.i8", esn0_db), ("above.i8", esn0_db + 1.0)] {
            self.time(&format!("channel --esn0 {db} data.bits -f -o {capture}"))?;
            ensure!(
                self.ldpcfile(&format!("decode {capture}")).output()?.stdout == data,
                "{capture} was decoded wrongly"
            );
        }

        // Each of ours: its name, its arguments, its frames, and the yardstick run that it is held against.
        let encode = format!("encode -j1 -c {} long", code.name());
        let mut ours = vec![
            ("decode at the standard's Es/N0", "decode -j1 --isa avx2 at.i8", FRAMES, 0),
            ("decode 1 dB above it", "decode -j1 --isa avx2 above.i8", FRAMES, 1),
            ("decode, batch engine", "decode -j1 --isa avx2 --engine batch at.i8", FRAMES, 0),
            ("decode, two threads", "decode -j2 --isa avx2 at.i8", FRAMES, 0),
            ("decode undamaged bits", "decode -j1 --isa avx2 long.bits", LONG_FILE_TIMES * FRAMES, 0),
            ("encode", &encode, LONG_FILE_TIMES * FRAMES, 0),
        ];
        if has_isa("avx512")? {
            ours.push(("decode with AVX-512", "decode -j1 --isa avx512 at.i8", FRAMES, 0));
        }
        let theirs =
            [("at the standard's Es/N0", "at.i8", 1), ("1 dB above it", "above.i8", 1), ("two at once", "at.i8", 2)];
        let (mut our_best, mut their_best) = (vec![f64::MAX; ours.len()], [f64::MAX; 3]);
        for _ in 0..self.rounds {
            for (best, (_, capture, copies)) in their_best.iter_mut().zip(theirs) {
                *best = best.min(self.yardstick(code, capture, copies)? / (copies * FRAMES) as f64);
            }
            for (best, (_, arguments, frames, _)) in our_best.iter_mut().zip(&ours) {
                *best = best.min(self.time(arguments)? / *frames as f64);
            }
        }
        println!("\n{:<40} {:>11} {:>11}", format!("{}, {esn0_db} dB", code.name()), "info Mbit/s", "x yardstick");
        let mbps = |frame_seconds: f64| code.info_bits() as f64 / frame_seconds / 1e6;
        for ((name, ..), best) in theirs.iter().zip(their_best) {
            println!("  yardstick {name:<28} {:>11.0}", mbps(best));
        }
        for ((name, _, _, against), best) in ours.iter().zip(our_best) {
            println!("  {name:<38} {:>11.0} {:>11.2}", mbps(best), their_best[*against] / best);
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let usual = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/yardstick/yardstick.cc");
    let source = env::var_os("YARDSTICK").map_or_else(usual, PathBuf::from);
    if !source.exists() {
        println!("skipped: the yardstick is absent ({})", source.display());
        return Ok(());
    }
    if !has_isa("avx2")? {
        println!("skipped: the yardstick needs AVX2");
        return Ok(());
    }
    let contest =
        Contest { folder: tempfile::tempdir()?, rounds: env::var("ROUNDS").map_or(Ok(5), |rounds| rounds.parse())? };
    let mut compile = Command::new("g++");
    compile
        .args(["-std=c++17", "-O3", "-mavx2", "-o", "yardstick"])
        .arg(fs::canonicalize(source)?)
        .current_dir(&contest.folder);
    ensure!(compile.status().context("cannot run g++")?.success(), "the yardstick did not compile");
    CODES.into_iter().try_for_each(|(name, esn0_db)| contest.compare(&Code::new(name)?, esn0_db))
}
