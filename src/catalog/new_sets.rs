//! Stores sets. Only what differs is written, and the row of an unchanged set is not even locked, which would cost WAL.

use koios_base::Result;
use koios_engine::Source;
use koios_sets::{Digest, PackedSet, Profile};

use super::collections::Collection;
use super::column_ref::ColumnRef;
use super::new_pieces::{self, OldPieces};
use super::profiles;
use super::sets::read_source;
use super::statements::Catalog;
use crate::pg::datum::Bytes;
use crate::pg::row::Row;

pub struct NewSet {
    pub name: String,
    pub source: Source,
    pub values: PackedSet,
    /// `None` for a set that came from no column.
    pub profile: Option<Profile>,
}

/// What storing a set came to. Other spellings or another profile are no change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Added,
    Changed,
    Unchanged,
}

/// What happens to a set from `add_set` that has the name of the one being stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlainNamesake {
    IsReplaced,
    Stays,
}

/// A stored set that a new one may replace.
struct OldSet {
    id: i64,
    name: String,
    source: Source,
    values: OldValues,
    profile: Option<Profile>,
}

enum OldValues {
    Inline { digest: Digest, spellings: Option<Vec<u8>> },
    Cut(OldPieces),
}

/// The columns of a set's row that hold its values.
struct Contents {
    elements: Vec<u8>,
    spellings: Option<Vec<u8>>,
    pieces: Option<Vec<i64>>,
}

/// The storing of one set.
struct Storing<'a> {
    catalog: Catalog,
    collection: i64,
    set: &'a NewSet,
    /// The column whose set has the new set's name now, or 0. `None` if the collection follows no columns.
    named_column: Option<i64>,
    namesake: PlainNamesake,
    /// The tables of 0.1.0 have no place for pieces, spellings and profiles.
    is_updated: bool,
}

/// A query for [`OldSet::read`].
macro_rules! select_old {
    ($($condition:literal),+) => {
        concat!(
            "SELECT id, name, source::int8, reader::int8, pieces, elements, spellings, {profile} FROM {set_rows} s WHERE ",
            $($condition),+
        )
    };
}

/// The sets that have the name `$2`, or the column `$3`.
macro_rules! select_rivals {
    ($lock:literal) => {
        select_old!("(collection = $1 AND name = $2 OR source = $3 AND collection + 0 = $1) ", $lock)
    };
}

/// Stores `set` in place of any that goes by the same name.
pub fn store(catalog: Catalog, collection: &Collection, set: &NewSet, namesake: PlainNamesake) -> Result<Outcome> {
    let named_column = match set.source.column {
        0 if !collection.has_sources => None,
        0 => Some(ColumnRef::of_set_name(&set.name).map_or(0, |column| column.0)),
        column => Some(column),
    };
    let is_updated = catalog.is_updated()?;
    let storing = Storing { catalog, collection: collection.id, set, named_column, namesake, is_updated };
    match &storing.rivals(select_rivals!(""))?[..] {
        [] if storing.insert()? => return Ok(Outcome::Added),
        [old] if storing.spares(old) || storing.is_current(old)? => return Ok(Outcome::Unchanged),
        _ => {}
    }
    // Another transaction may take the name between our look and our insert.
    loop {
        match storing.lock_predecessor()? {
            Some(old) => return storing.succeed(&old),
            None if storing.insert()? => return Ok(Outcome::Added),
            None => {}
        }
    }
}

/// Makes a new version of a set, even if the values are the same. The caller must have kept other writers out.
pub fn replace_values(catalog: Catalog, collection: i64, id: i64, values: PackedSet) -> Result<()> {
    let old = catalog.one(select_old!("id = $1"), &[&id], |row| OldSet::read(catalog, row))?;
    let values = if old.profile.is_some() { values } else { values.without_spellings() };
    let set = NewSet { name: old.name.clone(), source: old.source, values, profile: old.profile.clone() };
    let namesake = PlainNamesake::IsReplaced;
    Storing { catalog, collection, set: &set, named_column: None, namesake, is_updated: true }.replace(&old)
}

