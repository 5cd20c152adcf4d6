//! Finding PLFRAME headers among symbols.

use super::header::{self, HEADER, Match, STRIDE};
use super::layout::Pls;
use crate::bits::Backend;
use crate::modem::Symbol;
use crate::modem::level::Moments;

// The qualities that a header needs. Noise passes q with a probability of 512 (1 - q)^89 at each position, and a
// header at -2.5 dB, the lowest threshold, has a quality of 0.37 ± 0.06.
/// Where one is due.
const EXPECTED: f32 = 0.15;
/// Anywhere, if another follows where it should, and the two qualities add up to `PAIR`.
const CANDIDATE: f32 = 0.17;
const PAIR: f32 = 0.46;
/// Anywhere, if its frame ends with the recording.
const LAST: f32 = 0.27;
/// Anywhere, on its own. This is also out of reach of π/2-BPSK data, and of a true header seen at an offset.
const ALONE: f32 = 0.5;

/// The symbols after a header that [`is_scrambled`] takes. Even the shortest frame has as many.
pub const BODY: usize = 2048;
/// Scrambled symbols stay below this elongation, and π/2-BPSK at its lowest threshold lies above it.
const MOST_ELONGATION: f32 = 0.2;

/// The header at the start of `symbols`, where one is due.
pub fn where_due(symbols: &[Symbol]) -> Option<Match> {
    header::read(symbols.first_chunk()?, EXPECTED)
}

/// Whether the frame after `header` may be strong enough to decode.
pub fn can_be_decoded(header: Match) -> bool {
    header.quality > LAST
}

/// Whether `header` is too good to be chance, wherever it was found.
pub fn stands_alone(header: Match) -> bool {
    header.quality > ALONE
}

/// The first header that starts within the first `starts` of `symbols`, and where. The rest serve to confirm it.
pub fn first_header(symbols: &[Symbol], starts: usize) -> Option<(usize, Match)> {
    let likely = (0..starts.min(symbols.len()))
        .step_by(STRIDE)
        .flat_map(|first| header::likely_starts(&symbols[first..]).map(move |at| first + at));
    let mut headers = likely.filter_map(|at| Some((at, header::read(symbols.get(at..)?.first_chunk()?, CANDIDATE)?)));
    headers.find(|&(at, header)| is_confirmed(&symbols[at..], header))
}

fn is_confirmed(symbols: &[Symbol], header: Match) -> bool {
    let after = Pls::from_value(header.pls).and_then(|pls| symbols.get(pls.symbols()..));
    let is_followed = match after {
        None => false,
        Some([]) => header.quality > LAST,
        Some(after) => {
            let least = CANDIDATE.max(PAIR - header.quality);
            let next = after.first_chunk().and_then(|next| header::read(next, least));
            next.is_some_and(|next| next.mirrored == header.mirrored)
        }
    };
    // A header seen a few symbols too early can look like another, and the next one then confirms it.
    let is_better =
        |later: &[Symbol]| later.first_chunk().and_then(|later| header::read(later, header.quality)).is_some();
    (stands_alone(header) || is_followed) && !symbols[1..].windows(HEADER).take(HEADER + 1).any(is_better)
}

/// Whether `body` can follow a header. Bare π/2-BPSK frames can pass for headers by chance, but no PLFRAME's
/// scrambled body looks like them.
pub fn is_scrambled(backend: Backend, body: &[Symbol]) -> bool {
    Moments::of(backend, body).is_some_and(|moments| moments.elongation[1].abs() < MOST_ELONGATION)
}
