//! Frames that simply follow one another, with a value for each bit in codeword order.

use std::ops::Range;
use std::sync::Arc;

use super::interface::{Cut, Description, Framing, Proposal, Reach, Workspace};
use super::offsets::{ShiftedSigns, highest};
use super::probe::{Probe, SURE_AT_ONE_OFFSET, SURE_IN_A_SEARCH, Tally, Trial, WORTH_A_TRIAL};
use super::signs::word;
use super::view::{Scope, View};
use super::window::{Need, Room, Window};
use crate::bits::{Soft, Values, packed};
use crate::codec::{Decoded, Verdict};
use crate::format::{Element, Layout};
use crate::ldpc::DecoderOptions;
use crate::payload::file::{Blocks, known_record_bits};
use crate::payload::scrambler::scramble;

/// A search with a few light checks passes at most `CANDIDATES` offsets on to a test with all the checks, and each must
/// stand `CANDIDATE_DEVIATIONS` above chance. Noise puts ten offsets of a normal frame 3.6 deviations high, so the
/// search misses one frame in a hundred at the operating point. The next frame then leads back to that one.
const CANDIDATES: usize = 10;
const CANDIDATE_DEVIATIONS: f64 = 3.0;
/// The places that are proposed from one view.
const PROPOSALS: usize = 3;
/// One search tries at least this many starts, and for the sake of weak checks up to `MOST_STARTS`.
const LEAST_STARTS: usize = 8192;
const MOST_STARTS: usize = 1 << 17;
/// The standard deviations by which a record's known bits must agree. Chance gets there once in 100,000 offsets.
const RECORD_DEVIATIONS: f64 = 4.4;
/// Decoding at every offset is for algebraic codes up to this length, with at least this many bits of parity.
const LONGEST_FOR_DECODING: usize = 8192;
const LEAST_PARITY_FOR_DECODING: usize = 24;

/// An unnamed code is decoded on trial until a view holds this many times the frames whose checks should show it.
const AMPLE_FRAMES: f64 = 2.0;

/// What shows where frames start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Clue {
    /// The code's sparse checks hold far more often there.
    Checks,
    /// The information bits start with a file's record, most of which is known. This serves any code.
    Record,
    /// An algebraic decoder finds fewest errors there.
    Decoding,
}

/// How much work a code is worth where one frame's checks say little.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// No extra work: the codes of its family show in the checks of a single frame.
    Glance,
    /// The checks of many frames together, and decoding a frame where there are too few for that.
    Thorough,
    /// The user named it, so it is worth a trial in any case.
    Named,
}

pub struct Plain {
    pub code: Arc<Probe>,
    pub clue: Clue,
    pub effort: Effort,
    /// Whether the values are the I and Q of QPSK symbols.
    pub are_symbols: bool,
}

impl Plain {
    fn len(&self) -> usize {
        self.code.codec.sent_bits()
    }

    /// The values from one frame to the next.
    fn step(&self, element: Element) -> usize {
        if element == Element::Bits { self.len().next_multiple_of(8) } else { self.len() }
    }

    fn block(&self) -> usize {
        Blocks::in_frames_of(self.code.codec.info_bits()).frames
    }

    /// Every frame of `signs` that starts at `first` or whole frames later.
    fn words(&self, view: &View<'_>, signs: &[u8], first: usize) -> Vec<Vec<u8>> {
        let starts = (first..(view.len + 1).saturating_sub(self.len())).step_by(self.step(view.layout.element));
        starts.map(|start| word(signs, start, self.len())).collect()
    }

    /// Whether the frame at `start` decodes to anything but a constant, under either sign.
    fn decodes(&self, view: &View<'_>, start: i64) -> bool {
        let mut room = Room::default();
        view.layouts().any(|layout| {
            let values = view.input.read(layout, start, self.len(), &mut room);
            [false, true].into_iter().any(|inverted| self.code.trial(values, inverted) == Trial::Varied)
        })
    }

