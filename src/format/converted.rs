//! Presents a file of numbers in some other notation as bare little-endian `f32`.

use std::io::{self, Read};

/// How much input a converter takes at a time.
pub const CHUNK_BYTES: usize = 1 << 16;

pub trait Converter {
    /// Appends the next values, perhaps none, waiting for input at most once. Returns false at the end.
    fn convert(&mut self, values: &mut Vec<f32>) -> io::Result<bool>;
}

/// A converter's values as bytes. A fault is reported after the values that came before it.
pub struct Converted<C> {
    converter: C,
    values: Vec<f32>,
    bytes_read: usize,
    /// Whether there is more to convert.
    state: io::Result<bool>,
}

impl<C: Converter> Converted<C> {
    pub fn new(converter: C) -> Self {
        Self { converter, values: Vec::new(), bytes_read: 0, state: Ok(true) }
    }
}

impl<C: Converter> Read for Converted<C> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.bytes_read == 4 * self.values.len() {
            match &mut self.state {
                Ok(true) => {}
                Ok(false) => return Ok(0),
                Err(error) => {
                    // The first caller gets the typed error. It cannot be cloned, so later ones get its words.
                    let copy = io::Error::new(error.kind(), error.to_string());
                    return Err(std::mem::replace(error, copy));
                }
            }
            self.values.clear();
            self.bytes_read = 0;
            self.state = self.converter.convert(&mut self.values);
            self.values.iter_mut().for_each(|value| *value = f32::from_bits(value.to_bits().to_le()));
        }
        let len = (&bytemuck::cast_slice(&self.values)[self.bytes_read..]).read(buffer)?;
        self.bytes_read += len;
        Ok(len)
    }
}

/// Appends what one read gives, up to `limit` bytes. Returns false at the end of the input.
pub fn read_once(input: &mut dyn Read, limit: usize, bytes: &mut Vec<u8>) -> io::Result<bool> {
    let start = bytes.len();
    bytes.resize(start + limit, 0);
    let len = loop {
        match input.read(&mut bytes[start..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => break result?,
        }
    };
    bytes.truncate(start + len);
    Ok(len > 0)
}

/// The nearest `f32`, except that a finite value stays finite and only zero becomes zero, which means "unknown".
pub fn narrow(value: f64) -> f32 {
    if value == 0.0 || !value.is_finite() {
        return value as f32;
    }
    value.abs().clamp(f32::MIN_POSITIVE.into(), f32::MAX.into()).copysign(value) as f32
}
