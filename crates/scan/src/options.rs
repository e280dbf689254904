//! The choice among the back ends.

use serde::{Deserialize, Serialize};

use crate::accelerator::Accelerator;

/// What computes the bound on the CPU. All give the same results.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Backend {
    /// 8-bit codes, on the widest lanes that this CPU has.
    #[default]
    Codes,
    /// The same, but not on AVX-512.
    Avx2,
    /// 8-bit codes in plain Rust.
    Portable,
    /// A Faiss range search, where the index has principal axes.
    Faiss,
}

/// How to scan.
#[derive(Clone, Copy, Default)]
pub struct ScanOptions<'a> {
    /// The back end on the CPU.
    pub backend: Backend,
    /// The lists that an approximate index visits. With `None` it is scanned exactly.
    pub probes: Option<usize>,
    /// Scans on a device instead.
    pub accelerator: Option<&'a Accelerator>,
}
