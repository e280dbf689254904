//! Where an index sends the pairs that it cannot rule out.

use crate::error::Result;

/// Receives candidate pairs. An index must offer every pair whose similarity reaches the floor; it
/// may offer others, and may offer a pair twice.
pub trait Proposals {
    /// The lowest raw similarity that still matters for `left`. It is above zero and never falls.
    fn floor(&self, left: u32) -> f64;

    /// Takes candidates for `left`.
    fn offer(&mut self, left: u32, rights: &[u32]) -> Result<()>;
}
