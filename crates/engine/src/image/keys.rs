//! Integers and UUIDs in binary. Under a model that [needs words](koios_similarity::Model::needs_words) they match only
//! their equal or the same number, so a hash table is all the index that they need.

use bytemuck::{Pod, Zeroable};
use koios_base::text::{TermKind, Terms};
use koios_base::{Archive, Control, Lists, Reservation, Result, Vocabulary, Writer};
use koios_sets::keys::{parse_integer, parse_uuid, print_uuid};
use xxhash_rust::xxh3::xxh3_64;

const KEYS_PER_BUCKET: usize = 8;

/// An entry numbers its piece in 16 bits.
pub(crate) const MAX_KEY_PIECES: usize = 1 << 16;

/// A value that has a binary form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key {
    Integer(i64),
    Uuid([u8; 16]),
}

impl Key {
    pub fn parse(value: &[u8]) -> Option<Self> {
        if let Some(integer) = parse_integer(value) {
            return Some(Self::Integer(integer));
        }
        let uuid = parse_uuid(value)?;
        // Without a letter it is read as joined numbers, and without a digit as words.
        let is_opaque = value.iter().any(u8::is_ascii_alphabetic) && value.iter().any(u8::is_ascii_digit);
        is_opaque.then_some(Self::Uuid(uuid))
    }

    pub fn text(self) -> String {
        match self {
            Self::Integer(integer) => integer.to_string(),
            Self::Uuid(uuid) => print_uuid(&uuid, &mut [0; 36]).to_owned(),
        }
    }
}

/// What a value is looked up as. The hash of an integer's text is also the key of its term, however that is spelled.
#[derive(Clone, Copy)]
pub(crate) enum Probe {
    Equal { key: Key, hash: u64 },
    SameNumber { hash: u64 },
}

impl Probe {
    /// `None` if no key can be like `value`.
    pub fn of(value: &[u8]) -> Option<Self> {
        if let Some(key) = Key::parse(value) {
            return Some(Self::Equal { key, hash: xxh3_64(value) });
        }
        let may_be_numeral = value.iter().all(|letter| b"mdclxvi".contains(&letter.to_ascii_lowercase()));
        if value.first()?.is_ascii_alphabetic() && !may_be_numeral {
            return None;
        }
        let terms = Terms::of(str::from_utf8(value).ok()?);
        let mut terms = terms.iter();
        let only = terms.next().filter(|term| term.kind == TermKind::Number && terms.next().is_none())?;
        Some(Self::SameNumber { hash: only.key })
    }
}

/// Whether a search for `values` reads the sections that [`holds_keys`] names.
pub fn may_match_keys(values: &Vocabulary, control: &Control) -> bool {
    control.cancellable(0..values.len()).any(|id| Probe::of(values.bytes(id)).is_some())
}

/// Whether the section of an image called `name` is part of its tables of keys.
pub fn holds_keys(name: &str) -> bool {
    name.starts_with("keys/")
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
struct Entry<K> {
    key: K,
    piece: u16,
}

fn bucket_of(hash: u32, buckets: usize) -> u32 {
    ((u64::from(hash) * buckets as u64) >> u32::BITS) as u32
}

/// A key in one of the pieces.
#[derive(Clone, Copy)]
pub(crate) struct HeldKey {
    pub key: Key,
    /// Among the image's pieces of keys.
    pub piece: u16,
}

/// The keys of an image, in buckets by the hash of their text.
#[derive(Default)]
pub(crate) struct KeyTables<'a> {
    integers: Lists<'a, Entry<i64>>,
    uuids: Lists<'a, Entry<[u8; 16]>>,
}

impl<'a> KeyTables<'a> {
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Ok(Self { integers: Lists::open(archive, "integers")?, uuids: Lists::open(archive, "uuids")? })
    }

    /// Shows `take` each key that may be like the probe's value, once for each piece that holds it.
    pub fn find(&self, probe: Probe, mut take: impl FnMut(HeldKey) -> Result<()>) -> Result<()> {
        match probe {
            Probe::Equal { key: key @ Key::Integer(_), hash } => {
                bucket(&self.integers, hash).iter().map(held_integer).filter(|held| held.key == key).try_for_each(take)
            }
            Probe::Equal { key: key @ Key::Uuid(_), hash } => {
                bucket(&self.uuids, hash).iter().map(held_uuid).filter(|held| held.key == key).try_for_each(take)
            }
            Probe::SameNumber { hash } => {
                for held in bucket(&self.integers, hash).iter().map(held_integer) {
                    if xxh3_64(held.key.text().as_bytes()) == hash {
                        take(held)?;
                    }
                }
                Ok(())
            }
        }
    }

    pub fn all(&self) -> impl Iterator<Item = HeldKey> {
        self.integers.items().iter().map(held_integer).chain(self.uuids.items().iter().map(held_uuid))
    }
}

fn bucket<'a, K: Pod>(table: &'a Lists<Entry<K>>, hash: u64) -> &'a [Entry<K>] {
    if table.is_empty() { &[] } else { table.get(bucket_of(hash as u32, table.len() as usize)) }
}

fn held_integer(entry: &Entry<i64>) -> HeldKey {
    HeldKey { key: Key::Integer(entry.key), piece: entry.piece }
}

fn held_uuid(entry: &Entry<[u8; 16]>) -> HeldKey {
    HeldKey { key: Key::Uuid(entry.key), piece: entry.piece }
}

/// Keys on their way into an image, each with its hash.
#[derive(Default)]
pub(super) struct AddedKeys {
    integers: Vec<(u32, Entry<i64>)>,
    uuids: Vec<(u32, Entry<[u8; 16]>)>,
}

impl AddedKeys {
    pub fn len(&self) -> usize {
        self.integers.len() + self.uuids.len()
    }

    /// Adds `values` if every one is a key, and returns whether it has.
    pub fn add_all<'v>(
        &mut self,
        values: impl Iterator<Item = &'v str>,
        piece: u16,
        memory: &mut Reservation,
    ) -> Result<bool> {
        let integers_before = self.integers.len();
        let uuids_before = self.uuids.len();
        for value in values.map(str::as_bytes) {
            let hash = xxh3_64(value) as u32;
            match Key::parse(value) {
                Some(Key::Integer(key)) => memory.push(&mut self.integers, (hash, Entry { key, piece }))?,
                Some(Key::Uuid(key)) => memory.push(&mut self.uuids, (hash, Entry { key, piece }))?,
                None => {
                    self.integers.truncate(integers_before);
                    self.uuids.truncate(uuids_before);
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    pub fn write(&self, out: &mut Writer, control: &Control) -> Result<()> {
        write_table(&self.integers, "integers", out, control)?;
        write_table(&self.uuids, "uuids", out, control)
    }
}

fn write_table<K: Pod>(entries: &[(u32, Entry<K>)], name: &str, out: &mut Writer, control: &Control) -> Result<()> {
    let buckets = entries.len().div_ceil(KEYS_PER_BUCKET);
    let in_buckets = || entries.iter().map(|&(hash, entry)| (bucket_of(hash, buckets), entry));
    Lists::group(buckets, in_buckets, &mut control.reservation(), control)?.write(out, name)
}
