//! How common things are in the table, from its frequencies and from the holders that a search has read.

use foldhash::HashMap;
use koios_matcher::{Feature, Population, rarity};

use crate::frequencies::Frequencies;
use crate::row::Row;
use crate::source::{Holding, Source};
use crate::terms::{self, Parts, Term};

pub(crate) struct Census<'a> {
    frequencies: &'a Frequencies,
    columns: usize,
    rows: usize,
    rows_in_block: usize,
    /// What is known better than the frequencies have it.
    counted: HashMap<Term, usize>,
}

impl<'a> Census<'a> {
    pub fn new(source: &'a dyn Source, columns: usize) -> Self {
        let frequencies = source.frequencies();
        let rows_in_block = source.block().map_or(frequencies.rows(), <[_]>::len);
        Self {
            frequencies,
            columns,
            rows: frequencies.rows().max(rows_in_block),
            rows_in_block,
            counted: HashMap::default(),
        }
    }

    pub fn note(&mut self, term: Term, holders: usize) {
        self.counted.insert(term, holders);
    }

    /// The matcher counts records, so a row's `repeats` must not make its words look common.
    pub fn discount(&mut self, row: &Row, repeats: usize) {
        for term in terms::of_values(row.forms()) {
            self.note(term, self.of_term(term).saturating_sub(repeats));
        }
        self.rows = self.rows.saturating_sub(repeats);
        self.rows_in_block = self.rows_in_block.saturating_sub(repeats);
    }

    /// A phrase has no term of its own. Its holders are those of its words and, beyond chance, of its checksum.
    pub fn note_phrases(&mut self, row: &Row) {
        for parts in row.forms().filter_map(Parts::of).filter(|parts| parts.is_phrase) {
            let by_checksum = self.of_term(terms::checksum(&parts.whole)).saturating_sub(self.rows / terms::CHECKSUMS);
            let by_words = parts.words().map(|word| self.of_term(terms::word(word)));
            self.note(terms::whole(&parts.whole), by_words.fold(by_checksum, usize::min));
        }
    }

    /// A column whose type has no terms, such as an enum, is taken to be in the table as it is in `rows`.
    pub fn note_unindexed(&mut self, column: usize, rows: &[&Row]) {
        let mut all: Vec<Term> = rows.iter().flat_map(|row| terms::of_values(row.forms().nth(column))).collect();
        all.sort_unstable();
        for holders in all.chunk_by(PartialEq::eq).filter(|holders| holders.len() > 1) {
            self.note(holders[0], self.of_term(holders[0]).max(holders.len() * self.records() / rows.len()));
        }
    }

    fn of_term(&self, term: Term) -> usize {
        self.counted.get(&term).copied().unwrap_or_else(|| self.frequencies.holders(term))
    }

    /// At most how many rows hold `terms`.
    pub fn of_terms(&self, holding: Holding, terms: &[Term]) -> usize {
        let counts = terms.iter().map(|&term| self.of_term(term));
        match holding {
            Holding::Any => counts.sum(),
            Holding::All => counts.min().unwrap_or(0),
        }
    }

    /// How much it says that two rows share something with so many holders.
    pub fn weight(&self, holders: usize) -> f32 {
        rarity(holders, self.records().max(holders)).powi(2)
    }

    pub fn weight_of_term(&self, term: Term) -> f32 {
        self.weight(self.of_term(term))
    }
}

impl Population for Census<'_> {
    fn records(&self) -> usize {
        self.rows
    }

    fn records_in_block(&self) -> usize {
        self.rows_in_block
    }

    fn holders(&self, feature: Feature) -> usize {
        match feature {
            Feature::Trigram(trigram) => self.of_term(terms::trigram(trigram)),
            Feature::Word(word) => self.of_term(terms::word(word)) + self.of_term(terms::whole(word)),
            // However many rows have it, they are one record.
            Feature::Value(_) if self.columns == 1 => 0,
            Feature::Value(value) => {
                self.of_term(terms::whole(&value.replace(|c: char| !c.is_ascii_alphanumeric(), "")))
            }
        }
    }
}
