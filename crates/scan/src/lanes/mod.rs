//! The few operations on 16-bit lanes that the kernel needs: in AVX-512 with or without VNNI, in AVX2 and in plain Rust.

#[cfg(target_arch = "x86_64")]
mod check;
mod dispatch;
mod operations;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use self::dispatch::instruction_set;
pub(crate) use self::dispatch::{dispatch, prefetch, with_wide_floats};
pub(crate) use self::operations::{Lanes, Products, Routine, TILE_STRIPS};
