//! A table, as far as the reader of a map may know it.

/// The name of a schema, a table or a column.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Name {
    /// As it is stored.
    pub stored: String,
    /// In quotes where SQL needs them.
    pub quoted: String,
}

/// A column, whether or not it joins.
#[derive(Debug, Clone)]
pub struct Column {
    /// Its name.
    pub name: Name,
    /// As SQL writes it.
    pub sql_type: String,
    /// It is declared `NOT NULL`.
    pub is_required: bool,
}

/// A table or a view.
#[derive(Debug, Clone)]
pub struct Table {
    /// The name of its schema.
    pub schema: Name,
    /// Its own name.
    pub name: Name,
    /// In their order.
    pub columns: Vec<Column>,
    /// The stored names of those columns, in the key's order. Empty if it has none.
    pub primary_key: Vec<String>,
    /// When it was last read.
    pub rows: Option<u64>,
}

impl Table {
    /// What a join calls it.
    pub fn qualified_name(&self) -> String {
        format!("{}.{}", self.schema.quoted, self.name.quoted)
    }

    pub(crate) fn column(&self, stored_name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.name.stored == stored_name)
    }
}
