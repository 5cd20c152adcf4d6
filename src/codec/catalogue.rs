//! The codes that can be found without being named. Those that refuse the user's options are left out.

use super::spec::Named;
use super::{CodeOptions, Codec};
use crate::code::DvbCode;
use crate::code::standard::{CodeFamily, FAMILIES};

/// The codes that detection tries first, with the commonest first and `options` applied.
pub fn detectable(options: &CodeOptions) -> Vec<Codec> {
    let mut codes: Vec<_> = DvbCode::distinct().collect();
    codes.sort_by_key(|code| (code.standard, code.frame, code.rate_name() != "1/2"));
    codes.into_iter().filter_map(|code| options.apply(Named::Dvb(code)).ok()).collect()
}

/// The codes that detection tries where none of those from `detectable` shows.
pub fn detectable_later(options: &CodeOptions) -> Vec<Codec> {
    let codes = FAMILIES.iter().filter(|family| family.is_detectable).flat_map(CodeFamily::codes);
    codes.filter_map(|code| options.apply(Named::Standard(code)).ok()).collect()
}
