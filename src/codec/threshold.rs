//! Where a code starts to work, as the Es/N0 of QPSK.

use super::Code;
use crate::bits::scale::{Scaler, qpsk_esn0_db, qpsk_information};
use crate::code::FrameSize;

/// The code's operating point: the standard's figure, or else a margin above capacity at the code's true rate.
pub fn operating_esn0_db(code: &dyn Code) -> f64 {
    let uncut = code.dvb().filter(|dvb| dvb.n_ldpc == code.sent_bits());
    let margin_db = if code.dvb().is_some_and(|dvb| dvb.frame == FrameSize::Normal) { 1.5 } else { 2.0 };
    uncut.and_then(|dvb| dvb.standard_esn0_db()).unwrap_or_else(|| capacity_esn0_db(code) + margin_db)
}

fn capacity_esn0_db(code: &dyn Code) -> f64 {
    qpsk_esn0_db(code.rate().min(0.99))
}

/// Where a good code of this rate and length loses about one frame in ten. The margin fits DVB's two frame
/// sizes, MacKay's (1008, 504) code and CCSDS's (128, 64).
pub fn threshold_esn0_db(code: &dyn Code) -> f64 {
    capacity_esn0_db(code) + (0.55 + 40.0 / (code.sent_bits() as f64).sqrt()).min(4.0)
}

/// What scales the code's frames when their true scale is not known.
pub fn scaler(code: &dyn Code) -> Scaler {
    let scaler = Scaler::new(qpsk_information(threshold_esn0_db(code)));
    if code.is_hard() { scaler.signs_only() } else { scaler }
}
