//! The choice of instruction set.
//!
//! Each vector kernel is written once, generic over `fearless_simd`'s `Simd`, and [`dispatch!`]
//! compiles a copy of it for each instruction set.

use std::ffi::OsStr;
use std::sync::LazyLock;

use fearless_simd::{Level, Simd};

/// The environment variable that names an instruction set.
const VARIABLE: &str = "MINTIN_SIMD";
const NAMES: [&str; 6] = ["baseline", "sse2", "sse4.2", "avx2", "avx512", "neon"];

static REQUESTED: LazyLock<Result<Level, String>> = LazyLock::new(|| {
    let name = std::env::var_os(VARIABLE).filter(|name| !name.is_empty());
    name.map_or(Ok(Level::new()), |name| named(&name, Level::new()))
});

/// The instruction set that `MINTIN_SIMD` names, if the processor has it, and else its best.
pub(crate) fn level() -> Level {
    REQUESTED.as_ref().map_or_else(|_| Level::new(), |&level| level)
}

/// Why `MINTIN_SIMD` is not obeyed, if it is not.
#[cfg(feature = "cli")]
pub(crate) fn refusal() -> Option<&'static str> {
    REQUESTED.as_ref().err().map(String::as_str)
}

/// The level with this name. It is derived from the `best` one, and so is never one that would fault.
fn named(name: &OsStr, best: Level) -> Result<Level, String> {
    let find = |name: &str| match name {
        "baseline" => Some(Level::baseline()),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        "sse2" => best.as_sse2().map(Simd::level),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        "sse4.2" => best.as_sse4_2().map(Simd::level),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        "avx2" => best.as_avx2().map(Simd::level),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        "avx512" => best.as_avx512().map(Simd::level),
        #[cfg(target_arch = "aarch64")]
        "neon" => best.as_neon().map(Simd::level),
        _ => None,
    };
    let known = NAMES.into_iter().find(|known| name.eq_ignore_ascii_case(known));
    known.and_then(find).ok_or_else(|| {
        let fault = match known {
            Some(_) => "this processor lacks it",
            None => "it is no instruction set",
        };
        let choices: Vec<_> = NAMES.into_iter().filter(|name| find(name).is_some()).collect();
        format!(
            "{VARIABLE}={} is ignored, as {fault}; the choices here are {}",
            name.display(),
            choices.join(", ")
        )
    })
}

/// `dispatch!(level, simd => kernel(simd))` runs the copy of a kernel that suits `level`.
#[cfg(not(all(development, target_arch = "x86_64")))]
pub(crate) use fearless_simd::dispatch;

/// `dispatch!(level, simd => kernel(simd))` runs the copy of a kernel that suits `level`.
///
/// The copies are most of the compiler's work, so a development build has only SSE2 and AVX2.
#[cfg(all(development, target_arch = "x86_64"))]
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
#[cfg(all(development, target_arch = "x86_64"))]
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

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_that_level_and_never_one_above_the_processor() {
        let best = Level::new();
        let has = |level: Level| {
            [level.as_sse4_2().is_some(), level.as_avx2().is_some(), level.as_avx512().is_some()]
        };
        for (rank, name) in ["sse2", "sse4.2", "AVX2", "avx512"].into_iter().enumerate() {
            let expected = [rank >= 1, rank >= 2, rank >= 3];
            let is_present = rank == 0 || has(best)[rank - 1];
            assert_eq!(named(name.as_ref(), best).ok().map(has), is_present.then_some(expected));
        }
        let sse2 = named("sse2".as_ref(), best).unwrap();
        for (name, fault) in
            [("avx2", "lacks it"), ("neon", "lacks it"), ("mmx", "no instruction set")]
        {
            let message = named(name.as_ref(), sse2).unwrap_err();
            assert!(
                message.contains(fault) && message.ends_with("are baseline, sse2"),
                "{message}"
            );
        }
    }
}
