//! The library's tables of names, as the values of options.

use std::sync::LazyLock;

use clap::ValueEnum;
use clap::builder::PossibleValue;

use crate::code::ccsds::Randomiser;
use crate::format::Format;
use crate::measure::plot::{Abscissa, Kind};
use crate::payload::Payload;

/// Its values are the formats that can be written.
impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        static WRITABLE: LazyLock<Vec<Format>> =
            LazyLock::new(|| Format::all().filter(|to| to.is_writable()).collect());
        &WRITABLE
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        // An option's own help says what `be` after a name means.
        let is_big_endian = self.element().number().is_some_and(|number| number.big_endian);
        Some(PossibleValue::new(self.name()).help(self.help()).hide(is_big_endian))
    }
}

impl ValueEnum for Payload {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name()).help(self.help()))
    }
}

impl ValueEnum for Randomiser {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name))
    }
}

impl ValueEnum for Kind {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::Fer => ("fer", "Frame error rates, from sim"),
            Self::Ber => ("ber", "Bit error rates, from sim"),
            Self::Bch => ("bch", "Bit error rates before and after BCH, from sim"),
            Self::Capacity => ("capacity", "Bits per symbol against Es/N0, from sim and limits"),
            Self::Iterations => ("iterations", "Histograms of iterations, from sim or bench"),
            Self::Latency => ("latency", "Histograms of latency, from bench"),
            Self::Spectrum => ("spectrum", "A recording's spectrum and carriers, from inspect or decode"),
            Self::Constellation => ("constellation", "A recording's symbols, from inspect or decode"),
            Self::Esn0 => ("esn0", "Es/N0 over time and the lost frames, from inspect or decode"),
            Self::Offset => ("offset", "The carrier's offset over time and the lost frames, from inspect or decode"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}

impl ValueEnum for Abscissa {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Ebn0, Self::Esn0, Self::ChannelBer, Self::Erasures]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(match self {
            Self::Ebn0 => "ebn0",
            Self::Esn0 => "esn0",
            Self::ChannelBer => "channel-ber",
            Self::Erasures => "erasures",
        }))
    }
}
