//! Remembers, for one call, what has been asked of the database.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use koios_base::{Cache, Control, Reservation, Result};

use crate::database::Database;
use crate::keys::Weights;
use crate::names::Names;
use crate::probe::Probe;
use crate::table::{Column, ColumnId, Table, TableColumn, TableId};

/// About what is kept for one column, of its names or of its table.
const BYTES_PER_COLUMN: usize = 400;

const KEPT_PROBE_BYTES: usize = 128 << 20;

pub struct Explorer<'a> {
    pub database: &'a dyn Database,
    pub control: &'a Control<'a>,
    pub weights: &'a Weights,
    names: RefCell<HashMap<ColumnId, Option<Rc<Names>>>>,
    tables: RefCell<HashMap<TableId, Option<Rc<Table>>>>,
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
            names: RefCell::default(),
            tables: RefCell::default(),
            memory: RefCell::new(control.reservation()),
            probes: Cache::new(KEPT_PROBE_BYTES, Probe::size_in_bytes),
            probes_memory: RefCell::new(control.reservation()),
        }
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
        for table in self.database.tables(&missing)? {
            self.memory.borrow_mut().grow(BYTES_PER_COLUMN * table.columns.len())?;
            known.insert(table.id, Some(Rc::new(table)));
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

    pub fn probe(&self, column: &Column) -> Result<Rc<Probe>> {
        let probe = self.probes.get_or_make(column.id, || Probe::of(column, self.database))?;
        self.probes_memory.borrow_mut().resize(self.probes.weight())?;
        Ok(probe)
    }
}
