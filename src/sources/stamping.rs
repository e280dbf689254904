//! Tells whether a column may have changed, without reading it and without locking its table.
//!
//! A stamp is taken before a read, so whatever the read misses makes a later stamp differ: a transaction
//! that commits afterwards also flushes its counts afterwards. This session's own counts are added to the
//! flushed ones, and that sum stays the same when they are committed and flushed. Until they are, the stamp
//! is good only for this session.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use koios_base::{Control, Result};
use xxhash_rust::xxh3::Xxh3Default;

use super::lookup::family;
use super::other_extensions;
use super::table_read::TableRead;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::{ColumnRef, Spans};
use crate::catalog::stamps::{self, Stamp, StampedColumn, StoredStamps};
use crate::catalog::{self, Catalog, sets};
use crate::pg::function::Function;
use crate::pg::relation::{Relation, RelationKind};
use crate::pg::spi::Snapshot;
use crate::pg::statistics::{self, Epoch};
use crate::pg::types::{self, TypeKind};
use crate::pg::{Oid, transaction, truncation};
use crate::session::Session;

/// Takes stamps during one call.
pub(super) struct Stamper {
    epoch: Option<Epoch>,
    /// Another model may fold the same rows into other values.
    model: (i64, i32),
    /// For each type, a hash of what decides how its values are spelled, if all of that is known.
    spellings: foldhash::HashMap<Oid, Option<u64>>,
}

/// The stamps of some columns of one table.
pub(super) struct TableStamps {
    table: Oid,
    pub columns: Vec<StampedColumn>,
    /// The table, or those of its partitions and children, for which this session has counts to flush.
    written_here: Vec<Oid>,
}

impl Stamper {
    pub fn new(collection: &Collection) -> Self {
        let model = (collection.model.id, collection.model.text_rules.number());
        Self { epoch: statistics::epoch(), model, spellings: foldhash::HashMap::default() }
    }

    /// The stamps of the columns that `read` is about to read.
    pub fn before(&mut self, read: &TableRead) -> Result<TableStamps> {
        self.stamps(read.table, &read.columns, read.reader.role)
    }

    fn stamps(&mut self, table: Oid, columns: &[i16], reader: Oid) -> Result<TableStamps> {
        let mut written_here = Vec::new();
        let relation = Relation::open(table).filter(|relation| !relation.filters_rows_for(reader));
        let of_rows = relation.map(|relation| self.hash_of_rows(&relation, &mut written_here)).transpose()?.flatten();
        let counted_by = (!written_here.is_empty()).then(statistics::own_pid);
        let mut stamped = Vec::new();
        for &number in columns {
            let column = relation.and_then(|relation| relation.column(number)).filter(|column| !column.is_virtual);
            let mut stamp = None;
            if let Some((column, of_rows)) = column.zip(of_rows) {
                let sql_type = column.sql_type;
                let hash_with = |of_spellings| hash(&(of_rows, of_spellings, sql_type.oid, sql_type.modifier));
                let hash = self.hash_of_spellings(sql_type.oid)?.map(hash_with);
                stamp = hash.map(|hash| Stamp { hash: hash as i64, counted_by });
            }
            stamped.push(StampedColumn { column: ColumnRef::new(table, number), stamp });
        }
        Ok(TableStamps { table, columns: stamped, written_here })
    }

    fn hash_of_rows(&self, table: &Relation, written_here: &mut Vec<Oid>) -> Result<Option<u64>> {
        let Some(epoch) = &self.epoch else { return Ok(None) };
        let family = family(table)?;
        if other_extensions::supply_rows_of(&family)? {
            return Ok(None);
        }
        let mut states = Vec::new();
        for member in family.iter().filter(|member| member.kind != RelationKind::Partitioned) {
            // Views and foreign tables have no counters, and other kinds of storage need not keep them.
            let is_counted = member.is_heap && member.is_populated && !member.is_temporary;
            let Some(file) = is_counted.then(|| statistics::file(member.oid)).flatten() else { return Ok(None) };
            let writes = statistics::writes(member.oid);
            if writes.own > 0 {
                written_here.push(member.oid);
            }
            states.push((member.oid, file, writes.flushed + writes.own));
        }
        Ok(Some(hash(&(epoch, self.model, states))))
    }

