//! The distinct rows of one side of a join, as they are spelled.

use crate::cell::Cell;
use crate::control::Control;
use crate::error::Result;
use crate::memory::Reservation;
use crate::vocabulary::Interner;

/// Stands before a stored value, so that an empty text is not a NULL.
const PRESENT: &str = "=";

/// Rows without repeats. Each has blocking cells, which must be equal for two rows to meet, and values.
pub struct Table<'c> {
    block_columns: usize,
    columns: usize,
    /// The fields of each [`Row`], in order.
    rows: Interner<'c>,
    scratch: String,
    control: &'c Control<'c>,
}

/// A row of a table. Sorting these groups the blocks. In each field, every text is followed by a NUL.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row<'a> {
    /// The forms of the blocking cells.
    pub block: &'a str,
    spellings: &'a str,
    /// The forms of the values and the spellings of the blocking cells, unless those only repeat the other fields.
    typed: &'a str,
    /// What [`Table::add`] returned for it.
    pub arrival: u32,
}

impl<'c> Table<'c> {
    /// Starts with no rows.
    pub fn new(block_columns: usize, columns: usize, control: &'c Control<'c>) -> Self {
        Self { block_columns, columns, rows: Interner::new(control), scratch: String::new(), control }
    }

    /// Adds a row: its blocking cells, and then its values. No text may hold a NUL. Returns a number that its repeats
    /// share, or nothing if a blocking cell is NULL, since that equals no other.
    pub fn add(&mut self, cells: &[Option<Cell>]) -> Result<Option<u32>> {
        assert_eq!(cells.len(), self.block_columns + self.columns, "a row has a cell for each column");
        let (block, values) = cells.split_at(self.block_columns);
        if block.contains(&None) {
            return Ok(None);
        }
        let stored = &mut self.scratch;
        stored.clear();
        stored.extend(block.iter().flatten().flat_map(|cell| [cell.form, "\0"]));
        stored.extend(values.iter().flat_map(|cell| stored_value(cell.map(|cell| cell.spelling))));
        if cells.iter().flatten().any(|cell| cell.form != cell.spelling) {
            stored.extend(values.iter().flat_map(|cell| stored_value(cell.map(|cell| cell.form))));
            stored.extend(block.iter().flatten().flat_map(|cell| [cell.spelling, "\0"]));
        }
        self.rows.add(stored).map(Some)
    }

    /// The number of columns, apart from the blocking ones.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of blocking columns.
    pub fn block_columns(&self) -> usize {
        self.block_columns
    }

    /// Whether no row was added.
    pub fn is_empty(&self) -> bool {
        self.rows.count() == 0
    }

    /// The rows in byte order, which does not depend on the order in which they came.
    pub fn rows(&self, memory: &mut Reservation) -> Result<Vec<Row<'_>>> {
        let mut rows = Vec::new();
        memory.reserve(&mut rows, self.rows.count() as usize)?;
        for arrival in self.control.cancellable(0..self.rows.count()) {
            let (block, rest) = split_texts(self.rows.get(arrival), self.block_columns);
            let (spellings, typed) = split_texts(rest, self.columns);
            rows.push(Row { block, spellings, typed, arrival });
        }
        self.control.sort_by(&mut rows, Ord::cmp);
        Ok(rows)
    }

    /// Up to `count` distinct forms of `column`, spread evenly over them in byte order.
    pub fn sample(&self, column: usize, count: usize) -> Result<Vec<&str>> {
        let mut memory = self.control.reservation();
        let mut forms = Vec::new();
        for row in self.control.cancellable(self.rows(&mut memory)?) {
            memory.extend(&mut forms, row.forms().nth(column).flatten().as_slice())?;
        }
        self.control.sort_by(&mut forms, Ord::cmp);
        forms.dedup();
        Ok(forms.iter().copied().step_by(forms.len().div_ceil(count).max(1)).collect())
    }
}

impl<'a> Row<'a> {
    /// Its values as they are shown.
    pub fn spellings(&self) -> impl Iterator<Item = Option<&'a str>> + use<'a> {
        stored_values(self.spellings)
    }

    /// Its values as they are compared.
    pub fn forms(&self) -> impl Iterator<Item = Option<&'a str>> + use<'a> {
        stored_values(if self.typed.is_empty() { self.spellings } else { self.split_typed().0 })
    }

    /// Its blocking cells as they are shown.
    pub fn block_spellings(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        (if self.typed.is_empty() { self.block } else { self.split_typed().1 }).split_terminator('\0')
    }

    fn split_typed(&self) -> (&'a str, &'a str) {
        split_texts(self.typed, self.spellings.matches('\0').count())
    }
}

/// The parts that stand for a text or a NULL, in a list that is kept as one string.
pub fn stored_value(value: Option<&str>) -> [&str; 3] {
    value.map_or(["", "", "\0"], |text| [PRESENT, text, "\0"])
}

/// The items of such a list.
pub fn stored_values(stored: &str) -> impl Iterator<Item = Option<&str>> {
    stored.split_terminator('\0').map(|text| text.strip_prefix(PRESENT))
}

/// The first `count` texts, and the rest.
fn split_texts(texts: &str, count: usize) -> (&str, &str) {
    texts.split_at(texts.split_inclusive('\0').take(count).map(str::len).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_back_once_and_in_order_with_their_nulls_and_forms() {
        let control = Control::unlimited();
        let mut table = Table::new(1, 2, &control);
        let plain = |text| Some(Cell::plain(text));
        let typed = |spelling, form| Some(Cell { spelling, form });
        let later = [typed("2.0", "2"), typed("5.00", "5"), None];
        let earlier = [plain("1"), None, plain("")];
        let added = [later, earlier, [None; 3], later].map(|row| table.add(&row).unwrap());
        assert_eq!(added, [Some(0), Some(1), None, Some(0)]);

        let [first, second] = table.rows(&mut control.reservation()).unwrap()[..] else { panic!("two rows") };
        assert!(first.spellings().eq([None, Some("")]) && first.forms().eq([None, Some("")]));
        assert!(second.spellings().eq([Some("5.00"), None]) && second.forms().eq([Some("5"), None]));
        assert!(first.block_spellings().eq(["1"]) && second.block_spellings().eq(["2.0"]));
        assert_eq!((second.block, second.arrival), ("2\0", 0));
    }
}
