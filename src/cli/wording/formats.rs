//! Faults in reading a format, and in choosing one to write.

use crate::fault::Fault;
use crate::format::npy::NpyError;
use crate::format::spread::{MOST_FRAMES, MOST_GROUP_BYTES};
use crate::stream::encode::SpreadError;

pub fn explain(fault: &Fault) -> Option<String> {
    if let Some(error @ NpyError::Complex) = fault.cause() {
        return Some(format!("{error} and use --from cf32"));
    }
    Some(match fault.cause()? {
        SpreadError::GroupFrames => format!("--spread takes a power of two up to {MOST_FRAMES}"),
        SpreadError::NotBits => "--spread needs --to bits".into(),
        SpreadError::GroupBytes { frames } => {
            format!("--spread {frames} would make groups of over {} MiB with this code", MOST_GROUP_BYTES >> 20)
        }
        SpreadError::FewChecks => {
            "--spread needs an LDPC code with 1000 checks or more, since decode finds the groups by them".into()
        }
    })
}
