//! Decoding a failed piece again, in the other ways that its framing can cut it.

use super::worker::{Batch, Job, Worker};
use crate::framing::{Need, Window};

/// Cuts the one piece of `failed` in other ways until it decodes, and returns that job and its batch. Unless
/// `is_thorough`, only cheap ways are tried.
pub fn retry(
    failed: &Job,
    is_thorough: bool,
    input: Window<'_>,
    worker: &mut Worker,
) -> Result<Option<(Job, Batch)>, Need> {
    let mut job = failed.clone();
    while let Some(again) = job.cuts[0].framing.cut_again(input, is_thorough)? {
        job.cuts = vec![again];
        if let Ok(batch) = worker.decode(&job, input)
            && !batch.has_failed(0)
        {
            return Ok(Some((job, batch)));
        }
    }
    Ok(None)
}
