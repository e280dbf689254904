//! The ways in which a user might have a database. Each shows what some signals are worth.

use koios_sets::hash;
use koios_tests::keys::{Database, ForeignKey};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Variant {
    /// With primary keys, and without foreign keys.
    Plain,
    WithoutPrimaryKeys,
    /// Every second foreign key is declared.
    HalfDeclared,
    /// A third of the names of foreign keys say nothing of their parents, as `owner_id` says nothing of `users`.
    OtherWords,
    /// Both of those.
    OtherWordsHalfDeclared,
    /// A table whose key has a name of its own is called otherwise, as `passenger` with its `customer_id` is.
    OtherTableNames,
    /// A quarter of the tables are not there, so their children have no parent.
    SomeTablesAbsent,
}

/// A key with a longer name than `rowid` is named after something.
const LONGEST_GENERIC_KEY: usize = 5;

/// The same for all that have this name. Its letters are rare in names.
fn other_word(name: &str) -> String {
    hash(name).to_le_bytes()[2..].iter().map(|&byte| char::from(b"jqxzwy"[usize::from(byte) % 6])).collect()
}

impl Variant {
    pub const ALL: [Self; 7] = [
        Self::Plain,
        Self::WithoutPrimaryKeys,
        Self::HalfDeclared,
        Self::OtherWords,
        Self::OtherWordsHalfDeclared,
        Self::OtherTableNames,
        Self::SomeTablesAbsent,
    ];

    pub fn declared_keys(self, database: &Database) -> impl Iterator<Item = &ForeignKey> {
        let declares = matches!(self, Self::HalfDeclared | Self::OtherWordsHalfDeclared);
        database.foreign_keys.iter().step_by(2).filter(move |_| declares)
    }

    pub fn has_table(self, table: &str) -> bool {
        self != Self::SomeTablesAbsent || !hash(table).is_multiple_of(4)
    }

    pub fn table_name(self, database: &Database, table: &str) -> String {
        let has_named_key = matches!(&database.tables[table].primary_key[..], [key] if key.len() > LONGEST_GENERIC_KEY);
        if self == Self::OtherTableNames && has_named_key { other_word(table) } else { table.to_owned() }
    }

    pub fn column_name(self, database: &Database, table: &str, column: &str) -> String {
        let is_key = || database.foreign_keys.iter().any(|key| key.table == table && key.columns == [column]);
        let renames = matches!(self, Self::OtherWords | Self::OtherWordsHalfDeclared);
        if !(renames && hash(column).is_multiple_of(3) && is_key()) {
            return column.to_owned();
        }
        let word = other_word(column);
        match column {
            _ if column.starts_with("fk_") => format!("fk_{word}"),
            _ if column.ends_with("id") => format!("{word}_id"),
            _ => word,
        }
    }
}
