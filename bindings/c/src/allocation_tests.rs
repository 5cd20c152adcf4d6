//! Decoding allocates nothing, from a decoder's first frame on, whatever becomes of the frames.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::CStr;
use std::ptr::null_mut;

use crate::code::*;
use crate::decoder::*;
use crate::modcod::*;
use crate::status::Status;

thread_local! {
    /// The calls to the allocator that this thread has made.
    static CALLS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does the work. The trait's other methods go through these two.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the condition is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the condition is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// How often `call`, which must succeed, uses the allocator.
fn allocations(call: impl FnOnce() -> Status) -> u64 {
    let before = CALLS.get();
    assert_eq!(call(), Status::Ok);
    CALLS.get() - before
}

/// The LLRs of some `frames` of the zero codeword. The first is clean, and the last has a share `worst` of wrong signs.
fn worsening(n: usize, frames: usize, worst: f32) -> Vec<f32> {
    let mut state = 1u64;
    let mut uniform = move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 40) as f32 / (1 << 24) as f32
    };
    let wrong_share = |bit: usize| worst * (bit / n) as f32 / (frames - 1) as f32;
    (0..frames * n).map(|bit| if uniform() < wrong_share(bit) { -2.0 } else { 2.0 + uniform() }).collect()
}

/// Decodes `llrs` as floats, bytes and bits, and returns how the floats went.
fn decode_without_allocating(name: &CStr, options: &CStr, llrs: impl FnOnce(usize) -> Vec<f32>) -> Vec<Outcome> {
    let (mut code, mut decoder) = (null_mut(), null_mut());
    // SAFETY: every pointer comes with the length of its vector.
    unsafe {
        assert!(allocations(|| ldpcfile_code_new(name.as_ptr(), null_mut(), &mut code)) > 0);
        assert!(allocations(|| ldpcfile_decoder_new(code, options.as_ptr(), &mut decoder)) > 0);
        let n = ldpcfile_code_sent_bits(code);
        let floats = llrs(n);
        let bytes: Vec<i8> = floats.iter().map(|llr| (4.0 * llr) as i8).collect();
        let pack = |llrs: &[f32]| llrs.iter().enumerate().map(|(bit, &llr)| u8::from(llr < 0.0) << (7 - bit)).sum();
        let bits: Vec<u8> = floats.chunks(n).flat_map(|frame| frame.chunks(8)).map(pack).collect();

        let (mut info, mut posteriors) = (vec![0; bits.len()], vec![0.0; floats.len()]);
        let mut outcomes = vec![Outcome { verdict: Verdict::Failed, iterations: 0, corrections: 0 }; floats.len() / n];
        let is_soft = options.to_string_lossy().contains("posteriors");
        let output = Output {
            info: info.as_mut_ptr(),
            info_len: info.len(),
            outcomes: outcomes.as_mut_ptr(),
            outcomes_len: outcomes.len(),
            posteriors: if is_soft { posteriors.as_mut_ptr() } else { null_mut() },
            posteriors_len: posteriors.len(),
        };
        let counts = [
            allocations(|| ldpcfile_decode_bits(decoder, bits.as_ptr(), bits.len(), &output)),
            allocations(|| ldpcfile_decode_i8(decoder, bytes.as_ptr(), bytes.len(), &output)),
            allocations(|| ldpcfile_decode_f32(decoder, floats.as_ptr(), floats.len(), &output)),
        ];
        assert_eq!(counts, [0; 3], "{name:?} with {options:?}");
        ldpcfile_decoder_free(decoder);
        ldpcfile_code_free(code);
        outcomes
    }
}

#[test]
fn no_code_allocates_on_clean_noisy_or_hopeless_frames() {
    for (name, options, frames, worst) in [
        (c"short-3/4", c"max_iterations=8", 4, 0.09),
        (c"short-3/4", c"max_iterations=8 posteriors", 4, 0.09),
        (c"wifi-648-1/2", c"posteriors max_iterations=10", 40, 0.15),
        (c"wifi-648-1/2", c"schedule=flooding algorithm=nms llr_bits=5 max_iterations=10", 40, 0.15),
        (c"wifi-648-1/2", c"algorithm=spa posteriors llr_scale=1 max_iterations=5", 10, 0.2),
        (c"wifi-648-1/2", c"algorithm=bit-flip", 10, 0.1),
        (c"nr-bg2-z8", c"posteriors max_iterations=10", 40, 0.35),
        (c"nr:a=200,rate=1/2,g=400,qm=2", c"max_iterations=10", 70, 0.2),
        (c"nr:a=9000,rate=3/4,g=12000,qm=4,rv=0+2", c"max_iterations=5", 3, 0.3),
        (c"bch:255,191", c"", 40, 0.06),
        (c"rs:204,188", c"", 40, 0.01),
        (c"turbo:13,15", c"max_iterations=2", 3, 0.4),
    ] {
        let outcomes = decode_without_allocating(name, options, |n| worsening(n, frames, worst));
        let verdicts = [outcomes[0].verdict, outcomes[frames - 1].verdict];
        assert!(verdicts[0] != Verdict::Failed && verdicts[1] == Verdict::Failed, "{name:?}: {verdicts:?}");
    }
}

#[test]
fn nor_does_a_convolutional_code() {
    let outcomes = decode_without_allocating(c"rsc:7,5", c"", |n| worsening(n, 3, 0.2));
    assert_eq!(outcomes[0].verdict, Verdict::Unchecked);
}

#[test]
fn nor_does_a_second_try() {
    for (options, frames) in [(c"engine=batch", 60), (c"engine=frame", 60)] {
        let outcomes = decode_without_allocating(c"wimax-576-1/2", options, |n| worsening(n, frames, 0.12));
        assert!(outcomes.iter().any(|outcome| outcome.iterations > 50), "{options:?}");
    }
}

#[test]
fn nor_does_bch() {
    // One iteration leaves a few of these errors.
    let outcomes = decode_without_allocating(c"short-3/4", c"max_iterations=1", |n| worsening(n, 12, 0.012));
    assert!(outcomes.iter().any(|outcome| outcome.corrections > 4), "{outcomes:?}");
}

#[test]
fn nor_does_silence() {
    let outcomes = decode_without_allocating(c"wifi-648-1/2", c"", |n| vec![0.0; 70 * n]);
    assert!(outcomes.iter().all(|outcome| outcome.verdict == Verdict::Failed));
}

#[test]
fn nor_does_demapping() {
    for name in [c"short-qpsk-1_2", c"short-16apsk-2_3", c"short-bpsk-1_3"] {
        let mut modcod = null_mut();
        // SAFETY: every pointer comes with the length of its vector.
        unsafe {
            assert_eq!(ldpcfile_modcod_new(name.as_ptr(), &mut modcod), Status::Ok);
            let (iq, mut llrs) = (vec![0.5; 2 * ldpcfile_modcod_symbols(modcod)], vec![0.0; 16200]);
            let demap = || ldpcfile_demap(modcod, iq.as_ptr(), iq.len(), 9.0, llrs.as_mut_ptr(), llrs.len());
            assert_eq!(allocations(demap), 0, "{name:?}");
            ldpcfile_modcod_free(modcod);
        }
    }
}
