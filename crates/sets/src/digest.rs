//! The hash that orders values, and the digests that tell whether stored ones have changed. Both are stored, and so
//! can never change.

use std::ops::AddAssign;

use xxhash_rust::xxh3::{xxh3_64, xxh3_128, xxh3_128_with_seed};

/// Every [`hash`] is below this.
pub(crate) const HASH_END: u64 = 1 << 63;

/// The hash of a folded value. It has 63 bits, so that a `bigint` sorts alike.
#[inline]
pub fn hash(value: &str) -> u64 {
    xxh3_64(value.as_bytes()) >> 1
}

/// A sum of hashes. So that of a set is the same in any order, and however the set is cut.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Digest(u128);

/// What tells two states of a set, or of a piece, apart.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Digests {
    /// Of the values.
    pub values: Digest,
    /// Of the spellings and their flags, if there are any.
    pub spellings: Option<Digest>,
}

impl Digest {
    /// The digest of these distinct values.
    pub fn of_values(values: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self(values.into_iter().map(|value| xxh3_128(value.as_ref())).fold(0, u128::wrapping_add))
    }

    /// The digest of the stored spellings of the piece that starts at `first_hash`.
    pub fn of_spellings(spellings: &[u8], first_hash: u64) -> Self {
        Self(xxh3_128_with_seed(spellings, first_hash))
    }

    /// As it is stored.
    pub fn to_bytes(self) -> [u8; 16] {
        self.0.to_le_bytes()
    }

    /// `None` unless these are what [`Digest::to_bytes`] gives.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Some(Self(u128::from_le_bytes(bytes.try_into().ok()?)))
    }
}

impl AddAssign for Digest {
    fn add_assign(&mut self, other: Self) {
        self.0 = self.0.wrapping_add(other.0);
    }
}
