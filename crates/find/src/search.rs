//! One search: from a wanted record to the rows that it may mean.

use koios_base::{Control, Result, Table};
use koios_link::bridges::Bridges;
use koios_link::{Cardinality, LinkRequest, Matcher, Method, RowsRequest, link_rows};
use koios_matcher::{ColumnEvidence, Population};

use crate::candidates::Candidates;
use crate::census::Census;
use crate::probes::{self, Link, WantedValue};
use crate::row::Row;
use crate::source::{Holding, Place, Source, spread};
use crate::terms::Parts;
use crate::votes::{Ballot, Vote};

/// So many distinct rows are fetched, for their votes.
const FETCHED: usize = 40;

/// The matcher gets so many of them for their likeness, so many for their votes, and so many for their other names.
const KEPT_BY_LIKENESS: usize = 10;
const KEPT_BY_VOTES: usize = 4;
const KEPT_BY_OTHER_NAMES: usize = 4;

/// It gets so many more for holding the record's common words together.
const KEPT_BY_COMMON_WORDS: usize = 2;

/// Of a block or a table of so few rows the matcher gets all, and so finds one by its meaning alone.
/// As many of a larger one show it whether a column is about the things of a bridge.
const FEW_ROWS: usize = 40;

/// A block is fetched whole if the table has so many times its rows, up to a limit. That is quicker than to read the
/// holders of trigrams in all other blocks, and misses nothing.
const ROWS_PER_ROW_OF_SMALL_BLOCK: usize = 200;
const LARGEST_SMALL_BLOCK: usize = 1500;

/// What is wanted.
pub struct Request<'a> {
    /// Its key is not used.
    pub wanted: &'a Row,
    /// For each column, whether the source has terms of it.
    pub is_indexed: &'a [bool],
    /// Whether a row must not be found.
    pub is_excluded: &'a dyn Fn(&Row) -> bool,
    /// What the best row must reach.
    pub min_confidence: f64,
    /// How many distinct rows are returned if it does. It is at least 1.
    pub best_n: usize,
    /// Those that are built in.
    pub bridges: &'a Bridges<'a>,
    /// How values are compared.
    pub matcher: Matcher<'a>,
}

/// A possible partner.
pub struct Found {
    /// Some rows with the same values.
    pub rows: Vec<Row>,
    /// The chance that the record means them.
    pub confidence: f64,
    /// How they were found.
    pub method: Method,
    /// What each column says.
    pub why: Vec<ColumnEvidence>,
}

/// The partner of a record and its runners-up, the likeliest first. Nothing if the first is not sure enough.
pub fn find(request: &Request, source: &dyn Source, control: &Control) -> Result<Vec<Found>> {
    let values = wanted_values(request, control)?;
    if values.is_empty() {
        return Ok(Vec::new());
    }
    let mut search = Search {
        request,
        source,
        has_bridges: values.iter().any(|value| !value.bridged_names.is_empty()),
        census: Census::new(source, request.is_indexed.len()),
        candidates: Candidates::new(source, request.is_excluded, control),
        is_cut_short: false,
        control,
    };
    search.gather(&values)?;
    search.weigh()
}

fn wanted_values<'a>(request: &'a Request, control: &Control) -> Result<Vec<WantedValue<'a>>> {
    let mut values = Vec::new();
    for (column, form) in request.wanted.forms().enumerate().filter(|&(column, _)| request.is_indexed[column]) {
        let Some(parts) = Parts::of(form) else { continue };
        let bridged_names = request.bridges.other_names(&[form], control)?;
        values.push(WantedValue { column, form, parts, bridged_names });
    }
    Ok(values)
}

struct Search<'a> {
    request: &'a Request<'a>,
    source: &'a dyn Source,
    /// Whether the bridges know a wanted value.
    has_bridges: bool,
    census: Census<'a>,
    candidates: Candidates<'a>,
    /// Whether a candidate may have repeats that have not been fetched.
    is_cut_short: bool,
    control: &'a Control<'a>,
}

