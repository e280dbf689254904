//! Distinct values, numbered.
//!
//! A [`Vocabulary`] orders its values by [`numbers::key`] and then by their bytes. Values without
//! digits come first, and those with the same digits stand together, so under the numbers rule the
//! possible partners of a value are two ranges of ids.

use std::borrow::Cow;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use crate::archive::reader::Archive;
use crate::archive::writer::Writer;
use crate::control::Control;
use crate::error::{ErrorKind, Result};
use crate::fold::Folding;
use crate::lists::Lists;
use crate::memory::Reservation;
use crate::numbers;

const EMPTY: u32 = u32::MAX;
const MAX_VALUES: u32 = 1 << 30;

/// Where a look-up in the hash table ends.
enum Place {
    Found { id: u32 },
    Free { slot: usize },
}

/// `slots` is an open-addressed table of ids. It is stored with the values, so no library's will do.
fn look_up(slots: &[u32], text: &Lists<u8>, value: &[u8]) -> Place {
    let mask = slots.len() - 1;
    let mut slot = xxh3_64(value) as usize & mask;
    loop {
        match slots[slot] {
            EMPTY => return Place::Free { slot },
            id if text.get(id) == value => return Place::Found { id },
            _ => slot = (slot + 1) & mask,
        }
    }
}

/// A value of an [`Interner`], with the key that it is sorted by first.
struct KeyedValue {
    digit_key: u64,
    arrival: u32,
}

/// What an [`Interner`] has collected.
pub struct Interned {
    /// The values, renumbered into their fixed order.
    pub vocabulary: Vocabulary<'static>,
    /// For each number that [`Interner::add`] gave out, the value's id in the vocabulary.
    pub id_of_arrival: Vec<u32>,
}

/// Collects distinct values, numbered in order of arrival.
pub struct Interner<'c> {
    text: Lists<'static, u8>,
    slots: Vec<u32>,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> Interner<'c> {
    /// Starts empty.
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { text: Lists::default(), slots: vec![EMPTY; 32], control, memory: control.reservation() }
    }

    /// The number of `value`; a new value gets [`Interner::count`].
    pub fn add(&mut self, value: &str) -> Result<u32> {
        self.control.spend(1 + value.len() / 64);
        let slot = match look_up(&self.slots, &self.text, value.as_bytes()) {
            Place::Found { id } => return Ok(id),
            Place::Free { slot } => slot,
        };
        let id = self.count();
        if id == MAX_VALUES {
            return Err(ErrorKind::LimitExceeded
                .with(format!("more than {MAX_VALUES} distinct values"))
                .hint("Split them among several collections or calls."));
        }
        self.text.push(value.as_bytes(), &mut self.memory)?;
        self.slots[slot] = id;
        if 2 * id as usize >= self.slots.len() {
            self.rehash()?;
        }
        Ok(id)
    }

    /// Folds `raw` and adds it, unless nothing is left of it.
    pub fn add_raw(&mut self, raw: &str, folding: Folding) -> Result<Option<u32>> {
        let value = folding.apply(raw, self.control)?;
        if value.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.add(&value)?))
    }

    /// Whether `value` has been added.
    pub fn contains(&self, value: &str) -> bool {
        matches!(look_up(&self.slots, &self.text, value.as_bytes()), Place::Found { .. })
    }

    /// How many distinct values were added.
    pub fn count(&self) -> u32 {
        self.text.len()
    }

    /// The value numbered `id`.
    pub fn get(&self, id: u32) -> &str {
        self.text.text(id)
    }

    fn rehash(&mut self) -> Result<()> {
        let old_slots = self.slots.len();
        self.slots = self.memory.filled(EMPTY, 2 * old_slots)?;
        self.memory.shrink(old_slots * size_of::<u32>());
        for id in 0..self.count() {
            self.control.tick();
            if let Place::Free { slot } = look_up(&self.slots, &self.text, self.text.get(id)) {
                self.slots[slot] = id;
            }
        }
        Ok(())
    }

    /// Sorts the values into a vocabulary.
    pub fn finish(mut self) -> Result<Interned> {
        let sorted = self.sorted()?;

        // Copy the text in that order, which gives each value its id.
        let mut text = Lists::default();
        let mut id_of_arrival = self.memory.filled(0, sorted.len())?;
        for value in &sorted {
            self.control.tick();
            id_of_arrival[value.arrival as usize] = text.len();
            text.push(self.text.get(value.arrival), &mut self.memory)?;
        }

        // The hash table stays as it is, with the new ids.
        for slot in &mut self.slots {
            if *slot != EMPTY {
                self.control.tick();
                *slot = id_of_arrival[*slot as usize];
            }
        }
        let keys = sorted.iter().map(|value| value.digit_key).collect();
        Ok(Interned { vocabulary: Vocabulary { text, keys, slots: self.slots.into() }, id_of_arrival })
    }

    /// The values in the order of a vocabulary.
    fn sorted(&mut self) -> Result<Vec<KeyedValue>> {
        let count = self.count();
        let mut values = Vec::new();
        self.memory.reserve(&mut values, count as usize)?;
        for arrival in 0..count {
            self.control.tick();
            values.push(KeyedValue { digit_key: numbers::key(self.get(arrival)), arrival });
        }
        let bytes = |value: &KeyedValue| self.text.get(value.arrival);
        self.control.sort_by(&mut values, |a, b| a.digit_key.cmp(&b.digit_key).then_with(|| bytes(a).cmp(bytes(b))));
        Ok(values)
    }
}

