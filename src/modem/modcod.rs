//! The 116 MODCODs of DVB-S2 and S2X.

use std::path::Path;
use std::sync::{LazyLock, OnceLock};

use super::Constellation;
use super::error::ModemError;
use crate::code::{DvbCode, FrameSize, Standard, names, tables};
use crate::codec::spec::very_low_snr;
use crate::codec::{CodeOptions, Codec};
use crate::fault::{Fault, Result};

/// How a VL-SNR MODCOD cuts down its code (EN 302 307-2, clause 5.5.2.6): a row of `tables/vlsnr.tsv`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VlSnr {
    pub k_bch: usize,
    /// The standard's Xs: zeros put before the BCH codeword, and not sent.
    pub shortened: usize,
    /// The standard's P and Xp: parity bits 0, P, … (Xp - 1) * P are not sent.
    pub puncture_period: usize,
    pub punctured: usize,
    /// How many times in a row each bit is sent.
    pub spreading: usize,
}

/// A row of `tables/modcods.tsv`.
#[derive(Debug)]
pub struct Modcod {
    /// The name by which it is looked up, such as `normal-8psk-3_5`.
    pub id: &'static str,
    /// The standard's name, such as `8PSK 3/5`, which is unique only within a frame size.
    pub name: &'static str,
    pub standard: Standard,
    pub frame: FrameSize,
    /// The five-bit MODCOD field of DVB-S2.
    pub s2_number: Option<u8>,
    /// The PLS value without pilots. The VL-SNR MODCODs share 129 and 131.
    pub pls: u8,
    /// For VL-SNR, the mother code.
    pub code: &'static DvbCode,
    pub vlsnr: Option<VlSnr>,
    pub bits_per_symbol: usize,
    /// The bits of a frame after shortening and puncturing, before spreading and padding.
    pub sent_bits: usize,
    /// The length of an XFECFRAME.
    pub symbols: usize,
    /// The standard's ideal Es/N0, where it gives one.
    pub esn0_db: Option<f64>,
    /// The interleaver column of each label bit, as digits. Empty if there is no interleaver.
    pub column_order: &'static str,
    table: &'static str,
    constellation: OnceLock<Constellation>,
}

impl PartialEq for Modcod {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

static MODCODS: LazyLock<Vec<Modcod>> = LazyLock::new(|| tables::rows(tables::MODCODS).map(Modcod::from_row).collect());

impl Modcod {
    fn from_row(row: tables::Row) -> Self {
        let id = row.text("id");
        let code = DvbCode::all().iter().find(|code| code.name == row.text("code")).expect("a code in modcods.tsv");
        let cut = (row.text("vlsnr") == "1").then(|| tables::rows_with(tables::VLSNR, id).next()).flatten();
        Self {
            id,
            name: row.text("name"),
            standard: Standard::from_name(row.text("standard")).expect("a standard in modcods.tsv"),
            frame: code.frame,
            s2_number: row.optional("modcod"),
            pls: row.number("pls") as u8,
            code,
            vlsnr: cut.as_ref().map(|cut| VlSnr {
                k_bch: cut.number("k_bch"),
                shortened: cut.number("xs"),
                puncture_period: cut.number("p"),
                punctured: cut.number("xp"),
                spreading: cut.number("spreading"),
            }),
            bits_per_symbol: row.number("bits_per_symbol"),
            sent_bits: cut.map_or(code.n_ldpc, |cut| cut.number("n_sent")),
            symbols: row.number("symbols"),
            esn0_db: row.optional("esn0_db"),
            column_order: row.text("column_order"),
            table: row.text("constellation"),
            constellation: OnceLock::new(),
        }
    }

    pub fn all() -> &'static [Self] {
        &MODCODS
    }

