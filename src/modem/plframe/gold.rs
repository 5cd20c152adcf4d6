//! Which Gold code scrambles a carrier.

use super::{HEADER, Pls, Scrambler, scrambler};
use crate::modem::Symbol;
use crate::modem::complex::Complex;

/// The Gold code that scrambled a dummy frame or a frame with pilots, if one clearly did. If that is not
/// the `expected` one, it tries them all. The symbols are neither mirrored nor far off in frequency.
pub fn find_gold_code(pls: Pls, symbols: &[Symbol], expected: u32) -> Option<u32> {
    const BLOCK: usize = 36;
    let codes = Scrambler::LAST_GOLD_CODE as usize + 1;
    let starts: Vec<_> = pls.unmodulated().flat_map(|run| run.step_by(BLOCK)).take(8).collect();
    let reach = starts.last()? + BLOCK;
    let (x, y) = (|first, codes| scrambler::x_counts(first, codes + reach), scrambler::y_counts());
    // For each known symbol, its product with what was sent, for the four counts that x can give.
    let products = |at: usize| {
        let received = Complex::from(symbols[at]);
        [0, 1, 2, 3].map(|count| received.quarter_turns(4 - (count ^ y[at - HEADER])))
    };
    let blocks: Vec<[_; BLOCK]> = starts.iter().map(|start| std::array::from_fn(|at| products(start + at))).collect();
    let energy: f32 = blocks.as_flattened().iter().map(|products| products[0].power()).sum();
    let score = |x: &[u8]| {
        let block = |(start, block): (&usize, &[[Complex; 4]; BLOCK])| {
            let counts = &x[start - HEADER..];
            block.iter().zip(counts).map(|(products, &count)| products[usize::from(count & 3)]).sum::<Complex>().power()
        };
        starts.iter().zip(&blocks).map(block).sum::<f32>() / energy * starts.len() as f32
    };
    // A wrong code scores 1 for each block on average. No wrong code reaches twice that mean plus 25.
    let sure = 25.0 + 2.0 * starts.len() as f32;
    if score(&x(expected as usize, 1)) > sure {
        return Some(expected);
    }
    let x = x(0, codes);
    let (code, best) = (0..codes).map(|code| (code, score(&x[code..]))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    (best > sure).then_some(code as u32)
}
