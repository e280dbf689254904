//! Distinct values, numbered.
//!
//! A [`Vocabulary`] orders its values by [`numbers::key`] and then by their bytes. Values without
//! digits come first, and those with the same digits stand together, so under the numbers rule the
//! possible partners of a value are two ranges of ids.

use std::borrow::Cow;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use crate::{Archive, Control, ErrorKind, Folding, Lists, Reservation, Result, Writer, numbers};

const EMPTY: u32 = u32::MAX;
const MAX_VALUES: u32 = 1 << 30;

/// The id of `value`, or else the free slot where it belongs. `slots` is an open-addressed table.
fn probe(slots: &[u32], text: &Lists<u8>, value: &[u8]) -> Result<u32, usize> {
    let mask = slots.len() - 1;
    let mut slot = xxh3_64(value) as usize & mask;
    loop {
        match slots[slot] {
            EMPTY => return Err(slot),
            id if text.get(id) == value => return Ok(id),
            _ => slot = (slot + 1) & mask,
        }
    }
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
        let slot = match probe(&self.slots, &self.text, value.as_bytes()) {
            Ok(id) => return Ok(id),
            Err(slot) => slot,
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
        if value.is_empty() { Ok(None) } else { self.add(&value).map(Some) }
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
        let old = self.slots.len();
        self.slots = self.memory.filled(EMPTY, 2 * old)?;
        self.memory.shrink(old * size_of::<u32>());
        for id in 0..self.count() {
            self.control.tick();
            if let Err(slot) = probe(&self.slots, &self.text, self.text.get(id)) {
                self.slots[slot] = id;
            }
        }
        Ok(())
    }

    /// The vocabulary, and the id that each number of arrival has in it.
    pub fn finish(mut self) -> Result<(Vocabulary<'static>, Vec<u32>)> {
        let (control, count) = (self.control, self.count());
        let mut order = Vec::new();
        self.memory.reserve(&mut order, count as usize)?;
        order.extend((0..count).inspect(|_| control.tick()).map(|id| (numbers::key(self.text.text(id)), id)));
        control.sort_by(&mut order, |a, b| a.0.cmp(&b.0).then_with(|| self.text.get(a.1).cmp(self.text.get(b.1))));

        let mut text = Lists::default();
        let mut ids = self.memory.filled(0, order.len())?;
        for &(_, arrival) in &order {
            control.tick();
            ids[arrival as usize] = text.len();
            text.push(self.text.get(arrival), &mut self.memory)?;
        }
        for slot in self.slots.iter_mut().filter(|slot| **slot != EMPTY) {
            control.tick();
            *slot = ids[*slot as usize];
        }
        let keys = order.iter().map(|&(key, _)| key).collect();
        Ok((Vocabulary { text, keys, slots: self.slots.into() }, ids))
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
        Ok(values.finish()?.0)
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
        probe(&self.slots, &self.text, value.as_ref()).ok()
    }

    /// The [`numbers::key`] of a value.
    #[inline]
    pub fn digit_key(&self, id: u32) -> u64 {
        self.keys[id as usize]
    }

    /// The values that have this [`numbers::key`].
    pub fn with_digit_key(&self, key: u64) -> Range<u32> {
        self.keys.partition_point(|&other| other < key) as u32..self.keys.partition_point(|&other| other <= key) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_its_distinct_folded_values() {
        let raw = ["B", "a 1", "b ", "", "  ", "Á", "x2", "1 z"];
        let set = Vocabulary::of(raw, Folding(true), &Control::unlimited()).unwrap();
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
        let (vocabulary, ids) = values.finish().unwrap();
        for (n, id) in ids.into_iter().enumerate() {
            assert_eq!(vocabulary.get(id), n.to_string());
            assert_eq!(vocabulary.find(n.to_string()), Some(id));
        }
        assert_eq!(vocabulary.find("5000"), None);
    }
}
