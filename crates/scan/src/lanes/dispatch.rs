//! Chooses the instruction set at run time.

use super::operations::{Lanes, Routine};
use super::portable::Portable;
#[cfg(target_arch = "x86_64")]
use super::{check, x86};
use crate::options::Backend;

/// Runs `routine` on the widest lanes that `backend` allows, that this CPU has, and that have passed their check.
pub(crate) fn dispatch<R: Routine>(backend: Backend, routine: R) -> R::Output {
    #[cfg(target_arch = "x86_64")]
    {
        if matches!(backend, Backend::Codes | Backend::Faiss)
            && let Some(lanes) = check::vnni()
        {
            return lanes.run(routine);
        }
        if matches!(backend, Backend::Codes | Backend::Faiss)
            && let Some(lanes) = check::avx512()
        {
            return lanes.run(routine);
        }
        if backend != Backend::Portable
            && let Some(lanes) = check::avx2()
        {
            return lanes.run(routine);
        }
    }
    // Other architectures have no choice to make.
    let _ = backend;
    routine.run(Portable)
}

/// The name of the lanes that `backend` runs on here.
pub fn instruction_set(backend: Backend) -> &'static str {
    struct Naming;
    impl Routine for Naming {
        type Output = &'static str;
        fn run<L: Lanes>(self, _: L) -> &'static str {
            L::NAME
        }
    }
    dispatch(backend, Naming)
}

/// Runs `work`, which must be `#[inline(always)]`, compiled for AVX2 if this CPU has it. That changes no bit of a
/// result, since Rust neither reorders nor fuses arithmetic.
#[inline]
pub(crate) fn with_wide_floats<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(lanes) = x86::Avx2::detect() {
        return lanes.call(work);
    }
    work()
}

/// Asks for the cache line of `byte`, without waiting for it.
#[inline(always)]
pub(crate) fn prefetch(byte: &u8) {
    #[cfg(target_arch = "x86_64")]
    x86::prefetch(byte);
    let _ = byte;
}
