//! Keeps the answers of a query on our tables until some transaction has ended or this one has written.
//!
//! A trigger or a loop makes a statement for each value, and finding the collection would take most of its time.

use std::hash::Hash;

use koios_base::{Cache, Result};

use super::statements::Catalog;
use crate::pg::outlook::Outlook;
use crate::pg::spi::Snapshot;

const MOST_ANSWERS: usize = 64;

/// The answers must depend on nothing but the key and the rows of our tables: not on a role, nor on a setting.
pub(super) struct Memo<K, V>(Cache<K, Answer<V>>);

struct Answer<V> {
    outlook: Outlook,
    value: V,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn new() -> Self {
        Self(Cache::of_entries(MOST_ANSWERS))
    }

    /// What `query` gives under `catalog`.
    pub fn get(&self, catalog: Catalog, key: K, query: impl FnOnce() -> Result<V>) -> Result<V> {
        let Some(outlook) = (catalog.0 == Snapshot::Statement).then(Outlook::of_statement).flatten() else {
            return query();
        };
        let answer = match self.0.get(&key, |answer| answer.outlook == outlook) {
            Some(answer) => answer,
            None => self.0.insert(key, Answer { outlook, value: query()? }),
        };
        Ok(answer.value.clone())
    }
}
