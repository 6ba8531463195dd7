//! Run-time choice of instruction set, and the small vector operations that the models are built from.
//!
//! Holding an `Avx2`, `Avx512` or `Neon` value proves that the CPU can run it. The provided methods of [`Simd`] are the
//! portable twins; a kernel overrides those it can do faster, with the same results.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
pub mod loads;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub mod neon;
mod operations;
#[cfg(test)]
mod tests;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
pub mod vectors;

pub use operations::*;

/// The environment variable that names a kernel.
pub const OVERRIDE: &str = "HARC_CPU";

/// The kernel that runs anywhere.
#[derive(Clone, Copy, Debug)]
pub struct Portable;

impl Simd for Portable {}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// Plain Rust.
    Portable(Portable),
    /// AVX2 with BMI2.
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    /// AVX-512 with VBMI2.
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    /// The vectors of 64-bit ARM.
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    Neon(neon::Neon),
}

impl Kernel {
    /// Every kernel that this CPU can run, slowest first.
    pub fn available() -> Vec<Self> {
        let all = [
            Some(Self::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Self::Avx512),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            neon::Neon::detect().map(Self::Neon),
        ];
        all.into_iter().flatten().collect()
    }

    /// The kernel that `HARC_CPU` names, if the CPU can run it, and otherwise the fastest.
    pub fn chosen() -> Self {
        static CHOSEN: std::sync::OnceLock<Kernel> = std::sync::OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let all = Self::available();
            let wanted = std::env::var(OVERRIDE).unwrap_or_default();
            all.iter().copied().find(|kernel| kernel.name() == wanted).unwrap_or(all[all.len() - 1])
        })
    }

    /// The name that `HARC_CPU` and `harc -V` use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable(_) => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            Self::Neon(_) => "neon",
        }
    }
}

/// Evaluates `$body` in a function with these features. The function is declared where the macro is used, so a
/// profile shows it under the name of its caller and stage.
#[cfg(target_arch = "x86_64")]
#[macro_export]
macro_rules! enabled {
    ($stage:ident, $features:literal, $proof:expr, $body:expr) => {{
        #[inline(never)]
        #[target_feature(enable = $features)]
        fn $stage<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        let _proof = $proof;
        let body = $crate::simd::identity(
            #[inline(always)]
            || $body,
        );
        // SAFETY: the caller holds the kernel value which proves that the CPU has these features.
        unsafe { $stage(body) }
    }};
}

/// Lets a closure carry an attribute, which it may only as an argument.
#[cfg(target_arch = "x86_64")]
#[inline]
pub fn identity<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

/// Evaluates `$body` compiled for the kernel, with `$simd` bound to its [`Simd`] value. Only what is inlined
/// into the body gains the instruction set, hence `#[inline(always)]` on hot functions. A caller with several
/// bodies names each one's stage.
#[macro_export]
macro_rules! with_simd {
    ($kernel:expr, |$simd:ident| $body:expr) => {
        $crate::simd::with_simd!($kernel, vectors, |$simd| $body)
    };
    ($kernel:expr, $stage:ident, |$simd:ident| $body:expr) => {
        match $kernel {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Kernel::Avx512($simd) => $crate::simd::enabled!(
                $stage,
                "avx512bw,avx512vl,avx512vbmi,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt",
                $simd,
                $body
            ),
            other => $crate::simd::with_scalar!(other, $stage, |$simd| $body),
        }
    };
}

/// As [`with_simd`], for code that gains nothing from AVX-512: one copy serves both x86 kernels.
#[macro_export]
macro_rules! with_scalar {
    ($kernel:expr, |$simd:ident| $body:expr) => {
        $crate::simd::with_scalar!($kernel, vectors, |$simd| $body)
    };
    ($kernel:expr, $stage:ident, |$simd:ident| $body:expr) => {
        match $kernel {
            $crate::simd::Kernel::Portable($simd) => $body,
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            $crate::simd::Kernel::Neon($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Kernel::Avx2($simd)
            | $crate::simd::Kernel::Avx512($crate::simd::avx512::Avx512 { avx2: $simd, .. }) => {
                $crate::simd::enabled!($stage, "avx2,bmi1,bmi2,lzcnt,popcnt", $simd, $body)
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
pub use enabled;
pub use {with_scalar, with_simd};
