//! Runs `link` on stored spellings, as the SQL of a suggestion will run it on the tables.

use std::slice;

use koios_base::{Buffer, Cache, Cell, Control, Result, Table};
use koios_discovery::{ColumnId, Likeness, LinkTask, LinkedPair};
use koios_link::bridges::Bridges;
use koios_link::{Cardinality, LinkRequest, LinkedRow, Matcher, Method};

use super::tables::column_ref;
use crate::api::link::user_bridges;
use crate::catalog::access::Need;
use crate::catalog::collections::Collection;
use crate::catalog::models::{self, ModelInfo};
use crate::pg::Oid;
use crate::session::Session;

/// The default of `koios.link`.
const MIN_PRECISION: f64 = 0.9;

/// The room for the users' bridges.
const KEPT_BYTES: usize = 32 << 20;

/// The model that suggested links use: the collection's if the caller can name it, and else the default one.
pub struct LinkModel {
    /// `None` for the default one.
    pub name: Option<String>,
    pub info: ModelInfo,
}

pub struct Links<'a> {
    pub matcher: Matcher<'a>,
    pub built_in: Bridges<'a>,
    /// That of `built_in`.
    archive: &'a [u8],
    pub role: Oid,
    control: &'a Control<'a>,
    /// The archives of the users' bridges that have been read.
    of_users: Cache<[ColumnId; 2], Buffer>,
}

impl LinkModel {
    pub fn of(session: &Session, collection: &Collection) -> Result<Self> {
        if !collection.model.is_standard() {
            let name = models::name_of(session.catalog, collection.model.id)?;
            if let Some(info) = session.model(&name, Need::Usage).ok().filter(|info| info.id == collection.model.id) {
                return Ok(Self { name: Some(name), info });
            }
        }
        Ok(Self { name: None, info: ModelInfo::standard() })
    }
}

impl<'a> Links<'a> {
    /// `archive` is that of the built-in bridges.
    pub fn new(matcher: Matcher<'a>, archive: &'a [u8], role: Oid, control: &'a Control<'a>) -> Result<Self> {
        let of_users = Cache::new(KEPT_BYTES, |archive: &Buffer| archive.len());
        Ok(Self { matcher, built_in: Bridges::open(archive)?, archive, role, control, of_users })
    }

    pub fn link(&self, task: &LinkTask) -> Result<Vec<LinkedPair>> {
        let Some(ends) = task.bridge else { return self.link_through(task, slice::from_ref(&self.built_in)) };
        let read = || user_bridges::of_columns(ends.map(column_ref), self.role, self.control);
        let of_user = self.of_users.get_or_make(ends, read)?;
        self.link_through(task, &[Bridges::open(&of_user)?, Bridges::open(self.archive)?])
    }

    fn link_through(&self, task: &LinkTask, bridges: &[Bridges]) -> Result<Vec<LinkedPair>> {
        let relates_distinct_values = self.matcher.relates_distinct_values && task.likeness == Likeness::Similar;
        let request = LinkRequest {
            left: &self.table(task.left)?,
            right: &self.table(task.right)?,
            population: None,
            min_precision: MIN_PRECISION,
            cardinality: Cardinality::ManyToOne,
            weights: None,
            bridges,
            matcher: Matcher { relates_distinct_values, ..self.matcher },
        };
        let mut pairs = Vec::new();
        let mut keep = |row: &LinkedRow| {
            if let (Some(left), Some(right)) = (row.left[0], row.right[0]) {
                let is_bridged = row.method == Method::Bridge;
                pairs.push(LinkedPair {
                    left: left.into(),
                    right: right.into(),
                    confidence: row.confidence,
                    is_bridged,
                });
            }
            Ok(())
        };
        koios_link::link(&request, &[], self.control, &mut keep)?;
        Ok(pairs)
    }

    fn table(&self, spellings: &[&str]) -> Result<Table<'_>> {
        let mut table = Table::new(0, 1, self.control);
        for spelling in spellings {
            table.add(&[Some(Cell::plain(spelling))])?;
        }
        Ok(table)
    }
}
