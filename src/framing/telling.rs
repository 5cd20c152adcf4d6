//! Finding frames whose bits have been through an interleaver, be they a demapper's output or still symbols.

use std::sync::{Arc, OnceLock};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::interface::{Cut, Proposal};
use super::offsets::{ShiftedSigns, highest};
use super::probe::{Probe, SURE_AT_ONE_OFFSET, SURE_IN_A_SEARCH, most_telling};
use super::view::{Scope, View};
use crate::bits::{Values, packed};
use crate::code::SparseMatrix;
use crate::modem::{Modem, Noise};

/// A search takes the fewest checks that put a frame at the MODCOD's threshold this many deviations high.
const SEARCH_DEVIATIONS: f64 = 9.0;
/// It then tries the offsets that stand this high, but no more than `CANDIDATES` of them.
const WORTH_A_TRIAL: f64 = 4.0;
const CANDIDATES: usize = 12;
/// Values that do not look like their type are decoded only if their checks stand this high.
const WORTH_AN_UNLIKELY_TRIAL: f64 = 2.5;
/// The time of a search, most of which goes on trial decodes, as a multiple of that for plain frames.
pub const SEARCH_COST: usize = 16;

pub struct Interleaved {
    pub code: Arc<Probe>,
    pub modem: Arc<Modem>,
    /// How many successive bits in mapped order are copies of one bit, which the demapper has joined into one value.
    joined: usize,
    checks: OnceLock<SparseMatrix>,
}

impl Interleaved {
    pub fn new(code: Arc<Probe>, modem: Arc<Modem>, joined: usize) -> Self {
        Self { code, modem, joined, checks: OnceLock::new() }
    }

    /// The checks that most often hold on the signs of a frame at the threshold, by their places in mapped order.
    /// Some bits of a label are much more often wrong than others, so the lightest checks are not the best.
    fn telling_checks(&self) -> SparseMatrix {
        let (modem, interleaver, n) = (&self.modem, self.modem.interleaver(), self.modem.sent_bits());
        let (mut bits, mut symbols, mut llrs) = (vec![0; n.div_ceil(8)], vec![[0.0; 2]; modem.symbols()], vec![0.0; n]);
        Xoshiro256PlusPlus::seed_from_u64(0).fill_bytes(&mut bits);
        modem.send(&bits, modem.threshold(), &mut Noise::new(self.code.backend, 0, 0), &mut symbols, &mut llrs);
        let column_bits = if interleaver.columns.is_empty() { n } else { interleaver.rows };
        let agrees = |at: usize| if (llrs[at] < 0.0) == packed::get(&bits, at) { 1.0 } else { -1.0 };
        let mean_agreement =
            |start: usize| (start..n.min(start + column_bits)).map(agrees).sum::<f64>() / column_bits as f64;
        let biases: Vec<f64> = (0..n).step_by(column_bits).map(mean_agreement).collect();

        let mut places = vec![0; n];
        for mapped in 0..interleaver.mapped_bits() {
            if let Some(position) = interleaver.position(mapped) {
                places[position] = (mapped / self.joined) as u32;
            }
        }
        let checks = (0..self.code.codec.check_count()).map(|index| {
            let row = self.code.codec.check(index);
            let bias = row.iter().map(|&bit| biases[bit as usize / column_bits]).product();
            (bias, row.iter().map(|&bit| places[bit as usize]).collect())
        });
        let mut checks: Vec<(f64, Vec<u32>)> = checks.collect();
        checks.sort_by(|a, b| b.0.total_cmp(&a.0));
        checks.truncate(most_telling(checks.iter().map(|check| check.0), SEARCH_DEVIATIONS));
        SparseMatrix::from_rows(interleaver.mapped_bits(), checks.into_iter().map(|check| check.1))
    }

    /// Which of the first `steps` steps of `signs_per_step` along the `mapped` values are likeliest to start a frame.
    pub fn likely_steps(&self, mapped: Values<'_>, len: usize, steps: usize, signs_per_step: usize) -> Vec<usize> {
        let checks = self.checks.get_or_init(|| self.telling_checks());
        let signs = ShiftedSigns::new(&self.code.signs(mapped), len);
        let (odd, even): (Vec<_>, Vec<_>) = checks.rows().partition(|row| row.len() % 2 == 1);
        let offsets = (steps - 1) * signs_per_step + 1;
        let [odd, even] = [odd, even].map(|checks| signs.excess(self.code.backend, &checks, offsets));
        let scores = even.iter().zip(&odd).map(|(even, odd)| even + odd.abs()).step_by(signs_per_step);
        highest(scores, WORTH_A_TRIAL * (checks.checks().max(1) as f64).sqrt(), CANDIDATES)
    }
}

/// Proposes `first`, the cut at the start of `view`: where it is due, or else at each of the offsets that `search`
/// gives. The signs of a large constellation are too often wrong to show a frame, so it is decoded whatever they say.
pub fn propose(view: &View<'_>, first: Cut, search: impl FnOnce() -> Vec<usize>) -> Vec<Proposal> {
    let examine = |seen: Cut, tried: Cut, sure: f64| {
        let (tally, deviations) = seen.code.examine(&seen.words(view.input));
        let Cut { framing, start, pieces, .. } = tried;
        let proposal = Proposal { framing, start, pieces, tally, is_evident: deviations >= sure };
        (view.is_likely || deviations > WORTH_AN_UNLIKELY_TRIAL).then_some(proposal)
    };
    if let Scope::Due { tried } = &view.scope {
        let proposal = examine(first.part(0, tried.end), first.part(tried.start, tried.len()), SURE_AT_ONE_OFFSET);
        return proposal.into_iter().collect();
    }
    let cuts = search().into_iter().map(|offset| Cut { start: view.position(offset), ..first.clone() });
    let mut proposals: Vec<_> = cuts.filter_map(|cut| examine(cut.clone(), cut, SURE_IN_A_SEARCH)).collect();
    proposals.sort_by(|a, b| b.tally.strength().total_cmp(&a.tally.strength()));
    proposals
}
