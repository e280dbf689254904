//! Runs statements on our tables. Callers have no privileges on them, so statements run as the tables' owner, after
//! the code here has checked what the caller may do.
//!
//! A call of one of our SQL functions gives each argument its exact type, so that no other function
//! of that name could be chosen.

use koios_base::{ErrorKind, Result};

use super::relations::{FIRST_MODEL_COLUMNS, Layout, SECOND_STAMP_COLUMNS};
use crate::pg::relation::Relation;
use crate::pg::role;
use crate::pg::row::Row;
use crate::pg::settings::{SAFE_PATH, Setting};
use crate::pg::spi::{self, Arguments, Snapshot, Sql};

/// Plans are kept, and one made while a table was small must still suit it when it is large.
const SETTINGS: [Setting; 3] = [SAFE_PATH, (c"enable_seqscan", c"off"), (c"jit", c"off")];

/// Runs statements on our tables. Row callbacks run as the tables' owner too.
#[derive(Clone, Copy)]
pub struct Catalog(pub Snapshot);

/// One of our tables.
pub fn table(name: &str) -> Result<Relation> {
    Relation::find("koios", name).ok_or_else(|| {
        ErrorKind::NotReady.with(format!("table koios.{name} does not exist")).hint("Run CREATE EXTENSION koios.")
    })
}

pub(super) fn layout() -> Result<Layout> {
    layout_of(&table("model")?)
}

fn layout_of(model: &Relation) -> Result<Layout> {
    Ok(if model.column_count <= FIRST_MODEL_COLUMNS {
        Layout::First
    } else if table("source_stamp")?.column_count <= SECOND_STAMP_COLUMNS {
        Layout::Second
    } else {
        Layout::Current
    })
}

fn as_owner<T>(sql: &'static str, run: impl FnOnce(Sql) -> Result<T>) -> Result<T> {
    let model = table("model")?;
    let sql = layout_of(&model)?.expand(sql);
    role::run_as(model.owner, &SETTINGS, || run(Sql::Fixed(sql)))
}

impl Catalog {
    /// False while the tables are those of 0.1.0.
    pub fn is_updated(self) -> Result<bool> {
        Ok(layout()? != Layout::First)
    }

    /// Returns how many rows the statement changed.
    pub fn execute(self, sql: &'static str, arguments: Arguments) -> Result<u64> {
        as_owner(sql, |sql| spi::execute(sql, arguments, self.0, &mut |_| Ok(())))
    }

    /// Writes something for which the tables of 0.1.0 have no place, and so does nothing there.
    pub fn execute_if_updated(self, sql: &'static str, arguments: Arguments) -> Result<()> {
        if self.is_updated()? {
            self.execute(sql, arguments)?;
        }
        Ok(())
    }

    pub fn all<T>(self, sql: &'static str, arguments: Arguments, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        let mut keep = |row: &Row| {
            rows.push(read(row)?);
            Ok(())
        };
        as_owner(sql, |sql| spi::execute(sql, arguments, self.0, &mut keep))?;
        Ok(rows)
    }

    /// For a statement that returns one row at most.
    pub fn optional<T>(
        self,
        sql: &'static str,
        arguments: Arguments,
        read: impl Fn(&Row) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(sql, arguments, read)?.pop())
    }

    /// For a statement that always returns one row.
    pub fn one<T>(self, sql: &'static str, arguments: Arguments, read: impl Fn(&Row) -> Result<T>) -> Result<T> {
        self.optional(sql, arguments, read)?
            .ok_or_else(|| koios_base::Error::internal("a catalog query returned no row"))
    }

    /// For a result of any size.
    pub fn stream(
        self,
        sql: &'static str,
        arguments: Arguments,
        mut take: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        as_owner(sql, |sql| spi::stream(sql, arguments, self.0, &mut take))
    }
}
