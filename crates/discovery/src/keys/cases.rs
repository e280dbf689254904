//! The choices that the model of keys makes in a database, for fitting it. No signal depends on a weight.

use koios_base::{Control, Result};

use super::composite::CompositeFinder;
use super::ranking::Ranker;
use super::signal::Signals;
use super::weights::Weights;
use crate::database::Database;
use crate::explorer::Explorer;
use crate::table::{ColumnId, TableColumn, TableId};

/// Some columns, and the candidates for their parent, of which one at most is right.
pub struct Case {
    /// The columns that may refer.
    pub left: Vec<ColumnId>,
    /// The columns of each candidate, and its signals.
    pub candidates: Vec<(Vec<ColumnId>, Signals)>,
}

/// One for each column of `tables` that has candidates and no declared key, and one for each possible composite key.
pub fn cases(database: &dyn Database, tables: &[TableId], control: &Control) -> Result<Vec<Case>> {
    let explorer = &Explorer::new(database, Weights::fitted(), control);
    let ranker = Ranker::new(explorer);
    let composites = CompositeFinder::new(explorer);
    let ids = |columns: &[TableColumn]| columns.iter().map(|column| column.id).collect();
    let mut cases = Vec::new();
    for &table in tables {
        let Some(table) = explorer.table(table)? else { continue };
        let is_declared = |column: &TableColumn| table.foreign_keys.iter().any(|key| key.columns == [column.id]);
        for column in TableColumn::all_of(&table).filter(|column| !is_declared(column)) {
            let open = ranker.rank_column(&column)?.into_iter().filter(|parent| parent.veto.is_none());
            let candidates = open.map(|parent| (vec![parent.column.id], parent.signals)).collect();
            cases.push(Case { left: vec![column.id], candidates });
        }
        for key in composites.find(&table)?.into_iter().filter(|key| !key.joins_siblings) {
            cases.push(Case { left: ids(&key.left), candidates: vec![(ids(&key.right), key.signals)] });
        }
    }
    cases.retain(|case| !case.candidates.is_empty());
    Ok(cases)
}
