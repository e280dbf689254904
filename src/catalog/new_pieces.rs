//! Writes the pieces of a set: only those that differ from the ones that it has.
//!
//! A piece belongs to one set, and only the holder of that set's row lock writes it. A trigger deletes the pieces that
//! a set's row no longer lists.

use koios_base::Result;
use koios_sets::{Digest, Digests, PackedPiece, PackedSet};

use super::statements::Catalog;
use crate::pg::datum::Bytes;
use crate::pg::row::Row;

/// The stored pieces of a set, in order of hash.
#[derive(Default)]
pub(super) struct OldPieces(Vec<OldPiece>);

struct OldPiece {
    id: i64,
    first_hash: u64,
    digests: Digests,
}

impl OldPieces {
    pub fn read(catalog: Catalog, ids: Vec<i64>) -> Result<Self> {
        let sql = "
            SELECT id, first_hash, values_digest, spellings_digest FROM koios.set_piece
            WHERE id = ANY ($1) ORDER BY first_hash";
        let pieces = catalog.all(sql, &[&ids], |row| {
            Ok(OldPiece {
                id: row.next()?,
                first_hash: row.next::<i64>()? as u64,
                digests: Digests { values: read_digest(row)?.unwrap_or_default(), spellings: read_digest(row)? },
            })
        })?;
        Ok(Self(pieces))
    }

    pub fn have_values_of(&self, set: &PackedSet) -> bool {
        set.is_cut()
            && self.0.len() == set.pieces().len()
            && set.pieces().iter().all(|piece| self.twin_of(piece).is_some())
    }

    /// The values must be the same.
    pub fn have_spellings_of(&self, set: &PackedSet) -> bool {
        self.0.iter().zip(set.pieces()).all(|(old, new)| old.digests == new.digests)
    }

    /// The stored piece with the same values.
    fn twin_of(&self, piece: &PackedPiece) -> Option<&OldPiece> {
        let place = self.0.binary_search_by_key(&piece.first_hash, |old| old.first_hash).ok()?;
        Some(&self.0[place]).filter(|old| old.digests.values == piece.digests.values)
    }

    /// Makes sure that each piece of `set` has a row, and returns their ids.
    pub fn update(&self, catalog: Catalog, collection: i64, set: &PackedSet) -> Result<Vec<i64>> {
        let id_of = |piece| match self.twin_of(piece) {
            Some(old) if old.digests == piece.digests => Ok(old.id),
            Some(old) => write_spellings(catalog, old.id, set, piece).map(|()| old.id),
            None => insert(catalog, collection, set, piece),
        };
        set.pieces().iter().map(id_of).collect()
    }
}

fn read_digest(row: &Row) -> Result<Option<Digest>> {
    Ok(row.next::<Option<Bytes<Vec<u8>>>>()?.and_then(|bytes| Digest::from_bytes(&bytes.0)))
}

fn insert(catalog: Catalog, collection: i64, set: &PackedSet, piece: &PackedPiece) -> Result<i64> {
    let sql = "
        INSERT INTO koios.set_piece (collection, first_hash, size, values_digest, spellings_digest, elements, spellings)
        VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING id";
    let spellings_digest = piece.digests.spellings.map(Digest::to_bytes);
    catalog.one(
        sql,
        &[
            &collection,
            &(piece.first_hash as i64),
            &(piece.size as i32),
            &Bytes(&piece.digests.values.to_bytes()[..]),
            &spellings_digest.as_ref().map(|digest| Bytes(&digest[..])),
            &Bytes(&set.elements_of(piece)?[..]),
            &set.spellings_of(piece)?.as_deref().map(Bytes),
        ],
        |row| row.next(),
    )
}

fn write_spellings(catalog: Catalog, id: i64, set: &PackedSet, piece: &PackedPiece) -> Result<()> {
    let sql = "UPDATE koios.set_piece SET spellings_digest = $2, spellings = $3 WHERE id = $1";
    let digest = piece.digests.spellings.map(Digest::to_bytes);
    let spellings = set.spellings_of(piece)?;
    let digest = digest.as_ref().map(|digest| Bytes(&digest[..]));
    catalog.execute(sql, &[&id, &digest, &spellings.as_deref().map(Bytes)]).map(drop)
}

/// Deletes pieces that no set has come to list.
pub(super) fn delete(catalog: Catalog, ids: Vec<i64>) -> Result<()> {
    catalog.execute("DELETE FROM koios.set_piece WHERE id = ANY ($1)", &[&ids]).map(drop)
}

/// For a caller that has kept all other writers out and has changed sets under the latest snapshot: under REPEATABLE
/// READ the trigger does not see their pieces.
pub fn delete_unlisted(catalog: Catalog, collection: i64) -> Result<()> {
    let sql = "
        DELETE FROM koios.set_piece WHERE id = ANY (ARRAY(
            SELECT id FROM koios.set_piece WHERE collection = $1
            EXCEPT SELECT unnest(pieces) FROM koios.stored_set WHERE collection = $1))";
    catalog.execute_if_updated(sql, &[&collection])
}
