//! Gives left records their partners, the surest kinds first.

use koios_base::{Control, Reservation, Result};
use koios_matcher::{Problem, Record, Records, Right, SHORTLIST_LENGTH, Sides};

use crate::bridges::{Crossings, Respelled};
use crate::pair::{Method, Pair};
use crate::request::{Cardinality, LinkRequest};

/// A bridged pair with this confidence is settled, unless it is a guess. Any other competes with similar records.
const SURE_CROSSING: f32 = 0.9;

/// A pair with this confidence as a similar one needs no bridge to explain it.
const PLAUSIBLY_SIMILAR: f32 = 0.2;

/// What is left of a confidence when a bridge knows the two values as different things, such as Niger and Nigeria.
const KNOWN_APART_FACTOR: f32 = 0.02;

/// More seekers than this are matched in several samples, one after the other, so that the memory stays bounded.
const MOST_SEEKERS_AT_ONCE: usize = 200_000;

/// Left rows of one record that look for partners alike.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Seeker {
    pub record: u32,
    /// How many partners it still wants. Only repeated rows under `one_to_one` want several.
    pub wants: u32,
}

/// Who looks for a partner, and who may be one, once the user's decisions have been heard.
pub(crate) struct Openings<'a> {
    /// In order of record.
    pub seekers: Vec<Seeker>,
    /// For each right record, how many more partners it may have under `one_to_one`.
    pub places: Vec<u32>,
    /// For each right record, whether it has a partner.
    pub is_taken: Vec<bool>,
    /// Whether the user has ruled out a seeker with a right record.
    pub rejects: &'a dyn Fn(u32, u32) -> bool,
    /// If the reasons of each pair are to be shown, with how many guesses.
    pub guesses_shown: Option<usize>,
}

/// A pair that has been chosen, and for how many of the seeker's rows.
pub(crate) struct Award<'a> {
    pub pair: Pair<'a>,
    pub times: u32,
}

/// Seekers that are matched together.
#[derive(Clone, Copy)]
struct Sample<'s> {
    seekers: &'s [u32],
    /// Their share of the seekers that have a partner already.
    settled: usize,
    rights: &'s [u32],
}

