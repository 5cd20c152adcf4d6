//! Codes.

use std::ffi::c_char;

use crate::options;
use crate::pointers::{create, destroy, input, option_list, shared, text};
use crate::status::Status;

/// An error-correcting code.
pub struct Code(pub(crate) ldpcfile::Code);

/// Makes the code that `ldpcfile -c` would take `name` for, such as "s2-normal-1/2", "wifi-648-1/2",
/// "nr:a=8424,rate=873/1024,g=9888,qm=6" or the path of a matrix file.
///
/// `options` is NULL, or any of these with spaces between. Ranges are codeword positions from 0, such as
/// 0-53,600-647/2.
///
///     puncture=RANGES         bits that are not sent
///     shorten=RANGES          information bits that are 0 and are not sent
///     no_bch                  leaves the outer BCH code out of a DVB code
///     block_bits=N            the information bits of the uncoded, rsc and turbo codes; by default 1024
///     info_positions=RANGES   the bits that carry a matrix's information; by default the first that can
///     circulant=N             the file is a bare table of shifts, for circulants of this size
///     codeword_bits=N         the file is a bare table of addresses as in DVB, for codewords of this length
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_code_new(
    name: *const c_char,
    options: *const c_char,
    code: *mut *mut Code,
) -> Status {
    // SAFETY: the caller keeps the contract.
    unsafe {
        create("code", code, || {
            let options = options::of_code(option_list(options)?)?;
            Ok(Code(ldpcfile::Code::with_options(text("name", name)?, &options)?))
        })
    }
}

/// Makes the LDPC code whose parity-check matrix has `checks` rows and `bits` columns, and a 1 in row `rows[i]` and
/// column `columns[i]` for each i below `ones`. Those count from 0. `options` are as for ldpcfile_code_new().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_code_from_ones(
    checks: usize,
    bits: usize,
    rows: *const u32,
    columns: *const u32,
    ones: usize,
    options: *const c_char,
    code: *mut *mut Code,
) -> Status {
    // SAFETY: the caller keeps the contract.
    unsafe {
        create("code", code, || {
            let places = input("rows", rows, ones)?.iter().zip(input("columns", columns, ones)?);
            let places = places.map(|(&row, &column)| (row as usize, column as usize));
            Ok(Code(ldpcfile::Code::from_ones(checks, bits, places, &options::of_code(option_list(options)?)?)?))
        })
    }
}

/// The bits that a frame carries, or 0 for NULL. They take (bits + 7) / 8 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_code_info_bits(code: *const Code) -> usize {
    // SAFETY: the caller keeps the contract.
    unsafe { shared("code", code) }.map_or(0, |code| code.0.info_bits())
}

/// The bits that are sent for a frame, or 0 for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_code_sent_bits(code: *const Code) -> usize {
    // SAFETY: the caller keeps the contract.
    unsafe { shared("code", code) }.map_or(0, |code| code.0.sent_bits())
}

/// Frees a code. It takes NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ldpcfile_code_free(code: *mut Code) {
    // SAFETY: the caller keeps the contract.
    unsafe { destroy(code) }
}