impl Search<'_> {
    fn gather(&mut self, values: &[WantedValue]) -> Result<()> {
        let Self { request, source, control, .. } = *self;
        let runners_up = request.best_n - 1;
        if self.has_bridges || self.census.records_in_block() <= FEW_ROWS {
            let places = source.block().map_or_else(|| source.some_places(), |block| spread(block, FEW_ROWS));
            let any = self.candidates.fetch_first(FEW_ROWS, &places)?;
            self.candidates.keep(any);
        }
        match source.block() {
            Some(block) if block.len() <= FETCHED + runners_up => {
                let all = self.candidates.fetch_first(block.len(), block)?;
                self.candidates.keep(all);
            }
            block => {
                let mut probes = probes::of_record(values, request.matcher.knowledge, control)?;
                let most = (self.census.records() / ROWS_PER_ROW_OF_SMALL_BLOCK).min(LARGEST_SMALL_BLOCK);
                if let Some(block) = block.filter(|block| block.len() <= most) {
                    self.candidates.fetch(block)?;
                    probes.retain(|probe| probe.link != Link::Trigram);
                }
                let votes = Ballot::new(source, values, &mut self.census, control).hold(probes)?;
                self.fetch_elected(votes, runners_up)?;
            }
        }
        for candidate in control.cancellable(&self.candidates.list).filter(|candidate| candidate.rows.len() > 1) {
            self.census.discount(&candidate.rows[0], candidate.rows.len() - 1);
        }
        for candidate in control.cancellable(&self.candidates.list).filter(|candidate| candidate.is_kept) {
            self.census.note_phrases(&candidate.rows[0]);
        }
        let rows: Vec<&Row> = self.candidates.list.iter().map(|candidate| &candidate.rows[0]).collect();
        for column in (0..request.is_indexed.len()).filter(|&column| !request.is_indexed[column]) {
            self.census.note_unindexed(column, &rows);
        }
        Ok(())
    }

    fn fetch_elected(&mut self, mut votes: Vec<(Place, Vote)>, runners_up: usize) -> Result<()> {
        let places = |votes: &[(Place, Vote)]| votes.iter().map(|&(place, _)| place).collect::<Vec<_>>();
        self.is_cut_short = votes.len() > FETCHED;
        let by_votes = self.candidates.fetch_first(FETCHED + runners_up, &places(&votes))?;
        self.candidates.keep(by_votes.into_iter().take(KEPT_BY_VOTES));

        let with_common_words: Vec<_> = votes.iter().copied().filter(|(_, vote)| vote.has_common_words).collect();
        let by_common_words = self.candidates.fetch_first(KEPT_BY_COMMON_WORDS, &places(&with_common_words))?;
        self.candidates.keep(by_common_words);

        votes.retain(|(_, vote)| vote.by_other_names > 0.0);
        // Where another name is common, as a nickname is, the rest of the row decides.
        let merit = |vote: &Vote| vote.by_other_names + vote.total;
        self.control.sort_by(&mut votes, |a, b| merit(&b.1).total_cmp(&merit(&a.1)).then(a.0.cmp(&b.0)));
        let by_other_names = self.candidates.fetch_first(KEPT_BY_OTHER_NAMES, &places(&votes))?;
        self.candidates.keep(by_other_names);
        self.candidates.keep_likeliest(KEPT_BY_LIKENESS + runners_up, self.request.wanted, &self.census);
        Ok(())
    }

    /// Links the record with the candidates that were kept.
    fn weigh(mut self) -> Result<Vec<Found>> {
        let Self { request, control, .. } = self;
        let kept: Vec<usize> = (0..self.candidates.list.len()).filter(|&n| self.candidates.list[n].is_kept).collect();
        let mut left = Table::new(0, request.is_indexed.len(), control);
        let mut right = Table::new(0, request.is_indexed.len(), control);
        let left_arrivals = [left.add(&request.wanted.cells().collect::<Vec<_>>())?];
        let arrival = |&number: &usize| right.add(&self.candidates.list[number].rows[0].cells().collect::<Vec<_>>());
        let right_arrivals: Vec<_> = kept.iter().map(arrival).collect::<Result<_>>()?;

        let is_whole_table = kept.len() == self.candidates.list.len() && self.census.records() <= FEW_ROWS;
        let link = LinkRequest {
            left: &left,
            right: &right,
            population: (!is_whole_table).then_some(&self.census),
            min_precision: 0.0,
            cardinality: Cardinality::ManyToOne,
            weights: None,
            bridges: if self.has_bridges { std::slice::from_ref(request.bridges) } else { &[] },
            matcher: request.matcher,
        };
        let rows = RowsRequest { arrivals: [&left_arrivals, &right_arrivals], decisions: &[], best_n: request.best_n };
        let mut guesses = Vec::new();
        link_rows(&link, &rows, control, &mut |row| {
            let found =
                Found { rows: Vec::new(), confidence: row.confidence, method: row.method, why: row.why.to_vec() };
            guesses.push((kept[row.right as usize], found));
            Ok(())
        })?;
        if guesses.first().is_some_and(|(_, best)| best.confidence < request.min_confidence) {
            return Ok(Vec::new());
        }
        guesses.into_iter().map(|(number, found)| Ok(Found { rows: self.all_rows_of(number)?, ..found })).collect()
    }

    /// With all repeats, since the caller wants the smallest key among them.
    fn all_rows_of(&mut self, number: usize) -> Result<Vec<Row>> {
        let forms = self.candidates.list[number].rows[0].forms().zip(self.request.is_indexed);
        let parts = forms.filter(|(_, is_indexed)| **is_indexed).filter_map(|(form, _)| Parts::of(form));
        let wholes: Vec<_> = parts.flat_map(|parts| probes::of_equals(&parts)).collect();
        if (self.is_cut_short || self.has_bridges) && !wholes.is_empty() {
            let mut places = self.source.holders(Holding::All, &wholes);
            self.source.keep_in_block(&mut places);
            self.candidates.fetch(&places)?;
        }
        Ok(self.candidates.list[number].rows.clone())
    }
}
