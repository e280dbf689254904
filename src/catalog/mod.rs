//! Our tables. Callers have no privileges on them, so statements run as the tables' owner, after
//! the code here has checked what the caller may do.

pub mod access;
pub mod chunks;
pub mod collections;
pub mod sets;

use std::ffi::CStr;

use koios_base::{ErrorKind, Result};

use crate::pg::relation::Relation;
use crate::pg::role;
use crate::pg::row::Row;
use crate::pg::spi::{self, Arguments, Snapshot, Sql};

/// No name in a statement of ours can be captured by an object of the caller's.
pub const SAFE_PATH: (&CStr, &CStr) = (c"search_path", c"pg_catalog, pg_temp");

/// Plans are kept, and one made while a table was small must still suit it when it is large.
const SETTINGS: [(&CStr, &CStr); 3] = [SAFE_PATH, (c"enable_seqscan", c"off"), (c"jit", c"off")];

/// Runs statements on our tables. Row callbacks run as the tables' owner too.
#[derive(Clone, Copy)]
pub struct Catalog(pub Snapshot);

/// One of our tables.
pub fn table(name: &str) -> Result<Relation> {
    Relation::find("koios", name).ok_or_else(|| {
        ErrorKind::NotReady.with(format!("table koios.{name} does not exist")).hint("Run CREATE EXTENSION koios.")
    })
}

fn as_owner<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    role::run_as(table("model")?.owner, &SETTINGS, work)
}

impl Catalog {
    /// Returns how many rows the statement changed.
    pub fn execute(self, sql: &'static str, arguments: Arguments) -> Result<u64> {
        as_owner(|| spi::execute(Sql::Fixed(sql), arguments, self.0, &mut |_| Ok(())))
    }

    pub fn all<T>(self, sql: &'static str, arguments: Arguments, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        as_owner(|| {
            spi::execute(Sql::Fixed(sql), arguments, self.0, &mut |row| read(row).map(|item| rows.push(item)))
        })?;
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
        as_owner(|| spi::stream(Sql::Fixed(sql), arguments, self.0, &mut take))
    }
}
