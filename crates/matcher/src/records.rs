//! Rows as the matcher holds them: a number for each folded value.

use foldhash::HashMap;
use koios_base::{Control, Interner, Reservation, Result};

/// The number of a NULL or a placeholder.
pub const MISSING: u32 = 0;

/// The distinct folded values of a call.
pub struct Values<'c> {
    folded: Interner<'c>,
    /// Damage must be undone before folding, so the few values that had any keep their repaired spelling.
    repaired: HashMap<u32, String>,
    memory: Reservation<'c>,
}

impl<'c> Values<'c> {
    /// Starts with only [`MISSING`].
    pub fn new(control: &'c Control<'c>) -> Result<Self> {
        let mut folded = Interner::new(control);
        folded.add("")?;
        Ok(Self { folded, repaired: HashMap::default(), memory: control.reservation() })
    }

    /// The number of a folded value.
    pub fn add(&mut self, folded: &str) -> Result<u32> {
        self.folded.add(folded)
    }

    /// The same for one whose spelling had to be repaired.
    pub fn add_repaired(&mut self, folded: &str, repaired: String) -> Result<u32> {
        let value = self.add(folded)?;
        if !self.repaired.contains_key(&value) {
            self.memory.grow(repaired.len() + 2 * size_of::<(u32, String)>())?;
            self.repaired.insert(value, repaired);
        }
        Ok(value)
    }

    /// The value numbered `value`, folded.
    pub fn folded(&self, value: u32) -> &str {
        self.folded.get(value)
    }

    /// The value as it is analysed.
    pub fn text(&self, value: u32) -> &str {
        self.repaired.get(&value).map_or_else(|| self.folded(value), String::as_str)
    }

    /// How many there are.
    pub fn count(&self) -> u32 {
        self.folded.count()
    }
}

/// The values of a row, by their numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Record<'a> {
    /// Only records of one block are compared.
    pub block: u32,
    /// One for each column.
    pub values: &'a [u32],
}

/// A list of records.
#[derive(Debug, Clone)]
pub struct Records {
    columns: usize,
    blocks: Vec<u32>,
    values: Vec<u32>,
}

impl Records {
    /// Starts empty.
    pub fn new(columns: usize) -> Self {
        Self { columns, blocks: Vec::new(), values: Vec::new() }
    }

    /// Appends a copy of `record`.
    pub fn push(&mut self, record: Record, memory: &mut Reservation) -> Result<()> {
        memory.push(&mut self.blocks, record.block)?;
        memory.extend(&mut self.values, record.values)
    }

    /// The record at a place.
    pub fn get(&self, place: u32) -> Record<'_> {
        let place = place as usize;
        Record { block: self.blocks[place], values: &self.values[place * self.columns..][..self.columns] }
    }

    /// Every record, in order.
    pub fn iter(&self) -> impl Iterator<Item = Record<'_>> {
        (0..self.len()).map(|place| self.get(place))
    }

    /// How many there are.
    pub fn len(&self) -> u32 {
        self.blocks.len() as u32
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// How many values each has.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The place of `record`, if the records are in order.
    pub fn find(&self, record: Record) -> Option<u32> {
        let mut range = 0..self.len();
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            match self.get(middle).cmp(&record) {
                std::cmp::Ordering::Less => range.start = middle + 1,
                std::cmp::Ordering::Equal => return Some(middle),
                std::cmp::Ordering::Greater => range.end = middle,
            }
        }
        None
    }

    pub(crate) fn column_mut(&mut self, column: usize) -> impl Iterator<Item = &mut u32> {
        self.values.iter_mut().skip(column).step_by(self.columns)
    }
}
