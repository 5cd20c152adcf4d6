//! Where the frames of a code given by its matrix start.
//!
//! One frame often cannot show it. A short code has too few checks. A quasi-cyclic codeword read a few bits off is
//! close to another codeword: it passes most checks, and may even decode, to the wrong bits. So the checks are
//! summed over all the frames in view, and the best offset is taken, not the first good one.

use super::offsets::ShiftedSigns;
use crate::bits::{Backend, packed};
use crate::code::SparseMatrix;

/// Every offset is ranked by this many checks at most, and the best are then compared by all.
const RANKING_CHECKS: usize = 4096;
const FINALISTS: usize = 24;

/// The standard deviations by which another offset must beat the expected one.
const CLEARLY_BETTER: f64 = 3.5;

/// Packed signs that may hold a frame every `step` bits.
pub struct Frames<'a> {
    pub matrix: &'a SparseMatrix,
    pub signs: &'a [u8],
    pub len: usize,
    pub step: usize,
    pub backend: Backend,
}

impl Frames<'_> {
    fn offsets(&self) -> usize {
        (self.len + 1).saturating_sub(self.matrix.columns())
    }

    /// For each of the first `frames` from `phase` on, whether each check fails, under the signs that suit best.
    fn failures(&self, phase: usize, frames: usize) -> Vec<bool> {
        let (n, mut failures) = (self.matrix.columns(), Vec::new());
        let mut word = vec![0; n.div_ceil(8)];
        for start in (phase..self.offsets()).step_by(self.step).take(frames) {
            packed::copy(self.signs, start, &mut word, 0, n);
            failures.extend(self.matrix.rows().map(|row| SparseMatrix::fails(row, &word)));
        }
        let is_odd = self.matrix.rows().map(|row| row.len() % 2 == 1).cycle();
        let inverted: Vec<_> = failures.iter().zip(is_odd).map(|(fails, is_odd)| fails ^ is_odd).collect();
        std::cmp::min_by_key(failures, inverted, |failures| count(failures))
    }

    /// The offset below `step` at which most checks hold.
    fn best_phase(&self) -> Option<usize> {
        // Spread over the matrix, so that some lie where each circulant wraps round.
        let ranking = self.matrix.rows().step_by(self.matrix.checks().div_ceil(RANKING_CHECKS));
        let (odd, even): (Vec<_>, Vec<_>) = ranking.partition(|row| row.len() % 2 == 1);
        let (shifted, offsets) = (ShiftedSigns::new(self.signs, self.len), self.offsets());
        let [odd, even] = [odd, even].map(|checks| {
            let mut sums = vec![0; self.step.min(offsets)];
            for (offset, failures) in shifted.failures(self.backend, &checks, offsets).into_iter().enumerate() {
                sums[offset % self.step] += checks.len() as i64 - 2 * i64::from(failures);
            }
            sums
        });
        // Early phases hold one frame more than late ones, which must not count in their favour.
        let frames = |phase: usize| (offsets - phase).div_ceil(self.step) as f64;
        let score = |phase: usize| (even[phase] + odd[phase].abs()) as f64 / frames(phase);
        let mut phases: Vec<_> = (0..even.len()).collect();
        phases.sort_by(|&a, &b| score(b).total_cmp(&score(a)));
        if self.matrix.checks() <= RANKING_CHECKS {
            return phases.first().copied();
        }
        let share = |phase: usize| (count(&self.failures(phase, usize::MAX)) as f64 / frames(phase), phase);
        phases.into_iter().take(FINALISTS).map(share).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, phase)| phase)
    }

    /// The offset of the first frame, after whatever else the signs start with.
    pub fn first(&self) -> Option<usize> {
        let (phase, checks) = (self.best_phase()?, self.matrix.checks());
        let excess = |frame: &[bool]| checks as f64 - 2.0 * count(frame) as f64;
        let frames: Vec<_> = self.failures(phase, usize::MAX).chunks(checks).map(excess).collect();
        // A frame counts as signal if it is nearer to the strong frames than to chance.
        let signal = frames.iter().map(|x| x * x.abs()).sum::<f64>() / frames.iter().sum::<f64>().max(1.0);
        let (mut lead, mut least) = (0.0, (0.0, 0));
        for (frame, after) in frames[..frames.len() - 1].iter().zip(1..) {
            lead += frame - signal / 2.0;
            least = if lead < least.0 { (lead, after) } else { least };
        }
        Some(phase + least.1 * self.step)
    }

    /// Whether frames that seem to start at the first sign really start elsewhere.
    pub fn start_elsewhere(&self) -> bool {
        let Some(phase) = self.best_phase().filter(|&phase| phase > 0) else { return false };
        // McNemar's test: only the checks on which the two offsets differ tell them apart.
        let advantage = |frames: usize| {
            let differing = self.failures(0, frames).into_iter().zip(self.failures(phase, frames));
            let first_fails: Vec<_> = differing.filter(|(a, b)| a != b).map(|(first, _)| first).collect();
            (2.0 * count(&first_fails) as f64 - first_fails.len() as f64) / (first_fails.len().max(1) as f64).sqrt()
        };
        // After a slip the later frames lie elsewhere, but the first do not.
        (advantage(usize::MAX) >= CLEARLY_BETTER || self.is_steadily_better(phase)) && advantage(4) > -1.0
    }

    /// Student's paired test, frame by frame. Next to the true offset of a quasi-cyclic code, most checks only trade
    /// places, which McNemar's test takes for noise.
    fn is_steadily_better(&self, phase: usize) -> bool {
        let counts =
            |phase| self.failures(phase, usize::MAX).chunks(self.matrix.checks()).map(count).collect::<Vec<_>>();
        let same_frames = counts(0).into_iter().skip(usize::from(2 * phase > self.step)).zip(counts(phase));
        let gains: Vec<_> = same_frames.map(|(here, there)| here as f64 - there as f64).collect();
        let frames = gains.len() as f64;
        let mean = gains.iter().sum::<f64>() / frames;
        let variance = gains.iter().map(|gain| (gain - mean).powi(2)).sum::<f64>() / (frames - 1.0);
        // The second term follows Student's distribution, whose tails are long for few frames.
        frames >= 4.0 && mean > (CLEARLY_BETTER + 20.0 / frames) * (variance / frames).sqrt()
    }
}

fn count(failures: &[bool]) -> usize {
    failures.iter().filter(|&&fails| fails).count()
}
