//! Finds the right records that share the most rare terms with a left one.

use std::ops::Range;

use koios_base::{Control, Lists, Reservation, Result};

use crate::compare;
use crate::profile::{Profile, vectors};
use crate::records::MISSING;

/// In a block of up to so many right records, all are candidates. In a larger one, so many are found by their terms.
const CANDIDATES: usize = 20;

/// A search reads the holders of its rarest terms first, and stops after so many. Common terms decide little and cost
/// most, so this keeps the time for a record the same in tables of any size.
const TRIGRAM_BUDGET: usize = 3500;
const KEY_BUDGET: usize = 1500;

/// A key counts as much as about this many trigrams.
const KEY_FACTOR: f32 = 2.0;

/// How many times more records than are wanted get a closer look.
const OVERSAMPLING: usize = 3;

/// So many more are taken for their shared keys alone, which is how an acronym or a nickname is found.
const CANDIDATES_BY_KEYS: usize = 4;

/// So many more are taken for their meaning, from this cosine.
const CANDIDATES_BY_MEANING: usize = 3;
const LEAST_COSINE: f32 = 0.6;

#[derive(Clone, Copy)]
struct Scored {
    score: f32,
    right: u32,
}

/// A sum for each right record, which is zero between searches.
pub(crate) struct Retriever<'a> {
    profile: &'a Profile<'a>,
    sums: Vec<f32>,
    touched: Vec<u32>,
}

impl<'a> Retriever<'a> {
    pub fn new(profile: &'a Profile<'a>, memory: &mut Reservation) -> Result<Self> {
        Ok(Self { profile, sums: memory.filled(0.0, profile.rights.len())?, touched: Vec::new() })
    }

    /// The candidates of a record among `rights`, ascending.
    pub fn candidates(&mut self, record: u32, rights: &Range<u32>, control: &Control) -> Vec<u32> {
        if rights.len() <= CANDIDATES {
            return rights.clone().collect();
        }
        let profile = self.profile;
        self.add_shared_terms(&profile.keys, record, rights, KEY_BUDGET, KEY_FACTOR);
        let by_keys = best(self.scored(), CANDIDATES_BY_KEYS);
        self.add_shared_terms(&profile.trigrams, record, rights, TRIGRAM_BUDGET, 1.0);
        control.spend(self.touched.len());
        let mut by_terms = best(self.scored(), OVERSAMPLING * CANDIDATES);
        for right in self.touched.drain(..) {
            self.sums[right as usize] = 0.0;
        }
        for entry in &mut by_terms {
            entry.score = self.likeness(record, entry.right);
        }

        let all = [by_keys, best(by_terms, CANDIDATES), self.by_meaning(record, rights, control)];
        let mut found: Vec<u32> = all.iter().flatten().map(|entry| entry.right).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    fn scored(&self) -> Vec<Scored> {
        let score = |right: usize| self.sums[right] / self.profile.right_lengths[right].max(f32::EPSILON);
        self.touched.iter().map(|&right| Scored { score: score(right as usize), right }).collect()
    }

    fn add_shared_terms(
        &mut self,
        terms: &Lists<u32>,
        record: u32,
        rights: &Range<u32>,
        mut budget: usize,
        factor: f32,
    ) {
        let profile = self.profile;
        let mut lists = Vec::new();
        for value in profile.present_values(record) {
            // A long text must not drown the other columns.
            let scale = factor / profile.value(value).trigram_length.max(1.0);
            for &term in terms.get(value) {
                lists
                    .push((within(profile.holders.get(term), rights), scale * profile.rarities[term as usize].powi(2)));
            }
        }
        lists.sort_by_key(|(holders, _)| holders.len());
        for (holders, weight) in lists {
            // Part of a list would favour its first records, so that is only better than nothing.
            if holders.len() > budget && !self.touched.is_empty() {
                return;
            }
            let holders = &holders[..holders.len().min(budget)];
            budget -= holders.len();
            for &right in holders {
                let sum = &mut self.sums[right as usize];
                if *sum == 0.0 {
                    self.touched.push(right);
                }
                *sum += weight;
            }
        }
    }

    /// A quick measure of how well two records agree.
    fn likeness(&self, record: u32, right: u32) -> f32 {
        let profile = self.profile;
        let mut sum = 0.0;
        for ((&a, &b), column) in profile.record(record).iter().zip(profile.record(right)).zip(&profile.facts.columns) {
            if a == MISSING || b == MISSING {
                continue;
            }
            let by_trigrams = || {
                let whole = profile.trigram_cosine(a, b);
                whole.midpoint(profile.head_cosine(a, b, whole))
            };
            let likeness = compare::nearness(profile.value(a), profile.value(b)).unwrap_or_else(by_trigrams);
            sum += column.factor * column.variety * likeness;
        }
        sum
    }

    fn by_meaning(&self, record: u32, rights: &Range<u32>, control: &Control) -> Vec<Scored> {
        let Some(vectors) = self.profile.right_vectors.get(rights.start as usize..rights.end as usize) else {
            return Vec::new();
        };
        control.spend(4 * vectors.len());
        let own = self.profile.meaning_of(self.profile.record(record)[0]);
        let scored =
            rights.clone().zip(vectors).map(|(right, vector)| Scored { score: vectors::cosine(&own, vector), right });
        best(scored.filter(|entry| entry.score >= LEAST_COSINE).collect(), CANDIDATES_BY_MEANING)
    }
}

fn within<'a>(ascending: &'a [u32], range: &Range<u32>) -> &'a [u32] {
    let start = ascending.partition_point(|&record| record < range.start);
    let end = ascending.partition_point(|&record| record < range.end);
    &ascending[start..end]
}

fn best(mut found: Vec<Scored>, count: usize) -> Vec<Scored> {
    if found.len() > count {
        found.select_nth_unstable_by(count, |a, b| b.score.total_cmp(&a.score).then(a.right.cmp(&b.right)));
        found.truncate(count);
    }
    found
}
