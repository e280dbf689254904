//! Tables that may serve as bridges, indexed by value, in an archive that is read in place.

use bytemuck::{Pod, Zeroable};
use koios_analyser::letters;
use koios_base::{
    Archive, Buffer, Control, Folding, Format, Interner, Lists, Reservation, Result, TextRules, Vocabulary,
};
use serde::{Deserialize, Serialize};

/// The archive that holds bridges.
pub const BRIDGES_FORMAT: Format = Format { magic: *b"KOIOSBRG", version: 1 };

/// Bridges are looked up under one folding, whatever the call's model.
pub const FOLDING: Folding = Folding::On(TextRules::V2);

/// A longer value is no name or code.
const MAX_VALUE_BYTES: usize = 1000;

/// The form under which a value is looked up: "the U.S.A." is "usa", and "004" is "4". It is empty if there is none.
pub(super) fn key(value: &str, control: &Control) -> Result<String> {
    if value.len() > MAX_VALUE_BYTES {
        return Ok(String::new());
    }
    let folded = FOLDING.apply(value, control)?;
    if folded.bytes().all(|byte| byte.is_ascii_digit()) {
        let zeros = folded.len() - folded.trim_start_matches('0').len();
        return Ok(folded[zeros.min(folded.len().saturating_sub(1))..].to_owned());
    }
    // Punctuation between digits is part of the value: 1.5 is not 15.
    let has_digit = folded.bytes().any(|byte| byte.is_ascii_digit());
    let has_letter = folded.chars().any(char::is_alphabetic);
    Ok(if has_digit && !has_letter {
        folded.into_owned()
    } else {
        letters(folded.strip_prefix("the ").unwrap_or(&folded))
    })
}

/// A kind of code so short that any value of its form may be one by chance.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum CodeShape {
    TwoLetters,
    ThreeLetters,
    UpToThreeDigits,
}

impl CodeShape {
    pub fn of(key: &str) -> Option<Self> {
        let is_letters = key.bytes().all(|byte| byte.is_ascii_lowercase());
        match key.len() {
            2 if is_letters => Some(Self::TwoLetters),
            3 if is_letters => Some(Self::ThreeLetters),
            1..=3 if key.bytes().all(|byte| byte.is_ascii_digit()) => Some(Self::UpToThreeDigits),
            _ => None,
        }
    }

    /// The chance that some other value of the shape is among so many `codes`.
    pub fn chance_among(self, codes: usize) -> f64 {
        let codes = codes as f64;
        match self {
            Self::TwoLetters => codes / (26.0 * 26.0),
            // People choose the same few of these, since they can be pronounced. That counts as three draws.
            Self::ThreeLetters => 1.0 - (1.0 - codes / (26.0 * 26.0 * 26.0)).powi(3),
            Self::UpToThreeDigits => codes / 1000.0,
        }
    }
}

/// Where a table comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Origin {
    /// Each row is one thing, under all its names.
    Standard,
    /// The two columns may be related in any way, as a city is to its country.
    User,
}

#[derive(Serialize, Deserialize)]
pub(super) struct TableInfo {
    pub name: String,
    pub origin: Origin,
}

#[derive(Serialize, Deserialize)]
pub(super) struct ColumnInfo {
    pub table: u32,
    pub name: String,
    /// Set for a column of short codes.
    pub shape: Option<CodeShape>,
}

/// A row of a column. Columns are numbered across all tables, and rows within theirs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Place {
    pub column: u32,
    pub row: u32,
}

/// A value of a column. A row may have several.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub row: u32,
    /// The number of its folded text.
    pub text: u32,
}

/// Some tables that may serve as bridges.
pub struct Bridges<'a> {
    pub(super) tables: Vec<TableInfo>,
    pub(super) columns: Vec<ColumnInfo>,
    keys: Vocabulary<'a>,
    /// For each key, in order.
    places: Lists<'a, Place>,
    /// For each column, in order of row.
    pub(super) entries: Lists<'a, Entry>,
    pub(super) texts: Lists<'a, u8>,
}

