//! Fetching the next frame from memory while this one is being decoded.
//!
//! On a good signal a decoder would otherwise wait for memory for a fifth of its time. Nothing here changes a result.

use super::Values;

const LINE: usize = 64;

/// Follows the frames that a decoder is given, and expects them to go on lying one after another if two have.
#[derive(Default)]
pub struct Lookahead {
    /// The address at which the latest frame ended.
    end: usize,
    /// The addresses still to be fetched.
    next: usize,
    last: usize,
    lines_at_once: usize,
}

impl Lookahead {
    /// Takes note of a frame, and prepares to fetch the one that lies `distance` frames on in so many `steps`.
    pub fn follow(&mut self, values: Values<'_>, distance: usize, steps: usize) {
        let bytes: &[u8] = match values {
            Values::I8(values) => bytemuck::cast_slice(values),
            Values::F32(values) => bytemuck::cast_slice(values),
            Values::Bits { .. } => &[],
        };
        let (start, len) = (bytes.as_ptr().addr(), bytes.len());
        self.next = start.saturating_add(distance * len);
        self.last = self.next.saturating_add(if start == self.end { len } else { 0 });
        (self.end, self.lines_at_once) = (start + len, len.div_ceil(LINE * steps));
    }

    /// Asks for the next few lines.
    #[inline(always)]
    pub fn step(&mut self) {
        let (mut address, stop) = (self.next, self.last.min(self.next + LINE * self.lines_at_once));
        while address < stop {
            prefetch(address);
            address += LINE;
        }
        self.next = address;
    }
}

#[inline(always)]
fn prefetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has this instruction, which reads nothing and faults on no address.
    #[allow(unsafe_code, unused_unsafe)]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
