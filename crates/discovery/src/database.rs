//! What discovery asks of the server. No answer may depend on a column that the caller cannot read.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::rc::Rc;

use koios_base::Result;
use koios_sets::Piece;

use crate::table::{Column, ColumnId, Table, TableId};

/// What a column and its table are called.
pub struct Label {
    /// Without its schema.
    pub table: String,
    /// As it is stored.
    pub column: String,
}

/// Which values count as partners.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// Those that fold alike.
    Equal,
    /// Those whose similarity reaches the call's alpha too.
    Similar,
}

/// Which columns a tally is about.
#[derive(Debug, Clone, Copy)]
pub enum Among<'a> {
    /// Every one.
    All,
    /// Whichever so many are found first.
    Any(usize),
    /// Only these, which come from a tally or from a table.
    These(&'a [ColumnId]),
}

/// How many of some values a column has partners for.
#[derive(Debug, Clone, Copy)]
pub struct Tally {
    /// The column.
    pub column: ColumnId,
    /// How many values it has.
    pub size: u32,
    /// How many of the given values it holds.
    pub equal: u32,
    /// How many have a partner in it, equal or not.
    pub matched: u32,
}

/// Two folded values that differ, and whose similarity reaches the call's alpha.
pub struct SimilarPair {
    /// The one that was asked about.
    pub value: String,
    /// The stored one.
    pub partner: String,
    /// From 0 to 1.
    pub similarity: f64,
}

/// A call of `koios.link` on spellings.
pub struct LinkTask<'a> {
    /// Those that look for a partner.
    pub left: &'a [&'a str],
    /// The possible partners.
    pub right: &'a [&'a str],
    /// Two columns of a user's table, as a bridge beside the built-in ones.
    pub bridge: Option<[ColumnId; 2]>,
    /// Whether similar values are paired too, after equal and bridged ones.
    pub likeness: Likeness,
}

/// A row of `koios.link`.
pub struct LinkedPair {
    /// The left spelling.
    pub left: String,
    /// The right spelling.
    pub right: String,
    /// The chance that the pair is right.
    pub confidence: f64,
    /// A bridge has paired them.
    pub is_bridged: bool,
}

/// The pieces of one set, in order of hash.
pub trait Pieces {
    /// How many there are.
    fn count(&self) -> usize;

    /// Reads one.
    fn get(&self, number: usize) -> Result<Rc<Piece>>;
}

/// Takes the rows of a table, one by one, until it has enough. `None` is NULL.
pub type TakeRow<'a> = &'a mut dyn FnMut(&[Option<&str>]) -> Result<ControlFlow<()>>;

/// A collection, and the tables behind it.
pub trait Database {
    /// `None` if the column is gone.
    fn label(&self, column: ColumnId) -> Option<Label>;

    /// Without its schema; `None` if the table is gone.
    fn table_name(&self, table: TableId) -> Option<String>;

    /// A name as SQL needs it.
    fn quote(&self, name: &str) -> String;

    /// The names of a table's columns that the caller may select, with or without a set, as they are stored.
    fn column_names(&self, table: TableId) -> Vec<String>;

    /// The declared foreign keys of one column that start in a schema, each as the child and its parent.
    fn declared_references(&self, schema: u32) -> Result<Vec<[ColumnId; 2]>>;

    /// A spelling as the sets hold it.
    fn fold(&self, spelling: &str) -> Result<String>;

    /// Those of the tables that have sets or documents.
    fn tables(&self, ids: &[TableId]) -> Result<Vec<Table>>;

    /// The values of a column, with their spellings.
    fn pieces(&self, column: &Column) -> Result<Rc<dyn Pieces + '_>>;

    /// Whether a folded value stands for NULL.
    fn is_placeholder(&self, value: &str) -> bool;

    /// The columns that hold at least `least` of the folded `values`.
    fn tally(&self, values: &[&str], least: u32, among: Among) -> Result<Vec<Tally>>;

    /// The same for a sample of `source`, where similar values are partners too. A column with few may be missed.
    fn tally_similar(&self, sample: &[&str], source: ColumnId, least: u32, among: Among) -> Result<Vec<Tally>>;

    /// Whether the `size` values of a column are all like each other, as codes of one pattern are. `sample` is folded.
    fn are_look_alikes(&self, sample: &[&str], size: u32) -> Result<bool>;

    /// The stored values, of any column, that are similar to one of the folded `values`.
    fn similar_pairs(&self, values: &[&str]) -> Result<Vec<SimilarPair>>;

    /// If `values` name things of a built-in bridge, the other names and codes of those things, folded.
    fn other_names(&self, values: &[&str]) -> Result<Vec<Cow<'_, str>>>;

    /// Shows `take` each row of some columns of one table, in canonical form. False if the table cannot be read now.
    fn read_rows(&self, columns: &[ColumnId], take: TakeRow) -> Result<bool>;

    /// The rows of a link.
    fn link(&self, task: LinkTask) -> Result<Vec<LinkedPair>>;
}
