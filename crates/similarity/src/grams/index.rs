//! The inverted index over grams. Grams are ranked rarest first, and every value lists its own in
//! that order, which is what the prefix filter needs.

use bytemuck::{Pod, Zeroable};
use koios_base::{Archive, Control, Lists, Result, Vocabulary, Writer};

use super::{Gram, Scheme};
use crate::measure::comparable;

/// A value that holds a gram.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Posting {
    pub value: u32,
    /// The value's size, and the weight of this gram and all its commoner ones.
    pub size: f32,
    pub rest: f32,
}

pub(super) struct GramIndex<'a> {
    /// Every gram, ascending, and the rank of each.
    grams: &'a [Gram],
    ranks: &'a [u32],
    /// The ranks of each value's grams, ascending.
    pub forward: Lists<'a, u32>,
    /// The values that hold each rank, ascending.
    pub postings: Lists<'a, Posting>,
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

    pub fn rank(&self, gram: Gram) -> Option<u32> {
        self.grams.binary_search(&gram).ok().map(|at| self.ranks[at])
    }
}

/// In how many of `values` each gram occurs.
pub(super) fn frequencies(
    values: &Vocabulary,
    grams_of: impl Fn(&str, &mut Vec<Gram>),
    control: &Control,
) -> Result<Vec<(Gram, u32)>> {
    let (mut counts, mut grams, mut memory) = (foldhash::HashMap::default(), Vec::new(), control.reservation());
    for id in 0..values.len() {
        grams_of(comparable(values, id), &mut grams);
        control.spend(grams.len());
        let known = counts.len();
        grams.iter().for_each(|&gram| *counts.entry(gram).or_insert(0) += 1);
        memory.grow(96 * (counts.len() - known))?;
    }
    let mut counts: Vec<(Gram, u32)> = counts.into_iter().collect();
    control.sort_by(&mut counts, Ord::cmp);
    Ok(counts)
}

pub(super) fn write(scheme: &impl Scheme, values: &Vocabulary, out: &mut Writer, control: &Control) -> Result<()> {
    control.report("indexing grams", 0, 1);
    let counts = frequencies(values, |value, out| scheme.grams(value, out), control)?;
    let mut by_rarity = counts.clone();
    control.sort_by(&mut by_rarity, |a, b| (a.1, a.0).cmp(&(b.1, b.0)));
    let ranks: foldhash::HashMap<Gram, u32> = by_rarity.iter().map(|&(gram, _)| gram).zip(0..).collect();
    let weights: Vec<f32> = by_rarity.iter().map(|&(gram, _)| scheme.weight(gram)).collect();

    let (mut forward, mut memory) = (Lists::default(), control.reservation());
    let (mut grams, mut list) = (Vec::new(), Vec::new());
    for id in 0..values.len() {
        scheme.grams(comparable(values, id), &mut grams);
        control.spend(grams.len());
        list.clear();
        list.extend(grams.iter().map(|gram| ranks[gram]));
        list.sort_unstable();
        forward.push(&list, &mut memory)?;
    }
    let weights = &weights;
    let postings_of = |value: u32| {
        let list = forward.get(value);
        let size: f32 = list.iter().rev().map(|&rank| weights[rank as usize]).sum();
        list.iter().rev().scan(0.0, move |rest, &rank| {
            *rest += weights[rank as usize];
            Some((rank, Posting { value, size, rest: *rest }))
        })
    };
    let postings = Lists::group(weights.len(), || (0..values.len()).flat_map(&postings_of), &mut memory, control)?;

    out.slice("grams", &counts.iter().map(|&(gram, _)| gram).collect::<Vec<_>>())?;
    out.slice("ranks", &counts.iter().map(|(gram, _)| ranks[gram]).collect::<Vec<_>>())?;
    forward.write(out, "forward")?;
    postings.write(out, "postings")
}
