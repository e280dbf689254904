//! Finds the names that another may agree with, without comparing it with them all.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use koios_base::{Control, Reservation, Result};

use super::agreement::Names;
use super::mention::LEAST_LETTERS;
use super::name::{Name, length};

/// So many entries are filed under some letters, and after those so many more for each schema.
const ENTRIES_PER_KEY: usize = 8;

const BYTES_PER_KEY: usize = 96;

/// Numbered tables or columns, each filed under parts of its name. Lower numbers are found first.
pub struct NameIndex<'e> {
    /// By a hash of some letters, and of a schema or none. The numbers ascend.
    entries: HashMap<u64, Vec<u32>>,
    memory: Reservation<'e>,
}

impl<'e> NameIndex<'e> {
    /// Of tables, each given by its schema and the names of any of its columns.
    pub fn of_tables<'n>(tables: impl Iterator<Item = (u32, &'n Names)>, control: &Control<'e>) -> Result<Self> {
        let mut index = Self::new(control);
        for (number, (schema, Names { table, .. })) in (0..).zip(tables) {
            let is_at_word = |span: &Range<usize>| {
                table.word_starts.contains(&span.start) || table.word_end(span.end - 1) == span.end
            };
            let parts = spans(table.len()).filter(is_at_word).map(|span| &table.letters[span]);
            let consonants = consonants_of(table.last_word());
            let short_forms = (LEAST_LETTERS..=consonants.len()).map(|end| &consonants[..end]);
            let is_long_enough = |part: &&[char]| length(part) >= LEAST_LETTERS || part.len() == table.len();
            for part in control.cancellable(parts.filter(is_long_enough).chain(short_forms)) {
                index.add(part, schema, number)?;
            }
        }
        Ok(index)
    }

    /// Of columns, each given by its schema and its names.
    pub fn of_columns<'n>(columns: impl Iterator<Item = (u32, &'n Names)>, control: &Control<'e>) -> Result<Self> {
        let mut index = Self::new(control);
        for (number, (schema, names)) in (0..).zip(control.cancellable(columns)) {
            index.add(&names.column.letters, schema, number)?;
            index.add(&names.bare.letters, schema, number)?;
        }
        Ok(index)
    }

    /// Of those columns that are named like identifiers, by what they identify.
    pub fn of_heads<'n>(columns: impl Iterator<Item = (u32, &'n Names)>, control: &Control<'e>) -> Result<Self> {
        let mut index = Self::new(control);
        for (number, (schema, names)) in (0..).zip(control.cancellable(columns)) {
            if names.has_marker() {
                index.add(names.head(), schema, number)?;
            }
        }
        Ok(index)
    }

    /// The tables that a column of `schema` with these names may be named after.
    pub fn mentioned_tables(&self, names: &Names, schema: u32) -> Vec<u32> {
        let Names { table, bare, .. } = names;
        // In `dcim_rack`, `role_id` names `dcim_rackrole`.
        let after_own_words: Vec<Vec<char>> =
            word_ends(table).map(|end| [&table.letters[..end], names.subject()].concat()).collect();
        let parts = spans(bare.len()).map(|span| &bare.letters[span]);
        self.find(parts.chain(after_own_words.iter().map(Vec::as_slice)), schema)
    }

    /// The columns whose names are these, or their start or end.
    pub fn namesakes(&self, names: &Names, schema: u32) -> Vec<u32> {
        let Names { column, bare, .. } = names;
        let starts = word_ends(bare).map(|end| &bare.letters[..end]);
        let ends = (0..bare.len()).map(|start| &bare.letters[start..]);
        self.find(starts.chain(ends).chain([&column.letters[..]]), schema)
    }

    /// The columns that identify the same thing, in any role.
    pub fn with_head_of(&self, names: &Names, schema: u32) -> Vec<u32> {
        self.find(names.has_marker().then(|| names.head()).into_iter(), schema)
    }

    fn new(control: &Control<'e>) -> Self {
        Self { entries: HashMap::default(), memory: control.reservation() }
    }

    fn add(&mut self, letters: &[char], schema: u32, number: u32) -> Result<()> {
        for schema in [None, Some(schema)] {
            let numbers = self.entries.entry(key(letters, schema)).or_default();
            if numbers.is_empty() {
                self.memory.grow(BYTES_PER_KEY)?;
            }
            if numbers.last() == Some(&number) {
                break;
            }
            if numbers.len() < ENTRIES_PER_KEY {
                numbers.push(number);
                break;
            }
        }
        Ok(())
    }

    /// Ascending.
    fn find<'p>(&self, parts: impl Iterator<Item = &'p [char]>, schema: u32) -> Vec<u32> {
        let mut numbers = Vec::new();
        for letters in parts {
            let Some(anywhere) = self.entries.get(&key(letters, None)) else { continue };
            numbers.extend(anywhere);
            if anywhere.len() == ENTRIES_PER_KEY {
                numbers.extend(self.entries.get(&key(letters, Some(schema))).into_iter().flatten());
            }
        }
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }
}

impl Names {
    /// The number of letters in the table's name. The fewer there are, the more of it a mention is.
    pub fn table_length(&self) -> usize {
        self.table.len()
    }
}

fn key(letters: &[char], schema: Option<u32>) -> u64 {
    FixedState::default().hash_one((letters, schema))
}

/// Every stretch of two or more among so many letters.
fn spans(letters: usize) -> impl Iterator<Item = Range<usize>> {
    (0..letters).flat_map(move |start| (start + 2..=letters).map(move |end| start..end))
}

fn word_ends(name: &Name) -> impl Iterator<Item = usize> {
    name.word_starts.iter().map(|&start| name.word_end(start))
}

/// With the first letter, whatever it is: `cstmrs` for `customers`.
fn consonants_of(word: &[char]) -> Vec<char> {
    let is_kept = |&(place, letter): &(usize, &char)| place == 0 || !"aeiou".contains(*letter);
    word.iter().enumerate().filter(is_kept).map(|(_, &letter)| letter).collect()
}
