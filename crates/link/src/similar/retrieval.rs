//! Finds the right records that share the most rare words and trigrams with a left one.

use std::ops::Range;

use koios_base::{Control, Reservation, Result};

use super::field::{Bags, Field};

/// A search reads the holders of its rarest terms first, and stops after so many. Common terms decide little and cost
/// most, so this keeps the time for a record the same in tables of any size.
const TRIGRAM_BUDGET: usize = 3500;
const WORD_BUDGET: usize = 1000;

/// A whole word counts as much as about this many of its trigrams.
const WORD_FACTOR: f32 = 2.0;

/// How many times more records than are wanted get their full cosine.
const OVERSAMPLING: usize = 3;

struct Scored {
    score: f32,
    right: u32,
}

/// A sum for each right record, which is zero between searches.
pub(super) struct Retriever {
    sums: Vec<f32>,
    touched: Vec<u32>,
}

impl Retriever {
    pub fn new(rights: u32, memory: &mut Reservation) -> Result<Self> {
        Ok(Self { sums: memory.filled(0.0, rights as usize)?, touched: Vec::new() })
    }

    /// About the best `count` of `rights` for the record `left`.
    pub fn nearest(
        &mut self,
        field: &Field,
        left: u32,
        rights: &Range<u32>,
        count: usize,
        control: &Control,
    ) -> Vec<u32> {
        self.add_shared_terms(&field.trigrams, left, rights, TRIGRAM_BUDGET, 1.0);
        self.add_shared_terms(&field.words, left, rights, WORD_BUDGET, WORD_FACTOR);
        control.spend(self.touched.len());
        let mut found = Vec::with_capacity(self.touched.len());
        for right in self.touched.drain(..) {
            let sum = std::mem::take(&mut self.sums[right as usize]);
            found.push(Scored { score: sum / field.trigrams.lengths[right as usize].max(f32::EPSILON), right });
        }
        keep_best(&mut found, OVERSAMPLING * count);
        for entry in &mut found {
            entry.score = field.trigrams.cosine(left, entry.right) + field.head_trigrams.cosine(left, entry.right);
        }
        keep_best(&mut found, count);
        found.iter().map(|entry| entry.right).collect()
    }

    fn add_shared_terms(&mut self, bags: &Bags, left: u32, rights: &Range<u32>, mut budget: usize, factor: f32) {
        let mut lists = Vec::new();
        for &term in bags.of_record.get(left) {
            lists.push((within(bags.holders.get(term), rights), factor * bags.weight(term).powi(2)));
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
}

fn within<'a>(ascending: &'a [u32], range: &Range<u32>) -> &'a [u32] {
    let start = ascending.partition_point(|&record| record < range.start);
    let end = ascending.partition_point(|&record| record < range.end);
    &ascending[start..end]
}

fn keep_best(found: &mut Vec<Scored>, count: usize) {
    if found.len() > count {
        found.select_nth_unstable_by(count, |a, b| b.score.total_cmp(&a.score).then(a.right.cmp(&b.right)));
        found.truncate(count);
    }
}
