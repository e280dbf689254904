//! A link of rows that have keys.

use koios_base::{Control, Lists, Reservation, Result};
use koios_matcher::{ColumnEvidence, Sides};

use crate::keyed_rows::{KeyedRows, RowDecision, RowRulings};
use crate::link_values::spelling_for;
use crate::pair::{Method, Pair};
use crate::partners::{Openings, Partners, Seeker};
use crate::request::{Cardinality, LinkOutcome, LinkRequest};
use crate::review::Review;

/// What [`link_rows`] needs beside a [`LinkRequest`].
pub struct RowsRequest<'a> {
    /// For the left and the right rows, in the order of their keys, what [`koios_base::Table::add`] returned.
    pub arrivals: [&'a [Option<u32>]; 2],
    /// Pairs that always win.
    pub decisions: &'a [RowDecision],
    /// How many right rows are shown for each left one that is returned. It is at least 1.
    pub best_n: usize,
}

/// A row of the result.
#[derive(Debug, Clone, PartialEq)]
pub struct RowLink<'a> {
    /// The left row's place in the order of keys.
    pub left: u32,
    /// The right row's.
    pub right: u32,
    /// The chance that the pair is right.
    pub confidence: f64,
    /// 1 for the partner, and more for its runners-up.
    pub rank: u32,
    /// How it was found.
    pub method: Method,
    /// The name of its bridge.
    pub via: Option<&'a str>,
    /// What each column says. It is empty for a decision about a row that has no values.
    pub why: &'a [ColumnEvidence],
}

/// A left row with its partner.
struct Choice<'a> {
    left: u32,
    right: u32,
    pair: Pair<'a>,
}

/// Stands for the seeker or the record of a row that has no values.
const NONE: u32 = u32::MAX;

/// Calls `emit` for each row of the result, in order of left key and rank.
pub fn link_rows(
    request: &LinkRequest,
    rows: &RowsRequest,
    control: &Control,
    emit: &mut dyn FnMut(&RowLink) -> Result<()>,
) -> Result<LinkOutcome> {
    let mut memory = control.reservation();
    let sides = request.sides(control)?;
    let linker = RowLinker::new(request, &sides, rows, &mut memory, control)?;
    let rejects = |seeker, right| linker.rejects(seeker, right);
    Partners::find(request, &sides, linker.openings(&rejects, rows.best_n), control, |partners| {
        let mut choices = linker.choices(partners, &mut memory)?;
        let confidences: Vec<_> = choices.iter().map(|choice| choice.pair.confidence()).collect();
        let (lowest, outcome) = request.cut(&confidences, &sides, control);
        choices.retain(|choice| choice.pair.confidence() >= lowest);
        control.sort_by(&mut choices, |a, b| a.left.cmp(&b.left));

        let weighable =
            choices.iter().map(|choice| &choice.pair).filter(|pair| pair.seeker != NONE && pair.right != NONE);
        let review = Review::new(partners, weighable, rows.best_n, &mut memory)?;
        for choice in control.cancellable(&choices) {
            for (rank, (right, pair)) in (1..).zip(linker.ranking(choice, &review).take(rows.best_n)) {
                let confidence = pair.confidence().to_f64();
                let Pair { method, via, .. } = *pair;
                emit(&RowLink { left: choice.left, right, confidence, rank, method, via, why: review.why(pair) })?;
            }
        }
        Ok(outcome)
    })
}

struct RowLinker<'a> {
    sides: &'a Sides<'a>,
    lefts: KeyedRows<'a>,
    rights: KeyedRows<'a>,
    rulings: RowRulings,
    /// The rows of each seeker, ascending. They are those of a record, or one of them that a decision singles out.
    seekers: Lists<'static, u32>,
    is_one_to_one: bool,
    control: &'a Control<'a>,
}

impl<'a> RowLinker<'a> {
    fn new(
        request: &LinkRequest,
        sides: &'a Sides<'a>,
        rows: &RowsRequest,
        memory: &mut Reservation,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let lefts = KeyedRows::new(&sides.left, rows.arrivals[0], memory, control)?;
        let rights = KeyedRows::new(&sides.right, rows.arrivals[1], memory, control)?;
        let rulings = RowRulings::new(rows.decisions, memory, control)?;
        let mut seekers = Lists::default();
        for record in 0..sides.left.records.len() {
            let (singled_out, mut others): (Vec<u32>, Vec<u32>) =
                control.cancellable(lefts.of_record(record)).partition(|&row| rulings.singles_out(row));
            control.sort_by(&mut others, Ord::cmp);
            for rows in singled_out.chunks(1).chain([&others[..]]).filter(|rows| !rows.is_empty()) {
                seekers.push(rows, memory)?;
            }
        }
        let is_one_to_one = request.cardinality == Cardinality::OneToOne;
        Ok(Self { sides, lefts, rights, rulings, seekers, is_one_to_one, control })
    }

