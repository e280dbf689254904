//! Remembers, for each end of an edge, what it has done in each set.
//!
//! Most elements and tokens have one edge, and need no memory at all.

use koios_base::{Reservation, Result};

use crate::partition::PartitionSearch;

/// The flag of an element that has had an edge into a set.
pub(crate) const SEEN: u8 = 1;
/// The flag of an element that is in a set's greedy matching.
pub(crate) const MATCHED: u8 = 2;

const BITS_PER_SET: u32 = 2;
const SETS_PER_BYTE: usize = 4;

/// What an entry of a hash table costs, with its share of free slots and of a resize.
pub(crate) const HASH_ENTRY_BYTES: usize = 32;

/// One query element: its flags in each set.
#[derive(Default)]
pub(crate) struct ElementMarks {
    /// Edges that the stream has yet to deliver.
    edges_left: u32,
    /// The total length of its tokens' postings.
    visits: usize,
    flags: Flags,
}

#[derive(Default)]
enum Flags {
    #[default]
    Unneeded,
    /// By set, for an element that meets few of them.
    Sparse(foldhash::HashMap<u32, u8>),
    /// Two bits for every set.
    Dense(Vec<u8>),
}

impl ElementMarks {
    /// Whether the stream has edges of this element left.
    pub fn is_open(&self) -> bool {
        self.edges_left > 0
    }

    /// Gets ready for the element's next edge, in a partition of this many `sets`.
    pub fn begin_edge(&mut self, sets: usize, memory: &mut Reservation) -> Result<()> {
        if self.edges_left > 1 && matches!(self.flags, Flags::Unneeded) {
            let bytes = self.flag_bytes(sets);
            memory.grow(bytes)?;
            self.flags = if bytes == sets.div_ceil(SETS_PER_BYTE) {
                Flags::Dense(vec![0; bytes])
            } else {
                Flags::Sparse(foldhash::HashMap::default())
            };
        }
        Ok(())
    }

    /// Ends an edge, and frees the flags after the last.
    pub fn end_edge(&mut self, sets: usize, memory: &mut Reservation) {
        self.edges_left -= 1;
        if !self.is_open() && !matches!(self.flags, Flags::Unneeded) {
            self.flags = Flags::Unneeded;
            memory.shrink(self.flag_bytes(sets));
        }
    }

    /// The size of the smaller form of the flags.
    fn flag_bytes(&self, sets: usize) -> usize {
        (self.visits * HASH_ENTRY_BYTES).min(sets.div_ceil(SETS_PER_BYTE))
    }

    /// Adds `flags` for the partition's set number `set`, and returns the flags from before.
    #[inline]
    pub fn raise(&mut self, set: u32, flags: u8) -> u8 {
        match &mut self.flags {
            Flags::Unneeded => 0,
            Flags::Sparse(sets) => raise_in_byte(sets.entry(set).or_default(), 0, flags),
            Flags::Dense(sets) => {
                let shift = set % SETS_PER_BYTE as u32 * BITS_PER_SET;
                raise_in_byte(&mut sets[set as usize / SETS_PER_BYTE], shift, flags)
            }
        }
    }
}

#[inline]
fn raise_in_byte(byte: &mut u8, shift: u32, flags: u8) -> u8 {
    let before = (*byte >> shift) & (SEEN | MATCHED);
    *byte |= flags << shift;
    before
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
    /// Counts the edges of each element and token, in one pass over the stream.
    pub fn new(search: PartitionSearch, memory: &mut Reservation) -> Result<Self> {
        let query_size = search.stream.query_size();
        memory.grow(query_size as usize * size_of::<ElementMarks>())?;
        let mut elements: Vec<_> = (0..query_size).map(|_| ElementMarks::default()).collect();
        let mut tokens = foldhash::HashMap::<u32, TokenMarks>::default();
        for edge in search.stream.edges() {
            search.control.tick();
            let postings = search.partition.postings(edge.right).len();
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

    /// How many elements have edges left.
    pub fn open_elements(&self) -> u32 {
        self.elements.iter().filter(|element| element.is_open()).count() as u32
    }

    /// How many postings the stream goes through.
    pub fn visits(&self) -> usize {
        self.elements.iter().map(|element| element.visits).sum()
    }
}
