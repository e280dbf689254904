//! Where the values of each piece lie.

use foldhash::HashMap;
use koios_base::Result;

use crate::image::patch::Removed;
use crate::image::read::Image;

/// One of the pieces of an image, but for some of its values.
#[derive(Clone)]
pub(crate) struct PiecePart {
    pub segment: usize,
    pub number: usize,
    pub removed: Removed,
}

impl PiecePart {
    /// How many values it has.
    pub fn size(&self, images: &[Image]) -> u64 {
        images[self.segment].pieces[self.number].size - self.removed.count() as u64
    }
}

pub(crate) struct PiecePlace {
    /// What is held under the piece's own id.
    pub own: PiecePart,
    /// The rest of it, if that is a patch.
    pub base: Option<PiecePart>,
}

impl PiecePlace {
    pub fn parts(&self) -> impl Iterator<Item = &PiecePart> {
        [&self.own].into_iter().chain(&self.base)
    }
}

/// The place of each piece in the first of `images` that holds it whole, or else as a patch. A patch is worth nothing
/// without its base, whose segment another transaction may have given up.
pub(crate) fn piece_places(images: &[Image]) -> Result<HashMap<i64, PiecePlace>> {
    let all_of = |segment, number| PiecePart { segment, number, removed: Removed::default() };
    let mut places = HashMap::default();
    let mut patches = Vec::new();
    for (segment, image) in images.iter().enumerate() {
        let mut of_image = image.patches()?.into_iter().peekable();
        for (number, piece) in image.pieces.iter().enumerate() {
            match of_image.next_if(|patch| patch.piece as usize == number) {
                Some(patch) => patches.push((piece.id, all_of(segment, number), patch)),
                None => {
                    places.entry(piece.id).or_insert(PiecePlace { own: all_of(segment, number), base: None });
                }
            }
        }
    }
    for (id, own, patch) in patches {
        if let Some(PiecePlace { own: base, base: None }) = places.get(&patch.base)
            && base.number < images[base.segment].indexed_pieces()
        {
            let base = Some(PiecePart { removed: patch.removed, ..base.clone() });
            places.entry(id).or_insert(PiecePlace { own, base });
        }
    }
    Ok(places)
}
