//! Encodes and decodes the BCH + LDPC codes of DVB-S2, S2X and T2, the LDPC codes of 5G NR, Wi-Fi, WiMAX and CCSDS,
//! and any parity-check matrix.
//!
//! ```
//! use ldpcfile::{Code, Received};
//!
//! let code = Code::new("s2-normal-1/2")?;
//! let info = vec![0x5a; code.info_bits() / 8];
//! let word = code.encoder().encode(&info)?;
//!
//! let bit = |i: usize| word[i / 8] >> (7 - i % 8) & 1;
//! let mut llrs: Vec<f32> = (0..code.sent_bits()).map(|i| if bit(i) == 0 { 2.0 } else { -2.0 }).collect();
//! llrs.iter_mut().step_by(20).for_each(|llr| *llr = -*llr); // 5% of the bits arrive wrong
//!
//! let frame = code.decoder()?.decode(Received::F32(&llrs))?;
//! assert_eq!(frame.info(), Some(&info[..]));
//! # Ok::<(), ldpcfile::Error>(())
//! ```
//!
//! Bits are packed most significant first, and each frame starts on a byte. A positive LLR means 0. The scale
//! of LLRs need not be known: the decoder estimates it for each frame. The instruction set is chosen at run time.
//!
//! | to | use |
//! |---|---|
//! | name a code, puncture it, or give its matrix | [`Code`], [`CodeOptions`] |
//! | encode and decode frames, with posterior LLRs if wanted | [`Encoder`], [`Decoder`], [`DecoderOptions`] |
//! | map bits to the symbols of DVB-S2 and S2X, and demap those | [`Modcod`] |
//! | decode a file, a capture or a recording of which nothing is known, as the command does | [`StreamDecoder`] |
//!
//! A [`Code`] is cheap to clone and can be shared between threads. An [`Encoder`] or [`Decoder`] holds working
//! memory: make one for each thread, and keep it.
//!
//! The default `cli` feature builds the `ldpcfile` command. With `default-features = false`, its dependencies are
//! left out, and everything documented here remains.

#![warn(missing_docs)]

mod error;
mod fault;

// The signal chain. A module uses only those above it.
mod math;

mod progress;

#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command uses some of it"))]
mod bits;

#[cfg_attr(not(any(feature = "cli", test)), expect(dead_code, reason = "only the command uses some of it"))]
#[cfg_attr(not(feature = "cli"), expect(unused_imports, reason = "only the command uses some of it"))]
mod container;

#[cfg_attr(not(feature = "cli"), expect(dead_code, unused_imports, reason = "only the command uses some of it"))]
mod code;

mod ldpc;

mod bch;

mod classic;

#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command uses some of it"))]
mod codec;

#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command uses some of it"))]
mod modem;

#[cfg_attr(not(feature = "cli"), expect(dead_code, unused_imports, reason = "only the command uses some of it"))]
mod radio;

#[cfg_attr(not(feature = "cli"), expect(dead_code, unused_imports, reason = "only the command uses some of it"))]
mod payload;

#[cfg_attr(not(feature = "cli"), expect(dead_code, unused_imports, reason = "only the command uses some of it"))]
mod format;

#[cfg_attr(not(feature = "cli"), expect(unused_imports, reason = "only the command uses some of it"))]
mod framing;

#[cfg_attr(not(feature = "cli"), expect(dead_code, unused_imports, reason = "only the command uses some of it"))]
mod sync;

#[cfg_attr(not(feature = "cli"), expect(dead_code, unused_imports, reason = "only the command uses some of it"))]
mod stream;

#[cfg(feature = "cli")]
mod measure;

mod api;

// Public only so that `main.rs` and the Python package can call it.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(test)]
mod fuzz;

#[cfg(all(test, feature = "cli"))]
mod properties;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct ExamplesInTheDocs;

pub use api::{
    Code, CodeOptions, Decoded, Decoder, DecoderOptions, Encoder, EngineKind, Event, Frame, Modcod, Precision,
    Received, Schedule, StreamDecoder, StreamOptions, Summary, Verdict,
};
pub use error::{Error, Result};
