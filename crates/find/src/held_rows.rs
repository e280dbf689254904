//! Rows that were read one by one and indexed in memory, for want of an index in the database.

use foldhash::HashMap;
use koios_base::{Control, Lists, Reservation, Result};

use crate::frequencies::Frequencies;
use crate::row::Row;
use crate::source::{Holding, Place, Source};
use crate::terms::{self, Term};

/// A table in memory. A row's place is its number.
pub struct HeldRows {
    rows: Vec<Row>,
    places: Vec<Place>,
    term_numbers: HashMap<Term, u32>,
    /// For each term, ascending.
    holders: Lists<'static, u32>,
    frequencies: Frequencies,
}

/// Collects the rows.
pub struct HeldRowsBuilder<'c> {
    rows: Vec<Row>,
    term_numbers: HashMap<Term, u32>,
    terms_of_row: Lists<'static, u32>,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> HeldRowsBuilder<'c> {
    /// Starts with no rows.
    pub fn new(control: &'c Control<'c>) -> Self {
        let memory = control.reservation();
        Self { rows: Vec::new(), term_numbers: HashMap::default(), terms_of_row: Lists::default(), control, memory }
    }

    /// Adds the next row.
    pub fn add(&mut self, row: Row) -> Result<()> {
        let known = self.term_numbers.len();
        let number = |term| {
            let next = self.term_numbers.len() as u32;
            *self.term_numbers.entry(term).or_insert(next)
        };
        let numbers: Vec<u32> = terms::of_values(row.forms()).into_iter().map(number).collect();
        self.control.spend(8 * numbers.len());
        let new_terms = self.term_numbers.len() - known;
        self.memory.grow(row.heap_bytes() + size_of::<Place>() + 3 * new_terms * size_of::<(Term, u32)>())?;
        self.terms_of_row.push(&numbers, &mut self.memory)?;
        self.memory.push(&mut self.rows, row)
    }

    /// Indexes them.
    pub fn finish(self) -> Result<HeldRows> {
        let Self { rows, term_numbers, terms_of_row, control, mut memory } = self;
        let holdings =
            || (0..).zip(terms_of_row.iter()).flat_map(|(row, terms)| terms.iter().map(move |&term| (term, row)));
        let holders = Lists::group(term_numbers.len(), holdings, &mut memory, control)?;
        let counts =
            control.cancellable(&term_numbers).map(|(&term, &number)| (term, holders.get(number).len() as f32));
        let frequencies = Frequencies::counted(rows.len(), counts.filter(|&(_, count)| count > 1.0).collect());
        Ok(HeldRows { places: (0..rows.len() as Place).collect(), rows, term_numbers, holders, frequencies })
    }
}

impl HeldRows {
    fn holders_of(&self, term: Term) -> &[u32] {
        self.term_numbers.get(&term).map_or(&[], |&number| self.holders.get(number))
    }
}

impl Source for HeldRows {
    fn frequencies(&self) -> &Frequencies {
        &self.frequencies
    }

    fn block(&self) -> Option<&[Place]> {
        Some(&self.places)
    }

    fn holders(&self, holding: Holding, terms: &[Term]) -> Vec<Place> {
        let mut lists: Vec<&[u32]> = terms.iter().map(|&term| self.holders_of(term)).collect();
        lists.sort_by_key(|list| list.len());
        let mut rows = match holding {
            Holding::Any => lists.concat(),
            Holding::All => {
                let is_in_all = |row: &u32| lists[1..].iter().all(|list| list.binary_search(row).is_ok());
                lists[0].iter().copied().filter(is_in_all).collect()
            }
        };
        rows.sort();
        rows.dedup();
        rows.into_iter().map(Place::from).collect()
    }

    fn some_places(&self) -> Vec<Place> {
        self.places.clone()
    }

    fn fetch(&self, places: &[Place], take: &mut dyn FnMut(Place, Row) -> Result<()>) -> Result<()> {
        places.iter().try_for_each(|&place| take(place, self.rows[place as usize].clone()))
    }
}
