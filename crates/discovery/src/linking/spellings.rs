//! Some values of one side of a link, with their spellings.

use foldhash::HashMap;
use koios_base::{Reservation, Result};
use koios_sets::{Value, hash};

use crate::cursor::Cursor;
use crate::explorer::Explorer;
use crate::table::Column;

pub(super) struct Spellings<'e> {
    /// For each folded value, in order of bytes.
    pub of_value: HashMap<String, Vec<String>>,
    /// Whether each spelling is in several rows.
    pub is_repeated: HashMap<String, bool>,
    memory: Reservation<'e>,
}

impl<'e> Spellings<'e> {
    /// A uniform sample of up to `count` values.
    pub fn sample(explorer: &Explorer<'e>, column: &Column, count: usize) -> Result<Self> {
        let memory = explorer.control.reservation();
        let mut spellings = Self { of_value: HashMap::default(), is_repeated: HashMap::default(), memory };
        let pieces = explorer.database.pieces(column)?;
        for number in 0..pieces.count() {
            let missing = count - spellings.of_value.len();
            if missing == 0 {
                break;
            }
            for value in explorer.control.cancellable(pieces.get(number)?.values().take(missing)) {
                spellings.add(&value)?;
            }
        }
        Ok(spellings)
    }

    /// Adds those of the folded values that `column` holds.
    pub fn add_wanted<'w>(
        &mut self,
        explorer: &Explorer,
        column: &Column,
        wanted: impl Iterator<Item = &'w str>,
    ) -> Result<()> {
        let mut wanted: Vec<(u64, &str)> = wanted.map(|text| (hash(text), text)).collect();
        explorer.control.sort_by(&mut wanted, |a, b| a.0.cmp(&b.0));
        let pieces = explorer.database.pieces(column)?;
        let mut cursor = Cursor::new(&*pieces)?;
        for (hash, text) in explorer.control.cancellable(wanted) {
            if let Some(value) = cursor.find(hash, text)?.filter(|_| !self.of_value.contains_key(text)) {
                self.add(&value)?;
            }
        }
        Ok(())
    }

    pub fn are_all_of(&self, column: &Column) -> bool {
        self.of_value.len() == column.size as usize
    }

    pub fn values(&self) -> Vec<&str> {
        self.of_value.keys().map(String::as_str).collect()
    }

    pub fn texts(&self) -> Vec<&str> {
        self.is_repeated.keys().map(String::as_str).collect()
    }

    fn add(&mut self, value: &Value) -> Result<()> {
        let mut texts = Vec::new();
        for spelling in value.spellings() {
            self.memory.grow(3 * (spelling.text.len() + 2 * size_of::<String>()))?;
            self.is_repeated.insert(spelling.text.to_owned(), spelling.is_repeated);
            texts.push(spelling.text.to_owned());
        }
        self.of_value.insert(value.text.to_owned(), texts);
        Ok(())
    }
}
