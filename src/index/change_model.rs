//! Moves a collection to another model: its sets are folded again, its columns read again, and its index rebuilt.

use koios_base::{Control, ErrorKind, Folding, Result};
use koios_sets::{Collector, PackedSet};

use super::build::build;
use crate::catalog::collections::Collection;
use crate::catalog::models::ModelInfo;
use crate::catalog::pieces::SetContents;
use crate::catalog::sets::{self, Selection};
use crate::catalog::{Catalog, new_pieces, new_sets, segments};
use crate::pg::spi::Snapshot;
use crate::session::Session;
use crate::{cache, models, settings, sources};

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

    // The old segments must not lend their neighbour lists to the new ones.
    let old_image = old.image;
    let collection = Collection { model, image: None, ..old };
    segments::delete_index(latest, collection.id)?.iter().for_each(cache::forget_at_commit);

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
        let values = folded(&SetContents::of(catalog, id)?, collection.model.folding(), control)?;
        models::keep_vectors(catalog, &collection.model, &values, control)?;
        new_sets::replace_values(catalog, collection.id, id, values)?;
    }
    new_pieces::delete_unlisted(catalog, collection.id)
}

/// The set that `folding` makes of the spellings or, if there are none, of the values.
fn folded(contents: &SetContents, folding: Folding, control: &Control) -> Result<PackedSet> {
    let mut collector = Collector::new(1, folding, settings::workspace(), control);
    for piece in contents.pieces() {
        let piece = piece?;
        for value in piece.values() {
            if !piece.has_spellings() {
                collector.add_row(value.text)?;
            }
            for spelling in value.spellings() {
                collector.add_row(spelling.text)?;
                if spelling.is_repeated {
                    collector.add_row(spelling.text)?;
                }
            }
        }
    }
    Ok(collector.finish()?.remove(0).values)
}
