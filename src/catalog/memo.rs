//! Keeps the answers of a query on our tables until some transaction has ended or this one has written.
//!
//! A trigger or a loop makes a statement for each value, and finding the collection would take most of its time.

use std::cell::RefCell;
use std::hash::Hash;

use koios_base::Result;

use super::statements::Catalog;
use crate::pg::outlook::Outlook;
use crate::pg::spi::Snapshot;

const MOST_ANSWERS: usize = 64;

/// The answers must depend on nothing but the key and the rows of our tables: not on a role, nor on a setting.
pub(super) struct Memo<K, V>(RefCell<Option<Answers<K, V>>>);

struct Answers<K, V> {
    outlook: Outlook,
    by_key: foldhash::HashMap<K, V>,
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub const fn new() -> Self {
        Self(RefCell::new(None))
    }

    /// What `query` gives under `catalog`.
    pub fn get(&self, catalog: Catalog, key: K, query: impl FnOnce() -> Result<V>) -> Result<V> {
        let Some(outlook) = (catalog.0 == Snapshot::Statement).then(Outlook::of_statement).flatten() else {
            return query();
        };
        let still_valid = self.0.take().filter(|kept| kept.outlook == outlook && kept.by_key.len() <= MOST_ANSWERS);
        let mut answers = still_valid.unwrap_or_else(|| Answers { outlook, by_key: Default::default() });
        let answer = match answers.by_key.get(&key) {
            Some(answer) => answer.clone(),
            None => {
                let answer = query()?;
                answers.by_key.insert(key, answer.clone());
                answer
            }
        };
        self.0.replace(Some(answers));
        Ok(answer)
    }
}
