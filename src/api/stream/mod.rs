//! The streaming decoder, which runs the same pipeline as `ldpcfile decode`.

mod decoder;
mod event;
mod options;
mod pipeline;
mod summary;

pub use decoder::StreamDecoder;
pub use event::Event;
pub use options::StreamOptions;
pub use summary::Summary;
