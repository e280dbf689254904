//! Measures `left = right` on the stored spellings of two columns, piece by piece.

use koios_base::Result;
use koios_sets::Value;

use crate::cursor::Cursor;
use crate::explorer::Explorer;
use crate::information::information;
use crate::suggestion::{EXAMPLES, Measured, example};
use crate::table::Column;

pub struct Equality {
    pub measured: Measured,
    /// How many more left spellings would find a partner if both sides were folded.
    pub folding_gains: u64,
}

pub fn measure(explorer: &Explorer, left: &Column, right: &Column) -> Result<Equality> {
    let left_pieces = explorer.database.pieces(left)?;
    let right_pieces = explorer.database.pieces(right)?;
    let mut cursor = Cursor::new(&*right_pieces)?;
    let mut equality = Equality { measured: Measured::default(), folding_gains: 0 };
    for number in 0..left_pieces.count() {
        for value in explorer.control.cancellable(left_pieces.get(number)?.values()) {
            equality.measured.lefts += value.spellings().count() as u64;
            let Some(partner) = cursor.find(value.hash, value.text)? else { continue };
            let shared = equality.add_pair(&value, &partner);
            if let Some(spelling) = shared.filter(|_| !explorer.database.is_placeholder(value.text)) {
                equality.measured.information.add(information(value.text));
                if equality.measured.examples.len() < EXAMPLES {
                    equality.measured.examples.push(example(spelling, spelling));
                }
            }
        }
    }

    // A row with several elements meets a row for each.
    let cardinality = &mut equality.measured.cardinality;
    cardinality.many_right |= left.profile.is_array;
    cardinality.many_left |= right.profile.is_array;
    Ok(equality)
}

impl Equality {
    /// Counts the spellings of one value on both sides, and returns one that they share.
    fn add_pair<'v>(&mut self, value: &Value<'v>, partner: &Value) -> Option<&'v str> {
        let mut shared = None;
        for spelling in value.spellings() {
            match partner.spellings().find(|other| other.text == spelling.text) {
                Some(equal) => {
                    self.measured.matched += 1;
                    self.measured.cardinality.many_left |= spelling.is_repeated;
                    self.measured.cardinality.many_right |= equal.is_repeated;
                    shared = Some(spelling.text);
                }
                None => self.folding_gains += 1,
            }
        }
        shared
    }
}
