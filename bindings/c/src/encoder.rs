//! Encoders.

use crate::code::Code;
use crate::pointers::{create, destroy, exact_input, exclusive, output, shared};
use crate::status::{Status, guarded};

/// An encoder, with its working memory.
pub struct Encoder {
    inner: ldpcfile::Encoder,
    code: ldpcfile::Code,
}

/// Makes an encoder.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_encoder_new(code: *const Code, encoder: *mut *mut Encoder) -> Status {
    // SAFETY: the caller keeps the contract.
    unsafe {
        create("encoder", encoder, || {
            let Code(code) = shared("code", code)?;
            Ok(Encoder { inner: code.encoder(), code: code.clone() })
        })
    }
}

/// Encodes one frame of packed bits, as they are: nothing is scrambled or added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_encode(
    encoder: *mut Encoder,
    info: *const u8,
    info_len: usize,
    sent: *mut u8,
    sent_len: usize,
) -> Status {
    // SAFETY: the caller keeps the contract.
    guarded(|| unsafe {
        let Encoder { inner, code } = exclusive("encoder", encoder)?;
        let info = exact_input("info", info, info_len, code.info_bits().div_ceil(8))?;
        Ok(inner.encode_into(info, output("sent", sent, sent_len, code.sent_bits().div_ceil(8))?)?)
    })
}

/// Frees an encoder. It takes NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_encoder_free(encoder: *mut Encoder) {
    // SAFETY: the caller keeps the contract.
    unsafe { destroy(encoder) }
}