    /// Whether the user has ruled out every row of a right record.
    fn rejects(&self, seeker: u32, right: u32) -> bool {
        let left = self.seekers.get(seeker)[0];
        self.rights.of_record(right).all(|row| self.rulings.rejects(left, row))
    }

    fn openings<'o>(&self, rejects: &'o dyn Fn(u32, u32) -> bool, best_n: usize) -> Openings<'o> {
        let records = self.control.cancellable(0..self.sides.right.records.len());
        let mut places: Vec<u32> = records.map(|record| self.rights.of_record(record).count() as u32).collect();
        let mut is_taken = vec![false; places.len()];
        let confirmed_rows: foldhash::HashSet<u32> = self.rulings.confirmed.values().copied().collect();
        for record in self.control.cancellable(confirmed_rows).filter_map(|row| self.rights.record_of(row)) {
            places[record as usize] -= 1;
            is_taken[record as usize] = true;
        }
        let seeker = |rows: &[u32]| Seeker {
            record: self.lefts.record_of(rows[0]).expect("a seeker is made of a record"),
            wants: if self.rulings.confirmed.contains_key(&rows[0]) { 0 } else { rows.len() as u32 },
        };
        let seekers = self.control.cancellable(self.seekers.iter()).map(seeker).collect();
        Openings { seekers, places, is_taken, rejects, guesses_shown: Some(best_n) }
    }

    /// The partner of each left row that has one.
    fn choices<'p>(&self, partners: &Partners<'p>, memory: &mut Reservation) -> Result<Vec<Choice<'p>>> {
        let mut choices = Vec::new();
        let mut dealer = Dealer {
            is_used: memory.filled(false, self.rights.spellings.len())?,
            used_of_spelling: memory.filled(0, self.sides.right.rows.len())?,
        };
        let mut seeker_of_row = memory.filled(NONE, self.lefts.spellings.len())?;
        for (seeker, rows) in self.control.cancellable((0..).zip(self.seekers.iter())) {
            seeker_of_row[rows[0] as usize] = seeker;
        }
        for (&left, &right) in self.control.cancellable(&self.rulings.confirmed) {
            dealer.is_used[right as usize] = self.is_one_to_one;
            let record = self.rights.record_of(right).unwrap_or(NONE);
            let pair = Pair::certain(seeker_of_row[left as usize], record, Method::Decision);
            memory.push(&mut choices, Choice { left, right, pair })?;
        }
        for (seeker, rows) in (0..).zip(self.seekers.iter()) {
            let awards = partners.awards_of(seeker).iter();
            let pairs = awards.flat_map(|award| std::iter::repeat_n(&award.pair, award.times as usize));
            for (&left, pair) in self.control.cancellable(rows.iter().zip(pairs)) {
                if let Some(right) = self.deal(left, pair.right, &mut dealer) {
                    memory.grow(size_of_val(&*pair.why))?;
                    memory.push(&mut choices, Choice { left, right, pair: pair.clone() })?;
                }
            }
        }
        Ok(choices)
    }

    /// The row of a right record that a left row gets: of the spelling that `link` gives it, and with the smallest key.
    fn deal(&self, left: u32, record: u32, dealer: &mut Dealer) -> Option<u32> {
        let preferred = spelling_for(self.lefts.spellings[left as usize]?, record, self.sides);
        let mut spellings = [preferred].into_iter().chain(self.sides.right.rows_of_record.get(record).iter().copied());
        let right = spellings.find_map(|spelling| {
            self.control.tick();
            let rows = self.rights.of_spelling.get(spelling);
            let used = &mut dealer.used_of_spelling[spelling as usize];
            *used += rows[*used..].iter().take_while(|&&row| dealer.is_used[row as usize]).count();
            rows[*used..].iter().copied().find(|&row| !dealer.is_used[row as usize] && !self.rulings.rejects(left, row))
        })?;
        dealer.is_used[right as usize] = self.is_one_to_one;
        Some(right)
    }

    /// The partner of a left row, and then the other right rows, the likeliest first.
    fn ranking<'r>(
        &'r self,
        choice: &'r Choice<'r>,
        review: &'r Review<'r>,
    ) -> impl Iterator<Item = (u32, &'r Pair<'r>)> {
        // The repeats of the partner are as likely as it is, unless the user has picked it.
        let own = (choice.pair.method != Method::Decision).then_some(&choice.pair);
        let others =
            review.guesses(choice.pair.seeker).filter(move |pair| own.is_none_or(|own| own.right != pair.right));
        let rows = own
            .into_iter()
            .chain(others)
            .flat_map(|pair| self.rights.of_record(pair.right).map(move |row| (row, pair)));
        let runners_up = rows.filter(|&(row, _)| row != choice.right && !self.rulings.rejects(choice.left, row));
        [(choice.right, &choice.pair)].into_iter().chain(runners_up)
    }
}

/// Under `one_to_one`, the right rows that have been given away.
struct Dealer {
    is_used: Vec<bool>,
    /// For each distinct row, how many of its first keyed rows are used.
    used_of_spelling: Vec<usize>,
}
