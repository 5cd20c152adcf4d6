//! Why a modulation cannot be found.

#[derive(Debug, thiserror::Error)]
pub enum ModemError {
    #[error("unknown MODCOD {name:?}; the nearest are {nearest}")]
    UnknownModcod { name: String, nearest: String },
    #[error("unknown modulation {name:?}; choose from {}", known.join(", "))]
    UnknownModulation { name: String, known: &'static [&'static str] },
}
