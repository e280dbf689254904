//! The inverted index over grams. Grams are ranked rarest first, and every value lists its own in
//! that order, which is what the prefix filter needs.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use koios_base::{Archive, Control, Lists, Reservation, Result, Vocabulary, Writer};

use super::gram::Gram;
use super::scheme::GramScheme;
use crate::measure::comparable;

/// What a build keeps for each distinct gram, in all of its tables.
const BYTES_PER_GRAM: usize = 96;

/// A value that holds a gram.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Posting {
    pub value: u32,
    /// The weight of all of the value's grams.
    pub size: f32,
    /// The weight of this gram and all of the value's commoner ones.
    pub rest: f32,
}

pub(super) struct GramIndex<'a> {
    /// Every gram, ascending, and the rank of each.
    grams: &'a [Gram],
    ranks: &'a [u32],
    /// The ranks of each value's grams, ascending.
    pub forward: Lists<'a, u32>,
    /// The values that hold each rank, ascending.
    postings: Lists<'a, Posting>,
}

impl<'a> GramIndex<'a> {
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Ok(Self {
            grams: archive.slice("grams")?,
            ranks: archive.slice("ranks")?,
            forward: Lists::open(archive, "forward")?,
            postings: Lists::open(archive, "postings")?,
        })
    }

    pub fn gram_count(&self) -> usize {
        self.postings.len() as usize
    }

    /// `None` if no value holds `gram`.
    pub fn rank(&self, gram: Gram) -> Option<u32> {
        let place = self.grams.binary_search(&gram).ok()?;
        Some(self.ranks[place])
    }

    /// Those among `values` that hold the gram of this rank.
    #[inline]
    pub fn postings(&self, rank: u32, values: &Range<u32>) -> &[Posting] {
        let all = self.postings.get(rank);
        // A search misses the cache at each step, and most ranges leave one end of the list as it is.
        let place_of = |value| all.partition_point(|posting| posting.value < value);
        let start = if values.start == 0 { 0 } else { place_of(values.start) };
        let end = if values.end == self.forward.len() { all.len() } else { place_of(values.end) };
        &all[start..end]
    }
}

/// A gram, and in how many values it occurs.
#[derive(Clone, Copy)]
pub(super) struct Frequency {
    pub gram: Gram,
    pub count: u32,
}

/// The grams of `values`, ascending.
pub(super) fn frequencies(
    values: &Vocabulary,
    grams_of: impl Fn(&str, &mut Vec<Gram>),
    control: &Control,
) -> Result<Vec<Frequency>> {
    let mut counts = foldhash::HashMap::default();
    let mut grams = Vec::new();
    let mut memory = control.reservation();
    for id in 0..values.len() {
        grams_of(comparable(values, id), &mut grams);
        control.spend(grams.len());
        let known = counts.len();
        for &gram in &grams {
            *counts.entry(gram).or_insert(0) += 1;
        }
        memory.grow(BYTES_PER_GRAM * (counts.len() - known))?;
    }
    let mut frequencies: Vec<Frequency> = counts.into_iter().map(|(gram, count)| Frequency { gram, count }).collect();
    control.sort_by(&mut frequencies, |a, b| a.gram.cmp(&b.gram));
    Ok(frequencies)
}

pub(super) fn write(scheme: &impl GramScheme, values: &Vocabulary, out: &mut Writer, control: &Control) -> Result<()> {
    control.report("indexing grams", 0, 1);

    // Rank the grams, rarest first.
    let by_gram = frequencies(values, |value, out| scheme.grams(value, out), control)?;
    let mut by_rarity = by_gram.clone();
    control.sort_by(&mut by_rarity, |a, b| (a.count, a.gram).cmp(&(b.count, b.gram)));
    let rank_of: foldhash::HashMap<Gram, u32> = by_rarity.iter().map(|frequency| frequency.gram).zip(0..).collect();
    let weight_of_rank: Vec<f32> = by_rarity.iter().map(|frequency| scheme.weight(frequency.gram)).collect();

    // List the ranks of each value, and then the values of each rank.
    let mut memory = control.reservation();
    let forward = forward_lists(scheme, values, &rank_of, &mut memory, control)?;
    let all_postings = || (0..values.len()).flat_map(|value| postings_of(value, forward.get(value), &weight_of_rank));
    let postings = Lists::group(weight_of_rank.len(), all_postings, &mut memory, control)?;

    out.slice("grams", &by_gram.iter().map(|frequency| frequency.gram).collect::<Vec<_>>())?;
    out.slice("ranks", &by_gram.iter().map(|frequency| rank_of[&frequency.gram]).collect::<Vec<_>>())?;
    forward.write(out, "forward")?;
    postings.write(out, "postings")
}

/// The ranks of each value's grams, ascending.
fn forward_lists(
    scheme: &impl GramScheme,
    values: &Vocabulary,
    rank_of: &foldhash::HashMap<Gram, u32>,
    memory: &mut Reservation,
    control: &Control,
) -> Result<Lists<'static, u32>> {
    let mut lists = Lists::default();
    let mut grams = Vec::new();
    let mut ranks = Vec::new();
    for id in 0..values.len() {
        scheme.grams(comparable(values, id), &mut grams);
        control.spend(grams.len());
        ranks.clear();
        ranks.extend(grams.iter().map(|gram| rank_of[gram]));
        ranks.sort_unstable();
        lists.push(&ranks, memory)?;
    }
    Ok(lists)
}

/// Each of a value's `ranks` with its posting, the commonest gram first.
fn postings_of(value: u32, ranks: &[u32], weight_of_rank: &[f32]) -> impl Iterator<Item = (u32, Posting)> {
    let size: f32 = ranks.iter().rev().map(|&rank| weight_of_rank[rank as usize]).sum();
    let mut rest = 0.0;
    ranks.iter().rev().map(move |&rank| {
        rest += weight_of_rank[rank as usize];
        (rank, Posting { value, size, rest })
    })
}
