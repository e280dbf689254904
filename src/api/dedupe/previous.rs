//! Reads the earlier result that `previous` names.

use koios_base::{Control, Error, ErrorKind, Interner, Reservation, Result, TextRules};
use koios_dedupe::ClusterName;

use crate::api::link::id_decisions::FindRow;
use crate::pg::Oid;
use crate::pg::relation::Relation;
use crate::sources::{self, RowIds};

const SHAPE_HINT: &str = "previous is a stored result of koios.dedupe. It needs the columns id and cluster_id.";

/// What is added to the id of a new cluster if an old one has it.
const MARK_OF_NEW: char = '+';

/// The old clusters that still have a row.
pub struct Previous<'c> {
    /// That of each row.
    pub clusters: Vec<Option<u32>>,
    /// For each cluster, the row whose id it has, if that is in it.
    pub namesakes: Vec<Option<u32>>,
    names: Interner<'c>,
}

impl<'c> Previous<'c> {
    /// For a call without one.
    pub fn none(control: &'c Control<'c>) -> Self {
        Self { clusters: Vec::new(), namesakes: Vec::new(), names: Interner::new(control) }
    }

    /// The source has so many `rows`. A row whose `cluster_id` is NULL is placed anew.
    pub fn read(
        role: Oid,
        table: &Relation,
        find_row: FindRow,
        rows: usize,
        memory: &mut Reservation,
        control: &'c Control<'c>,
    ) -> Result<Self> {
        let columns = [column(table, "id")?, column(table, "cluster_id")?];
        let mut previous = Self { clusters: memory.filled(None, rows)?, ..Self::none(control) };
        sources::read_cells(role, table.oid, &columns, TextRules::V2, &mut |cells| {
            control.tick();
            let [Some(id), Some(name)] = cells else { return Ok(()) };
            let Some(row) = find_row(id.spelling) else { return Ok(()) };
            let cluster = previous.names.add(name.spelling)?;
            if cluster as usize == previous.namesakes.len() {
                memory.push(&mut previous.namesakes, None)?;
            }
            if previous.clusters[row as usize].replace(cluster).is_some_and(|other| other != cluster) {
                let message = format!("previous has {} in two clusters", Error::excerpt(id.spelling));
                return Err(ErrorKind::InvalidArgument.with(message).hint("Keep one row for each id."));
            }
            if id.spelling == name.spelling {
                previous.namesakes[cluster as usize] = Some(row);
            }
            Ok(())
        })?;
        Ok(previous)
    }

    pub fn cluster_id(&self, cluster: ClusterName, ids: &RowIds) -> String {
        match cluster {
            ClusterName::Old(number) => self.names.get(number).to_owned(),
            ClusterName::Row(row) => {
                let mut id = ids.id(row).to_owned();
                while self.names.contains(&id) {
                    id.push(MARK_OF_NEW);
                }
                id
            }
        }
    }
}

fn column(table: &Relation, name: &str) -> Result<i16> {
    table.find_column(name).ok_or_else(|| {
        let message = format!("previous {} has no column \"{name}\"", table.qualified_name());
        ErrorKind::UndefinedColumn.with(message).hint(SHAPE_HINT)
    })
}
