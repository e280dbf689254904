//! The distinct spellings of an operand, or a uniform sample of them.

use foldhash::HashMap;
use koios_base::{Control, Reservation, Result};
use koios_sets::hash;

/// Beyond so many, only those with the lower hashes are kept.
pub const MOST_SPELLINGS: usize = 100_000;

pub struct Spellings<'e> {
    /// Whether each is in several rows.
    pub is_repeated: HashMap<String, bool>,
    /// Some are left out.
    pub is_sample: bool,
    /// No higher hash is kept.
    highest: u64,
    memory: Reservation<'e>,
}

impl<'e> Spellings<'e> {
    pub fn new(control: &Control<'e>) -> Self {
        Self { is_repeated: HashMap::default(), is_sample: false, highest: u64::MAX, memory: control.reservation() }
    }

    /// Adds one or more rows with that spelling. A blank is no value.
    pub fn add(&mut self, spelling: &str, is_in_several_rows: bool) -> Result<()> {
        if let Some(is_repeated) = self.is_repeated.get_mut(spelling) {
            *is_repeated = true;
        } else if hash(spelling) <= self.highest && !spelling.trim().is_empty() {
            self.memory.grow(bytes_of(spelling))?;
            self.is_repeated.insert(spelling.to_owned(), is_in_several_rows);
        }
        if self.is_repeated.len() > MOST_SPELLINGS {
            self.is_sample = true;
            self.highest /= 2;
            self.is_repeated.retain(|spelling, _| hash(spelling) <= self.highest);
            self.memory.resize(self.is_repeated.keys().map(|spelling| bytes_of(spelling)).sum())?;
        }
        Ok(())
    }
}

/// With the copies that a search makes.
fn bytes_of(spelling: &str) -> usize {
    3 * (spelling.len() + 2 * size_of::<String>())
}
