//! The choice of instruction set.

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