impl<'a> Bridges<'a> {
    /// Reads what a [`BridgesBuilder`] made.
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let archive = Archive::open(bytes, BRIDGES_FORMAT)?;
        Ok(Self {
            tables: archive.value("tables")?,
            columns: archive.value("columns")?,
            keys: Vocabulary::open(&archive, "keys")?,
            places: Lists::open(&archive, "places")?,
            entries: Lists::open(&archive, "entries")?,
            texts: Lists::open(&archive, "texts")?,
        })
    }

    pub(super) fn places(&self, key: &str) -> &[Place] {
        self.keys.find(key).map_or(&[], |key| self.places.get(key))
    }

    pub(super) fn column(&self, column: u32) -> &ColumnInfo {
        &self.columns[column as usize]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct AddedValue {
    place: Place,
    key: u32,
    text: u32,
}

/// Collects tables.
pub struct BridgesBuilder<'c> {
    tables: Vec<TableInfo>,
    columns: Vec<ColumnInfo>,
    keys: Interner<'c>,
    texts: Interner<'c>,
    values: Vec<AddedValue>,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> BridgesBuilder<'c> {
    /// Starts with no table.
    pub fn new(control: &'c Control<'c>) -> Self {
        Self {
            tables: Vec::new(),
            columns: Vec::new(),
            keys: Interner::new(control),
            texts: Interner::new(control),
            values: Vec::new(),
            control,
            memory: control.reservation(),
        }
    }

    /// Adds two columns of a user's table. `read` gives the function that it gets each row, in any order.
    pub fn add_user_table(
        &mut self,
        name: &str,
        columns: [&str; 2],
        read: impl FnOnce(&mut dyn FnMut([&str; 2]) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        let control = self.control;
        let mut distinct = Interner::new(control);
        read(&mut |row| distinct.add(&row.join("\0")).map(drop))?;
        let rows = distinct.finish()?.vocabulary;
        let mut rows_memory = control.reservation();
        rows_memory.grow(rows.size_in_bytes())?;

        self.start_table(name, Origin::User);
        let columns = columns.map(|column| self.add_column(column, None));
        for (row, values) in (0..).zip(rows.iter()) {
            for (&column, value) in columns.iter().zip(values.split('\0')) {
                self.add_value(Place { column, row }, value)?;
            }
        }
        Ok(())
    }

    pub(super) fn start_table(&mut self, name: &str, origin: Origin) {
        self.tables.push(TableInfo { name: name.to_owned(), origin });
    }

    /// The number of the newest table's column called `name`, which is added if it is new.
    pub(super) fn add_column(&mut self, name: &str, shape: Option<CodeShape>) -> u32 {
        let table = self.tables.len() as u32 - 1;
        let is_it = |column: &ColumnInfo| column.table == table && column.shape == shape && column.name == name;
        let known = self.columns.iter().rposition(is_it);
        known.unwrap_or_else(|| {
            self.columns.push(ColumnInfo { table, name: name.to_owned(), shape });
            self.columns.len() - 1
        }) as u32
    }

    pub(super) fn add_value(&mut self, place: Place, value: &str) -> Result<()> {
        let key = key(value, self.control)?;
        if key.is_empty() {
            return Ok(());
        }
        let text = self.texts.add(&FOLDING.apply(value, self.control)?)?;
        self.memory.push(&mut self.values, AddedValue { place, key: self.keys.add(&key)?, text })
    }

    /// The archive that [`Bridges::open`] reads.
    pub fn finish(self) -> Result<Buffer> {
        let Self { tables, columns, keys, texts, mut values, control, mut memory } = self;
        control.sort_by(&mut values, Ord::cmp);
        values.dedup_by_key(|value| (value.place, value.key));
        let keys = keys.finish()?;
        let by_key = || values.iter().map(|value| (keys.id_of_arrival[value.key as usize], value.place));
        let by_column =
            || values.iter().map(|value| (value.place.column, Entry { row: value.place.row, text: value.text }));
        let mut text_lists = Lists::default();
        for text in control.cancellable(0..texts.count()) {
            text_lists.push(texts.get(text).as_bytes(), &mut memory)?;
        }
        Buffer::build(BRIDGES_FORMAT, control, |out| {
            out.value("tables", &tables)?;
            out.value("columns", &columns)?;
            keys.vocabulary.write(out, "keys")?;
            Lists::group(keys.id_of_arrival.len(), by_key, &mut memory, control)?.write(out, "places")?;
            Lists::group(columns.len(), by_column, &mut memory, control)?.write(out, "entries")?;
            text_lists.write(out, "texts")
        })
    }
}
