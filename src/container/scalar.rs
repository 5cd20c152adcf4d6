//! The types of an array's numbers.

/// Appends the values of some whole little-endian numbers.
type Convert = fn(&[u8], &mut Vec<f64>);

#[derive(Clone, Copy)]
pub struct Scalar {
    pub bytes: usize,
    big_endian: bool,
    convert: Convert,
}

impl Scalar {
    /// The type that NumPy would call `kind` (`b`, `u`, `i` or `f`) with a size of `bytes`.
    pub fn new(kind: char, bytes: usize, big_endian: bool) -> Option<Self> {
        macro_rules! from {
            ($type:ty) => {
                from!($type, |value| value as f64)
            };
            ($type:ty, $convert:expr) => {
                |bytes, values| {
                    values.extend(bytes.as_chunks().0.iter().map(|&bytes| <$type>::from_le_bytes(bytes)).map($convert))
                }
            };
        }
        let convert: Convert = match (kind, bytes) {
            ('b' | 'u', 1) => from!(u8),
            ('u', 2) => from!(u16),
            ('u', 4) => from!(u32),
            ('u', 8) => from!(u64),
            ('i', 1) => from!(i8),
            ('i', 2) => from!(i16),
            ('i', 4) => from!(i32),
            ('i', 8) => from!(i64),
            ('f', 2) => from!(half::f16, f64::from),
            ('f', 4) => from!(f32),
            ('f', 8) => from!(u64, f64::from_bits),
            ('f', 16) => from!(u128, from_extended),
            _ => return None,
        };
        Some(Self { bytes, big_endian, convert })
    }

    /// Appends the values of the whole numbers in `stored`, whose bytes it may reorder.
    pub fn convert(self, stored: &mut [u8], values: &mut Vec<f64>) {
        if self.big_endian {
            stored.chunks_exact_mut(self.bytes).for_each(<[u8]>::reverse);
        }
        (self.convert)(stored, values);
    }
}

/// x86's `long double`: 80 bits, then padding. What lies beyond the range of `f64` stays finite, and not zero.
fn from_extended(bits: u128) -> f64 {
    let (exponent, significand) = ((bits >> 64) as i32 & 0x7fff, bits as u64);
    let magnitude = match exponent {
        0x7fff if significand << 1 == 0 => f64::INFINITY,
        0x7fff => f64::NAN,
        _ => libm::ldexp(significand as f64, (exponent - 16383 - 63).clamp(-900, 900)),
    };
    if bits >> 79 & 1 == 1 { -magnitude } else { magnitude }
}
