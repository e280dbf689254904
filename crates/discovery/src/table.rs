//! Tables and columns, as far as the caller may see them and the collection holds them.

use std::ops::Deref;
use std::rc::Rc;

use koios_sets::Profile;

/// A table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TableId(pub u32);

/// A column of a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnId {
    /// Its table.
    pub table: TableId,
    /// Its place there.
    pub number: i16,
}

/// Types that compare alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// `text` and `varchar`.
    Text,
    /// Text that has an equality of its own: `char(n)` and `citext`.
    Label,
    /// An enum, which has no `=` with any other type.
    Enum,
    /// Integers of any width.
    Integer,
    /// `numeric`.
    Numeric,
    /// `uuid`.
    Uuid,
    /// `date`.
    Date,
    /// Any other type.
    Other,
}

/// The type of a column's values, which for an array are its elements.
#[derive(Debug, Clone, Copy)]
pub struct SqlType {
    /// Equal for equal types.
    pub id: u32,
    /// How it compares.
    pub family: Family,
    /// Set if the column has another collation than the default one.
    pub collation: Option<u32>,
}

/// A column that has a set.
pub struct Column {
    /// Which it is.
    pub id: ColumnId,
    /// The id of its set.
    pub set: i64,
    /// As it is stored.
    pub name: String,
    /// Quoted where SQL needs it.
    pub sql_name: String,
    /// The type of its values.
    pub sql_type: SqlType,
    /// It is the range that ends a temporal key, and so joins by overlap.
    pub is_period: bool,
    /// How many values its set has.
    pub size: u32,
    /// Its counts, as of the last time that it was read.
    pub profile: Profile,
}

/// A column of JSON, which has no set.
#[derive(Clone)]
pub struct Document {
    /// Which it is.
    pub id: ColumnId,
    /// As it is stored.
    pub name: String,
    /// Quoted where SQL needs it.
    pub sql_name: String,
}

/// A declared foreign key.
pub struct ForeignKey {
    /// The referring columns.
    pub columns: Vec<ColumnId>,
    /// The columns that they refer to.
    pub referenced: Vec<ColumnId>,
}

/// A table that has sets or documents.
pub struct Table {
    /// Which it is.
    pub id: TableId,
    /// Equal for tables of one schema.
    pub schema: u32,
    /// With its schema, and quoted where SQL needs it.
    pub sql_name: String,
    /// The SQL names of the columns that the caller may select, unless that is all of them.
    pub selectable: Option<Vec<String>>,
    /// In their order.
    pub columns: Vec<Column>,
    /// Likewise.
    pub documents: Vec<Document>,
    /// The columns of its primary key and of each unique index.
    pub declared_keys: Vec<Vec<ColumnId>>,
    /// Those that start here.
    pub foreign_keys: Vec<ForeignKey>,
}

/// A column together with its table.
#[derive(Clone)]
pub(crate) struct TableColumn {
    pub table: Rc<Table>,
    place: usize,
}

/// How far a column is what its table's rows are known by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum KeyRole {
    /// Some value is in several rows.
    NotUnique,
    /// It happens to be unique, but the table declares other keys.
    BesideDeclared,
    /// It is unique, but an earlier column is too.
    BesideFirst,
    /// It is the first unique column of a table that declares no key.
    First,
    Declared,
}

impl Family {
    pub(crate) fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Label | Self::Enum)
    }

    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Numeric)
    }

    /// Whether values of the two can mean the same thing. Text can hold anything.
    pub(crate) fn can_meet(self, other: Self) -> bool {
        self == other || self.is_text() || other.is_text() || (self.is_number() && other.is_number())
    }
}

impl KeyRole {
    pub fn is_tables_key(self) -> bool {
        self >= Self::First
    }
}

impl Table {
    /// Whether it declares a key of several columns, or may have one that it does not declare.
    pub(crate) fn may_have_composite_key(&self) -> bool {
        match &self.declared_keys[..] {
            [] => self.columns.first().is_some_and(|first| !first.is_unique()),
            keys => keys.iter().any(|key| key.len() > 1),
        }
    }

    /// Whether the two have much the same columns, as a table and its copy do.
    pub(crate) fn is_shaped_like(&self, other: &Table) -> bool {
        let is_shared = |own: &&Column| other.columns.iter().any(|column| column.name == own.name);
        let shared = self.columns.iter().filter(is_shared).count();
        shared >= 2 && 4 * shared >= 3 * self.columns.len().max(other.columns.len())
    }
}

impl Column {
    /// How many rows a value is in, on average.
    pub(crate) fn rows_per_value(&self) -> f64 {
        (self.profile.cells as f64 / self.profile.distinct.max(1) as f64).max(1.0)
    }

    /// Whether a value finds one row at most.
    pub(crate) fn is_unique(&self) -> bool {
        self.profile.is_unique && !self.profile.is_array
    }

    /// Whether `other` can be this column's partner in a join on several columns.
    pub(crate) fn can_pair(&self, other: &Column) -> bool {
        self.id != other.id && !other.profile.is_array && self.sql_type.family.can_meet(other.sql_type.family)
    }

    /// Whether it can be so in a join on this column alone. A period means nothing without the rest of its key.
    pub(crate) fn can_join(&self, other: &Column) -> bool {
        self.can_pair(other) && !self.is_period && !other.is_period
    }
}

impl TableColumn {
    pub fn find(table: &Rc<Table>, id: ColumnId) -> Option<Self> {
        let place = table.columns.binary_search_by_key(&id, |column| column.id).ok()?;
        Some(Self { table: table.clone(), place })
    }

    pub fn all_of(table: &Rc<Table>) -> impl Iterator<Item = Self> {
        (0..table.columns.len()).map(|place| Self { table: table.clone(), place })
    }

    pub fn role(&self) -> KeyRole {
        let Table { columns, declared_keys, .. } = &*self.table;
        if !self.is_unique() {
            return KeyRole::NotUnique;
        }
        if declared_keys.iter().any(|key| key[..] == [self.id]) {
            return KeyRole::Declared;
        }
        if !declared_keys.is_empty() {
            return KeyRole::BesideDeclared;
        }
        let first = columns.iter().find(|column| column.is_unique() && column.profile.nulls == 0);
        if first.is_some_and(|first| first.id == self.id) { KeyRole::First } else { KeyRole::BesideFirst }
    }
}

impl Deref for TableColumn {
    type Target = Column;

    fn deref(&self) -> &Column {
        &self.table.columns[self.place]
    }
}
