//! Reads columns as text, with the privileges, the locks and the protection that a read needs.

use koios_base::{Error, ErrorKind, Result, TextRules};
use koios_engine::Cell;

use super::lookup::{denied, family, missing_table};
use super::trust::{Reader, Route, users_casts};
use super::views::Prospect;
use super::{other_extensions, rewrites};
use crate::pg::cast::TextForm;
use crate::pg::cells::{CellSink, WholeRows};
use crate::pg::parse::Equality;
use crate::pg::relation::{Column, Relation, RelationKind};
use crate::pg::settings::SAFE_PATH;
use crate::pg::spi::{CheckTables, Snapshot};
use crate::pg::{Oid, canonical, entry, lock, role, scan, transaction, tripwire};

/// Takes the rows of a table, one by one. `None` is NULL.
pub type TakeCells<'a> = &'a mut dyn FnMut(&[Option<Cell>]) -> Result<()>;

/// Shows `take` each row of a table that `role` has named. Each of `columns` comes as `::text` spells it, and in the
/// form that is compared under `rules`.
pub fn read_cells(role: Oid, table: Oid, columns: &[i16], rules: TextRules, take: TakeCells) -> Result<()> {
    read_as(Reader { role, has_vouched: true }, table, columns, rules, take)
}

/// The same for a table that a search has found. `role` has not named it, and so has not accepted its code.
/// One that this server lacks gives no rows.
pub fn read_found_cells(role: Oid, table: Oid, columns: &[i16], take: TakeCells) -> Result<()> {
    if is_only_on_primary(table)? {
        return Ok(());
    }
    read_as(Reader { role, has_vouched: false }, table, columns, TextRules::V2, take)
}

/// Whether this is a standby, and some of the table's rows are unlogged.
pub fn is_only_on_primary(table: Oid) -> Result<bool> {
    let Some(table) = transaction::is_on_standby().then(|| Relation::open(table)).flatten() else { return Ok(false) };
    for relation in Prospect::of(&table, table.owner)?.relations.iter().chain([&table]) {
        if family(relation)?.iter().any(|member| member.is_unlogged && member.kind != RelationKind::Partitioned) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A table and some of its columns, if `role` may select those.
pub fn readable_columns(role: Oid, table: Oid, columns: &[i16]) -> Result<(Relation, Vec<Column>)> {
    let table = Relation::open(table).ok_or_else(|| missing_table("the table"))?;
    let readable_column = |&number: &i16| table.column(number).filter(|_| table.may_select(role, number));
    let columns = columns.iter().map(readable_column).collect::<Option<_>>().ok_or_else(|| denied(&table))?;
    Ok((table, columns))
}

fn read_as(reader: Reader, table: Oid, columns: &[i16], rules: TextRules, take: TakeCells) -> Result<()> {
    // Once to earn the lock, and again now that nothing can change.
    readable_columns(reader.role, table, columns)?;
    transaction::releasing_locks(|| {
        lock::table_for_reading(table);
        let (table, columns) = readable_columns(reader.role, table, columns)?;
        let cells = CellColumns::new(&columns, rules);
        let mut take_row = |row: &[Option<&str>]| take(&cells.of(row));
        LockedTable::new(table).read(reader, &cells.read, Snapshot::Statement, &mut WholeRows::new(&mut take_row))
    })
}

/// What is read of some columns, to have their cells.
#[derive(Clone)]
pub(super) struct CellColumns {
    /// A column whose form may differ from its spelling is read a second time, after all the others.
    pub read: Vec<Column>,
    places_of_forms: Vec<usize>,
}

impl CellColumns {
    pub fn new(columns: &[Column], rules: TextRules) -> Self {
        let form = TextForm::under(rules);
        let mut read: Vec<Column> = columns.iter().map(|column| column.in_form(TextForm::Cast)).collect();
        let mut places_of_forms = Vec::new();
        for (place, column) in columns.iter().enumerate() {
            if form == TextForm::Canonical && canonical::differs_from_cast(column.sql_type.oid) {
                places_of_forms.push(read.len());
                read.push(column.in_form(form));
            } else {
                places_of_forms.push(place);
            }
        }
        Self { read, places_of_forms }
    }

    /// The cells of a row that has been read.
    pub fn of<'a>(&self, row: &[Option<&'a str>]) -> Vec<Option<Cell<'a>>> {
        let cell =
            |(place, &place_of_form): (usize, &usize)| Some(Cell { spelling: row[place]?, form: row[place_of_form]? });
        self.places_of_forms.iter().enumerate().map(cell).collect()
    }
}

