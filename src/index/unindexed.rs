//! Puts sets into an image for one call, under the names that they have now.

use koios_base::{Buffer, Control, ErrorKind, Result};
use koios_engine::{IMAGE_FORMAT, Image, ImagePlan, Listing, transient_builder};
use koios_similarity::Model;

use super::set_tables::{Naming, SetTables};
use crate::catalog::Catalog;
use crate::sources::FreshSet;

pub(super) struct UnindexedSets {
    pub catalog: Catalog,
    /// Ascending.
    pub stored_ids: Vec<i64>,
    pub fresh: Vec<FreshSet>,
}

impl UnindexedSets {
    /// The stored ones.
    pub fn list(&self) -> Result<Listing> {
        self.tables().list(&self.stored_ids)
    }

    /// Their image, without the pieces that `beside` holds.
    pub fn image(
        &self,
        listing: Listing,
        beside: &[Image],
        model: &Model,
        plan: &ImagePlan,
        control: &Control,
    ) -> Result<Buffer> {
        let build = || {
            let mut builder = transient_builder(listing, beside, &self.tables(), model, control)?;
            for set in &self.fresh {
                set.with_whole(control, |set| builder.add(set))?;
            }
            Buffer::build(IMAGE_FORMAT, control, |out| builder.finish(model, plan, out).map(drop))
        };
        build().map_err(|error| match error.kind {
            ErrorKind::OutOfMemory => {
                error.hint("Run koios.build_index, use a higher alpha, or raise koios.max_memory.")
            }
            _ => error,
        })
    }

    fn tables(&self) -> SetTables {
        SetTables { catalog: self.catalog, naming: Naming::Current }
    }
}
