//! Moves a collection to another model: its sets are folded again, its columns read again, and its index rebuilt.

use koios_base::{Control, ErrorKind, Result, Vocabulary};
use koios_engine::unpack;

use super::build::build;
use crate::catalog::Catalog;
use crate::catalog::collections::Collection;
use crate::catalog::models::ModelInfo;
use crate::catalog::sets::{self, Selection};
use crate::pg::spi::Snapshot;
use crate::session::Session;
use crate::{cache, models, sources};

/// The caller must hold both of the collection's locks.
pub fn change_model(session: &Session, old: Collection, model: ModelInfo, control: &Control) -> Result<()> {
    // This waits for the collection's writers, whose rows only the latest snapshot may show.
    old.set_model(session.catalog, &model)?;
    let latest = Catalog(Snapshot::Latest);
    if model.calls_a_function() && sets::holds_what_role_may_not_read(latest, old.id, session.caller)? {
        return Err(ErrorKind::Denied
            .with(format!("collection \"{}\" follows columns that are not yours to show to a function", old.name))
            .hint("Remove the sources that other roles added or that you may not read, or ask a superuser."));
    }

    // The old image must not lend its neighbour lists to the new one.
    let old_image = old.image;
    let collection = Collection { model, image: None, ..old };
    if let Some(image) = &old_image {
        collection.delete_image(session.catalog, image)?;
        cache::forget_at_commit(&image.blob);
    }

    fold_again(latest, &collection, control)?;
    if collection.has_sources {
        sources::refresh(session, &collection, control)?;
    }
    match old_image {
        Some(image) => build(session.catalog, &collection, image.options, control),
        None => Ok(()),
    }
}

/// Gives every set a new version, so that nothing that a backend has made of the old ones is used again.
fn fold_again(catalog: Catalog, collection: &Collection, control: &Control) -> Result<()> {
    sets::empty_dropped(catalog, collection.id)?;
    let ids = sets::ids(catalog, collection.id, Selection::All)?;
    for (done, &id) in ids.iter().enumerate() {
        control.report("folding sets", done as u64, ids.len() as u64);
        let elements = sets::elements(catalog, id)?;
        let values = Vocabulary::of(unpack(&elements)?, collection.model.folding(), control)?;
        models::keep_vectors(catalog, &collection.model, &values, control)?;
        sets::replace_values(catalog, id, &values)?;
    }
    Ok(())
}