/// The partners found so far.
pub(crate) struct Partners<'a> {
    pub request: &'a LinkRequest<'a>,
    pub sides: &'a Sides<'a>,
    pub openings: Openings<'a>,
    pub crossings: &'a Crossings<'a>,
    /// In the end by seeker, and then in the order in which they were made.
    pub awards: Vec<Award<'a>>,
    /// If guesses are shown, all those that competed: by seeker, and then surest first.
    pub guesses: Vec<Pair<'a>>,
    pub control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Partners<'a> {
    /// Pairs all seekers, as well as can be done, and shows `read` the result.
    pub fn find<T>(
        request: &LinkRequest,
        sides: &Sides,
        openings: Openings,
        control: &Control,
        read: impl FnOnce(&Partners) -> Result<T>,
    ) -> Result<T> {
        let mut memory = control.reservation();
        memory.grow(size_of_val(&openings.seekers[..]) + 2 * size_of_val(&openings.places[..]))?;
        let no_crossings = Crossings::find(sides, &[], &request.matcher, control)?;
        let crossings;
        let mut partners = Partners {
            request,
            sides,
            openings,
            crossings: &no_crossings,
            awards: Vec::new(),
            guesses: Vec::new(),
            control,
            memory,
        };
        partners.pair_equal_records()?;
        if !partners.open_seekers().is_empty() {
            crossings = Crossings::find(sides, request.bridges, &request.matcher, control)?;
            partners.crossings = &crossings;
            partners.pair_bridged_records()?;
            if request.matcher.relates_distinct_values {
                partners.pair_similar_records()?;
            }
        }
        control.spend(partners.awards.len());
        partners.awards.sort_by_key(|award| award.pair.seeker);
        read(&partners)
    }

    pub fn awards_of(&self, seeker: u32) -> &[Award<'a>] {
        let rest = &self.awards[self.awards.partition_point(|award| award.pair.seeker < seeker)..];
        &rest[..rest.partition_point(|award| award.pair.seeker == seeker)]
    }

    pub fn record_of(&self, seeker: u32) -> Record<'a> {
        self.sides.left.records.get(self.openings.seekers[seeker as usize].record)
    }

    fn open_seekers(&self) -> Vec<u32> {
        let seekers = self.control.cancellable((0..).zip(&self.openings.seekers));
        seekers.filter(|(_, seeker)| seeker.wants > 0).map(|(number, _)| number).collect()
    }

    fn pair_equal_records(&mut self) -> Result<()> {
        for seeker in self.open_seekers() {
            self.control.spend(32);
            if let Some(right) = self.sides.right.records.find(self.record_of(seeker)) {
                self.offer(&Pair::certain(seeker, right, Method::Equal))?;
            }
        }
        Ok(())
    }

    fn pair_bridged_records(&mut self) -> Result<()> {
        for seeker in self.open_seekers() {
            if let Some((pair, is_guessed)) = self.bridged_pair(seeker)
                && !is_guessed
                && pair.chance >= SURE_CROSSING
            {
                self.offer(&pair)?;
            }
        }
        Ok(())
    }

    fn pair_similar_records(&mut self) -> Result<()> {
        let seekers = self.open_seekers();
        let is_one_to_one = self.request.cardinality == Cardinality::OneToOne;
        // Another left record may take the best.
        let fewest = if is_one_to_one { SHORTLIST_LENGTH } else { 1 };
        let wanted = self.openings.guesses_shown.unwrap_or(1).max(fewest);
        let mut memory = self.control.reservation();
        let mut options = self.similar_pairs(&seekers, wanted, &|right| self.is_free(right), &mut memory)?;
        for &seeker in &seekers {
            if let Some((pair, _)) = self.bridged_pair(seeker).filter(|(pair, _)| self.is_allowed(pair)) {
                memory.push(&mut options, pair)?;
            }
        }
        // The sorts are stable, and keep a seeker's guesses of one chance in their ranks.
        self.control.spend(options.len());
        options.sort_by(|a, b| a.seeker.cmp(&b.seeker).then(b.chance.total_cmp(&a.chance)));
        for own in self.control.cancellable(options.chunk_by_mut(|a, b| a.seeker == b.seeker)) {
            reconcile(own);
        }
        let mut surest_first = Vec::new();
        for own in options.chunk_by(|a, b| a.seeker == b.seeker) {
            own.iter().take(fewest).try_for_each(|pair| memory.push(&mut surest_first, pair))?;
        }
        self.control.check();
        surest_first.sort_by(|a, b| b.chance.total_cmp(&a.chance));
        for pair in self.control.cancellable(surest_first) {
            self.offer(pair)?;
        }
        if self.openings.guesses_shown.is_some_and(|count| count > 1) {
            self.guesses = options;
            drop(memory);
            self.memory.grow(self.guesses.iter().map(|pair| size_of::<Pair>() + size_of_val(&*pair.why)).sum())?;
        }
        Ok(())
    }

    fn is_free(&self, right: u32) -> bool {
        self.request.cardinality == Cardinality::ManyToOne || self.openings.places[right as usize] > 0
    }

    fn is_allowed(&self, pair: &Pair) -> bool {
        self.is_free(pair.right) && !(self.openings.rejects)(pair.seeker, pair.right)
    }

    /// Takes `pair` as often as it is allowed and wanted.
    fn offer(&mut self, pair: &Pair<'a>) -> Result<()> {
        let mut times = self.openings.seekers[pair.seeker as usize].wants;
        if times == 0 || !self.is_allowed(pair) {
            return Ok(());
        }
        if self.request.cardinality == Cardinality::OneToOne {
            let places = &mut self.openings.places[pair.right as usize];
            times = times.min(*places);
            *places -= times;
        }
        self.openings.seekers[pair.seeker as usize].wants -= times;
        self.openings.is_taken[pair.right as usize] = true;
        self.memory.grow(size_of_val(&*pair.why))?;
        self.memory.push(&mut self.awards, Award { pair: pair.clone(), times })
    }

    /// With whether it rests on a guess within its bridge.
    fn bridged_pair(&self, seeker: u32) -> Option<(Pair<'a>, bool)> {
        self.control.spend(32);
        let record = self.record_of(seeker);
        let Respelled { values, chance, is_guessed, via } = self.crossings.respell(record)?;
        let right = self.sides.right.records.find(Record { values: &values, ..record })?;
        Some((Pair { chance, via: Some(via), ..Pair::certain(seeker, right, Method::Bridge) }, is_guessed))
    }

    /// The records of `seekers`. Among several columns, one that a bridge translates has the right side's spelling.
    pub fn compared_records(&self, seekers: &[u32], memory: &mut Reservation) -> Result<Records> {
        let mut records = Records::new(self.sides.left.records.columns());
        for &seeker in self.control.cancellable(seekers) {
            let record = self.record_of(seeker);
            match self.crossings.respell(record).filter(|respelled| record.values.len() > 1 && respelled.chance >= 0.5)
            {
                Some(respelled) => records.push(Record { values: &respelled.values, ..record }, memory)?,
                None => records.push(record, memory)?,
            }
        }
        Ok(records)
    }

    /// That of some left records against some right ones.
    pub fn problem<'p>(&'p self, lefts: &'p Records, rights: &[u32], memory: &mut Reservation) -> Result<Problem<'p>> {
        memory.grow(lefts.len() as usize * size_of::<Record>() + rights.len() * size_of::<Right>())?;
        let as_right = |&right: &u32| Right {
            record: self.sides.right.records.get(right),
            entity: right,
            is_taken: self.openings.is_taken[right as usize],
        };
        let rights = rights.iter().map(as_right).collect();
        let knowledge = self.request.matcher.knowledge;
        Ok(Problem {
            settled: self.openings.seekers.len().saturating_sub(lefts.len() as usize),
            population: self.request.population,
            weights: self.request.weights,
            is_one_to_one: self.request.cardinality == Cardinality::OneToOne,
            ..Problem::new(&self.sides.values, lefts.columns(), lefts.iter().collect(), rights, knowledge)
        })
    }

    /// The first `wanted` guesses of each of `seekers`, among the right records that `is_offered` picks.
    pub fn similar_pairs(
        &self,
        seekers: &[u32],
        wanted: usize,
        is_offered: &dyn Fn(u32) -> bool,
        memory: &mut Reservation,
    ) -> Result<Vec<Pair<'a>>> {
        let rights: Vec<u32> = (0..self.sides.right.records.len()).filter(|&right| is_offered(right)).collect();
        let mut pairs = Vec::new();
        let samples = if rights.is_empty() { 0 } else { seekers.len().div_ceil(MOST_SEEKERS_AT_ONCE) };
        for first in 0..samples {
            let sample: Vec<u32> = seekers.iter().copied().skip(first).step_by(samples).collect();
            let settled = (self.openings.seekers.len() - seekers.len()) / samples;
            self.add_similar_pairs(Sample { seekers: &sample, settled, rights: &rights }, wanted, &mut pairs, memory)?;
        }
        self.control.spend(pairs.len());
        pairs.sort_by_key(|pair| pair.seeker);
        Ok(pairs)
    }

    fn add_similar_pairs(
        &self,
        Sample { seekers, settled, rights }: Sample,
        wanted: usize,
        pairs: &mut Vec<Pair<'a>>,
        memory: &mut Reservation,
    ) -> Result<()> {
        let Self { sides, control, request, .. } = *self;
        let mut problem_memory = control.reservation();
        let lefts = self.compared_records(seekers, &mut problem_memory)?;
        let problem = Problem {
            settled,
            guesses_wanted: wanted,
            allows: &|left, right| !(self.openings.rejects)(seekers[left as usize], rights[right as usize]),
            ..self.problem(&lefts, rights, &mut problem_memory)?
        };
        problem.solve(request.matcher.constants, request.matcher.backend, control, |outcome| {
            for guesses in outcome.guesses(wanted) {
                // A guess stays behind those before it, so that to show more of them changes no result.
                let mut most = 1.0;
                for guess in guesses {
                    let seeker = seekers[guess.left as usize];
                    let right = rights[guess.right as usize];
                    let mut pair = Pair::similar(seeker, right, &guess, self.openings.guesses_shown.is_some());
                    if self.crossings.knows_apart(self.record_of(seeker), sides.right.records.get(right)) {
                        pair.chance *= KNOWN_APART_FACTOR;
                    }
                    most = pair.chance.min(most);
                    memory.grow(size_of_val(&*pair.why))?;
                    memory.push(pairs, Pair { chance: most, ..pair })?;
                }
            }
            Ok(())
        })
    }
}

/// Weighs what a bridge says of a left record against what similarity says. `options` are surest first, and stay so.
fn reconcile(options: &mut [Pair]) {
    let first_by = |method| options.iter().position(|pair| pair.method == method);
    let (Some(bridged), Some(similar)) = (first_by(Method::Bridge), first_by(Method::Similar)) else { return };
    let by_bridge = options[bridged].chance;
    let by_similarity = options[similar].chance;
    if options[bridged].right != options[similar].right {
        // At most one of them is right.
        let not_both = (1.0 - by_bridge * by_similarity).max(f32::EPSILON);
        options[bridged].chance = by_bridge * (1.0 - by_similarity) / not_both;
        for other in options.iter_mut().filter(|pair| pair.method == Method::Similar) {
            other.chance *= (1.0 - by_bridge) / not_both;
        }
    } else if by_similarity >= PLAUSIBLY_SIMILAR {
        options[similar].chance = by_similarity.max(by_bridge);
    }
    let is_bridged = |pair: &Pair| pair.via.is_some();
    options.sort_by(|a, b| b.chance.total_cmp(&a.chance).then(is_bridged(a).cmp(&is_bridged(b))));
}
