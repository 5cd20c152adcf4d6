//! A code, from its name or its matrix.

use std::fmt;
use std::io::Read;

use super::checks::require_within;
use crate::code::Definition;
use crate::code::definition::MAX_SIDE;
use crate::code::files::{self, ones};
use crate::codec::spec::Named;
use crate::codec::{self, Codec};
use crate::fault::Fault;
use crate::modem::Modcod;
use crate::{Error, Result};

/// Changes to a code. The default makes none.
///
/// Positions count the bits of the whole codeword from 0. They are listed as `A`, `A-B` or `A-B/STEP` with commas
/// between, such as `0-53,600-647/2`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CodeOptions {
    /// The positions of codeword bits that are not sent.
    pub puncture: Option<String>,
    /// The positions of information bits that are 0 and are not sent.
    pub shorten: Option<String>,
    /// Leaves the outer BCH code out of a DVB code.
    pub no_bch: bool,
    /// The information bits in a frame of the `uncoded`, `rsc` and `turbo` codes. The default is 1024.
    pub block_bits: Option<usize>,
    /// The positions that carry a matrix's information. The default is the first that can.
    pub info_positions: Option<String>,
    /// The size of the circulants, if a matrix file is a bare table of their shifts.
    pub circulant: Option<usize>,
    /// The length of the codewords, if a matrix file is a bare table of addresses as in DVB's standards.
    pub codeword_bits: Option<usize>,
}

impl CodeOptions {
    /// The same options as the codecs take them, once the sizes are known to be in their range.
    fn checked(&self) -> Result<codec::CodeOptions> {
        let Self { puncture, shorten, no_bch, block_bits: k, info_positions: info_bits, circulant, codeword_bits: n } =
            self.clone();
        require_within("circulant", circulant, 1..=MAX_SIDE)?;
        require_within("codeword_bits", n, 1..=MAX_SIDE)?;
        Ok(codec::CodeOptions { puncture, shorten, no_bch, k, info_bits, circulant, n, ..Default::default() })
    }
}

/// An error-correcting code.
#[derive(Clone)]
pub struct Code {
    pub(super) codec: Codec,
    /// The MODCOD by which it was named, if it was.
    pub(super) modcod: Option<&'static Modcod>,
}

impl Code {
    /// The code that `ldpcfile -c` would take `name` for: a DVB code with its BCH, such as `s2-normal-1/2` or
    /// `short-3/4`, the code of a MODCOD, such as `8psk 3/5`, another built-in code, such as `wifi-648-1/2`,
    /// `ccsds-c2-8160` or `rs:204,188`, a 5G transport block, such as `nr:a=8424,rate=873/1024,g=9888,qm=6`, or else
    /// the path of a matrix file.
    pub fn new(name: &str) -> Result<Self> {
        Self::with_options(name, &CodeOptions::default())
    }

    /// The code of that name, changed by `options`.
    pub fn with_options(name: &str, options: &CodeOptions) -> Result<Self> {
        match Modcod::in_place_of_code(name) {
            Some(modcod) => Self::of_modcod(modcod, options),
            None => Ok(Self { codec: options.checked()?.build(name).map_err(Fault::into_public)?, modcod: None }),
        }
    }

    /// The LDPC code of a matrix in alist, `.qc`, Matrix Market, `.pchk` or dense form, as a list of index pairs, or
    /// saved by NumPy, SciPy or MATLAB.
    pub fn from_matrix(text: impl Read) -> Result<Self> {
        Self::of_definition(files::read(text).map_err(Fault::into_public)?, &CodeOptions::default())
    }

    /// The LDPC code whose parity-check matrix has `checks` rows and `bits` columns, and a 1 at each `(row, column)`
    /// of `ones`. Those count from 0, and may come in any order.
    ///
    /// ```
    /// let ones = [(0, 0), (0, 1), (1, 1), (1, 2)];
    /// let repetition = ldpcfile::Code::from_ones(2, 3, ones, &Default::default())?;
    /// assert_eq!(repetition.encoder().encode(&[0x80])?, [0xe0]);
    /// # Ok::<(), ldpcfile::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a one lies outside the matrix or is given twice, or the matrix leaves no bit for information.
    pub fn from_ones(
        checks: usize,
        bits: usize,
        ones: impl IntoIterator<Item = (usize, usize)>,
        options: &CodeOptions,
    ) -> Result<Self> {
        let [rows, columns] = [checks, bits].map(|side| i64::try_from(side).unwrap_or(i64::MAX));
        ones::shape(rows, columns).map_err(Fault::into_public)?;
        let mut listed = ones::Ones::default();
        for (row, column) in ones {
            if row >= checks || column >= bits {
                let message = format!("row {row}, column {column} lies outside a matrix of {checks} x {bits}");
                return Err(Error::Input(message));
            }
            listed.add(row, column).map_err(Fault::into_public)?;
        }
        Self::of_definition(listed.into_distinct(checks, bits).map_err(Fault::into_public)?.into(), options)
    }

    fn of_definition(definition: Definition, options: &CodeOptions) -> Result<Self> {
        if options.circulant.is_some() || options.codeword_bits.is_some() {
            return Err(Error::Usage("circulant and codeword_bits are for a file that holds a bare table".into()));
        }
        let options = options.checked()?;
        let named = options.place_information(Named::Matrix("matrix".into(), definition));
        Ok(Self { codec: named.and_then(|named| options.apply(named)).map_err(Fault::into_public)?, modcod: None })
    }

    pub(super) fn of_modcod(modcod: &'static Modcod, options: &CodeOptions) -> Result<Self> {
        Ok(Self { codec: modcod.codec(&options.checked()?).map_err(Fault::into_public)?, modcod: Some(modcod) })
    }

    /// The code's full name.
    pub fn name(&self) -> &str {
        self.codec.name()
    }

    /// The bits that a frame carries. For a DVB code this is k_bch.
    pub fn info_bits(&self) -> usize {
        self.codec.info_bits()
    }

    /// The bits that are sent for a frame.
    pub fn sent_bits(&self) -> usize {
        self.codec.sent_bits()
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Code").field(&self.name()).finish()
    }
}