impl OldSet {
    fn read(catalog: Catalog, row: &Row) -> Result<Self> {
        let id = row.next()?;
        let name = row.next()?;
        let source = read_source(row)?;
        let pieces = row.next()?;
        let digest = row.next_bytes(|elements| {
            let values = elements.split_inclusive(|&byte| byte == 0);
            Ok(Digest::of_values(values.map(|value| &value[..value.len() - 1])))
        })?;
        let spellings = row.next::<Option<Bytes<Vec<u8>>>>()?.map(|bytes| bytes.0);
        let values = match pieces {
            Some(ids) => OldValues::Cut(OldPieces::read(catalog, ids)?),
            None => OldValues::Inline { digest, spellings },
        };
        Ok(Self { id, name, source, values, profile: profiles::read(row)? })
    }
}

impl Storing<'_> {
    fn rivals(&self, sql: &'static str) -> Result<Vec<OldSet>> {
        let read = |row: &Row| OldSet::read(self.catalog, row);
        self.catalog.all(sql, &[&self.collection, &self.set.name, &self.named_column], read)
    }

    /// The one set that the new one takes the place of. Others are moved out of the way.
    fn lock_predecessor(&self) -> Result<Option<OldSet>> {
        let mut rivals = self.rivals(select_rivals!("FOR UPDATE"))?;

        // Another column may have had this name, and keeps its set.
        let is_anothers =
            |old: &mut OldSet| self.named_column.is_some_and(|named| ![0, named].contains(&old.source.column));
        for old in rivals.extract_if(.., is_anothers) {
            let sql = "UPDATE koios.stored_set SET id = DEFAULT, name = name || ' #' || id WHERE id = $1";
            self.catalog.execute(sql, &[&old.id])?;
        }

        // The column that has the name now may also have a set under an older one.
        rivals.sort_by_key(|old| old.name == self.set.name);
        let predecessor = rivals.pop();
        for old in rivals {
            super::sets::delete(self.catalog, old.id)?;
        }
        Ok(predecessor)
    }

    fn succeed(&self, old: &OldSet) -> Result<Outcome> {
        if self.spares(old) {
            return Ok(Outcome::Unchanged);
        }
        if old.source != self.set.source || !self.has_same_values(old) {
            self.replace(old)?;
            return Ok(Outcome::Changed);
        }
        if old.name != self.set.name {
            self.replace(old)?;
        } else {
            self.describe(old)?;
        }
        Ok(Outcome::Unchanged)
    }

    fn spares(&self, old: &OldSet) -> bool {
        self.namesake == PlainNamesake::Stays && old.source.column == 0
    }

    fn is_current(&self, old: &OldSet) -> Result<bool> {
        let is_same_version = old.name == self.set.name && old.source == self.set.source && self.has_same_values(old);
        Ok(is_same_version && (!self.is_updated || old.profile == self.set.profile && self.has_same_spellings(old)?))
    }

    fn has_same_values(&self, old: &OldSet) -> bool {
        match &old.values {
            OldValues::Inline { digest, .. } => *digest == self.set.values.digests().values,
            OldValues::Cut(pieces) => pieces.have_values_of(&self.set.values),
        }
    }

    /// The values must be the same.
    fn has_same_spellings(&self, old: &OldSet) -> Result<bool> {
        Ok(match &old.values {
            OldValues::Inline { spellings, .. } => *spellings == self.set.values.inline_spellings()?,
            OldValues::Cut(pieces) => pieces.have_spellings_of(&self.set.values),
        })
    }

    /// False if the name is taken.
    fn insert(&self) -> Result<bool> {
        let sql = match self.is_updated {
            true => "
                INSERT INTO koios.stored_set ({profile}, collection, name, source, reader, size, elements, spellings, pieces)
                VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, nullif($11, 0), nullif($12, 0), $13, $14, $15, $16)
                ON CONFLICT (collection, name) DO NOTHING",
            false => "
                INSERT INTO koios.stored_set (collection, name, source, reader, size, elements)
                VALUES ($9, $10, nullif($11, 0), nullif($12, 0), $13, $14)
                ON CONFLICT (collection, name) DO NOTHING",
        };
        let contents = self.write_contents(&OldPieces::default())?;
        let is_inserted = self.write_row(sql, self.collection, &contents)? > 0;
        if let Some(ids) = contents.pieces.filter(|_| !is_inserted) {
            new_pieces::delete(self.catalog, ids)?;
        }
        Ok(is_inserted)
    }

    /// Makes the new set the next version of `old`.
    fn replace(&self, old: &OldSet) -> Result<()> {
        let sql = match self.is_updated {
            true => "
                UPDATE koios.stored_set
                SET ({profile}) = ($1, $2, $3, $4, $5, $6, $7, $8), id = DEFAULT, updated_at = now(),
                    (name, source, reader, size, elements, spellings, pieces) = ($10, nullif($11, 0), nullif($12, 0), $13, $14, $15, $16)
                WHERE id = $9",
            false => "
                UPDATE koios.stored_set
                SET id = DEFAULT, updated_at = now(),
                    (name, source, reader, size, elements) = ($10, nullif($11, 0), nullif($12, 0), $13, $14)
                WHERE id = $9",
        };
        let contents = match &old.values {
            OldValues::Cut(pieces) => self.write_contents(pieces)?,
            OldValues::Inline { .. } => self.write_contents(&OldPieces::default())?,
        };
        self.write_row(sql, old.id, &contents).map(drop)
    }

    /// Gives `old`, which has the same values, the new spellings and profile. A large set of 0.1.0 stays inline.
    fn describe(&self, old: &OldSet) -> Result<()> {
        if !self.is_updated {
            return Ok(());
        }
        let spellings = match &old.values {
            OldValues::Cut(pieces) => {
                pieces.update(self.catalog, self.collection, &self.set.values)?;
                None
            }
            OldValues::Inline { spellings, .. } => {
                self.set.values.inline_spellings()?.filter(|new| Some(new) != spellings.as_ref())
            }
        };
        let sql = "
            UPDATE koios.stored_set
            SET ({profile}) = ($1, $2, $3, $4, $5, $6, $7, $8), spellings = coalesce($10, spellings)
            WHERE id = $9";
        profiles::execute(self.catalog, sql, self.set.profile.as_ref(), &[&old.id, &spellings.as_deref().map(Bytes)])
            .map(drop)
    }

    /// Writes the pieces, if the set has any.
    fn write_contents(&self, old_pieces: &OldPieces) -> Result<Contents> {
        let values = &self.set.values;
        if values.is_cut() && self.is_updated {
            let ids = old_pieces.update(self.catalog, self.collection, values)?;
            return Ok(Contents { elements: Vec::new(), spellings: None, pieces: Some(ids) });
        }
        let spellings = if self.is_updated { values.inline_spellings()? } else { None };
        Ok(Contents { elements: values.inline_elements()?, spellings, pieces: None })
    }

    /// Runs `sql` with the profile, `key` as `$9`, and then the rest of the row.
    fn write_row(&self, sql: &'static str, key: i64, contents: &Contents) -> Result<u64> {
        let NewSet { name, source, values, profile } = self.set;
        profiles::execute(
            self.catalog,
            sql,
            profile.as_ref(),
            &[
                &key,
                name,
                &source.column,
                &source.reader,
                &(values.len() as i32),
                &Bytes(&contents.elements[..]),
                &contents.spellings.as_deref().map(Bytes),
                &contents.pieces,
            ],
        )
    }
}
