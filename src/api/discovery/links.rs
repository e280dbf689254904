//! Runs `link` on stored spellings, as the SQL of a suggestion will run it on the tables.

use std::slice;

use koios_base::{Cell, Control, Result};
use koios_discovery::LinkedPair;
use koios_link::bridges::Bridges;
use koios_link::{Cardinality, LinkRequest, LinkedRow, Method, Table};

use crate::api::link::{Linker, user_bridges};
use crate::catalog::access::Need;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::models::{self, ModelInfo};
use crate::pg::Oid;
use crate::session::Session;

/// The default of `koios.link`.
const MIN_PRECISION: f64 = 0.9;

/// The model that suggested links use: the collection's if the caller can name it, and else the default one.
pub struct LinkModel {
    /// `None` for the default one.
    pub name: Option<String>,
    pub info: ModelInfo,
}

pub struct Links<'a> {
    pub linker: &'a Linker<'a>,
    pub built_in: Bridges<'a>,
    /// That of `built_in`.
    pub archive: &'a [u8],
    pub role: Oid,
    pub control: &'a Control<'a>,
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

impl Links<'_> {
    pub fn link(&self, left: &[&str], right: &[&str], bridge: Option<[ColumnRef; 2]>) -> Result<Vec<LinkedPair>> {
        let Some(ends) = bridge else { return self.link_through(left, right, slice::from_ref(&self.built_in)) };
        let users_archive = user_bridges::of_columns(ends, self.role, self.control)?;
        self.link_through(left, right, &[Bridges::open(&users_archive)?, Bridges::open(self.archive)?])
    }

    fn link_through(&self, left: &[&str], right: &[&str], bridges: &[Bridges]) -> Result<Vec<LinkedPair>> {
        let request = LinkRequest {
            left: &self.table(left)?,
            right: &self.table(right)?,
            min_precision: MIN_PRECISION,
            cardinality: Cardinality::ManyToOne,
            weights: None,
            decisions: &[],
            bridges,
            placeholders: self.linker.placeholders,
            folding: self.linker.folding,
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
        // Its steps are too small to be the call's progress.
        let quiet = self.control.with_progress(&|_, _, _| {});
        koios_link::link(&request, self.linker.backend, &quiet, &mut keep)?;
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
