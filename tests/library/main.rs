//! The library's public interface.
//!
//! `../library_of_first_release.rs` is this test as the first release had it. It is never changed, and so shows that a
//! program written against that release still compiles and passes.

mod codes;
mod frames;
mod modcods;
mod stream;
mod support;

use std::fmt::Debug;

use ldpcfile::*;

/// This is checked by compiling.
const _: () = {
    const fn is_shared<T: Debug + Clone + Send + Sync>() {}
    const fn is_sent<T: Debug + Send>() {}
    const fn is_compared<T: Eq>() {}
    is_shared::<(Code, CodeOptions, Modcod, DecoderOptions, EngineKind, Precision, Schedule, Verdict)>();
    is_shared::<(Received, Decoded, Frame, StreamOptions, Event, Summary)>();
    is_sent::<(Encoder, Decoder, StreamDecoder, Error)>();
    is_compared::<Frame>();
};
