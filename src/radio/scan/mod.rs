//! Finding the carriers in a recording: humps in its spectrum whose two edges show a symbol rate.

mod block;
mod carrier;
mod humps;
mod scanner;
mod spectrum;
mod tone;
mod tuning;

pub use carrier::Carrier;
pub use humps::Hump;
pub use scanner::{Band, Choice, Scanner};
pub use tuning::Tuning;