    fn hash_of_spellings(&mut self, type_oid: Oid) -> Result<Option<u64>> {
        if let Some(&known) = self.spellings.get(&type_oid) {
            return Ok(known);
        }
        let cast = types::cast_function(type_oid).and_then(Function::open);
        let base = types::describe(type_oid);
        let of_spellings = match (types::element_type(type_oid), base.kind) {
            _ if cast.is_some_and(|cast| !cast.is_compiled) => None,
            (Some(element), _) => self.hash_of_spellings(element)?,
            (None, TypeKind::Enum) => Some(hash(&enum_labels(base.oid)?)),
            // These print the names that other objects have now.
            _ if base.name.starts_with("reg") || base.name == "aclitem" => None,
            (None, TypeKind::Scalar) => Some(0),
            (None, TypeKind::Compound) => None,
        };
        self.spellings.insert(type_oid, of_spellings);
        Ok(of_spellings)
    }
}

impl TableStamps {
    pub fn of(&self, column: ColumnRef) -> StampedColumn {
        let found = self.columns.iter().find(|stamped| stamped.column == column);
        StampedColumn { column, stamp: found.and_then(|found| found.stamp) }
    }

    /// Makes them fit to be stored for a read that follows now.
    pub fn prepare_to_store(&mut self, collection: i64) {
        // The counters may include commits that such a read will not see.
        if transaction::misses_commits() {
            for column in &mut self.columns {
                column.stamp = None;
            }
        }
        for &member in &self.written_here {
            // Until then other sessions get a different sum.
            statistics::flush_when_idle();
            // A table that is new in this transaction keeps its file in a TRUNCATE, and its counts start again.
            let table = self.table;
            truncation::watch(member, Rc::new(move || forget_stamps(collection, table)));
        }
    }
}

/// The ids of the collection's sets whose sources may have changed since they were read.
pub fn stale_sets(session: &Session, collection: &Collection, control: &Control) -> Result<Vec<i64>> {
    let stored = StoredStamps::read(session.catalog, collection.id)?;
    let mut sets = sets::linked(session.catalog, collection.id)?;
    sets.sort_unstable_by_key(|set| set.source.column);

    let mut stamper = Stamper::new(collection);
    let mut stale = Vec::new();
    for of_table in sets.chunk_by(|a, b| a.column().table() == b.column().table()) {
        control.check();
        let columns: Vec<i16> = of_table.iter().map(|set| set.column().column()).collect();
        let now = stamper.stamps(of_table[0].column().table(), &columns, session.caller)?;
        for (set, now) in of_table.iter().zip(now.columns) {
            if set.depends_on_reader() || !stored.vouch_for(&now) {
                stale.push(set.id);
            }
        }
    }
    Ok(stale)
}

fn forget_stamps(collection: i64, table: Oid) -> Result<()> {
    // The transaction may have dropped the extension.
    if catalog::table("source_stamp").is_err() {
        return Ok(());
    }
    let mut spans = Spans::default();
    spans.add_table(table);
    stamps::delete(Catalog(Snapshot::Fresh), collection, &spans)
}

fn enum_labels(type_oid: Oid) -> Result<Vec<String>> {
    let sql = "SELECT enumlabel::text FROM pg_enum WHERE enumtypid = $1 ORDER BY oid";
    Catalog(Snapshot::System).all(sql, &[&type_oid], |row| row.next())
}

fn hash(state: &impl Hash) -> u64 {
    let mut hasher = Xxh3Default::new();
    state.hash(&mut hasher);
    hasher.finish()
}
