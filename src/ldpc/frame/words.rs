//! The words that each instruction set works on.

use fearless_simd::prelude::*;
use fearless_simd::{Fallback, i8x16, i8x32, i8x64};

use super::plan::Words;
use crate::ldpc::check_node::Word;

pub trait Kernels: Simd {
    /// The word of unrolled checks, which need a register or two for each input.
    type Narrow: Word<Self>;
    /// The word of heavy checks. It is two vectors or more, so that one's work fills the other's latencies. At 512
    /// bits it is one, since 360 checks then fill only six.
    type Wide: Word<Self>;
    const MOST_UNROLLED: usize;

    fn words(self) -> Words {
        Words { narrow: Self::Narrow::LEN, wide: Self::Wide::LEN, most_unrolled: Self::MOST_UNROLLED }
    }
}

macro_rules! kernels {
    ($simd:ty, $narrow:ident, $wide:ident, $most_unrolled:expr) => {
        impl Kernels for $simd {
            type Narrow = $narrow<Self>;
            type Wide = $wide<Self>;
            const MOST_UNROLLED: usize = $most_unrolled;
        }
    };
}

#[cfg(target_arch = "x86_64")]
kernels!(fearless_simd::Avx512, i8x64, i8x64, 12);
#[cfg(target_arch = "x86_64")]
kernels!(fearless_simd::Avx2, i8x32, i8x64, 5);
#[cfg(target_arch = "x86_64")]
kernels!(fearless_simd::Sse4_2, i8x32, i8x32, 0);
#[cfg(target_arch = "aarch64")]
kernels!(fearless_simd::Neon, i8x32, i8x64, 5);
// The portable kernels are there to be right, and each lane adds to the time that they take to compile.
kernels!(Fallback, i8x16, i8x16, 0);
