//! Remembers, for one call, what has been asked of the database.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;
use koios_base::{Cache, Control, Reservation, Result, get_or_make};

use crate::database::Database;
use crate::directory::Directory;
use crate::keys::Weights;
use crate::names::Names;
use crate::probe::{self, Probe};
use crate::table::{Column, ColumnId, Table, TableColumn, TableId};

/// About what is kept for one column, of its names or of its table.
const BYTES_PER_COLUMN: usize = 400;

const KEPT_PROBE_BYTES: usize = 128 << 20;

/// So many tables are fetched at once.
const TABLES_PER_FETCH: usize = 500;

pub struct Explorer<'a> {
    pub database: &'a dyn Database,
    pub control: &'a Control<'a>,
    pub weights: &'a Weights,
    /// All that take part, in a call about them all.
    all_tables: Option<&'a [TableId]>,
    directory: OnceCell<Option<Directory<'a>>>,
    names: RefCell<HashMap<ColumnId, Option<Rc<Names>>>>,
    tables: RefCell<HashMap<TableId, Option<Rc<Table>>>>,
    look_alikes: RefCell<HashMap<ColumnId, bool>>,
    memory: RefCell<Reservation<'a>>,
    probes: Cache<ColumnId, Probe>,
    probes_memory: RefCell<Reservation<'a>>,
}

impl<'a> Explorer<'a> {
    pub fn new(database: &'a dyn Database, weights: &'a Weights, control: &'a Control<'a>) -> Self {
        Self {
            database,
            control,
            weights,
            all_tables: None,
            directory: OnceCell::new(),
            names: RefCell::default(),
            tables: RefCell::default(),
            look_alikes: RefCell::default(),
            memory: RefCell::new(control.reservation()),
            probes: Cache::new(KEPT_PROBE_BYTES, Probe::size_in_bytes),
            probes_memory: RefCell::new(control.reservation()),
        }
    }

    /// For a call that goes through all of `tables`, and cannot afford to compare each column with every other.
    pub fn of_all(self, tables: &'a [TableId]) -> Self {
        Self { all_tables: Some(tables), ..self }
    }

    /// `None` unless the call is about all tables, and they have many columns.
    pub fn directory(&self) -> Result<Option<&Directory<'a>>> {
        let Some(tables) = self.all_tables else { return Ok(None) };
        get_or_make(&self.directory, || Directory::of(self, tables)).map(Option::as_ref)
    }

    /// `None` if the column is gone.
    pub fn names(&self, column: ColumnId) -> Result<Option<Rc<Names>>> {
        self.control.tick();
        if let Some(names) = self.names.borrow().get(&column) {
            return Ok(names.clone());
        }
        self.memory.borrow_mut().grow(BYTES_PER_COLUMN)?;
        let label = self.database.label(column);
        let names = label.map(|label| Names::of(&label, self.control)).transpose()?.map(Rc::new);
        self.names.borrow_mut().insert(column, names.clone());
        Ok(names)
    }

    /// Fetches tables together, which is cheaper than one by one.
    pub fn load(&self, tables: impl IntoIterator<Item = TableId>) -> Result<()> {
        let mut known = self.tables.borrow_mut();
        let mut missing: Vec<TableId> = tables.into_iter().filter(|table| !known.contains_key(table)).collect();
        if missing.is_empty() {
            return Ok(());
        }
        missing.sort_unstable();
        missing.dedup();
        known.extend(missing.iter().map(|&table| (table, None)));
        for some in missing.chunks(TABLES_PER_FETCH) {
            for table in self.database.tables(some)? {
                self.memory.borrow_mut().grow(BYTES_PER_COLUMN * table.columns.len())?;
                known.insert(table.id, Some(Rc::new(table)));
            }
        }
        Ok(())
    }

    /// `None` if the caller sees no set of it.
    pub fn table(&self, table: TableId) -> Result<Option<Rc<Table>>> {
        self.load([table])?;
        Ok(self.tables.borrow()[&table].clone())
    }

    /// `None` if the caller sees no set of it.
    pub fn column(&self, column: ColumnId) -> Result<Option<TableColumn>> {
        Ok(self.table(column.table)?.and_then(|table| TableColumn::find(&table, column)))
    }

    /// `None` unless the caller sees the sets of all.
    pub fn columns(&self, columns: &[ColumnId]) -> Result<Option<Vec<TableColumn>>> {
        columns.iter().map(|&column| self.column(column)).collect()
    }

    /// Whether the values of `column` are all like each other.
    pub fn has_look_alikes(&self, id: ColumnId) -> Result<bool> {
        if let Some(&verdict) = self.look_alikes.borrow().get(&id) {
            return Ok(verdict);
        }
        let Some(column) = self.column(id)? else { return Ok(false) };
        let sample = probe::sample(&column, self.database)?;
        let verdict = self.database.are_look_alikes(&Vec::from_iter(sample.iter().map(String::as_str)), column.size)?;
        self.look_alikes.borrow_mut().insert(id, verdict);
        Ok(verdict)
    }

    pub fn probe(&self, column: &Column) -> Result<Rc<Probe>> {
        let probe = self.probes.get_or_make(column.id, || Probe::of(self, column))?;
        self.probes_memory.borrow_mut().resize(self.probes.weight())?;
        Ok(probe)
    }
}
