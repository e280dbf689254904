//! Adds and removes columns, tables and schemas. Each call leaves a rule for `refresh` to follow.

use koios_base::{Control, Error, ErrorKind, Result};

use super::lookup::{Schema, denied, tables_of_schema, text_columns};
use super::skipping::{Failures, Harvest};
use super::stamping::Stamper;
use super::table_read::TableRead;
use super::trust::Reader;
use super::visibility::may_know_of;
use crate::catalog::collections::{Collection, Lock};
use crate::catalog::column_ref::{ColumnRef, Spans};
use crate::catalog::new_sets::{self, PlainNamesake};
use crate::catalog::rules::{self, Effect, Rule, Target};
use crate::catalog::{sets, skipped, stamps};
use crate::models;
use crate::pg::relation::Relation;
use crate::pg::spi::Snapshot;
use crate::pg::{Oid, report};
use crate::session::Session;

/// What an `add_` or `remove_` call names.
pub enum Scope {
    Column { table: Relation, column: i16 },
    Table(Relation),
    Schema(Schema),
}

impl Scope {
    fn rule(&self, effect: Effect, added_by: Oid) -> Rule {
        let target = match self {
            Self::Column { table, column } => Target::Named(ColumnRef::new(table.oid, *column)),
            Self::Table(table) => Target::Named(ColumnRef::whole_table(table.oid)),
            Self::Schema(schema) => Target::Schema(schema.oid),
        };
        Rule { target, effect, added_by: Some(added_by) }
    }

    /// The tables and columns that lie within the scope.
    fn spans(&self, session: &Session) -> Result<Spans> {
        let mut spans = Spans::default();
        match self {
            Self::Column { table, column } => spans.add_column(ColumnRef::new(table.oid, *column)),
            Self::Table(table) => spans.add_table(table.oid),
            Self::Schema(schema) => {
                let sql = "SELECT oid FROM pg_class WHERE relnamespace = $1 AND relkind IN ('r', 'p', 'v', 'm', 'f')";
                for table in session.catalog.all(sql, &[&schema.oid], |row| row.next())? {
                    spans.add_table(table);
                }
            }
        }
        Ok(spans)
    }

    fn describe(&self) -> String {
        match self {
            Self::Column { table, column } => {
                let name = table.column(*column).map(|column| column.name).unwrap_or_default();
                format!("source_column \"{name}\" of {}", table.qualified_name())
            }
            Self::Table(table) => format!("source_table {}", table.qualified_name()),
            Self::Schema(schema) => format!("source_schema \"{}\"", schema.name),
        }
    }

    fn unfit(&self, cause: &str, hint: &str) -> Error {
        ErrorKind::InvalidArgument.with(format!("{} {cause}", self.describe())).hint(hint)
    }

    /// What the scope asks to be read, once the caller's right to ask is established.
    fn table_reads(&self, session: &Session) -> Result<Vec<TableRead>> {
        match self {
            Self::Column { table, column } => Ok(vec![self.named_read(session, table, vec![*column])?]),
            Self::Table(table) => Ok(vec![self.named_read(session, table, text_columns(table))?]),
            Self::Schema(schema) => schema_reads(session, schema),
        }
    }

    fn named_read(&self, session: &Session, table: &Relation, columns: Vec<i16>) -> Result<TableRead> {
        if table.is_temporary {
            let hint = "A collection outlives the session. koios.add_set can store a copy of the values.";
            return Err(self.unfit("is temporary", hint));
        }
        if !table.is_populated {
            return Err(self.unfit("has not been populated", "Run REFRESH MATERIALIZED VIEW first."));
        }
        if !columns.is_empty() && !columns.iter().any(|&column| table.may_select(session.caller, column)) {
            return Err(denied(table));
        }
        let reader = Reader { role: session.caller, has_vouched: true };
        Ok(TableRead { table: table.oid, columns, as_elements: Vec::new(), reader, on_behalf_of: None })
    }
}

fn schema_reads(session: &Session, schema: &Schema) -> Result<Vec<TableRead>> {
    schema.require_usable_by(session.caller)?;
    let reader = Reader { role: session.caller, has_vouched: false };
    let tables = tables_of_schema(session.catalog, schema.oid)?.into_iter().filter_map(Relation::open);
    Ok(tables
        .map(|table| TableRead {
            table: table.oid,
            columns: text_columns(&table),
            as_elements: Vec::new(),
            reader,
            on_behalf_of: None,
        })
        .collect())
}

