//! Seeded properties of the whole decode pipeline, over every family of codes, framing and format.
//!
//! `LDPCFILE_CASES=100000 cargo test --lib properties::honesty -- --nocapture` runs more cases, and
//! `LDPCFILE_FIRST_CASE` says with which seed to start.

mod chunking;
mod corruption;
mod honesty;
mod reception;
mod recordings;
mod recovery;
mod specimens;

/// The seeds of the cases to run: `usual` of them, unless more are asked for.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    let number = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("LDPCFILE_FIRST_CASE").unwrap_or(0);
    first..first + number("LDPCFILE_CASES").unwrap_or(usual)
}
