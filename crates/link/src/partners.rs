//! Gives left records their partners, the surest kinds first.

use std::borrow::Cow;

use koios_base::{Control, Reservation, Result};

use crate::bridges::{Crossings, Respelled};
use crate::cut::Confidence;
use crate::decisions::Verdicts;
use crate::records::Sides;
use crate::request::{Cardinality, LinkRequest};
use crate::similar::{Backend, Contest, FITTED, Guess, Problem, Record, Right};

/// A bridged pair with this confidence is settled, unless it is a guess. Any other competes with similar records.
const SURE_CROSSING: f32 = 0.9;

/// A pair with this confidence as a similar one needs no bridge to explain it.
const PLAUSIBLY_SIMILAR: f32 = 0.2;

/// What is left of a confidence when a bridge knows the two values as different things, such as Niger and Nigeria.
const KNOWN_APART_FACTOR: f32 = 0.02;

/// How a pair was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The user has confirmed it.
    Decision,
    /// The two fold to the same values, or are the same dates.
    Equal,
    /// A third table pairs them.
    Bridge,
    /// They look or mean alike.
    Similar,
}

impl Method {
    /// The name that results show.
    pub fn name(self) -> &'static str {
        match self {
            Self::Decision => "decision",
            Self::Equal => "equal",
            Self::Bridge => "bridge",
            Self::Similar => "similar",
        }
    }
}

/// A left and a right record.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pair<'a> {
    pub left: u32,
    pub right: u32,
    pub chance: f32,
    pub method: Method,
    pub via: Option<&'a str>,
    /// It rests on a similarity, or on a guess within its bridge.
    pub is_guessed: bool,
}

impl Pair<'_> {
    pub fn confidence(&self) -> Confidence {
        if self.method == Method::Equal { Confidence::CERTAIN } else { Confidence::estimated(self.chance) }
    }
}