    fn where_due(self: Arc<Self>, view: &View<'_>, tried: Range<usize>) -> Option<Proposal> {
        let start = view.position(tried.start * self.step(view.layout.element));
        let (tally, deviations) = self.code.examine(&self.words(view, view.mixed_signs(), 0));
        // A raw payload may be mostly zeros, and `mixed_signs` makes such runs random, so the plain signs are tried
        // too. Only decoding tells such frames from a blank stretch.
        let may_be_mostly_zeros = || {
            let has_runs = 32 * packed::distance(view.plain_signs(), view.mixed_signs(), view.len) > view.len;
            let tally = has_runs.then(|| self.code.tally_of_all(&self.words(view, view.plain_signs(), 0)))?;
            (tally.is_flawless() || self.effort == Effort::Named && tally.strength() >= WORTH_A_TRIAL).then_some(tally)
        };
        let is_worth_a_trial = deviations >= WORTH_A_TRIAL
            || match self.effort {
                Effort::Glance => false,
                Effort::Thorough => {
                    let are_too_few = (tried.end as f64) < AMPLE_FRAMES * self.code.frames_to_show();
                    view.is_likely && are_too_few && self.decodes(view, start)
                }
                Effort::Named => !self.code.shows_one_frame(),
            };
        let tally = if is_worth_a_trial { tally } else { may_be_mostly_zeros()? };
        let is_evident = deviations >= SURE_AT_ONE_OFFSET;
        Some(Proposal { framing: self, start, pieces: tried.len(), tally, is_evident })
    }

    /// Tries the lightest checks at every offset, and then all checks at the best offsets. Where frames are short, the
    /// checks of all those in view are added up.
    fn by_checks(self: Arc<Self>, view: &View<'_>) -> Vec<Proposal> {
        let (step, offsets) = (self.step(view.layout.element), (view.len + 1).saturating_sub(self.len()));
        let checks = self.code.lightest_checks(view.layout.element.is_hard());
        let shifted = view.shared(|| ShiftedSigns::new(view.mixed_signs(), view.len));
        let (odd, even): (Vec<_>, Vec<_>) = checks.rows().partition(|row| row.len() % 2 == 1);
        let [odd, even] = [odd, even].map(|checks| {
            let mut sums = shifted.excess(self.code.backend, &checks, offsets);
            (step..offsets).for_each(|offset| sums[offset % step] += sums[offset]);
            sums.truncate(step);
            sums
        });
        let scores = even.iter().zip(&odd).map(|(even, odd)| even + odd.abs());
        let least = CANDIDATE_DEVIATIONS * ((checks.checks() * (offsets / step).max(1)) as f64).sqrt();
        let mut examined: Vec<_> = highest(scores, least, CANDIDATES)
            .into_iter()
            .map(|offset| {
                let words = self.words(view, view.mixed_signs(), offset);
                (offset, words.len(), self.code.examine(&words))
            })
            .filter(|&(.., (_, deviations))| deviations >= WORTH_A_TRIAL)
            .collect();
        examined.sort_by(|a, b| b.2.1.total_cmp(&a.2.1));
        // The neighbours of a quasi-cyclic code's true offset pass most checks too, and would crowd out the rest.
        let mut chosen: Vec<Proposal> = Vec::new();
        for (offset, pieces, (tally, deviations)) in examined {
            let (start, near) = (view.position(offset), view.position(self.len() / 16) - view.start);
            if chosen.len() < PROPOSALS && chosen.iter().all(|other| (other.start - start).abs() > near) {
                let is_evident = deviations >= SURE_IN_A_SEARCH;
                chosen.push(Proposal { framing: self.clone(), start, pieces, tally, is_evident });
            }
        }
        chosen
    }

    fn by_record(&self, view: &View<'_>) -> Vec<usize> {
        let (codec, step) = (&self.code.codec, self.step(view.layout.element));
        let (k, places) = (codec.info_bits(), codec.sent_info_positions());
        let mut scrambling = vec![0; k.div_ceil(8)];
        scramble(&mut scrambling, k);
        // Each known bit is a check of weight 1, which must hold for a 0 and fail for a 1.
        let mut checks = [Vec::new(), Vec::new()];
        for (bit, value) in known_record_bits() {
            let place = places[bit % k].map(|place| [(bit / k * step) as u32 + place]);
            checks[usize::from(value ^ packed::get(&scrambling, bit % k))].extend(place);
        }
        let offsets = (view.len + 1).saturating_sub((self.block() - 1) * step + self.len());
        let shifted = ShiftedSigns::new(view.plain_signs(), view.len);
        let [zeros, ones] = checks.each_ref().map(|checks| {
            let checks: Vec<&[u32]> = checks.iter().map(|check| &check[..]).collect();
            shifted.excess(self.code.backend, &checks, offsets)
        });
        let least = RECORD_DEVIATIONS * ((checks[0].len() + checks[1].len()).max(1) as f64).sqrt();
        highest(zeros.iter().zip(&ones).map(|(zeros, ones)| (zeros - ones).abs()), least, PROPOSALS)
    }

