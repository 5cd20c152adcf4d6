//! The MODCODs of DVB-S2 and S2X: from bits to symbols, and from symbols to LLRs.

use std::fmt;

use super::checks::{require_len, require_within};
use super::code::{Code, CodeOptions};
use crate::Result;
use crate::bits::Backend;
use crate::fault::Fault;
use crate::modem::{self, Level, Modem};

/// A code of DVB-S2 or S2X, with its bit interleaver and its constellation. A symbol is `[I, Q]`.
///
/// ```
/// use ldpcfile::{Modcod, Received};
///
/// let modcod = Modcod::new("short 8psk 3/5")?;
/// let (code, mut symbols) = (modcod.code(), vec![[0.0; 2]; modcod.symbols()]);
/// let info = vec![0x5a; code.info_bits() / 8];
/// modcod.map(&code.encoder().encode(&info)?, &mut symbols)?;
///
/// let mut llrs = vec![0.0; code.sent_bits()];
/// modcod.demap(&symbols, Some(7.0), &mut llrs)?;
/// assert_eq!(code.decoder()?.decode(Received::F32(&llrs))?.info(), Some(&info[..]));
/// # Ok::<(), ldpcfile::Error>(())
/// ```
#[derive(Clone)]
pub struct Modcod {
    name: &'static str,
    code: Code,
    modem: Modem,
}

impl Modcod {
    /// The MODCOD that `ldpcfile -m` would take `name` for, such as `normal-8psk-3_5`, `8PSK 3/5` or `12`.
    pub fn new(name: &str) -> Result<Self> {
        let row = modem::Modcod::named(name).map_err(Fault::into_public)?;
        let code = Code::of_modcod(row, &CodeOptions::default())?;
        Ok(Self { name: row.id, code, modem: Modem::for_modcod(row, Backend::best()) })
    }

    /// The full name of every MODCOD.
    pub fn names() -> impl Iterator<Item = &'static str> {
        modem::Modcod::all().iter().map(|row| row.id)
    }

    /// Its full name.
    pub fn name(&self) -> &str {
        self.name
    }

    /// Its BCH and LDPC code.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// The symbols of a frame, without a PLFRAME's header or pilots.
    pub fn symbols(&self) -> usize {
        self.modem.symbols()
    }

    /// Interleaves one frame of [`Code::sent_bits`] packed bits, and maps it to symbols with a mean energy of 1.
    ///
    /// # Errors
    /// If either slice is not exactly one frame.
    pub fn map(&self, sent: &[u8], symbols: &mut [[f32; 2]]) -> Result<()> {
        require_len(self.name, "bytes to send", self.code.sent_bits().div_ceil(8), sent.len())?;
        require_len(self.name, "symbols", self.symbols(), symbols.len())?;
        self.modem.map(sent, symbols);
        Ok(())
    }

    /// Writes the log-MAP LLRs of one frame, in codeword order. The symbols must be in phase.
    ///
    /// With `esn0_db`, from -30 to 50, the signal is taken to have the energy that [`Modcod::map`] gives it. Without,
    /// the signal's and the noise's levels are measured, as the command does.
    ///
    /// # Errors
    /// If either slice is not exactly one frame, or `esn0_db` is out of its range.
    pub fn demap(&self, symbols: &[[f32; 2]], esn0_db: Option<f64>, llrs: &mut [f32]) -> Result<()> {
        require_len(self.name, "symbols", self.symbols(), symbols.len())?;
        require_len(self.name, "LLRs", self.code.sent_bits(), llrs.len())?;
        require_within("esn0_db", esn0_db, -30.0..=50.0)?;
        match esn0_db {
            Some(esn0_db) => self.modem.demap(symbols, Level::at_esn0_db(esn0_db), llrs),
            None => _ = self.modem.demap_blind(symbols, llrs),
        }
        Ok(())
    }
}

impl fmt::Debug for Modcod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Modcod").field(&self.name).finish()
    }
}
