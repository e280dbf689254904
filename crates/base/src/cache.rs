//! The one kind of cache: it evicts what was used least recently.

use std::borrow::Borrow;
use std::cell::{Cell, RefCell};
use std::hash::Hash;
use std::rc::Rc;

use foldhash::fast::RandomState;
use lru::LruCache;

use crate::error::Result;

/// Shared values whose weights add up to its capacity at most.
///
/// A value that somebody holds is never evicted. So one that outweighs the capacity stays until another needs room.
/// A key has one value: name the thing in the key, and its version in the value.
pub struct Cache<K, V> {
    entries: RefCell<LruCache<K, Entry<V>, RandomState>>,
    weigh: fn(&V) -> usize,
    weight: Cell<usize>,
    capacity: Cell<usize>,
}

struct Entry<V> {
    value: Rc<V>,
    weight: usize,
}

impl<K: Hash + Eq, V> Cache<K, V> {
    /// `capacity` is in the unit that `weigh` returns.
    pub fn new(capacity: usize, weigh: fn(&V) -> usize) -> Self {
        let entries = RefCell::new(LruCache::unbounded_with_hasher(RandomState::default()));
        Self { entries, weigh, weight: Cell::new(0), capacity: Cell::new(capacity) }
    }

    /// For so many values.
    pub fn of_entries(count: usize) -> Self {
        Self::new(count, |_| 1)
    }

    /// It takes effect when a value is next added or grows.
    pub fn set_capacity(&self, capacity: usize) {
        self.capacity.set(capacity);
    }

    /// The weight of all values.
    pub fn weight(&self) -> usize {
        self.weight.get()
    }

    /// How much the value of `key` could weigh and still be here, given what has been used since it was.
    pub fn room_for(&self, key: &K) -> usize {
        let entries = self.entries.borrow();
        let used_since = entries.iter().take_while(|(other, _)| *other != key);
        self.capacity.get().saturating_sub(used_since.map(|(_, entry)| entry.weight).sum())
    }

    /// The value of `key`. One that is no longer current is dropped.
    pub fn get<Q>(&self, key: &Q, is_current: impl FnOnce(&V) -> bool) -> Option<Rc<V>>
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        let value = self.entries.borrow_mut().get(key)?.value.clone();
        if is_current(&value) {
            return Some(value);
        }
        self.remove(key);
        None
    }

    /// The value of a key that has only one version. `make` may use the cache too.
    pub fn get_or_make<M: Into<Rc<V>>>(&self, key: K, make: impl FnOnce() -> Result<M>) -> Result<Rc<V>> {
        match self.get(&key, |_| true) {
            Some(value) => Ok(value),
            None => Ok(self.insert(key, make()?)),
        }
    }

    /// Replaces the value that `key` had.
    pub fn insert(&self, key: K, value: impl Into<Rc<V>>) -> Rc<V> {
        let value = value.into();
        let weight = (self.weigh)(&value);
        let replaced = self.entries.borrow_mut().put(key, Entry { value: value.clone(), weight });
        self.weight.set(self.weight() + weight - replaced.map_or(0, |entry| entry.weight));
        self.evict();
        value
    }

    /// Drops the value of `key`, if there is one.
    pub fn remove<Q>(&self, key: &Q)
    where
        K: Borrow<Q>,
        Q: Hash + Eq + ?Sized,
    {
        let removed = self.entries.borrow_mut().pop(key);
        self.weight.set(self.weight() - removed.map_or(0, |entry| entry.weight));
    }

    /// Notes a use of the value of `key`, by which it may have grown.
    pub fn reweigh(&self, key: &K) {
        let mut entries = self.entries.borrow_mut();
        let Some(entry) = entries.get_mut(key) else { return };
        let before = std::mem::replace(&mut entry.weight, (self.weigh)(&entry.value));
        self.weight.set(self.weight() + entry.weight - before);
        let has_grown = entry.weight > before;
        drop(entries);
        if has_grown {
            self.evict();
        }
    }

    fn evict(&self) {
        let mut entries = self.entries.borrow_mut();
        for _ in 0..entries.len() {
            if self.weight() <= self.capacity.get() {
                return;
            }
            let Some((key, entry)) = entries.pop_lru() else { return };
            let is_held = Rc::strong_count(&entry.value) > 1;
            if is_held {
                entries.put(key, entry);
            } else {
                self.weight.set(self.weight() - entry.weight);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each value is its own weight.
    fn cache_of(capacity: usize, weights: &[(char, usize)]) -> Cache<char, Cell<usize>> {
        let cache = Cache::new(capacity, Cell::get);
        for &(key, weight) in weights {
            cache.insert(key, Cell::new(weight));
        }
        cache
    }

    /// Most recently used first.
    fn keys(cache: &Cache<char, Cell<usize>>) -> String {
        cache.entries.borrow().iter().map(|(key, _)| key).collect()
    }

    #[test]
    fn only_as_many_as_must_go_are_evicted_and_those_used_longest_ago() {
        let cache = cache_of(10, &[('a', 3), ('b', 3), ('c', 3)]);
        cache.get(&'a', |_| true);
        assert_eq!([cache.room_for(&'a'), cache.room_for(&'b'), cache.room_for(&'z')], [10, 4, 1]);
        cache.insert('d', Cell::new(4));
        assert_eq!((keys(&cache).as_str(), cache.weight()), ("dac", 10));
    }

    #[test]
    fn what_is_held_stays_however_heavy() {
        let cache = cache_of(10, &[('a', 3), ('b', 3)]);
        let held = cache.get(&'a', |_| true);
        cache.insert('c', Cell::new(50));
        assert_eq!(keys(&cache), "ca");
        drop(held);
        cache.insert('d', Cell::new(1));
        assert_eq!((keys(&cache).as_str(), cache.weight()), ("d", 1));
    }

    #[test]
    fn a_replaced_version_is_dropped_and_takes_no_room() {
        let cache = cache_of(10, &[('a', 3)]);
        let first = Rc::downgrade(&cache.insert('b', Cell::new(6)));
        cache.insert('b', Cell::new(7));
        assert!(first.upgrade().is_none());
        assert_eq!(keys(&cache), "ba");
        assert!(cache.get(&'b', |value| value.get() == 8).is_none());
        assert_eq!((keys(&cache).as_str(), cache.weight()), ("a", 3));
    }

    #[test]
    fn a_value_that_grows_evicts_others() {
        let cache = cache_of(10, &[('a', 1), ('b', 3), ('c', 3)]);
        let growing = cache.get_or_make('a', || Ok(Cell::new(0))).unwrap();
        growing.set(growing.get() + 5);
        cache.reweigh(&'a');
        assert_eq!((keys(&cache).as_str(), cache.weight()), ("ac", 9));
    }
}
