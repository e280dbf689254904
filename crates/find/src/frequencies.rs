//! How common terms are, as far as that is known before their holders are read.

use foldhash::HashMap;

use crate::terms::{self, Term};

/// A trigram that is too rare to be listed is taken to have this share of the holders of the rarest listed term.
const SHARE_OF_UNLISTED_TRIGRAM: f32 = 0.25;

/// The common terms of a table, with estimates of how many rows hold each.
#[derive(Debug, Default)]
pub struct Frequencies {
    rows: f32,
    holders: HashMap<Term, f32>,
    of_unlisted_trigram: f32,
}

impl Frequencies {
    /// Adds a part of the table that has so many `rows`, given the share of them that holds each of its common terms.
    pub fn add(&mut self, rows: f32, shares: &[(Term, f32)]) {
        self.rows += rows;
        self.holders.reserve(shares.len().saturating_sub(self.holders.len()));
        for &(term, share) in shares {
            *self.holders.entry(term).or_default() += share * rows;
        }
        let least_share = shares.iter().map(|&(_, share)| share).reduce(f32::min).unwrap_or(0.0);
        self.of_unlisted_trigram += SHARE_OF_UNLISTED_TRIGRAM * least_share * rows;
    }

    /// The shares for [`Frequencies::add`], given the terms of each row of a sample. To be seen once shows nothing.
    pub fn shares_in(sample: &[Vec<Term>]) -> Vec<(Term, f32)> {
        let mut all = sample.concat();
        all.sort_unstable();
        let repeated = all.chunk_by(PartialEq::eq).filter(|holders| holders.len() > 1);
        repeated.map(|holders| (holders[0], holders.len() as f32 / sample.len() as f32)).collect()
    }

    /// Those of a table in which every term has been counted, and any that `holders` lacks is held once at most.
    pub(crate) fn counted(rows: usize, holders: HashMap<Term, f32>) -> Self {
        Self { rows: rows as f32, holders, of_unlisted_trigram: 0.0 }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows.round() as usize
    }

    /// Zero stands for a few.
    pub(crate) fn holders(&self, term: Term) -> usize {
        let unlisted = if terms::is_trigram(term) { self.of_unlisted_trigram } else { 0.0 };
        self.holders.get(&term).map_or(unlisted, |&holders| holders).round() as usize
    }
}
