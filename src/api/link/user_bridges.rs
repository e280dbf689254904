//! Finds the tables of a collection that may be bridges: those with one column like the left one and one like the right.
//!
//! The search shows only the sets that the caller may read, and the tables are then read as the caller.

use std::cmp::Reverse;

use koios_base::{Buffer, Control, Overlap, Result, Table, Vocabulary, Weight};
use koios_engine::{Mode, Query, Request, VisibilityCheck};
use koios_link::bridges::BridgesBuilder;

use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::pg::{Oid, text};
use crate::session::Session;
use crate::{index, settings, sources};

/// The values of a column that are searched for, and the sets that a search returns.
const SAMPLE: usize = 2000;
const SETS_PER_SEARCH: usize = 1000;

/// So many pairs of columns are read for each linked column.
const CANDIDATES: usize = 8;

/// A column of the collection that holds some values of a linked one.
struct Holder {
    column: ColumnRef,
    shared_values: u32,
}

/// Two columns of one table.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The most values that it can pair, so that the most promising sorts first.
    promise: Reverse<u32>,
    table_name: String,
    column_names: [String; 2],
    columns: [ColumnRef; 2],
}

impl Candidate {
    fn new(left: &Holder, right: &Holder) -> Option<Self> {
        if left.column == right.column || left.column.table() != right.column.table() {
            return None;
        }
        let left_names = left.column.names()?;
        let right_names = right.column.names()?;
        Some(Self {
            promise: Reverse(left.shared_values.min(right.shared_values)),
            table_name: left_names.table,
            column_names: [text::quote(&left_names.column), text::quote(&right_names.column)],
            columns: [left.column, right.column],
        })
    }

    fn add_to(&self, builder: &mut BridgesBuilder, role: Oid) -> Result<()> {
        builder.add_user_table(&self.table_name, self.column_names.each_ref().map(String::as_str), |add| {
            let numbers = self.columns.map(ColumnRef::column);
            sources::read_found_cells(role, self.columns[0].table(), &numbers, &mut |row| match row {
                [Some(left), Some(right)] => add([left.form, right.form]),
                _ => Ok(()),
            })
        })
    }
}

/// The archive of the candidates, for `Bridges::open`.
pub fn find(
    session: &Session,
    collection: &Collection,
    left: &Table,
    right: &Table,
    control: &Control,
) -> Result<Buffer> {
    let mut builder = BridgesBuilder::new(control);
    for column in 0..left.columns().min(right.columns()) {
        let left_holders = holders(session, collection, &left.sample(column, SAMPLE)?, control)?;
        let right_holders = holders(session, collection, &right.sample(column, SAMPLE)?, control)?;
        let mut candidates = Vec::new();
        for left in &left_holders {
            control.spend(right_holders.len());
            candidates.extend(right_holders.iter().filter_map(|right| Candidate::new(left, right)));
            candidates.sort();
            candidates.truncate(CANDIDATES);
        }
        for candidate in candidates {
            candidate.add_to(&mut builder, session.caller)?;
        }
    }
    builder.finish()
}

/// The archive of one bridge, between two columns of a table.
pub fn of_columns(columns: [ColumnRef; 2], role: Oid, control: &Control) -> Result<Buffer> {
    let mut builder = BridgesBuilder::new(control);
    let [left, right] = columns.map(|column| Holder { column, shared_values: 0 });
    if let Some(candidate) = Candidate::new(&left, &right) {
        candidate.add_to(&mut builder, role)?;
    }
    builder.finish()
}

fn holders(session: &Session, collection: &Collection, sample: &[&str], control: &Control) -> Result<Vec<Holder>> {
    let request = Request {
        k: SETS_PER_SEARCH,
        min_overlap: Overlap::default(),
        mode: Mode::ManyToOne,
        algorithm: settings::algorithm(),
        visibility_check: VisibilityCheck::WhenNeeded,
    };
    let values = Vocabulary::of(sample, collection.model.folding(), control)?;
    let query = Query { values: &values, alpha: Weight::ONE, request, own_column: None };
    let sets = index::ranked_sets(session, collection, &query)?;
    let holders =
        sets.iter().map(|set| Holder { column: ColumnRef(set.source.column), shared_values: set.exact_overlap });
    Ok(holders.collect())
}
