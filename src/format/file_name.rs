//! The sample rate that a recorder put in a file's name.

use std::path::Path;

/// The rate in hertz, from GQRX's `gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw` or from a part such as SatDump's
/// `_2400000SPS_`. The hertz in SDR++'s `baseband_741500000Hz_TIME_DATE.wav` are the centre frequency, and its rate is
/// in the header. So the name of a WAV file gives none.
pub fn sample_rate(path: &Path) -> Option<f64> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    if name.split('.').skip(1).any(|extension| extension == "wav") {
        return None;
    }
    let parts: Vec<&str> = name.split(['_', '-', ' ']).collect();
    let of_gqrx = parts.windows(6).find_map(|parts| match parts {
        ["gqrx", _, _, _, rate, last] if last.starts_with("fc") => rate.parse().ok(),
        _ => None,
    });
    of_gqrx.or_else(|| parts.iter().find_map(|part| with_unit(part))).filter(|rate| PLAUSIBLE_RATES.contains(rate))
}

/// The numbers that are taken for sample rates, in hertz. A smaller one, as in `2sps`, means samples per symbol.
const PLAUSIBLE_RATES: std::ops::RangeInclusive<f64> = 2e3..=1e11;

/// The rate that starts a part such as `2400000sps` or `2.4msps.cu8`.
fn with_unit(part: &str) -> Option<f64> {
    let number = part.split_once("sps")?.0;
    number.replace('k', "e3").replace('m', "e6").parse().ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_rate_is_told_from_a_centre_frequency() {
        for (name, rate) in [
            ("old/gqrx_20190630_203446_741500000_1800000_fc.raw", Some(1.8e6)),
            ("beacon-gqrx_20190630_203446_10491500000_2400000_fc.raw.zst", Some(2.4e6)),
            ("2024-01-31_12-00-00_6000000SPS_1701300000Hz.cs16", Some(6e6)),
            ("beacon_2.4Msps.cu8", Some(2.4e6)),
            ("beacon 250ksps", Some(2.5e5)),
            ("baseband_741500000Hz_12-30-45_25-12-2024.wav", None),
            ("baseband_741500000Hz_12-30-45_25-12-2024.raw", None),
            ("2024-01-31_12-00-00_6000000SPS_1701300000Hz.WAV.gz", None),
            ("gqrx_20190630_203446_741500000_nan_fc.raw", None),
            ("6000000SPS/qpsk_2sps.cf32", None),
        ] {
            assert_eq!(super::sample_rate(name.as_ref()), rate, "{name}");
        }
    }
}
