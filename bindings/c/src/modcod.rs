//! The MODCODs of DVB-S2 and S2X.

use std::ffi::c_char;

use crate::code::Code;
use crate::pointers::{create, destroy, exact_input, output, shared, text};
use crate::status::{Status, guarded};

/// A code of DVB-S2 or S2X, with its bit interleaver and its constellation.
pub struct Modcod(ldpcfile::Modcod);

/// Makes the MODCOD that `ldpcfile -m` would take `name` for, such as "normal-8psk-3_5", "8PSK 3/5" or "12".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_modcod_new(name: *const c_char, modcod: *mut *mut Modcod) -> Status {
    // SAFETY: the caller keeps the contract.
    unsafe { create("modcod", modcod, || Ok(Modcod(ldpcfile::Modcod::new(text("name", name)?)?))) }
}

/// Makes the code of a MODCOD.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_code_of_modcod(modcod: *const Modcod, code: *mut *mut Code) -> Status {
    // SAFETY: the caller keeps the contract.
    unsafe { create("code", code, || Ok(Code(shared("modcod", modcod)?.0.code().clone()))) }
}

/// The symbols of a frame, without a PLFRAME's header or pilots, or 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_modcod_symbols(modcod: *const Modcod) -> usize {
    // SAFETY: the caller keeps the contract.
    unsafe { shared("modcod", modcod) }.map_or(0, |modcod| modcod.0.symbols())
}

/// Interleaves one frame of packed bits, and maps it to symbols with a mean energy of 1. `iq` gets I and Q of each
/// symbol in turn, so `iq_len` is twice the symbols.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_map(
    modcod: *const Modcod,
    sent: *const u8,
    sent_len: usize,
    iq: *mut f32,
    iq_len: usize,
) -> Status {
    // SAFETY: the caller keeps the contract.
    guarded(|| unsafe {
        let Modcod(modcod) = shared("modcod", modcod)?;
        let sent = exact_input("sent", sent, sent_len, modcod.code().sent_bits().div_ceil(8))?;
        Ok(modcod.map(sent, output("iq", iq, iq_len, 2 * modcod.symbols())?.as_chunks_mut().0)?)
    })
}

/// Gives the log-MAP LLRs of one frame, in codeword order, and allocates nothing. The symbols must be in phase, and
/// the signal must have the energy that ldpcfile_map() gives it. `esn0_db` is from -30 to 50.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_demap(
    modcod: *const Modcod,
    iq: *const f32,
    iq_len: usize,
    esn0_db: f64,
    llrs: *mut f32,
    llrs_len: usize,
) -> Status {
    // SAFETY: the caller keeps the contract.
    guarded(|| unsafe {
        let Modcod(modcod) = shared("modcod", modcod)?;
        let symbols = exact_input("iq", iq, iq_len, 2 * modcod.symbols())?.as_chunks().0;
        Ok(modcod.demap(symbols, Some(esn0_db), output("llrs", llrs, llrs_len, modcod.code().sent_bits())?)?)
    })
}

/// Frees a MODCOD. It takes NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_modcod_free(modcod: *mut Modcod) {
    // SAFETY: the caller keeps the contract.
    unsafe { destroy(modcod) }
}
