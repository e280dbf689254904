//! Fetches the rows with the most votes, and keeps those that are worth the matcher's time.

use foldhash::{HashMap, HashSet};
use koios_base::{Control, Reservation, Result};

use crate::census::Census;
use crate::row::Row;
use crate::source::{Place, Source};
use crate::terms::{self, Term};

/// Rows are fetched in batches of at least so many.
const LEAST_BATCH: usize = 8;

/// Rows with the same values.
pub(crate) struct Candidate {
    pub rows: Vec<Row>,
    /// Whether it goes to the matcher.
    pub is_kept: bool,
}

/// The rows fetched so far.
pub(crate) struct Candidates<'a> {
    source: &'a dyn Source,
    is_excluded: &'a dyn Fn(&Row) -> bool,
    pub list: Vec<Candidate>,
    number_of_values: HashMap<String, usize>,
    /// For each place that has been visited, its candidate if it has one.
    visited: HashMap<Place, Option<usize>>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Candidates<'a> {
    pub fn new(source: &'a dyn Source, is_excluded: &'a dyn Fn(&Row) -> bool, control: &'a Control<'a>) -> Self {
        Self {
            source,
            is_excluded,
            list: Vec::new(),
            number_of_values: HashMap::default(),
            visited: HashMap::default(),
            control,
            memory: control.reservation(),
        }
    }

    /// Fetches `places` until they have given `count` candidates, and returns the numbers of those in that order.
    /// Dead rows and repeats do not count, so they crowd nothing out.
    pub fn fetch_first(&mut self, count: usize, mut places: &[Place]) -> Result<Vec<usize>> {
        let mut numbers = Vec::new();
        let mut seen = HashSet::default();
        let mut visited = 0;
        while numbers.len() < count && !places.is_empty() {
            let length = (count - numbers.len()).max(LEAST_BATCH).max(visited / 2);
            let batch;
            (batch, places) = places.split_at(length.min(places.len()));
            self.fetch(batch)?;
            visited += batch.len();
            numbers.extend(batch.iter().filter_map(|place| self.visited[place]).filter(|&number| seen.insert(number)));
        }
        numbers.truncate(count);
        Ok(numbers)
    }

    /// Fetches those of `places` that are new.
    pub fn fetch(&mut self, places: &[Place]) -> Result<()> {
        self.memory.grow(2 * places.len() * size_of::<(Place, Option<usize>)>())?;
        let mut new: Vec<Place> = places.iter().copied().filter(|place| !self.visited.contains_key(place)).collect();
        if new.is_empty() {
            return Ok(());
        }
        self.control.sort_by(&mut new, Ord::cmp);
        self.visited.extend(new.iter().map(|&place| (place, None)));
        self.source.fetch(&new, &mut |place, row| self.add(place, row))
    }

    fn add(&mut self, place: Place, row: Row) -> Result<()> {
        self.control.spend(64);
        if (self.is_excluded)(&row) {
            return Ok(());
        }
        self.memory.grow(2 * (row.heap_bytes() + size_of::<Row>()))?;
        let number = *self.number_of_values.entry(row.identity().to_owned()).or_insert(self.list.len());
        if number == self.list.len() {
            self.list.push(Candidate { rows: Vec::new(), is_kept: false });
        }
        self.list[number].rows.push(row);
        self.visited.insert(place, Some(number));
        Ok(())
    }

    pub fn keep(&mut self, numbers: impl IntoIterator<Item = usize>) {
        for number in numbers {
            self.list[number].is_kept = true;
        }
    }

    /// Keeps the `count` that are most like `wanted`. Votes know neither a row's length nor its columns.
    pub fn keep_likeliest(&mut self, count: usize, wanted: &Row, census: &Census) {
        let mut weights = HashMap::default();
        let mut weigh = |form: &str| {
            WeightedTerms::of(form, |term| *weights.entry(term).or_insert_with(|| census.weight_of_term(term)))
        };
        let wanted: Vec<WeightedTerms> = wanted.forms().map(&mut weigh).collect();
        let likeness = |candidate: &Candidate| {
            self.control.spend(256 * wanted.len());
            let columns = wanted.iter().zip(candidate.rows[0].forms()).filter(|(own, _)| own.length > 0.0);
            columns.map(|(own, form)| own.cosine(&weigh(form))).sum::<f32>()
        };
        let mut ranked: Vec<(usize, f32)> = self.list.iter().map(likeness).enumerate().collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        self.keep(ranked.into_iter().take(count).map(|(number, _)| number));
    }
}

struct WeightedTerms {
    /// Ascending.
    terms: Vec<(Term, f32)>,
    length: f32,
}

impl WeightedTerms {
    fn of(form: &str, mut weight_of: impl FnMut(Term) -> f32) -> Self {
        let weighted = |term| (term, weight_of(term));
        let terms: Vec<_> = terms::of_values([form]).into_iter().map(weighted).collect();
        Self { length: terms.iter().map(|(_, weight)| weight).sum::<f32>().sqrt(), terms }
    }

    fn cosine(&self, other: &Self) -> f32 {
        let is_shared = |term: &Term| self.terms.binary_search_by_key(term, |&(own, _)| own).is_ok();
        let shared: f32 = other.terms.iter().filter(|(term, _)| is_shared(term)).map(|(_, weight)| weight).sum();
        shared / (self.length * other.length).max(f32::EPSILON)
    }
}
