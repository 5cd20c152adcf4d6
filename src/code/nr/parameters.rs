//! The parameters of a transport block, as they are written after `nr:`.

use std::fmt;

use super::error::TransportError;

/// The most bits in a frame, going in or coming out. The standard's largest transport block has about 1.3 million.
const MOST_BITS: usize = 8_000_000;
/// A base station repeats a block up to 16 times.
const MOST_TRANSMISSIONS: usize = 16;

/// Each key, and what its value must be.
const KEYS: [(&str, &str); 7] = [
    ("a", "from 1 to 8,000,000 bits"),
    ("rate", "between 0 and 1, as in 873/1024 or 0.85"),
    ("g", "from 1 to 8,000,000 bits"),
    ("qm", "1, 2, 4, 6 or 8"),
    ("layers", "from 1 to 4"),
    ("rv", "0, 1, 2 or 3, or up to 16 of those with + between"),
    ("lbrm", "from 1 to 8,000,000 bits"),
];

#[derive(Clone, Debug)]
pub struct Parameters {
    /// The bits of the transport block, before any CRC.
    pub a: usize,
    /// The nominal rate, which only chooses the graph, and how it was written.
    pub rate: f64,
    rate_text: String,
    /// The bits in each transmission.
    pub g: usize,
    /// The bits in a symbol.
    pub qm: usize,
    pub layers: usize,
    /// The redundancy version of each transmission.
    pub versions: Vec<usize>,
    /// TBS_LBRM, if the buffer is limited.
    pub lbrm: Option<usize>,
}

/// What was written for one key.
#[derive(Clone, Copy)]
struct Field<'a> {
    key: &'static str,
    expected: &'static str,
    text: Option<&'a str>,
}

impl Field<'_> {
    fn optional<T>(self, read: fn(&str) -> Option<T>) -> Result<Option<T>, TransportError> {
        let Self { key, expected, text } = self;
        text.map(|text| read(text).ok_or_else(|| TransportError::Value { key, value: text.into(), expected }))
            .transpose()
    }

    fn required<T>(self, read: fn(&str) -> Option<T>) -> Result<T, TransportError> {
        self.optional(read)?.ok_or(TransportError::MissingKey { key: self.key })
    }
}

fn read_bits(text: &str) -> Option<usize> {
    text.parse().ok().filter(|bits| (1..=MOST_BITS).contains(bits))
}

fn read_rate(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let rate = above.parse::<f64>().ok()? / below.parse::<f64>().ok()?;
    (0.0 < rate && rate < 1.0).then_some(rate)
}

fn read_versions(text: &str) -> Option<Vec<usize>> {
    let versions = text.split('+').map(|version| version.parse().ok().filter(|&version| version < 4));
    versions.collect::<Option<Vec<_>>>().filter(|versions| versions.len() <= MOST_TRANSMISSIONS)
}

impl Parameters {
    /// Reads a list of `key=value`, in lower case and without spaces.
    pub fn parse(list: &str) -> Result<Self, TransportError> {
        let mut fields = KEYS.map(|(key, expected)| Field { key, expected, text: None });
        for item in list.split(',').filter(|item| !item.is_empty()) {
            let unknown = || TransportError::UnknownKey { item: item.into() };
            let (key, value) = item.split_once('=').ok_or_else(unknown)?;
            let field = fields.iter_mut().find(|field| field.key == key).ok_or_else(unknown)?;
            if field.text.replace(value).is_some() {
                return Err(TransportError::RepeatedKey { key: field.key });
            }
        }
        let [a, rate, g, qm, layers, rv, lbrm] = fields;
        let parameters = Self {
            a: a.required(read_bits)?,
            rate: rate.required(read_rate)?,
            rate_text: rate.text.unwrap_or_default().into(),
            g: g.required(read_bits)?,
            qm: qm.required(|text| text.parse().ok().filter(|qm| [1, 2, 4, 6, 8].contains(qm)))?,
            layers: layers.optional(|text| text.parse().ok().filter(|layers| (1..=4).contains(layers)))?.unwrap_or(1),
            versions: rv.optional(read_versions)?.unwrap_or(vec![0]),
            lbrm: lbrm.optional(read_bits)?,
        };
        let (g, unit, sent_bits) = (parameters.g, parameters.qm * parameters.layers, parameters.sent_bits());
        if !g.is_multiple_of(unit) {
            return Err(TransportError::PartOfASymbol { g, unit });
        }
        if sent_bits > MOST_BITS {
            return Err(TransportError::TooManyBits { sent_bits });
        }
        Ok(parameters)
    }

    /// The bits in all the transmissions.
    pub fn sent_bits(&self) -> usize {
        self.g * self.versions.len()
    }
}

/// The code's name, without the parameters that have their defaults.
impl fmt::Display for Parameters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "nr:a={},rate={},g={},qm={}", self.a, self.rate_text, self.g, self.qm)?;
        if self.layers > 1 {
            write!(f, ",layers={}", self.layers)?;
        }
        if self.versions != [0] {
            write!(f, ",rv={}", Vec::from_iter(self.versions.iter().map(usize::to_string)).join("+"))?;
        }
        self.lbrm.map_or(Ok(()), |lbrm| write!(f, ",lbrm={lbrm}"))
    }
}
