//! The payloads by name.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    File,
    Ts,
    Gse,
    Bbframe,
    Raw,
    Codeword,
}

impl Payload {
    pub const ALL: [Self; 6] = [Self::File, Self::Ts, Self::Gse, Self::Bbframe, Self::Raw, Self::Codeword];

    /// The payload's name, and a line that describes it.
    fn row(self) -> (&'static str, &'static str) {
        match self {
            Self::File => ("file", "Any bytes, with their length and a CRC in each frame"),
            Self::Ts => ("ts", "An MPEG transport stream"),
            Self::Gse => ("gse", "IP packets in a pcap file, carried by GSE"),
            Self::Bbframe => ("bbframe", "Unscrambled BBFRAMEs, each starting on a byte"),
            Self::Raw => ("raw", "The encoder's input bits, not scrambled, each frame starting on a byte"),
            Self::Codeword => ("codeword", "All n corrected bits (decode only)"),
        }
    }

    pub fn name(self) -> &'static str {
        self.row().0
    }

    pub fn help(self) -> &'static str {
        self.row().1
    }

    pub fn is_scrambled(self) -> bool {
        !matches!(self, Self::Raw | Self::Codeword)
    }
}
