//! The choice of instruction set.
//!
//! Each vector kernel is written once, generic over `fearless_simd`'s `Simd`, and [`dispatch!`]
//! compiles a copy of it for each instruction set.

use std::sync::LazyLock;

use fearless_simd::Level;

/// The best that the processor has, or with `MINTIN_SIMD=baseline` the least that the build needs.
pub(crate) fn level() -> Level {
    static LEVEL: LazyLock<Level> = LazyLock::new(|| match std::env::var_os("MINTIN_SIMD") {
        Some(name) if name == "baseline" => Level::baseline(),
        _ => Level::new(),
    });
    *LEVEL
}

/// `dispatch!(level, simd => kernel(simd))` runs the copy of a kernel that suits `level`.
#[cfg(not(all(debug_assertions, target_arch = "x86_64")))]
pub(crate) use fearless_simd::dispatch;

/// `dispatch!(level, simd => kernel(simd))` runs the copy of a kernel that suits `level`.
///
/// The copies are most of the compiler's work, so a development build has only SSE2 and AVX2.
#[cfg(all(debug_assertions, target_arch = "x86_64"))]
macro_rules! dispatch {
    ($level:expr, $simd:pat => $kernel:expr) => {{
        let level: fearless_simd::Level = $level;
        match (level.as_avx2(), level.as_sse2()) {
            (Some(avx2), _) => $crate::simd::dispatch!(@with avx2, $simd => $kernel),
            (None, Some(sse2)) => $crate::simd::dispatch!(@with sse2, $simd => $kernel),
            (None, None) => unreachable!("every x86-64 processor has SSE2"),
        }
    }};
    (@with $token:ident, $simd:pat => $kernel:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $kernel)
    }};
}
#[cfg(all(debug_assertions, target_arch = "x86_64"))]
pub(crate) use dispatch;

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        (bits != 0).then(|| {
            let position = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            position
        })
    })
}
