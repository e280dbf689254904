//! The few Faiss calls that koios makes. The wrappers check the lengths that Faiss trusts, and keep
//! it on the calling thread, one thread at a time.

mod cpu;
mod ffi;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
mod gpu;
mod nearest;
mod shape;
#[cfg(any(test, feature = "gpu"))]
mod trial;
mod turn;

pub use cpu::Index;
pub use ffi::{set_blas_blocks, set_blas_threshold};
pub use nearest::{Device, Hit, MAX_K, Nearest, OpenDevice};