pub fn add(session: &Session, collection: &Collection, scope: &Scope, control: &Control) -> Result<()> {
    let catalog = session.catalog;
    let reads = scope.table_reads(session)?;
    let spans = scope.spans(session)?;
    rules::replace(catalog, collection.id, scope.rule(Effect::Include, session.caller), &spans)?;

    let mut stamper = Stamper::new(collection);
    let mut harvest = Harvest::new(Failures::AreWarnedOf);
    let mut stored = Vec::new();
    let mut asked_for = Spans::default();
    for (done, read) in reads.iter().enumerate() {
        control.report("reading tables", done as u64, reads.len() as u64);
        let mut stamps = stamper.before(read)?;
        stamps.prepare_to_store(collection.id);
        for set in harvest.gather(read, &|read| read.sets(&collection.model, Snapshot::Fresh, control))? {
            models::check_lengths(&collection.model, &set.values);
            models::keep_vectors(catalog, &collection.model, &set.values, control)?;
            new_sets::store(catalog, collection, &set, PlainNamesake::IsReplaced)?;
            stored.push(stamps.of(ColumnRef(set.source.column)));
        }
        for stamped in &stamps.columns {
            asked_for.add_column(stamped.column);
        }
    }
    skipped::replace(catalog, collection.id, &asked_for, &harvest.skipped)?;
    stamps::store(catalog, collection.id, &stored)?;

    let wanted: usize = reads.iter().map(|read| read.columns.len()).sum();
    if wanted == 0 {
        let message = format!("{} has no text columns", scope.describe());
        report::notice(message, Some("koios.add_column takes a column of any type."));
    } else if stored.len() + harvest.skipped.len() < wanted {
        let message = format!("some columns of {} were left out", scope.describe());
        report::notice(message, Some("You may not read them."));
    }
    Ok(())
}

pub fn remove(session: &Session, collection: &str, scope: &Scope) -> Result<()> {
    let catalog = session.catalog;
    let collection = session.collection_to_change(collection, &[Lock::Sources])?;
    let spans = scope.spans(session)?;
    let had_rule = rules::replace(catalog, collection.id, scope.rule(Effect::Exclude, session.caller), &spans)?;
    skipped::replace(catalog, collection.id, &spans, &[])?;
    let sql = "
        DELETE FROM koios.stored_set USING unnest($2, $3) span (first, last)
        WHERE source BETWEEN first AND last AND collection + 0 = $1
        RETURNING source::int8, reader::int8";
    let mut had_known_set = false;
    for source in catalog.all(sql, &[&collection.id, &spans.firsts, &spans.lasts], sets::read_source)? {
        had_known_set = had_known_set || may_know_of(session.caller, source)?;
    }
    // Not an error: the rule also keeps out what a refresh would add. Hidden sets go without a word.
    if !had_rule && !had_known_set {
        let message = format!("{} has no set that you can see in collection \"{}\"", scope.describe(), collection.name);
        report::notice(message, None);
    }
    Ok(())
}

pub fn remove_set(session: &Session, collection: &Collection, name: &str) -> Result<()> {
    let sql = "DELETE FROM koios.stored_set WHERE collection = $1 AND name = $2 AND source IS NULL";
    if session.catalog.execute(sql, &[&collection.id, &name])? > 0 {
        return Ok(());
    }
    let missing = || {
        ErrorKind::UndefinedObject
            .with(format!("set \"{name}\" does not exist in collection \"{}\"", collection.name))
            .hint("The view koios.sets lists the names.")
    };
    let column = ColumnRef::of_set_name(name).ok_or_else(missing)?;
    let sql = "SELECT source::int8, reader::int8 FROM koios.stored_set WHERE source = $2 AND collection + 0 = $1";
    let source = session.catalog.optional(sql, &[&collection.id, &column.0], sets::read_source)?.ok_or_else(missing)?;
    if !may_know_of(session.caller, source)? {
        return Err(missing());
    }
    let table = Relation::open(column.table()).ok_or_else(missing)?;
    remove(session, &collection.name, &Scope::Column { table, column: column.column() })
}
