//! Finds the right records that share the most rare terms with a left one.

use std::cmp::Ordering;
use std::ops::Range;

use koios_base::{Control, Reservation, Result};

use crate::compare;
use crate::profile::{Index, KEY_BUDGET, Number, Profile, TRIGRAM_BUDGET, vectors};
use crate::records::MISSING;

/// In a block of up to so many right records, all are candidates. In a larger one, so many are found by their terms.
const CANDIDATES: usize = 20;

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

impl Scored {
    fn best_first(&self, other: &Self) -> Ordering {
        other.score.total_cmp(&self.score).then(self.right.cmp(&other.right))
    }
}

/// The candidates of a record. One may be in both lists.
#[derive(Default)]
pub(crate) struct Retrieved {
    /// The most alike first.
    pub by_spelling: Vec<u32>,
    /// Their spelling says nothing of how good they are.
    pub others: Vec<u32>,
}

pub(crate) struct Retriever<'a> {
    profile: &'a Profile<'a>,
    /// For each right record, the weight of the terms that it shares. It is zero between searches.
    sums: Vec<f32>,
    /// The first so many are the records with a sum.
    touched: Vec<u32>,
    touched_count: usize,
    /// For each trigram, its weight while the value that is being compared has it, and else zero.
    own_weights: Vec<f32>,
}

impl<'a> Retriever<'a> {
    pub fn new(profile: &'a Profile<'a>, memory: &mut Reservation) -> Result<Self> {
        Ok(Self {
            profile,
            sums: memory.filled(0.0, profile.rights.len())?,
            touched: memory.filled(0, profile.rights.len().min(KEY_BUDGET + TRIGRAM_BUDGET) + 1)?,
            touched_count: 0,
            own_weights: memory.filled(0.0, profile.trigrams.rarities.len())?,
        })
    }

    /// Those of a record among `rights`.
    pub fn candidates(&mut self, record: u32, rights: &Range<u32>, control: &Control) -> Retrieved {
        if rights.len() <= CANDIDATES {
            return Retrieved { others: rights.clone().collect(), ..Retrieved::default() };
        }
        let profile = self.profile;
        self.add_shared_terms(&profile.keys, record, rights, KEY_BUDGET, KEY_FACTOR);
        let by_keys = best(self.scored(), CANDIDATES_BY_KEYS);
        self.add_shared_terms(&profile.trigrams, record, rights, TRIGRAM_BUDGET, 1.0);
        control.spend(self.touched_count);
        let mut by_terms = best(self.scored(), OVERSAMPLING * CANDIDATES);
        for &right in &self.touched[..std::mem::take(&mut self.touched_count)] {
            self.sums[right as usize] = 0.0;
        }
        self.score_by_likeness(record, &mut by_terms);
        let places = |found: Vec<Scored>| found.into_iter().map(|entry| entry.right);
        Retrieved {
            by_spelling: places(best(by_terms.into_iter(), CANDIDATES)).collect(),
            others: places(by_keys).chain(places(self.by_meaning(record, rights, control))).collect(),
        }
    }

    fn scored(&self) -> impl Iterator<Item = Scored> {
        let score = |right: usize| self.sums[right] * self.profile.right_scales[right];
        self.touched[..self.touched_count].iter().map(move |&right| Scored { score: score(right as usize), right })
    }

    fn add_shared_terms<N: Number>(
        &mut self,
        index: &Index<N>,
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
            let terms = index.of_values.get(value).iter();
            lists.extend(terms.map(|&term| (index.holders_among(term, rights), scale * index.weight(term))));
        }
        lists.sort_by(|a, b| a.0.len().cmp(&b.0.len()).then(b.1.total_cmp(&a.1)));
        for (holders, weight) in lists {
            // Part of a list would favour its first records, so that is only better than nothing.
            if holders.len() > budget && self.touched_count > 0 {
                return;
            }
            let holders = &holders[..holders.len().min(budget)];
            budget -= holders.len();
            let mut count = self.touched_count;
            for &right in holders {
                // No branch, since whether a record is new cannot be foreseen.
                let sum = &mut self.sums[right as usize];
                self.touched[count] = right;
                count += usize::from(*sum == 0.0);
                *sum += weight.max(f32::MIN_POSITIVE);
            }
            self.touched_count = count;
        }
    }

    /// A quick measure of how well each agrees with a record.
    fn score_by_likeness(&mut self, record: u32, found: &mut [Scored]) {
        let profile = self.profile;
        let trigrams = &profile.trigrams;
        for entry in found.iter_mut() {
            entry.score = 0.0;
        }
        for (column, (&own, about)) in profile.record(record).iter().zip(&profile.facts.columns).enumerate() {
            if own == MISSING {
                continue;
            }
            for &term in trigrams.of_values.get(own) {
                self.own_weights[term.place()] = trigrams.weight(term);
            }
            for entry in found.iter_mut() {
                entry.score += about.factor * about.variety * self.likeness(own, profile.record(entry.right)[column]);
            }
            for &term in trigrams.of_values.get(own) {
                self.own_weights[term.place()] = 0.0;
            }
        }
    }

    fn likeness(&self, own: u32, other: u32) -> f32 {
        let profile = self.profile;
        if other == MISSING || other == own {
            return f32::from(other == own);
        }
        compare::nearness(profile.value(own), profile.value(other)).unwrap_or_else(|| {
            let product: f32 =
                profile.trigrams.of_values.get(other).iter().map(|term| self.own_weights[term.place()]).sum();
            let lengths = profile.value(own).trigram_length * profile.value(other).trigram_length;
            let whole = product / lengths.max(f32::EPSILON);
            whole.midpoint(profile.head_cosine(own, other, whole))
        })
    }

    fn by_meaning(&self, record: u32, rights: &Range<u32>, control: &Control) -> Vec<Scored> {
        let Some(vectors) = self.profile.right_vectors.get(rights.start as usize..rights.end as usize) else {
            return Vec::new();
        };
        control.spend(4 * vectors.len());
        let own = self.profile.meaning_of(self.profile.record(record)[0]);
        let scored =
            rights.clone().zip(vectors).map(|(right, vector)| Scored { score: vectors::cosine(&own, vector), right });
        best(scored.filter(|entry| entry.score >= LEAST_COSINE), CANDIDATES_BY_MEANING)
    }
}

/// The best first.
fn best(found: impl Iterator<Item = Scored>, count: usize) -> Vec<Scored> {
    let mut kept = Vec::with_capacity(2 * count);
    let mut least = f32::MIN;
    for entry in found {
        if entry.score < least {
            continue;
        }
        kept.push(entry);
        if kept.len() == 2 * count {
            least = kept.select_nth_unstable_by(count - 1, Scored::best_first).1.score;
            kept.truncate(count);
        }
    }
    kept.sort_unstable_by(Scored::best_first);
    kept.truncate(count);
    kept
}
