//! The SQL type `column_ref`, and the names that a column's set goes by.

use crate::pg::relation::Relation;
use crate::pg::{Oid, text};

/// A table, and one of its columns or 0. It is negative if the column is known to be gone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnRef(pub i64);

/// What a column is called now.
#[derive(Debug, Clone)]
pub struct ColumnNames {
    /// With its schema, and quoted where SQL needs it.
    pub table: String,
    /// As it is stored.
    pub column: String,
}

/// Runs of `column_ref`s, as the two arrays that SQL takes.
#[derive(Default)]
pub struct Spans {
    pub firsts: Vec<i64>,
    pub lasts: Vec<i64>,
}

impl ColumnRef {
    pub fn new(table: Oid, column: i16) -> Self {
        Self(i64::from(table.to_u32()) << 16 | i64::from(column))
    }

    pub fn whole_table(table: Oid) -> Self {
        Self::new(table, 0)
    }

    pub fn table(self) -> Oid {
        Oid::from((self.0.max(0) >> 16) as u32)
    }

    pub fn column(self) -> i16 {
        self.0 as i16
    }

    /// `None` if this is no column, or one that has been dropped.
    pub fn names(self) -> Option<ColumnNames> {
        if self.0 <= 0 {
            return None;
        }
        let table = Relation::open(self.table())?;
        Some(ColumnNames { column: table.column(self.column())?.name, table: table.qualified_name() })
    }

    /// Whether this was a column, which has been dropped. A set without a source has the reference 0.
    pub fn is_dropped(self) -> bool {
        self.0 != 0 && Relation::open(self.table()).and_then(|table| table.column(self.column())).is_none()
    }

    /// The name that the column's set has now.
    pub fn set_name(self) -> Option<String> {
        self.names().as_ref().map(ColumnNames::set_name)
    }

    /// The column whose set would have this name now.
    pub fn of_set_name(name: &str) -> Option<Self> {
        let [schema, table, column] = &split_names(name)[..] else { return None };
        let table = Relation::find(schema, table)?;
        let found = Self::new(table.oid, table.find_column(column)?);
        (found.set_name()? == name).then_some(found)
    }
}

impl ColumnNames {
    pub fn set_name(&self) -> String {
        format!("{}.{}", self.table, text::quote(&self.column))
    }
}

impl Spans {
    pub fn add_column(&mut self, column: ColumnRef) {
        self.firsts.push(column.0);
        self.lasts.push(column.0);
    }

    pub fn add_table(&mut self, table: Oid) {
        self.firsts.push(ColumnRef::whole_table(table).0);
        self.lasts.push(ColumnRef::new(table, i16::MAX).0);
    }
}

/// The names in a text such as `a."b.c"`.
pub fn split_names(text: &str) -> Vec<String> {
    let mut names = Vec::new();
    let mut name = String::new();
    let mut in_quotes = false;
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '"' if in_quotes && characters.next_if_eq(&'"').is_some() => name.push('"'),
            '"' => in_quotes = !in_quotes,
            '.' if !in_quotes => names.push(std::mem::take(&mut name)),
            _ => name.push(character),
        }
    }
    names.push(name);
    names
}
