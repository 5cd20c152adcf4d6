//! Finding PLFRAME headers among symbols.

use super::header::{self, HEADER, Match};
use super::layout::Pls;
use super::sof::{self, STRIDE};
use crate::bits::Backend;
use crate::modem::level::Moments;
use crate::modem::{Rotation, Symbol};

// The qualities that a header needs. Noise passes q with a probability of 512 (1 - q)^89 at each position and
// frequency, and a header at -2.5 dB, the lowest threshold, has a quality of 0.37 ± 0.06.
/// Where one is due.
const EXPECTED: f32 = 0.15;
/// Where one may be due, at any frequency.
const POSSIBLE: f32 = 0.21;
/// Anywhere, if another follows where it should, and the two qualities add up to `PAIR`.
const CANDIDATE: f32 = 0.17;
const PAIR: f32 = 0.46;
/// Anywhere, if its frame ends with the recording.
const LAST: f32 = 0.27;
/// Anywhere, on its own. This is also out of reach of π/2-BPSK data, and of a true header seen at an offset.
const ALONE: f32 = 0.5;

/// The start-of-frame word of a header at -2.2 dB explains more than this share of its energy, 19 times in 20.
const LEAST_SOF_QUALITY: f32 = 0.23;
/// Headers are read at frequencies this far apart, and so many to either side of the one that their start-of-frame
/// word gives. A header that is read 0.003 turns per symbol off is taken for another once in a thousand times.
const FREQUENCY_STEP: f64 = 0.003;
const FREQUENCY_STEPS: i32 = 3;

/// The symbols after a header that [`is_scrambled`] takes. Even the shortest frame has as many.
pub const BODY: usize = 2048;
/// Scrambled symbols stay below this elongation, and π/2-BPSK at its lowest threshold lies above it.
const MOST_ELONGATION: f32 = 0.2;

/// The header at the start of `symbols`, where one is due at this `frequency`.
pub fn where_due(backend: Backend, symbols: &[Symbol], frequency: f64) -> Option<Match> {
    header::read_at(backend, symbols.first_chunk()?, frequency, EXPECTED)
}

/// The header at the start of `symbols`, at any frequency within a quarter of a turn per symbol of `centre`.
pub fn at_any_frequency(backend: Backend, symbols: &[Symbol], centre: f64) -> Option<Match> {
    best_header(backend, symbols.first_chunk()?, centre, POSSIBLE)
}

fn best_header(backend: Backend, symbols: &[Symbol; HEADER], centre: f64, least: f32) -> Option<Match> {
    let rough = centre + (sof::frequency(backend, symbols).0 - centre + 0.25).rem_euclid(0.5) - 0.25;
    let near = (-FREQUENCY_STEPS..=FREQUENCY_STEPS).map(|step| rough + f64::from(step) * FREQUENCY_STEP);
    let better = |best: Option<Match>, frequency| {
        header::read_at(backend, symbols, frequency, best.map_or(least, |best| best.quality)).or(best)
    };
    [centre].into_iter().chain(near).fold(None, better).map(|best| header::tuned(symbols, best))
}

/// Whether the frame after `header` may be strong enough to decode.
pub fn can_be_decoded(header: Match) -> bool {
    header.quality > LAST
}

/// Whether `header` is too good to be chance, wherever it was found.
pub fn stands_alone(header: Match) -> bool {
    header.quality > ALONE
}

/// The first header that starts within the first `starts` of `symbols`, and where. The rest serve to confirm it. It may
/// have any frequency within a quarter of a turn per symbol of `centre`, but a weak one is surest to be found there.
pub fn first_header(backend: Backend, symbols: &[Symbol], starts: usize, centre: f64) -> Option<(usize, Match)> {
    let likely = (0..starts.min(symbols.len()))
        .step_by(STRIDE)
        .flat_map(|first| likely_starts(backend, &symbols[first..], centre).into_iter().map(move |at| first + at));
    let mut headers =
        likely.filter_map(|at| Some((at, best_header(backend, symbols[at..].first_chunk()?, centre, CANDIDATE)?)));
    headers.find(|&(at, header)| is_confirmed(backend, &symbols[at..], header))
}

/// Those of the first `STRIDE` positions that are worth a full search, in order.
fn likely_starts(backend: Backend, symbols: &[Symbol], centre: f64) -> Vec<usize> {
    let mut centred = symbols[..symbols.len().min(STRIDE + HEADER)].to_vec();
    Rotation { frequency: -centre, ..Rotation::NONE }.apply(backend, &mut centred);
    let header_at = |at: usize| centred.get(at..).and_then(<[_]>::first_chunk);
    let at_centre = sof::likely_starts(&centred)
        .filter(|&at| header_at(at).is_some_and(|header| header::read(header, CANDIDATE).is_some()));
    let elsewhere = sof::likely_starts_at_any_frequency(backend, &centred)
        .filter(|&at| header_at(at).is_some_and(|header| sof::frequency(backend, header).1 > LEAST_SOF_QUALITY));
    let mut starts = Vec::from_iter(at_centre.chain(elsewhere));
    starts.sort_unstable();
    starts.dedup();
    starts
}

fn is_confirmed(backend: Backend, symbols: &[Symbol], header: Match) -> bool {
    let after = Pls::from_value(header.pls).and_then(|pls| symbols.get(pls.symbols()..));
    let is_followed = match after {
        None => false,
        Some(after) if after.len() < HEADER => header.quality > LAST,
        Some(after) => {
            let least = CANDIDATE.max(PAIR - header.quality);
            let next = after.first_chunk().and_then(|next| header::read_at(backend, next, header.frequency, least));
            next.is_some_and(|next| next.mirrored == header.mirrored)
        }
    };
    // A header seen a few symbols too early can look like another, and the next one then confirms it.
    let is_better = |later: &[Symbol]| {
        later.first_chunk().and_then(|later| best_header(backend, later, header.frequency, header.quality)).is_some()
    };
    (stands_alone(header) || is_followed) && !symbols[1..].windows(HEADER).take(HEADER + 1).any(is_better)
}

/// Whether `body` can follow a header. Bare π/2-BPSK frames can pass for headers by chance, but no PLFRAME's
/// scrambled body looks like them.
pub fn is_scrambled(backend: Backend, body: &[Symbol]) -> bool {
    Moments::of(backend, body).is_some_and(|moments| moments.elongation[1].abs() < MOST_ELONGATION)
}