/// The partners found so far.
pub(crate) struct Partners<'a> {
    request: &'a LinkRequest<'a>,
    sides: &'a Sides<'a>,
    verdicts: &'a Verdicts,
    of_left: Vec<Option<Pair<'a>>>,
    /// For each left record, whether the user has confirmed a partner for all its rows.
    is_decided: Vec<bool>,
    /// For each right record, whether it has a partner.
    is_taken: Vec<bool>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Partners<'a> {
    /// Starts from the user's decisions.
    pub fn new(
        request: &'a LinkRequest<'a>,
        sides: &'a Sides<'a>,
        verdicts: &'a Verdicts,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut memory = control.reservation();
        let mut is_taken = memory.filled(false, sides.right.records.len())?;
        for &right_row in control.cancellable(verdicts.confirmed.values()) {
            if let Some(right) = sides.right.record_of_row[right_row as usize] {
                is_taken[right as usize] = true;
            }
        }
        let all_confirmed = |rows: &[u32]| rows.iter().all(|row| verdicts.confirmed.contains_key(row));
        let is_decided = control.cancellable(sides.left.rows_of_record.iter()).map(all_confirmed).collect();
        let of_left = memory.filled(None, sides.left.records.len())?;
        Ok(Self { request, sides, verdicts, of_left, is_decided, is_taken, control, memory })
    }

    pub fn of_left(&self, left: u32) -> Option<Pair<'a>> {
        self.of_left[left as usize]
    }

    /// The left records that have no partner yet.
    pub fn open_lefts(&self) -> Vec<u32> {
        let is_open = |left: &u32| self.of_left(*left).is_none() && !self.is_decided[*left as usize];
        self.control.cancellable(0..self.of_left.len() as u32).filter(is_open).collect()
    }

    pub fn pair_equal_records(&mut self) {
        for left in self.open_lefts() {
            self.control.spend(32);
            if let Some(right) = self.sides.right.find(&self.sides.left.records[left as usize]) {
                self.offer(Pair { left, right, chance: 1.0, method: Method::Equal, via: None, is_guessed: false });
            }
        }
    }

    pub fn pair_bridged_records(&mut self, crossings: &'a Crossings) {
        for left in self.open_lefts() {
            if let Some(pair) =
                self.bridged_pair(left, crossings).filter(|pair| !pair.is_guessed && pair.chance >= SURE_CROSSING)
            {
                self.offer(pair);
            }
        }
    }

    /// Pairs all the records that are left, as well as can be done.
    pub fn pair_similar_records(&mut self, crossings: &'a Crossings, backend: &dyn Backend) -> Result<()> {
        let lefts = self.open_lefts();
        let mut options = self.similar_pairs(&lefts, crossings, backend)?;
        for &left in &lefts {
            if let Some(pair) = self.bridged_pair(left, crossings).filter(|pair| self.is_allowed(pair)) {
                self.memory.push(&mut options, pair)?;
            }
        }
        let surest_first = |a: &Pair, b: &Pair| {
            let by_number = |pair: &Pair| (pair.left, pair.right, pair.via.is_some());
            b.chance.total_cmp(&a.chance).then(by_number(a).cmp(&by_number(b)))
        };
        self.control.sort_by(&mut options, |a, b| a.left.cmp(&b.left).then_with(|| surest_first(a, b)));
        for own in self.control.cancellable(options.chunk_by_mut(|a, b| a.left == b.left)) {
            reconcile(own);
        }
        self.control.sort_by(&mut options, surest_first);
        for pair in self.control.cancellable(options) {
            self.offer(pair);
        }
        Ok(())
    }

    fn is_free(&self, right: u32) -> bool {
        self.request.cardinality == Cardinality::ManyToOne || !self.is_taken[right as usize]
    }

    fn is_allowed(&self, pair: &Pair) -> bool {
        self.is_free(pair.right) && !self.verdicts.rejects(pair.left, pair.right)
    }

    /// Takes `pair` if it is allowed and its left record has no partner.
    fn offer(&mut self, pair: Pair<'a>) {
        if self.of_left(pair.left).is_none() && self.is_allowed(&pair) {
            self.of_left[pair.left as usize] = Some(pair);
            self.is_taken[pair.right as usize] = true;
        }
    }

    fn bridged_pair(&self, left: u32, crossings: &'a Crossings) -> Option<Pair<'a>> {
        self.control.spend(32);
        let Respelled { record, chance, is_guessed, via } =
            crossings.respell(&self.sides.left.records[left as usize])?;
        Some(Pair {
            left,
            right: self.sides.right.find(&record)?,
            chance,
            method: Method::Bridge,
            via: Some(via),
            is_guessed,
        })
    }

    /// The best guess for each of `lefts`, or all its guesses if another left record may take the best.
    fn similar_pairs(&mut self, lefts: &[u32], crossings: &Crossings, backend: &dyn Backend) -> Result<Vec<Pair<'a>>> {
        let Self { sides, control, request, verdicts, .. } = *self;
        let mut memory = control.reservation();
        let mut left_records = Vec::new();
        for &left in control.cancellable(lefts) {
            let record = compared_record(&sides.left.records[left as usize], crossings);
            memory.grow(if let Cow::Owned(record) = &record { record.size_in_bytes() } else { 0 })?;
            memory.push(&mut left_records, record)?;
        }
        let rights: Vec<u32> = (0..sides.right.records.len() as u32).filter(|&right| self.is_free(right)).collect();
        let as_right = |(thing, &right): (u32, &u32)| Right {
            record: &sides.right.records[right as usize],
            thing,
            is_taken: self.is_taken[right as usize],
        };
        let problem = Problem {
            lefts: left_records.iter().map(AsRef::as_ref).collect(),
            rights: (0..).zip(&rights).map(as_right).collect(),
            settled: sides.left.records.len() - lefts.len(),
            weights: request.weights,
        };
        memory.grow(size_of_val(&problem.lefts[..]) + size_of_val(&problem.rights[..]))?;

        let mut shortlists = problem.shortlists(&FITTED, backend, control)?;
        shortlists.candidates.retain(|pair| !verdicts.rejects(lefts[pair.left as usize], rights[pair.right as usize]));
        let as_pair = |guess: Guess| {
            let left = lefts[guess.left as usize];
            let right = rights[guess.right as usize];
            let are_apart =
                crossings.knows_apart(&sides.left.records[left as usize], &sides.right.records[right as usize]);
            let chance = guess.confidence * if are_apart { KNOWN_APART_FACTOR } else { 1.0 };
            Pair { left, right, chance, method: Method::Similar, via: None, is_guessed: true }
        };
        let wanted = if request.cardinality == Cardinality::OneToOne { usize::MAX } else { 1 };
        let mut pairs = Vec::new();
        let contest = Contest::new(&problem, &shortlists.candidates, &FITTED.ranking, control)?;
        contest.guesses(&FITTED, control, |guesses| {
            guesses.take(wanted).try_for_each(|guess| self.memory.push(&mut pairs, as_pair(guess)))
        })?;
        Ok(pairs)
    }
}

/// Among several columns, one that a bridge translates is compared in the right side's spelling.
fn compared_record<'r>(record: &'r Record, crossings: &Crossings) -> Cow<'r, Record> {
    match crossings.respell(record) {
        Some(respelled) if record.values.len() > 1 && respelled.chance >= 0.5 => Cow::Owned(respelled.record),
        _ => Cow::Borrowed(record),
    }
}

/// Weighs what a bridge says of a left record against what similarity says. `options` are surest first.
fn reconcile(options: &mut [Pair]) {
    let first_by = |method| options.iter().position(|pair| pair.method == method);
    let (Some(bridged), Some(similar)) = (first_by(Method::Bridge), first_by(Method::Similar)) else { return };
    let by_bridge = options[bridged].chance;
    let by_similarity = options[similar].chance;
    if options[bridged].right != options[similar].right {
        // At most one of them is right.
        let not_both = (1.0 - by_bridge * by_similarity).max(f32::EPSILON);
        options[bridged].chance = by_bridge * (1.0 - by_similarity) / not_both;
        options[similar].chance = by_similarity * (1.0 - by_bridge) / not_both;
    } else if by_similarity >= PLAUSIBLY_SIMILAR {
        options[similar].chance = by_similarity.max(by_bridge);
    }
}
