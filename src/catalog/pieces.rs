//! Reads the values of sets, piece by piece. A set that its own row holds counts as one piece.

use std::rc::Rc;

use koios_base::{Error, ErrorKind, Result};
use koios_sets::{Elements, PackedSet, Piece};

use super::statements::Catalog;
use crate::pg::datum::Bytes;
use crate::pg::row::Row;

/// The pieces of a set, in order of hash. So the first is a uniform sample of its values.
#[derive(Clone)]
pub enum SetContents {
    Inline(Rc<Piece>),
    Stored {
        catalog: Catalog,
        ids: Vec<i64>,
    },
    /// Read for one call.
    Fresh(Rc<PackedSet>),
}

/// The row of a piece, without its spellings.
pub struct StoredPiece<'a> {
    pub id: i64,
    /// For [`Elements::open`].
    pub elements: &'a [u8],
}

impl SetContents {
    /// Those of a stored set. The caller must have checked who may see it, and must keep to one snapshot.
    pub fn of(catalog: Catalog, set: i64) -> Result<Self> {
        let sql = "SELECT pieces, spellings, elements FROM {set_rows} s WHERE id = $1";
        let contents = catalog.optional(sql, &[&set], |row| match row.next()? {
            Some(ids) => Ok(Self::Stored { catalog, ids }),
            None => decode(row, |bytes| Ok(Elements::inline(bytes))).map(Self::Inline),
        })?;
        contents.ok_or_else(|| Error::internal("a set has gone while it was read"))
    }

    /// One at least.
    pub fn piece_count(&self) -> usize {
        match self {
            Self::Inline(_) => 1,
            Self::Stored { ids, .. } => ids.len(),
            Self::Fresh(set) => set.pieces().len(),
        }
    }

    /// Where the range of hashes of each piece starts.
    pub fn first_hashes(&self) -> Result<Vec<u64>> {
        match self {
            Self::Inline(_) => Ok(vec![0]),
            Self::Stored { catalog, ids } => {
                let sql = "SELECT first_hash FROM koios.set_piece WHERE id = ANY ($1) ORDER BY 1";
                let hashes = catalog.all(sql, &[ids], |row| Ok(row.next::<i64>()? as u64))?;
                if hashes.len() == ids.len() { Ok(hashes) } else { Err(missing()) }
            }
            Self::Fresh(set) => Ok(set.pieces().iter().map(|piece| piece.first_hash).collect()),
        }
    }

    pub fn piece(&self, number: usize) -> Result<Rc<Piece>> {
        match self {
            Self::Inline(piece) => Ok(piece.clone()),
            Self::Stored { catalog, ids } => {
                let sql = "SELECT spellings, elements FROM koios.set_piece WHERE id = $1";
                catalog
                    .optional(sql, &[&ids[number]], |row| decode(row, |bytes| Elements::open(bytes)))?
                    .ok_or_else(missing)
            }
            Self::Fresh(set) => set.decode(&set.pieces()[number]).map(Rc::new),
        }
    }

    /// Each is read when it is asked for.
    pub fn pieces(&self) -> impl Iterator<Item = Result<Rc<Piece>>> {
        (0..self.piece_count()).map(|number| self.piece(number))
    }
}

/// Reads the columns `spellings, elements`.
fn decode(row: &Row, open: fn(&[u8]) -> Result<Elements>) -> Result<Rc<Piece>> {
    let spellings = row.next::<Option<Bytes<Vec<u8>>>>()?.map(|bytes| bytes.0);
    row.next_bytes(|elements| Piece::decode(open(elements)?, spellings.as_deref())).map(Rc::new)
}

fn missing() -> Error {
    ErrorKind::Damaged.with("a piece of a set is missing").hint("Refresh the collection, or add the set again.")
}

/// Shows `take` the pieces with these ids, in their order.
pub fn for_each(catalog: Catalog, ids: &[i64], mut take: impl FnMut(&StoredPiece) -> Result<()>) -> Result<()> {
    let sql = "
        SELECT p.id, p.elements
        FROM unnest($1) wanted LEFT JOIN LATERAL (SELECT * FROM {piece_rows} p WHERE id = wanted OFFSET 0) p ON true";
    catalog.stream(sql, &[&ids.to_vec()], |row| {
        let id = row.next::<Option<i64>>()?.ok_or_else(missing)?;
        row.next_bytes(|elements| take(&StoredPiece { id, elements }))
    })
}
