//! Compares a collection's segments with its tables.

use std::collections::BTreeSet;

use koios_base::{Control, Result};

use super::places::{PiecePart, PiecePlace, piece_places};
use super::roster::Roster;
use super::storage::{Listing, SetStore};
use crate::image::keys::Probe;
use crate::image::read::Image;
use crate::set::{StoredSet, unpack};

/// Whether each set of `listing` counts in `images`, exactly as `sets` has it, and is found through its values.
pub fn audit(
    images: &[Image],
    roster: &Roster,
    listing: &Listing,
    sets: &dyn SetStore,
    control: &Control,
) -> Result<bool> {
    let mut is_sound = true;
    let ids: Vec<i64> = listing.whole.iter().map(|set| set.id).collect();
    sets.read_sets(&ids, &mut |set| {
        control.spend(set.elements.len());
        is_sound &= holds_set(images, roster, set)?;
        Ok(())
    })?;

    let places = piece_places(images)?;
    for set in &listing.large {
        if !roster.large_sets.iter().any(|held| held.set == *set) {
            return Ok(false);
        }
        let mut size = 0;
        sets.read_pieces(&set.pieces, &mut |id, elements| {
            control.spend(elements.len());
            let place = &places[&id];
            size += place.parts().map(|part| part.size(images)).sum::<u64>();
            is_sound &= holds_piece(images, place, elements)?;
            Ok(())
        })?;
        is_sound &= size == u64::from(set.size);
    }
    Ok(is_sound)
}

fn holds_set(images: &[Image], roster: &Roster, stored: &StoredSet) -> Result<bool> {
    for (image, mask) in images.iter().zip(&roster.masks) {
        if let Some(set) = image.find(stored.id).filter(|&set| !mask.contains(set)) {
            let is_described = image.name(set) == stored.name && image.source(set) == stored.source;
            return Ok(is_described && is_indexed_as(image, set, unpack(stored.elements)?));
        }
    }
    Ok(false)
}

fn holds_piece(images: &[Image], place: &PiecePlace, elements: &[u8]) -> Result<bool> {
    let PiecePart { segment, number, .. } = place.own;
    let image = &images[segment];
    let Some(number_among_keys) = number.checked_sub(image.indexed_pieces()) else {
        let is_in_base = |value: &&str| place.base.as_ref().is_some_and(|base| has_value(images, base, value));
        let (of_base, own): (Vec<&str>, Vec<&str>) = unpack(elements)?.partition(is_in_base);
        let base_size = place.base.as_ref().map_or(0, |base| base.size(images));
        let is_own_sound = is_indexed_as(image, image.set_count() + number as u32, own.into_iter());
        return Ok(is_own_sound && of_base.len() as u64 == base_size);
    };
    let mut values = 0;
    let mut found = 0;
    for value in unpack(elements)? {
        values += 1;
        if let Some(probe @ Probe::Equal { .. }) = Probe::of(value.as_bytes()) {
            image.keys.find(probe, |held| {
                found += u64::from(usize::from(held.piece) == number_among_keys);
                Ok(())
            })?;
        }
    }
    Ok(found == values && values == image.pieces[number].size)
}

/// Whether `part` has `value`, and is posted under it.
fn has_value(images: &[Image], part: &PiecePart, value: &str) -> bool {
    let image = &images[part.segment];
    let tokens = image.tokens_of_piece(part.number);
    image.values().find(value).is_some_and(|token| {
        tokens.binary_search(&token).is_ok()
            && part.removed.spares(tokens, token)
            && image.pieces_with(token).any(|piece| piece == part.number)
    })
}

/// Whether this entry of the inverted index has exactly these values, and is posted under each.
fn is_indexed_as<'a>(image: &Image, entry: u32, values: impl Iterator<Item = &'a str>) -> bool {
    // `None` if the image lacks one of the values.
    let expected: Option<BTreeSet<u32>> = values.map(|value| image.values().find(value)).collect();
    let tokens = image.index.tokens(entry);
    let is_posted = |&token: &u32| image.index.postings(token).binary_search(&entry).is_ok();
    expected.is_some_and(|expected| expected.iter().eq(tokens)) && tokens.iter().all(is_posted)
}
