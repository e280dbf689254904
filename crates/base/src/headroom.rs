//! Whether the operating system has memory left for this process.
//!
//! Rust and most libraries end the process when an allocation fails. So work that will allocate much
//! asks here first, and gets an ordinary error.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use memmap2::MmapMut;

use crate::error::{Error, ErrorKind, Result};

/// Room for the small allocations that go with a large one.
const MARGIN_BYTES: usize = 1 << 20;

static IS_SHORT: AtomicBool = AtomicBool::new(false);

/// Fails unless `bytes` more could be allocated now. It touches no memory, and takes microseconds.
pub fn require(bytes: usize) -> Result<()> {
    match MmapMut::map_anon(bytes.saturating_add(MARGIN_BYTES)) {
        Ok(_) => Ok(()),
        Err(_) => Err(exhausted().detail(format!("The next step needs up to {} kB.", bytes >> 10))),
    }
}

/// The error for memory that the operating system refuses.
pub fn exhausted() -> Error {
    ErrorKind::OutOfMemory
        .with("out of memory")
        .hint("Give the call fewer values, or let the server's processes have more memory.")
}

/// Whether the process lives on its last reserve, so that work must stop at its next check.
#[inline]
pub fn is_short() -> bool {
    IS_SHORT.load(Relaxed)
}

/// For the allocator: it has had to give up its reserve.
pub fn begin_shortage() {
    IS_SHORT.store(true, Relaxed);
}

/// For the allocator: it has a reserve again.
pub fn end_shortage() {
    IS_SHORT.store(false, Relaxed);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_could_be_allocated_is_granted() {
        assert_eq!(require(1 << 20), Ok(()));
        assert_eq!(require(usize::MAX / 4).unwrap_err().kind, ErrorKind::OutOfMemory);
    }
}
