//! The families of codes that can be found without being named.

use super::spec::Named;
use super::{CodeOptions, Codec};
use crate::code::DvbCode;

/// A row for each family, which lists its codes with the commonest first. Earlier families are tried first.
const DETECTABLE_FAMILIES: [fn() -> Vec<Named>; 1] = [dvb];

fn dvb() -> Vec<Named> {
    let mut codes: Vec<_> = DvbCode::distinct().collect();
    codes.sort_by_key(|code| (code.standard, code.frame, code.rate_name() != "1/2"));
    codes.into_iter().map(Named::Dvb).collect()
}

/// The codes that detection tries, in order, each with `options` applied. Those that refuse them are left out.
pub fn detectable(options: &CodeOptions) -> Vec<Codec> {
    DETECTABLE_FAMILIES.iter().flat_map(|family| family()).filter_map(|named| options.apply(named).ok()).collect()
}
