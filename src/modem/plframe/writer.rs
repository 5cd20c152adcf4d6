//! Making a PLFRAME.

use std::f32::consts::FRAC_1_SQRT_2;

use super::{HEADER, Pls, Scrambler, header};
use crate::bits::Backend;
use crate::modem::{Rotation, Symbol};

/// Writes the PLFRAME around an XFECFRAME to the start of `out`. A dummy frame takes no XFECFRAME.
pub fn write(backend: Backend, pls: Pls, scrambler: &Scrambler, mut xfecframe: &[Symbol], out: &mut [Symbol]) {
    let out = &mut out[..pls.symbols()];
    out[..HEADER].copy_from_slice(&header::symbols(pls.value()));
    for run in pls.data() {
        let data;
        (data, xfecframe) = xfecframe.split_at(run.len());
        out[run].copy_from_slice(data);
    }
    pls.unmodulated().for_each(|run| out[run].fill([FRAC_1_SQRT_2; 2]));
    Rotation::NONE.apply_with(backend, &scrambler.forward, &mut out[HEADER..]);
}
