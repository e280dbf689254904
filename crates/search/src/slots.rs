//! Where each set stands in a refinement.

use std::ops::Range;

use koios_base::{Reservation, Result};

use crate::marks::HASH_ENTRY_BYTES;

/// The slot of a set that no edge has reached yet.
pub(crate) const UNMET: u32 = u32::MAX;
/// The slot of a set that is pruned or hidden. Any lower slot is a place among the candidates.
pub(crate) const OUT: u32 = u32::MAX - 1;

/// Clearing this many slots of an array costs as much as one look-up in a hash table.
const SLOTS_PER_LOOKUP: usize = 64;

/// A search that meets few of many sets must not pay for all of them.
pub(crate) enum Slots {
    Dense { first: u32, slots: Vec<u32> },
    Sparse(foldhash::HashMap<u32, u32>),
}

impl Slots {
    /// For a stream that will look up `sets` this many times.
    pub fn new(sets: &Range<u32>, visits: usize, memory: &mut Reservation) -> Result<Self> {
        if visits * SLOTS_PER_LOOKUP >= sets.len() {
            return Ok(Self::Dense { first: sets.start, slots: memory.filled(UNMET, sets.len())? });
        }
        memory.grow(visits * HASH_ENTRY_BYTES)?;
        Ok(Self::Sparse(foldhash::HashMap::with_capacity_and_hasher(visits, Default::default())))
    }

    #[inline]
    pub fn of(&mut self, set: u32) -> &mut u32 {
        match self {
            Self::Dense { first, slots } => &mut slots[(set - *first) as usize],
            Self::Sparse(slots) => slots.entry(set).or_insert(UNMET),
        }
    }
}
