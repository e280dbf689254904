//! Remembers, for one call, what has been asked of the database.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use koios_base::{Control, Reservation, Result};

use crate::database::Database;
use crate::names::Names;
use crate::probe::Probe;
use crate::table::{Column, ColumnId, Table, TableColumn, TableId};

/// About what is kept for one column, of its names or of its table.
const BYTES_PER_COLUMN: usize = 400;

/// Probes are forgotten when they take more than this.
const KEPT_PROBE_BYTES: usize = 128 << 20;

pub struct Explorer<'a> {
    pub database: &'a dyn Database,
    pub control: &'a Control<'a>,
    names: RefCell<HashMap<ColumnId, Option<Rc<Names>>>>,
    tables: RefCell<HashMap<TableId, Option<Rc<Table>>>>,
    probes: RefCell<KeptProbes>,
    memory: RefCell<Reservation<'a>>,
}

#[derive(Default)]
struct KeptProbes {
    by_column: HashMap<ColumnId, Rc<Probe>>,
    bytes: usize,
}

impl KeptProbes {
    /// Returns the bytes that it has freed. A few probes, of values that every table has, take most of the room.
    fn make_room(&mut self) -> usize {
        let before = self.bytes;
        let mean = before / self.by_column.len();
        self.by_column.retain(|_, probe| probe.size_in_bytes() < mean);
        self.bytes = self.by_column.values().map(|probe| probe.size_in_bytes()).sum();
        if self.bytes > KEPT_PROBE_BYTES / 2 {
            *self = Self::default();
        }
        before - self.bytes
    }
}

impl<'a> Explorer<'a> {
    pub fn new(database: &'a dyn Database, control: &'a Control<'a>) -> Self {
        Self {
            database,
            control,
            names: RefCell::default(),
            tables: RefCell::default(),
            probes: RefCell::default(),
            memory: RefCell::new(control.reservation()),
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
        if let Some(probe) = self.probes.borrow().by_column.get(&column.id) {
            return Ok(probe.clone());
        }
        let probe = Rc::new(Probe::of(column, self.database)?);
        let mut kept = self.probes.borrow_mut();
        let mut memory = self.memory.borrow_mut();
        if kept.bytes > KEPT_PROBE_BYTES {
            memory.shrink(kept.make_room());
        }
        memory.grow(probe.size_in_bytes())?;
        kept.bytes += probe.size_in_bytes();
        kept.by_column.insert(column.id, probe.clone());
        Ok(probe)
    }
}
