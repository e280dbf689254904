//! For one sort of terms, those of each value and the right records that hold each.

use std::ops::Range;

use bytemuck::Pod;
use foldhash::HashMap;
use koios_base::{Archive, Control, Lists, Reservation, Result, Writer};

/// A search reads the holders of its rarest terms first, and stops after so many. Common terms decide little and cost
/// most, so this keeps the time for a record the same in tables of any size.
pub(crate) const TRIGRAM_BUDGET: usize = 3500;
pub(crate) const KEY_BUDGET: usize = 1500;

/// The number of a term. Trigrams are so few that theirs can be small.
pub(crate) trait Number: Pod + Ord + Into<u32> + TryFrom<usize> {
    fn place(self) -> usize {
        self.into() as usize
    }
}

impl Number for u16 {}
impl Number for u32 {}

pub(crate) struct Index<'a, N: Number> {
    /// For each value, ascending.
    pub of_values: Lists<'a, N>,
    /// For each term, from 0 to 1.
    pub rarities: &'a [f32],
    /// For each term, ascending. A list that no search would read to its end may be cut short.
    holders: Lists<'a, u32>,
}

impl<'a, N: Number> Index<'a, N> {
    pub fn open(archive: &Archive<'a>, name: &str) -> Result<Self> {
        let folder = archive.folder(name);
        Ok(Self {
            of_values: Lists::open(&folder, "of_values")?,
            rarities: folder.slice("rarities")?,
            holders: Lists::open(&folder, "holders")?,
        })
    }

    /// The square of a term's rarity.
    pub fn weight(&self, term: N) -> f32 {
        self.rarities[term.place()].powi(2)
    }

    pub fn holders_among(&self, term: N, rights: &Range<u32>) -> &[u32] {
        let holders = self.holders.get(term.into());
        let start = if rights.start == 0 { 0 } else { holders.partition_point(|&right| right < rights.start) };
        let is_to_the_end = holders.last().is_none_or(|&last| last < rights.end);
        let end = if is_to_the_end { holders.len() } else { holders.partition_point(|&right| right < rights.end) };
        &holders[start..end]
    }
}

/// The right records, as they are indexed.
pub(super) struct Indexed<'a> {
    pub cells: &'a [u32],
    pub columns: usize,
    /// Whether every search is among all of them.
    pub is_one_block: bool,
}

pub(super) struct IndexBuilder<'c, N: Number> {
    pub of_values: Lists<'static, N>,
    numbers: HashMap<u64, N>,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c, N: Number> IndexBuilder<'c, N> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { of_values: Lists::default(), numbers: HashMap::default(), control, memory: control.reservation() }
    }

    pub fn add_value(&mut self, terms: Vec<u64>) -> Result<()> {
        let numbers = self.number(terms)?;
        self.of_values.push(&numbers, &mut self.memory)
    }

    /// Distinct and ascending.
    pub fn number(&mut self, terms: Vec<u64>) -> Result<Vec<N>> {
        let known = self.numbers.len();
        let mut numbers = Vec::with_capacity(terms.len());
        for term in terms {
            let next = N::try_from(self.numbers.len()).ok().expect("the type has a number for each term");
            numbers.push(*self.numbers.entry(term).or_insert(next));
        }
        self.memory.grow(2 * size_of::<(u64, N)>() * (self.numbers.len() - known))?;
        numbers.sort_unstable();
        numbers.dedup();
        Ok(numbers)
    }

    /// Each term with each of its holders, in order of those, but with no more than `most` of one term.
    fn holdings(&self, rights: &Indexed, most: usize) -> impl Iterator<Item = (u32, u32)> {
        // For each term, how many holders it has had, and the last.
        let mut seen = vec![(0, u32::MAX); self.numbers.len()];
        let cells = (0..).zip(rights.cells.chunks(rights.columns));
        let values = cells.flat_map(|(right, values)| values.iter().map(move |&value| (right, value)));
        let terms = values.flat_map(|(right, value)| self.of_values.get(value).iter().map(move |&term| (term, right)));
        terms.map(|(term, right)| (term.into(), right)).filter(move |&(term, right): &(u32, u32)| {
            let (count, last) = &mut seen[term as usize];
            let is_kept = std::mem::replace(last, right) != right && (*count as usize) < most;
            *count += u32::from(is_kept);
            is_kept
        })
    }

    /// That of each term. `rarity` is given the term and how many of `rights` hold it.
    pub fn rarities(&mut self, rights: &Indexed, rarity: impl Fn(u64, usize) -> f32) -> Result<Vec<f32>> {
        self.memory.grow(self.numbers.len() * (2 * size_of::<f32>() + size_of::<(u32, u32)>()))?;
        let mut counts = vec![0u32; self.numbers.len()];
        self.control.cancellable(self.holdings(rights, usize::MAX)).for_each(|(term, _)| counts[term as usize] += 1);
        let mut rarities = vec![0.0; counts.len()];
        for (&term, number) in self.control.cancellable(&self.numbers) {
            rarities[number.place()] = rarity(term, counts[number.place()] as usize);
        }
        Ok(rarities)
    }

    /// `budget` is that of its searches.
    pub fn write(self, rights: &Indexed, rarities: &[f32], budget: usize, out: &mut Writer, name: &str) -> Result<()> {
        let most = if rights.is_one_block { budget + 1 } else { usize::MAX };
        let mut memory = self.control.reservation();
        let holders = Lists::group(rarities.len(), || self.holdings(rights, most), &mut memory, self.control)?;
        out.folder(name, |out| {
            holders.write(out, "holders")?;
            drop((holders, memory));
            out.slice("rarities", rarities)?;
            self.of_values.write(out, "of_values")
        })
    }
}
