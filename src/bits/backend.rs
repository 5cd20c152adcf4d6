//! The instruction set that kernels run on, chosen at run time.

use std::fmt;

use fearless_simd::Level;

use crate::fault::{Fault, Result};

/// An instruction set, whether or not this CPU has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Isa {
    Avx512,
    Avx2,
    Sse,
    Neon,
    Scalar,
}

impl Isa {
    /// Fastest first.
    pub const ALL: [Isa; 5] = [Isa::Avx512, Isa::Avx2, Isa::Sse, Isa::Neon, Isa::Scalar];

    pub fn name(self) -> &'static str {
        match self {
            Isa::Avx512 => "avx512",
            Isa::Avx2 => "avx2",
            Isa::Sse => "sse",
            Isa::Neon => "neon",
            Isa::Scalar => "scalar",
        }
    }

    /// What a CPU needs for it. The first CPUs with AVX-512, from Skylake to Cooper Lake, have too few of its parts.
    fn requirement(self) -> String {
        match self {
            Isa::Avx512 => "the AVX-512 of Ice Lake, Zen 4 and later CPUs, which has VBMI2 and GFNI".into(),
            _ => format!("the {self} instruction set"),
        }
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Proof that this CPU has an instruction set. `with_simd!` runs a kernel on it.
#[derive(Clone, Copy, Debug)]
pub enum Backend {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Sse(fearless_simd::Sse4_2),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
    Scalar(fearless_simd::Fallback),
}

/// An instruction set that was asked for, and those that this CPU has instead.
#[derive(Debug, thiserror::Error)]
#[error("this CPU lacks {}; it can run {}", isa.requirement(), available.join(", "))]
pub struct MissingIsa {
    isa: Isa,
    available: Vec<&'static str>,
}

impl Backend {
    fn detect(isa: Isa) -> Option<Self> {
        match isa {
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => Level::new().as_avx512().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => Level::new().as_avx2().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Isa::Sse => Level::new().as_sse4_2().map(Self::Sse),
            #[cfg(target_arch = "aarch64")]
            Isa::Neon => Level::new().as_neon().map(Self::Neon),
            Isa::Scalar => Some(Self::Scalar(fearless_simd::Fallback::new())),
            _ => None,
        }
    }

    /// The back end for `isa`, or an error that lists those this CPU has.
    pub fn new(isa: Isa) -> Result<Self> {
        Self::detect(isa).ok_or_else(|| {
            let available = Self::available().map(|backend| backend.isa().name()).collect();
            Fault::Unsupported(Box::new(MissingIsa { isa, available }))
        })
    }

    /// Every back end this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Isa::ALL.into_iter().filter_map(Self::detect)
    }

    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::Scalar(fearless_simd::Fallback::new()))
    }

    pub fn isa(self) -> Isa {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => Isa::Avx512,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => Isa::Avx2,
            #[cfg(target_arch = "x86_64")]
            Self::Sse(_) => Isa::Sse,
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => Isa::Neon,
            Self::Scalar(_) => Isa::Scalar,
        }
    }
}

/// `with_simd!(backend, simd => kernel(simd, ..))` calls a `#[simd]` function with the back end's token.
macro_rules! with_simd {
    ($backend:expr, $simd:ident => $call:expr) => {
        match $backend {
            #[cfg(target_arch = "x86_64")]
            $crate::bits::Backend::Avx512($simd) => $call,
            #[cfg(target_arch = "x86_64")]
            $crate::bits::Backend::Avx2($simd) => $call,
            #[cfg(target_arch = "x86_64")]
            $crate::bits::Backend::Sse($simd) => $call,
            #[cfg(target_arch = "aarch64")]
            $crate::bits::Backend::Neon($simd) => $call,
            $crate::bits::Backend::Scalar($simd) => $call,
        }
    };
}
pub(crate) use with_simd;
