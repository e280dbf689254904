//! Reads the holders of the rarest probes, and sums what each place shares with the record.

use foldhash::HashMap;
use koios_base::{Control, Reservation, Result};
use koios_matcher::Population;

use crate::census::Census;
use crate::probes::{Link, Probe, WantedValue};
use crate::source::{Holding, Place, Source};
use crate::terms;

/// The words may have so many holders in the block, and the trigrams as many again. Common terms decide little and
/// cost most. A large table, in which every trigram is common, gets one for so many of its rows.
const LEAST_BUDGET: usize = 1500;
const ROWS_PER_HOLDER: usize = 200;

/// The holders outside the block must be read too. They may be so many times the budget.
const MOST_OVERHEAD: usize = 3;

/// A long text has hundreds of probes, and a scan takes time however few holders it finds.
const MOST_SCANS_OF_WORDS: usize = 32;
const MOST_SCANS_OF_TRIGRAMS: usize = 24;

/// Of the words that are too common by themselves, the rows that hold so many together are read.
const COMMON_WORDS_TOGETHER: usize = 3;

/// A word counts as much as about this many trigrams.
const WORD_FACTOR: f32 = 2.0;

/// What a place has in common with the record.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Vote {
    pub total: f32,
    /// The part of that which its spelling does not show.
    pub by_other_names: f32,
    /// Those add little to the total, though they may be common only because this row has many repeats.
    pub has_common_words: bool,
}

pub(crate) struct Ballot<'a, 'c> {
    source: &'a dyn Source,
    census: &'a mut Census<'c>,
    /// By column, what keeps a long text from drowning the other values.
    scales: HashMap<usize, f32>,
    votes: HashMap<Place, Vote>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a, 'c> Ballot<'a, 'c> {
    pub fn new(
        source: &'a dyn Source,
        values: &[WantedValue],
        census: &'a mut Census<'c>,
        control: &'a Control<'a>,
    ) -> Self {
        let scale = |value: &WantedValue| {
            let weights = value.parts.trigrams().map(|trigram| census.weight_of_term(terms::trigram(trigram)));
            (value.column, 1.0 / weights.sum::<f32>().sqrt().max(1.0))
        };
        let scales = values.iter().map(scale).collect();
        Self { source, census, scales, votes: HashMap::default(), control, memory: control.reservation() }
    }

    /// The places that got a vote, the best first.
    pub fn hold(mut self, mut probes: Vec<Probe>) -> Result<Vec<(Place, Vote)>> {
        probes.sort_by_cached_key(|probe| (self.expected_holders(probe), probe.link));
        let of_kinds = |kinds: &[Link]| probes.iter().filter(|probe| kinds.contains(&probe.link)).collect::<Vec<_>>();
        for probe in of_kinds(&[Link::Equal, Link::Bridged]) {
            self.read(probe)?;
        }
        let unread = self.read_rarest(&of_kinds(&[Link::Word, Link::OtherName, Link::Near]), MOST_SCANS_OF_WORDS)?;
        self.read_together(&unread)?;
        self.read_rarest(&of_kinds(&[Link::Trigram]), MOST_SCANS_OF_TRIGRAMS)?;

        let mut votes: Vec<_> = self.votes.into_iter().collect();
        self.control.sort_by(&mut votes, |a, b| b.1.total.total_cmp(&a.1.total).then(a.0.cmp(&b.0)));
        Ok(votes)
    }

    fn expected_holders(&self, probe: &Probe) -> usize {
        self.census.of_terms(probe.holding, &probe.terms)
    }

    /// Reads `probes` until the budget is spent, and returns the rest. A list cannot be read in part.
    fn read_rarest<'p>(&mut self, probes: &[&'p Probe], most_scans: usize) -> Result<Vec<&'p Probe>> {
        let rows = self.census.records().max(1);
        let overhead = (rows as f32 / self.census.records_in_block().max(1) as f32).min(MOST_OVERHEAD as f32);
        let mut budget = (LEAST_BUDGET.max(rows / ROWS_PER_HOLDER) as f32 * overhead) as usize;
        for (done, probe) in probes.iter().enumerate() {
            let is_spent = done >= most_scans || self.expected_holders(probe) >= budget;
            let is_last_resort = self.votes.is_empty() && probe.link == Link::Trigram;
            if is_spent && !is_last_resort {
                return Ok(probes[done..].to_vec());
            }
            budget = budget.saturating_sub(self.read(probe)?);
        }
        Ok(Vec::new())
    }

    /// "John" and "Smith" are common, and rows with both are not.
    fn read_together(&mut self, unread: &[&Probe]) -> Result<()> {
        let words: Vec<_> =
            unread.iter().filter(|probe| probe.link == Link::Word).take(COMMON_WORDS_TOGETHER).collect();
        let Some(&&rarest) = words.first() else { return Ok(()) };
        if words.len() > 1 || self.votes.is_empty() {
            let terms = words.iter().map(|probe| probe.terms[0]).collect();
            self.read(&Probe { link: Link::CommonWords, holding: Holding::All, terms, ..*rarest })?;
        }
        Ok(())
    }

    /// Returns how many holders the whole table has.
    fn read(&mut self, probe: &Probe) -> Result<usize> {
        self.control.check();
        let mut places = self.source.holders(probe.holding, &probe.terms);
        let holders = places.len();
        if probe.terms.len() == 1 || (probe.link, probe.holding) == (Link::Word, Holding::Any) {
            self.census.note(probe.terms[0], holders);
        }
        self.source.keep_in_block(&mut places);

        let weight = self.scales[&probe.column] * self.census.weight(holders);
        let total = match probe.link {
            Link::Equal => f32::INFINITY,
            Link::Bridged | Link::Word | Link::OtherName | Link::CommonWords => WORD_FACTOR * weight,
            Link::Near | Link::Trigram => weight,
        };
        let by_other_names = match probe.link {
            Link::Bridged => f32::INFINITY,
            Link::OtherName => total,
            _ => 0.0,
        };
        self.memory.grow(3 * places.len() * size_of::<(Place, Vote)>())?;
        self.votes.reserve(places.len());
        for place in self.control.cancellable(places) {
            let vote = self.votes.entry(place).or_default();
            vote.total += total;
            vote.by_other_names += by_other_names;
            vote.has_common_words |= probe.link == Link::CommonWords;
        }
        Ok(holders)
    }
}