    fn by_decoding(&self, view: &View<'_>) -> Vec<usize> {
        let (n, step) = (self.len(), self.step(view.layout.element));
        let options = DecoderOptions { backend: self.code.backend, ..DecoderOptions::default() };
        let Ok(mut decoder) = self.code.codec.decoder(&options) else { return Vec::new() };
        // A frame scores less for each error, and a weak code's frames count only if the next decodes too.
        let mut score = |start: usize, gain: f32| {
            let mut score = 0;
            for start in [start, start + step].into_iter().filter(|start| start + n <= view.len) {
                let (word, mut outcome) = (word(view.mixed_signs(), start, n), None);
                let soft = Soft { values: Values::Bits { packed: &word, len: n }, gain };
                decoder.push(0, soft, &mut |frame: Decoded<'_>| outcome = Some(frame.outcome));
                match outcome {
                    Some(outcome) if outcome.verdict == Verdict::Recovered => {
                        score += n as i32 - outcome.corrections as i32
                    }
                    _ => break,
                }
            }
            score
        };
        // The view may start or end with something else.
        let late = (view.len / step).saturating_sub(3) * step;
        let mut either_sign = |start: usize| score(start, 1.0).max(score(start, -1.0));
        highest((0..step).map(|start| either_sign(start).max(either_sign(late + start))), 1.0, PROPOSALS)
    }
}

impl Framing for Plain {
    fn reach(&self, element: Element) -> Option<Reach> {
        let (codec, step, block) = (&self.code.codec, self.step(element), self.block());
        let values_per_item = if self.are_symbols { 2 } else { 1 };
        let reach = Reach { block, values_per_item, ..Reach::every(step) };
        match self.clue {
            Clue::Checks if codec.check_count() == 0 => Some(Reach { starts: 0, ..reach }),
            Clue::Checks if self.effort > Effort::Glance && !self.code.shows_one_frame() => {
                // Twice the frames that are worth a trial, to stand out among all the offsets.
                let starts = (2.0 * self.code.frames_to_show() * step as f64) as usize;
                let starts = starts.clamp(LEAST_STARTS, MOST_STARTS).next_multiple_of(step);
                Some(Reach { starts, ..reach })
            }
            Clue::Checks => Some(reach),
            // A code that shows in one frame's checks needs no search for a record, which would fit other codes too.
            Clue::Record if self.code.shows_one_frame() => None,
            Clue::Record => {
                Some(Reach { due: None, starts: LEAST_STARTS.max(block * step), beyond: block * step, ..reach })
            }
            Clue::Decoding => {
                let has_enough_parity = self.len() - codec.info_bits() >= LEAST_PARITY_FOR_DECODING;
                let suits = codec.is_hard() && self.len() <= LONGEST_FOR_DECODING && has_enough_parity;
                suits.then_some(Reach { due: None, starts: LEAST_STARTS.next_multiple_of(step), cost: 64, ..reach })
            }
        }
    }

    fn propose(self: Arc<Self>, view: &View<'_>) -> Result<Vec<Proposal>, Need> {
        let (offsets, pieces) = match (&view.scope, self.clue) {
            (Scope::Due { tried }, _) => return Ok(self.where_due(view, tried.clone()).into_iter().collect()),
            (Scope::Anywhere, Clue::Checks) => return Ok(self.by_checks(view)),
            (Scope::Anywhere, Clue::Record) => (self.by_record(view), self.block()),
            (Scope::Anywhere, Clue::Decoding) => {
                (self.by_decoding(view), (view.len / self.step(view.layout.element)).max(2) - 1)
            }
        };
        let propose = |offset| {
            let (start, tally) = (view.position(offset), Tally::default());
            Proposal { framing: self.clone(), start, pieces, tally, is_evident: false }
        };
        Ok(offsets.into_iter().map(propose).collect())
    }

    fn cut(self: Arc<Self>, _: Window<'_>, layout: Layout, start: i64) -> Result<Cut, Need> {
        let framing = if self.clue == Clue::Checks {
            self.clone()
        } else {
            Arc::new(Self { code: self.code.clone(), clue: Clue::Checks, ..*self })
        };
        Ok(Cut::implied(framing, self.code.clone(), layout, start, self.len()))
    }

    fn read(&self, piece: Values<'_>, _: usize, _: &mut Workspace, take: &mut dyn FnMut(Values<'_>)) {
        take(piece);
    }

    fn describe(&self) -> Description {
        Description::default()
    }
}