    /// The MODCOD with an id such as `normal-8psk-3_5`, or a short form such as `8PSK 3/5`, `QPSK1/2`, `short-3/4`
    /// or `12`. Short forms prefer normal frames, then S2, and mean QPSK unless they say otherwise.
    pub fn find(name: &str) -> Option<&'static Self> {
        let mut name = names::normalize(name).replace("pi/2", "").replace("psks", "psk-s").replace("psk", "psk-");
        if name.strip_suffix('l').is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_digit())) {
            name.insert(name.len() - 1, '-');
        }
        let name = name.replace("-apsk", "apsk").replace("-psk", "psk");
        let words = name.split('-').map(|word| word.strip_prefix("dvb").unwrap_or(word));
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let fits = |modcod: &&Self| modcod.is_described_by(&words);
        MODCODS.iter().filter(fits).min_by_key(|modcod| (modcod.frame, modcod.standard, modcod.id.len()))
    }

    /// As [`Self::find`], with a usage error that suggests the nearest ids.
    pub fn named(name: &str) -> Result<&'static Self> {
        Self::find(name).ok_or_else(|| {
            let sized = ["normal", "short", "medium"].iter().any(|size| names::normalize(name).contains(size));
            let full = if sized { name.to_owned() } else { format!("normal-{name}") };
            let nearest = names::nearest(&full, MODCODS.iter().map(|modcod| modcod.id));
            Fault::usage(ModemError::UnknownModcod { name: name.into(), nearest })
        })
    }

    /// The MODCOD that `name` stands for where a code's name is expected. A DVB code or a file of that name comes first.
    pub fn in_place_of_code(name: &str) -> Option<&'static Self> {
        if DvbCode::find(name).is_some() || Path::new(name).is_file() { None } else { Self::find(name) }
    }

    /// Its code, changed by `options`.
    pub fn codec(&self, options: &CodeOptions) -> Result<Codec> {
        match self.vlsnr {
            None => options.build(self.code.name),
            Some(_) if options.cuts() => {
                Err(Fault::usage(format!("{} is punctured and shortened as the standard says", self.id)))
            }
            Some(cut) => very_low_snr(self.code, !options.no_bch, cut.shortened, cut.puncture_period, cut.punctured),
        }
    }

    fn is_described_by(&self, words: &[&str]) -> bool {
        let id = names::normalize(self.id);
        let is_number = |word: &str| self.s2_number.is_some() && word.parse().ok() == self.s2_number;
        let describes = |word: &&str| {
            id.split('-').any(|part| part == *word)
                || Standard::from_name(word) == Some(self.standard)
                || is_number(word)
        };
        let has_rate = words.iter().any(|word| word.contains('/'));
        let has_modulation = self.bits_per_symbol == 2 || words.iter().any(|word| word.ends_with("psk"));
        words.iter().all(describes) && (has_rate && has_modulation || words.iter().any(|word| is_number(word)))
    }

    /// The MODCOD of a PLS value, with or without its pilots bit. VL-SNR is not told by the PLS value alone.
    pub fn from_pls(pls: u8) -> Option<&'static Self> {
        MODCODS.iter().find(|modcod| modcod.vlsnr.is_none() && modcod.pls == pls & !1)
    }

    pub fn from_s2_number(number: u8, frame: FrameSize) -> Option<&'static Self> {
        MODCODS.iter().find(|modcod| modcod.s2_number == Some(number) && modcod.frame == frame)
    }

    /// The bits that a frame carries.
    pub fn k_bch(&self) -> usize {
        self.vlsnr.map_or(self.code.k_bch, |cut| cut.k_bch)
    }

    /// Information bits per symbol, without PLFRAME headers or pilots.
    pub fn efficiency(&self) -> f64 {
        self.k_bch() as f64 / self.symbols as f64
    }

    /// The standard's Es/N0. It has none for S2 short frames: these take the normal frame's, moved along Shannon's
    /// bound to their own rate, plus 0.3 dB for the shorter code.
    pub fn operating_esn0_db(&self) -> f64 {
        let shannon_db = |modcod: &Self| 10.0 * libm::log10(libm::exp2(modcod.efficiency()) - 1.0);
        let from_normal = || {
            let normal = Self::from_s2_number(self.s2_number?, FrameSize::Normal)?;
            Some(normal.esn0_db? - shannon_db(normal) + shannon_db(self) + 0.3)
        };
        self.esn0_db.or_else(from_normal).expect("a figure for every normal frame in modcods.tsv")
    }

    pub fn constellation(&self) -> &Constellation {
        let name = || self.id.split('-').nth(1).unwrap_or_default().to_owned();
        self.constellation.get_or_init(|| Constellation::from_table(name(), self.table))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_modcod_is_found_by_id_name_and_pls() {
        assert_eq!(Modcod::all().len(), 116);
        assert_eq!(Modcod::all().iter().filter(|modcod| modcod.vlsnr.is_some()).count(), 9);
        for modcod in Modcod::all() {
            assert_eq!(Modcod::find(modcod.id), Some(modcod));
            assert_eq!(Modcod::find(&format!("{:?} {}", modcod.frame, modcod.name)), Some(modcod));
            assert_eq!(Modcod::from_pls(modcod.pls | 1), modcod.vlsnr.is_none().then_some(modcod));
            assert_eq!(modcod.constellation().bits_per_symbol(), modcod.bits_per_symbol);
        }
    }

    #[test]
    fn short_forms_prefer_normal_frames_and_qpsk() {
        for (name, id) in [
            ("1/2", "normal-qpsk-1_2"),
            ("QPSK1/2", "normal-qpsk-1_2"),
            ("DVB-S2 normal 1/2", "normal-qpsk-1_2"),
            ("short-3/4", "short-qpsk-3_4"),
            ("8psk 3/5", "normal-8psk-3_5"),
            ("8-PSK 3/5 short", "short-8psk-3_5"),
            ("12", "normal-8psk-3_5"),
            ("short 18", "short-16apsk-2_3"),
            ("16APSK 3/5", "normal-16apsk-3_5"),
            ("16apsk3/5L", "normal-16apsk-3_5-l"),
            ("16apsk 1/2", "normal-16apsk-1_2-l"),
            ("pi/2-BPSK 1/5", "short-bpsk-1_5"),
            ("BPSK-S 1/5", "short-bpsk-s-1_5"),
        ] {
            assert_eq!(Modcod::find(name).map(|modcod| modcod.id), Some(id), "{name}");
        }
        for name in ["", "l", "8psk", "0", "29", "short 11", "8psk 1/2", "1/2 3/4", "é1l", "qpsk 8psk 3/5"] {
            assert!(matches!(Modcod::named(name), Err(Fault::Usage(_))), "{name}");
        }
    }
}