/// A table that cannot be altered, together with all that inherits from it.
pub(super) struct LockedTable {
    table: Relation,
    family: Vec<Relation>,
}

impl LockedTable {
    /// The caller must have locked `table` itself.
    pub fn new(table: Relation) -> Self {
        Self { table, family: scan::lock_family(&table) }
    }

    /// Whether the rows that `role` gets may be theirs alone.
    pub fn depends_on_reader(&self, role: Oid) -> bool {
        self.table.filters_rows_for(role) || self.family.iter().any(|member| member.kind.is_computed())
    }

    pub fn table(&self) -> &Relation {
        &self.table
    }

    pub fn family(&self) -> &[Relation] {
        &self.family
    }

    /// Whether its storage holds `columns` of just the rows that a query gives `role`. It fails if it cannot be read.
    pub fn has_plain_storage(&self, role: Oid, columns: &[Column]) -> Result<bool> {
        self.require_rows()?;
        let needs_query = self.depends_on_reader(role)
            || columns.iter().any(|column| column.is_virtual)
            || other_extensions::supply_rows_of(&self.family)?;
        Ok(!needs_query)
    }

    /// The caller must have checked that the reader may select `columns`.
    pub fn read(&self, reader: Reader, columns: &[Column], snapshot: Snapshot, sink: &mut dyn CellSink) -> Result<()> {
        self.read_where(reader, columns, &[], snapshot, sink)
    }

    /// The same for the rows for which `equalities` hold, whose columns the reader must be able to select too.
    pub fn read_where(
        &self,
        reader: Reader,
        columns: &[Column],
        equalities: &[Equality],
        snapshot: Snapshot,
        sink: &mut dyn CellSink,
    ) -> Result<()> {
        let needs_query = !self.has_plain_storage(reader.role, columns)?
            || !equalities.is_empty()
            || columns.iter().any(|column| column.number < 0);
        let route = if needs_query { Route::Query } else { Route::Storage };
        self.guarded(reader, columns, route, snapshot, &mut |check| match route {
            Route::Storage => scan::from_storage(&self.family, columns, snapshot, check, sink),
            Route::Query => scan::through_query(&self.table, columns, equalities, snapshot, check, sink),
        })
    }

    /// Runs `read`, which reads `columns` by `route`, as the role for which that is safe.
    pub fn guarded<T>(
        &self,
        reader: Reader,
        columns: &[Column],
        route: Route,
        snapshot: Snapshot,
        read: &mut dyn FnMut(CheckTables) -> Result<T>,
    ) -> Result<T> {
        let acting_role = reader.acting_role(&self.table, columns, route)?;
        let runs_users_code = route == Route::Query || !users_casts(columns).is_empty();
        let mut fetch = || rewrites::read_past(snapshot, read);
        let table_name = self.table.qualified_name();
        let outcome = entry::with_context(&format!("koios, while reading {table_name}"), || {
            // Users' functions may rely on the caller's search path.
            let settings = if runs_users_code { &[][..] } else { &[SAFE_PATH] };
            role::run_as(acting_role, settings, || {
                if runs_users_code && reader.needs_protection() { tripwire::protect(fetch) } else { fetch() }
            })
        });
        outcome.map_err(|error| match error.detail {
            Some(_) => error,
            None => error.detail(format!("This happened while reading {table_name}.")),
        })
    }

    fn require_rows(&self) -> Result<()> {
        if !self.table.is_populated {
            return Err(not_populated(&self.table));
        }
        if self.table.belongs_to_another_session() {
            return Err(ErrorKind::Unsupported
                .with(format!("{} is a temporary table of another session", self.table.qualified_name()))
                .hint("Only that session can read it."));
        }
        if is_only_on_primary(self.table.oid)? {
            return Err(ErrorKind::Unsupported
                .with(format!("{} is unlogged, and cannot be read on a standby", self.table.qualified_name()))
                .hint("Run this on the primary."));
        }
        Ok(())
    }
}

pub(super) fn not_populated(table: &Relation) -> Error {
    ErrorKind::NotReady
        .with(format!("materialized view {} has not been populated", table.qualified_name()))
        .hint("Run REFRESH MATERIALIZED VIEW first.")
}
