//! Kernels with one assessor to a lane, compiled once for each instruction set.
//!
//! Every path does the same IEEE operations in the same order, with no fused multiply-add, so a
//! seed gives the same draws on all of them.

pub mod bits;
pub mod double;
pub mod math;
pub mod registers;
pub mod wide;

use crate::support::{Error, Result};

/// Assessors to a block: the unit of random streams, of parallel work and of the kernels.
pub const BLOCK: usize = 512;
/// Assessors to a tile: a register of bytes, or a word of bits.
pub const TILE: usize = 64;
pub const TILES: usize = BLOCK / TILE;

/// A value for each assessor of a block, aligned for vector loads.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes<T>(pub [T; BLOCK]);

impl<T: Copy + Default> Default for Lanes<T> {
    fn default() -> Self {
        Self([T::default(); BLOCK])
    }
}

/// The lanes that kernels compute for `len` assessors: whole tiles, so no scalar tail runs.
#[inline(always)]
pub fn padded(len: usize) -> usize {
    len.next_multiple_of(TILE).min(BLOCK)
}

#[cfg(target_arch = "x86_64")]
pulp::simd_type!({
    /// AVX-512 as every processor from Skylake and Zen 4 on has it.
    #[allow(missing_docs)]
    pub struct Avx512 {
        pub popcnt: f!("popcnt"),
        pub avx2: f!("avx2"),
        pub bmi1: f!("bmi1"),
        pub bmi2: f!("bmi2"),
        pub avx512f: f!("avx512f"),
        pub avx512bw: f!("avx512bw"),
        pub avx512dq: f!("avx512dq"),
        pub avx512vl: f!("avx512vl"),
    }

    /// The same with an instruction that counts bits, from Ice Lake and Zen 4 on.
    #[allow(missing_docs)]
    pub struct BitCounter {
        pub avx512f: f!("avx512f"),
        pub avx512bw: f!("avx512bw"),
        pub avx512vl: f!("avx512vl"),
        pub avx512vpopcntdq: f!("avx512vpopcntdq"),
    }
});

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Path {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl Path {
    /// Slowest first.
    pub fn available() -> Vec<Self> {
        let paths = std::iter::once(Self::Portable);
        #[cfg(target_arch = "x86_64")]
        let paths = paths
            .chain(pulp::x86::V3::try_new().map(Self::Avx2))
            .chain(Avx512::try_new().map(Self::Avx512));
        paths.collect()
    }

    /// The path called `name`, or the fastest.
    pub fn choose(name: Option<&str>) -> Result<Self> {
        let paths = Self::available();
        let names: Vec<_> = paths.iter().map(|path| path.name()).collect();
        let found = paths.into_iter().rfind(|path| name.is_none_or(|name| name == path.name()));
        found.ok_or_else(|| {
            let (name, names) = (name.unwrap_or_default(), names.join(", "));
            Error::Invalid(format!("BMMX_SIMD is {name:?}; unset it, or choose from {names}."))
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    /// Run `kernel` on this path. It and all that it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce(Self) -> R) -> R {
        match self {
            Self::Portable => kernel(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => simd.vectorize(
                #[inline(always)]
                || kernel(Self::Avx2(simd)),
            ),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => simd.vectorize(
                #[inline(always)]
                || kernel(Self::Avx512(simd)),
            ),
        }
    }
}

/// Define a function whose body is compiled for every path and runs on the one it is given.
macro_rules! kernel {
    ($(#[$doc:meta])* $vis:vis fn $name:ident($path:ident $(, $arg:ident: $type:ty)* $(,)?)
        $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        $vis fn $name(path: $crate::support::vector::Path, $($arg: $type),*) $(-> $result)? {
            // A function, not a closure, so that the compiler knows the arguments do not overlap.
            #[inline(always)]
            fn body($path: $crate::support::vector::Path, $($arg: $type),*) $(-> $result)? $body
            path.run(#[inline(always)] |path| body(path, $($arg),*))
        }
    };
}
pub(crate) use kernel;
