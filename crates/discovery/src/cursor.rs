//! Finds values in a set, in ascending order of hash, and reads no more pieces than it must.

use std::rc::Rc;

use koios_base::Result;
use koios_sets::{Piece, Value};

use crate::database::Pieces;

pub struct Cursor<'a> {
    pieces: &'a dyn Pieces,
    number: usize,
    piece: Rc<Piece>,
}

impl<'a> Cursor<'a> {
    pub fn new(pieces: &'a dyn Pieces) -> Result<Self> {
        Ok(Self { pieces, number: 0, piece: pieces.get(0)? })
    }

    /// `hash` is that of `text`, and no lower than any before.
    pub fn find(&mut self, hash: u64, text: &str) -> Result<Option<Value<'_>>> {
        let last = self.pieces.count() - 1;
        if self.number < last && ends_before(&self.piece, hash) {
            // The next piece is the likeliest; any other is found by halving.
            let mut first_possible = self.number + 1;
            let mut last_possible = last;
            let mut tried = first_possible;
            while first_possible < last_possible {
                if ends_before(&*self.pieces.get(tried)?, hash) {
                    first_possible = tried + 1;
                } else {
                    last_possible = tried;
                }
                tried = first_possible.midpoint(last_possible);
            }
            self.number = first_possible;
            self.piece = self.pieces.get(first_possible)?;
        }
        Ok(self.piece.find(text))
    }
}

fn ends_before(piece: &Piece, hash: u64) -> bool {
    piece.is_empty() || piece.get(piece.len() - 1).hash < hash
}
