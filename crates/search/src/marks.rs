//! Remembers, for each end of an edge, what it has done in each set.
//!
//! Most elements and tokens have one edge, and need no memory at all.

use koios_base::{Edge, Reservation, Result};

use crate::Partition;

pub(crate) const SEEN: u8 = 1;
pub(crate) const MATCHED: u8 = 2;

/// What an entry of a hash table costs, with its share of free slots and of a resize.
pub(crate) const HASH_ENTRY_BYTES: usize = 32;

/// One query element: its flags in each set.
#[derive(Default)]
pub(crate) struct ElementMarks {
    /// Edges that the stream has yet to deliver.
    pub edges_left: u32,
    /// The total length of its tokens' postings.
    visits: usize,
    flags: Flags,
}

#[derive(Default)]
enum Flags {
    #[default]
    Unneeded,
    Sparse(foldhash::HashMap<u32, u8>),
    Dense(Vec<u8>),
}

impl ElementMarks {
    /// Gets ready for the element's next edge.
    pub fn open(&mut self, sets: usize, memory: &mut Reservation) -> Result<()> {
        if self.edges_left > 1 && matches!(self.flags, Flags::Unneeded) {
            memory.grow(self.bytes(sets))?;
            self.flags = if self.bytes(sets) == sets.div_ceil(4) {
                Flags::Dense(vec![0; sets.div_ceil(4)])
            } else {
                Flags::Sparse(foldhash::HashMap::default())
            };
        }
        Ok(())
    }

    /// Ends an edge; true if it was the element's last.
    pub fn close(&mut self, sets: usize, memory: &mut Reservation) -> bool {
        self.edges_left -= 1;
        if self.edges_left == 0 && !matches!(std::mem::take(&mut self.flags), Flags::Unneeded) {
            memory.shrink(self.bytes(sets));
        }
        self.edges_left == 0
    }

    fn bytes(&self, sets: usize) -> usize {
        (self.visits * HASH_ENTRY_BYTES).min(sets.div_ceil(4))
    }

    /// Adds `flags` for the partition's set number `set`, and returns the flags from before.
    #[inline]
    pub fn raise(&mut self, set: u32, flags: u8) -> u8 {
        let (cell, shift) = match &mut self.flags {
            Flags::Unneeded => return 0,
            Flags::Sparse(sets) => (sets.entry(set).or_default(), 0),
            Flags::Dense(sets) => (&mut sets[set as usize / 4], set % 4 * 2),
        };
        let before = *cell >> shift & (SEEN | MATCHED);
        *cell |= flags << shift;
        before
    }
}

/// One token.
#[derive(Default)]
pub(crate) struct TokenMarks {
    edges: u32,
    /// Whether one of its edges has been delivered, which reached all of its sets at once.
    pub seen: bool,
    /// Whether it is matched, for each of its postings. Empty if it has just one edge.
    pub matched: Vec<bool>,
}

pub(crate) struct Marks {
    pub elements: Vec<ElementMarks>,
    pub tokens: foldhash::HashMap<u32, TokenMarks>,
}

impl Marks {
    pub fn new(
        partition: &Partition,
        edges: impl Iterator<Item = Edge>,
        query_size: u32,
        memory: &mut Reservation,
    ) -> Result<Self> {
        memory.grow(query_size as usize * size_of::<ElementMarks>())?;
        let mut elements: Vec<_> = (0..query_size).map(|_| ElementMarks::default()).collect();
        let mut tokens = foldhash::HashMap::<u32, TokenMarks>::default();
        for edge in edges {
            let postings = partition.index.postings_in(edge.right, &partition.sets).len();
            let element = &mut elements[edge.left as usize];
            element.edges_left += 1;
            element.visits += postings;
            let token = tokens.entry(edge.right).or_default();
            token.edges += 1;
            match token.edges {
                1 => memory.grow(2 * size_of::<(u32, TokenMarks)>())?,
                2 => token.matched = memory.filled(false, postings)?,
                _ => {}
            }
        }
        Ok(Self { elements, tokens })
    }

    /// How many postings the stream goes through.
    pub fn visits(&self) -> usize {
        self.elements.iter().map(|element| element.visits).sum()
    }
}