/// Distinct values in their fixed order. It is also how one set is held.
#[derive(Debug, Clone)]
pub struct Vocabulary<'a> {
    text: Lists<'a, u8>,
    keys: Cow<'a, [u64]>,
    slots: Cow<'a, [u32]>,
}

impl<'a> Vocabulary<'a> {
    /// The set of the distinct, non-empty folded forms of `raw`.
    pub fn of(raw: impl IntoIterator<Item = impl AsRef<str>>, folding: Folding, control: &Control) -> Result<Self> {
        let mut values = Interner::new(control);
        for value in raw {
            values.add_raw(value.as_ref(), folding)?;
        }
        Ok(values.finish()?.vocabulary)
    }

    /// Borrows what [`Vocabulary::write`] stored under `name`.
    pub fn open(archive: &Archive<'a>, name: &str) -> Result<Self> {
        let folder = archive.folder(name);
        Ok(Self {
            text: Lists::open(&folder, "text")?,
            keys: folder.slice("keys")?.into(),
            slots: folder.slice("slots")?.into(),
        })
    }

    /// Stores the vocabulary under `name`.
    pub fn write(&self, out: &mut Writer, name: &str) -> Result<()> {
        out.folder(name, |out| {
            self.text.write(out, "text")?;
            out.slice("keys", &self.keys)?;
            out.slice("slots", &self.slots)
        })
    }

    /// The number of values.
    pub fn len(&self) -> u32 {
        self.text.len()
    }

    /// About how much memory the values take.
    pub fn size_in_bytes(&self) -> usize {
        self.text.items().len() + 2 * size_of_val(&*self.keys) + size_of_val(&*self.slots)
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    /// The value numbered `id`.
    #[inline]
    pub fn get(&self, id: u32) -> &str {
        self.text.text(id)
    }

    /// The value numbered `id`, without the cost of checking its encoding.
    #[inline]
    pub fn bytes(&self, id: u32) -> &[u8] {
        self.text.get(id)
    }

    /// Every value, by id.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|id| self.get(id))
    }

    /// The id of `value`.
    #[inline]
    pub fn find(&self, value: impl AsRef<[u8]>) -> Option<u32> {
        match look_up(&self.slots, &self.text, value.as_ref()) {
            Place::Found { id } => Some(id),
            Place::Free { .. } => None,
        }
    }

    /// The [`numbers::key`] of a value.
    #[inline]
    pub fn digit_key(&self, id: u32) -> u64 {
        self.keys[id as usize]
    }

    /// The values that have this [`numbers::key`].
    pub fn with_digit_key(&self, key: u64) -> Range<u32> {
        let start = self.keys.partition_point(|&other| other < key);
        let end = self.keys.partition_point(|&other| other <= key);
        start as u32..end as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_its_distinct_folded_values() {
        let raw = ["B", "a 1", "b ", "", "  ", "Á", "x2", "1 z"];
        let set = Vocabulary::of(raw, Folding::On(crate::TextRules::V1), &Control::unlimited()).unwrap();
        let with = |key| set.with_digit_key(key).map(|id| set.get(id)).collect::<Vec<_>>();
        assert_eq!(set.len(), 5);
        assert_eq!(with(0), ["a", "b"]);
        assert_eq!(with(numbers::key("1")), ["1 z", "a 1"]);
    }

    #[test]
    fn every_value_is_found_under_its_id() {
        let control = Control::unlimited();
        let mut values = Interner::new(&control);
        for n in (0..5000).chain(0..5000) {
            assert_eq!(values.add(&n.to_string()).unwrap(), n);
        }
        let Interned { vocabulary, id_of_arrival } = values.finish().unwrap();
        for (n, id) in id_of_arrival.into_iter().enumerate() {
            assert_eq!(vocabulary.get(id), n.to_string());
            assert_eq!(vocabulary.find(n.to_string()), Some(id));
        }
        assert_eq!(vocabulary.find("5000"), None);
    }
}
