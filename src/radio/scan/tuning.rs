//! What is known of the wanted carrier beforehand.

use super::humps::Hump;

/// A symbol rate that is given may be off by this share, as when it has been rounded.
const RATE_ERROR: f64 = 0.01;
/// A hump may be that of a given rate if their widths are within this ratio.
const WIDTH_RATIO: f64 = 1.25;
/// Where no hump need be seen, edges are looked at through windows of these shares of the symbol rate.
const BLURS: [f64; 3] = [1.0 / 6.0, 1.0 / 12.0, 1.0 / 24.0];

/// Whatever is `None` is found from the recording.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tuning {
    pub samples_per_symbol: Option<f64>,
    /// A frequency within the carrier, in cycles per sample.
    pub offset: Option<f64>,
    pub rolloff: Option<f64>,
    /// Its place among the carriers, strongest first and from 0. With this, the spectrum is watched for long enough to
    /// show weak and narrow carriers too. Otherwise the strongest is taken as soon as it shows.
    pub rank: Option<usize>,
}

impl Tuning {
    /// Those of `humps` that may be the carrier. A given rate is also looked for at the given offset, or at none.
    pub(super) fn candidates(&self, mut humps: Vec<Hump>) -> Vec<Hump> {
        humps.retain(|hump| self.offset.is_none_or(|offset| hump.covers(offset)));
        let Some(rate) = self.samples_per_symbol.map(f64::recip) else { return humps };
        let about = |centre: f64, hump: Hump| Hump { low: centre - rate / 2.0, high: centre + rate / 2.0, ..hump };
        let seen = humps.into_iter().filter(|hump| (1.0 / WIDTH_RATIO..WIDTH_RATIO).contains(&(hump.width() / rate)));
        let unseen = BLURS.map(|share| Hump { low: 0.0, high: 0.0, blur: share * rate, top: 0.0, side: 0.0 });
        let unseen = unseen.map(|hump| about(self.offset.unwrap_or(0.0), hump));
        seen.map(|hump| about(hump.centre(), hump)).chain(unseen).collect()
    }

    /// How far the symbol rate may be from the width of `hump`.
    pub(super) fn reach(&self, hump: &Hump) -> f64 {
        if self.samples_per_symbol.is_some() { hump.blur.min(RATE_ERROR * hump.width()) } else { hump.blur }
    }
}
