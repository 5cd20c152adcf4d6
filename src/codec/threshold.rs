//! Where a code starts to work, as the Es/N0 of QPSK.

use super::{Code, OperatingPoint};
use crate::bits::scale::{Scaler, qpsk_esn0_db, qpsk_information};
use crate::math::{from_db, to_db};

/// The margin above capacity of a code that knows no operating point of its own.
const USUAL_MARGIN_DB: f64 = 2.0;

/// The code's operating point: the standard's figure, or else a margin above capacity at the code's true rate.
pub fn operating_esn0_db(code: &dyn Code) -> f64 {
    let stated = code.operating_point().and_then(|point| point.stated_esn0_db);
    stated.unwrap_or_else(|| capacity_esn0_db(code) + operating_margin_db(code).unwrap_or(0.0))
}

/// That margin, unless the standard gives a figure.
pub fn operating_margin_db(code: &dyn Code) -> Option<f64> {
    match code.operating_point() {
        Some(OperatingPoint { stated_esn0_db: Some(_), .. }) => None,
        Some(OperatingPoint { margin_db, .. }) => Some(margin_db),
        None => Some(USUAL_MARGIN_DB),
    }
}

/// The margin at which a quasi-cyclic code with so many information bits loses about one frame in 10,000. It fits the
/// published curves of WiMAX's (576, 288), Wi-Fi's (648, 540) and 5G's (1024, 512) and (12288, 6144) within 0.4 dB.
pub fn estimated_operating_point(info_bits: usize) -> OperatingPoint {
    OperatingPoint { stated_esn0_db: None, margin_db: (0.8 + 32.0 / (info_bits as f64).sqrt()).min(5.0) }
}

/// The Es/N0 at which the code does with its own modulation as it does with QPSK at `qpsk_esn0_db`. For QAM that is
/// taken to be as far above Shannon's bound.
pub fn with_own_modulation(code: &dyn Code, qpsk_esn0_db: f64) -> f64 {
    let shannon = |bits_per_symbol: usize| (code.rate() * bits_per_symbol as f64).exp2() - 1.0;
    match code.bits_per_symbol() {
        // BPSK gives each bit a whole symbol's energy.
        1 => qpsk_esn0_db - to_db(2.0),
        2 => qpsk_esn0_db,
        bits => to_db(from_db(qpsk_esn0_db) * shannon(bits) / shannon(2)),
    }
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
    if code.is_hard() {
        return scaler.signs_only();
    }
    if code.outer_corrects().is_none() && code.check_count() == 0 {
        return scaler;
    }
    // Each frame is scaled by itself, and the frames that an LDPC code nearly loses are those with more noise than the
    // threshold's mean. This margin suits those frames, on 18 codes of 128 to 25,344 bits. Aiming at the threshold
    // instead loses up to half as many again.
    let margin_db = 0.68 + 7.0 / (code.sent_bits() as f64).sqrt();
    scaler.aiming_at(qpsk_information(capacity_esn0_db(code) + margin_db))
}
