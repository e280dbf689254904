//! Puts the sets that the stored segments lack into an image for one call.

use koios_base::{Control, Result};
use koios_similarity::Model;

use super::places::piece_places;
use super::storage::{Listing, SetStore};
use crate::image::build::ImageBuilder;
use crate::image::read::Image;
use crate::set::Piece;

/// A builder that has the sets of `listing`, without those of their pieces that `stored` holds.
pub fn transient_builder<'c>(
    listing: Listing,
    stored: &[Image],
    sets: &dyn SetStore,
    model: &Model,
    control: &'c Control<'c>,
) -> Result<ImageBuilder<'c>> {
    let mut builder = ImageBuilder::new(control);
    let ids: Vec<i64> = listing.whole.iter().map(|set| set.id).collect();
    sets.read_sets(&ids, &mut |set| builder.add(set))?;

    let places = piece_places(stored)?;
    for set in listing.large {
        let lacking: Vec<i64> = set.pieces.iter().copied().filter(|piece| !places.contains_key(piece)).collect();
        sets.read_pieces(&lacking, &mut |id, elements| {
            let piece = Piece { id, column: set.source.column, elements };
            if builder.add_if_keys(&piece, model)? { Ok(()) } else { builder.add_piece(&piece) }
        })?;
        builder.add_large_set(set)?;
    }
    Ok(builder)
}
