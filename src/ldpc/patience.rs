//! How long an int8 engine goes on with a frame that is not decoded yet.
//!
//! The measure is the share of checks that *fail on their inputs*: the signs of the messages into them have odd parity.
//! An iteration counts those at almost no cost. The share is a little under a half on noise, and falls as a frame
//! converges. A *near miss* is a frame whose share at the iteration limit is low enough for it to converge yet.

use super::{Algorithm, DecoderOptions, Schedule, Stop};
use crate::bits::Soft;

/// A frame with at most one failing check in this many is caught in a trapping set. Its wrong bits hold each other up
/// against messages that are at their limit, and halving everything gives those messages room to win.
const TRAPPED_ONE_IN: u32 = 16;

/// A trapped frame is halved after this many iterations, and again at each further `HALVING_INTERVAL`, at most
/// `MOST_HALVINGS` times. Twice brings short 3/4 without BCH down to the losses of sum-product.
const FIRST_HALVING: u32 = 50;
const HALVING_INTERVAL: u32 = 25;
const MOST_HALVINGS: u32 = 2;

/// No frame is given up early once its share of failing checks has been below this.
const LEAST_HOPELESS_SHARE: f32 = 0.31;

/// The sizes of a code.
#[derive(Clone, Copy, Debug)]
pub struct Counts {
    pub bits: usize,
    pub checks: usize,
    pub edges: usize,
}

impl Counts {
    /// The largest share of failing checks from which frames still converge. Frames that stall just below threshold
    /// show 0.20 at rate 9/10, 0.31 at 1/2 and up to 0.44 with the dense `s2x-short-8/15`; noise shows 0.39, 0.45 and 0.48.
    fn near_miss_share(self) -> f32 {
        let (rate, bit_weight) = (1.0 - self.checks as f32 / self.bits as f32, self.edges as f32 / self.bits as f32);
        (0.4 - 0.2 * rate.max(0.0).powi(2) + 0.06 * (bit_weight - 3.0)).min(0.44)
    }
}

/// What to do with a frame after an iteration that left some checks unsatisfied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Iterate,
    /// Halve its channel values, messages and posteriors, count that in its course, and then iterate. That can also
    /// ruin the frame, so one that fails is handed over with the posteriors that it had before the first halving.
    Halve,
    GiveUp,
}

/// One frame's course so far.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    pub iterations: u32,
    pub halvings: u32,
    least_failed: u32,
    /// Iterations since `least_failed` last fell.
    stalled: u32,
}

impl Course {
    pub const START: Self = Self { iterations: 0, halvings: 0, least_failed: u32::MAX, stalled: 0 };

    /// The LLRs that the frame's `steps` now stand for.
    pub fn posteriors<'a>(&self, steps: &'a [i8]) -> Soft<'a> {
        let soft = Soft::steps(steps);
        Soft { gain: soft.gain * (1 << self.halvings) as f32, ..soft }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// The iterations for any frame, and for a near miss.
    limit: u32,
    near_miss_limit: u32,
    /// Limits on the number of failing checks. At the iteration limit, a frame with more than `near_miss` is given up.
    /// One that stalls above `hopeless` is given up sooner. One with at most `trapped` may be halved.
    near_miss: u32,
    hopeless: u32,
    trapped: Option<u32>,
    /// How far the number of failing checks moves by chance. In a short code it swings widely on its way down.
    swing: u32,
    /// A frame that has never been below `hopeless` is given up once it has stalled for this many iterations.
    longest_stall: u32,
}

impl Patience {
    pub fn new(counts: Counts, options: &DecoderOptions) -> Self {
        let (limit, checks, share) = (options.max_iterations, counts.checks as f32, counts.near_miss_share());
        let is_early = options.stop == Stop::Early;
        let tries_again = is_early && options.algorithm == Algorithm::Auto && options.schedule == Schedule::Layered;
        Self {
            limit,
            near_miss_limit: if tries_again { limit + options.extra_iterations } else { limit },
            near_miss: (share * checks) as u32,
            hopeless: if is_early {
                (share * checks + 3.0 * checks.sqrt()).max(LEAST_HOPELESS_SHARE * checks) as u32
            } else {
                u32::MAX
            },
            trapped: tries_again.then_some(counts.checks as u32 / TRAPPED_ONE_IN),
            swing: (checks.sqrt() / 2.0) as u32,
            longest_stall: (limit / 5).max(10),
        }
    }

    /// Whether the frame may be halved or given up after its next iteration.
    pub fn may_act(&self, course: &Course) -> bool {
        course.iterations + 1 >= self.limit.min(FIRST_HALVING) || course.stalled + 1 >= self.longest_stall
    }

    /// Takes note of an iteration in which `failed` checks failed on their inputs.
    pub fn after_iteration(&self, course: &mut Course, failed: u32) -> Next {
        course.iterations += 1;
        course.stalled += 1;
        if failed < course.least_failed - course.least_failed / 200 {
            (course.least_failed, course.stalled) = (failed, 0);
        }
        let is_spent = course.iterations == self.limit && failed.min(course.least_failed + self.swing) > self.near_miss;
        let is_hopeless = course.stalled >= self.longest_stall && course.least_failed > self.hopeless;
        if is_spent || is_hopeless || course.iterations >= self.near_miss_limit {
            return Next::GiveUp;
        }
        let is_due = course.iterations >= FIRST_HALVING && course.iterations.is_multiple_of(HALVING_INTERVAL);
        if is_due && course.halvings < MOST_HALVINGS && self.trapped.is_some_and(|trapped| failed <= trapped) {
            return Next::Halve;
        }
        Next::Iterate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The iterations and halvings of a frame of rate 1/2 in which this share of the checks always fails.
    fn spent(share: f32, options: DecoderOptions) -> (u32, u32) {
        let patience = Patience::new(Counts { bits: 64800, checks: 32400, edges: 226_800 }, &options);
        let mut course = Course::START;
        loop {
            let was_foreseen = patience.may_act(&course);
            match patience.after_iteration(&mut course, (share * 32400.0) as u32) {
                Next::Iterate => {}
                Next::Halve => course.halvings += 1,
                Next::GiveUp => {
                    assert!(was_foreseen);
                    return (course.iterations, course.halvings);
                }
            }
        }
    }

    #[test]
    fn only_a_near_miss_gets_a_second_try_and_only_if_nothing_was_named() {
        let default = DecoderOptions::default();
        assert_eq!(
            [0.45, 0.385, 0.3, 0.001].map(|share| spent(share, default)),
            [(11, 0), (50, 0), (150, 0), (150, 2)]
        );
        assert_eq!([20, 50, 60].map(|limit| spent(0.001, default.with_limit(limit))), [(20, 0), (50, 0), (60, 1)]);
        assert_eq!(spent(0.001, DecoderOptions { algorithm: Algorithm::MinSum, ..default }), (50, 0));
        let fixed = DecoderOptions { stop: Stop::Never, max_iterations: 90, ..default };
        assert_eq!([0.45, 0.001].map(|share| spent(share, fixed)), [(90, 0); 2]);
    }
}
