//! The last step within one table: the chance that two records are one entity.
//!
//! A record may have any number of duplicates, so nothing competes. What speaks for a pair instead is that it is as good
//! as the best of both its records, and that the two have the same neighbours.

use koios_base::{Control, Lists, Reservation, Result};

use super::ColumnEvidence;
use super::habits::{Habits, Lessons, VerdictCounts};
use super::support::{Agreement, WEIGHT_SCALE};
use crate::compare::LOG_RIGHTS_SCALE;
use crate::constants::{ColumnKind, Constants};
use crate::network::{Inputs, Network, UNITS, inputs, log_odds, logistic};
use crate::profile::Profile;
use crate::shortlist::{Candidate, Shortlists, total_weight};

/// How often the chances are worked out from the chances of the other pairs.
const ROUNDS: usize = 3;

/// Only so many of a record's likeliest neighbours are compared with another's.
const MOST_NEIGHBORS: usize = 24;

/// No gap between two weights counts for more, and no weight for less than the negative of this.
const WIDEST_GAP: f32 = 10.0;

/// What the best pair of a record is taken to weigh, until the table shows more: with a duplicate, and without.
const USUAL_WEIGHTS: [f32; 2] = [4.0, -4.0];
const USUAL_DEVIATION: f32 = 3.0;

/// Those count as much as so many records.
const RECORDS_OF_PRIOR: f32 = 4.0;

/// No weight counts as farther from a mean than so many standard deviations.
const MOST_DEVIATIONS: f32 = 4.0;

/// In log-odds: that of another given name or number, and that of each unit by which duplicates are rarer than
/// [`RARE_DUPLICATES`].
const COST_OF_CONTRADICTION: f32 = 1.5;
const COST_OF_RARITY: f32 = 0.5;

/// The log-odds that a record has a duplicate, from which they count as rare.
const RARE_DUPLICATES: f32 = -2.0;

inputs! {
    /// What is known of a pair within one table, of the other pairs of its records, and of the table.
    Kinship {
        /// Always 1.
        one: Free,
        /// The log-odds by its columns' weights.
        weight: For,
        /// The same before the table had shown anything.
        prior_weight: For,
        /// The weight of its weakest column, if it is negative and there are several.
        weakest_column: For,
        /// All its columns say the same.
        is_same: For,
        /// They do, apart from typing errors.
        is_mistyped: For,
        /// One has another number, letter, given name or variant, which other likely pairs hardly ever have.
        contradiction: Against,
        /// How rare its verdicts are among the likely pairs.
        unusual: Against,
        /// The share of the columns that are missing.
        missing_columns: Against,
        /// How far it is behind the best pair of the one of its records for which that is less.
        least_lag: Against,
        /// The same for the other.
        most_lag: Against,
        /// How far it is ahead of the weakest pair of the one of its records for which that is less.
        least_lead: For,
        /// The same for the other.
        most_lead: For,
        /// How far it is ahead of all other pairs of its records.
        margin: For,
        /// The logarithm of how many records are likely duplicates of both.
        shared_neighbors: For,
        /// The logarithm of how many are likely duplicates of only one, for the record that has fewer such.
        least_own_neighbors: Against,
        /// The same for the other.
        most_own_neighbors: Free,
        /// The log-odds that one of the other records has a duplicate.
        others_duplicated: For,
        /// How far it is behind the best pairs of those that have one, in their standard deviations.
        behind_duplicates: Against,
        /// How far it is ahead of the best pairs of those that have none.
        ahead_of_singles: For,
        /// What the best pairs of those that have one weigh. Where that is little, a pair needs less.
        usual_weight: Against,
        /// The logarithm of the number of records.
        log_records: Free,
        /// The records have several columns.
        has_several_columns: Free,
    }
}

impl Kinship {
    /// The function that a fit starts from: a pair's log-odds are those of its columns.
    pub fn by_weight_alone() -> Network {
        let slopes = Self { weight: WEIGHT_SCALE, ..Self::default() };
        let row = |&slope: &f32| std::array::from_fn(|unit| if unit == UNITS - 1 { slope } else { 0.0 });
        Network { weights: slopes.numbers().iter().map(row).collect() }
    }

    /// What is taken off the fitted log-odds. Labelled tables are full of duplicates and poor in twins, unlike most.
    fn caution(&self) -> f32 {
        let rarity_of_duplicates = (RARE_DUPLICATES - self.others_duplicated).max(0.0);
        COST_OF_CONTRADICTION * self.contradiction + COST_OF_RARITY * rarity_of_duplicates
    }

    /// Those by the prior weights, and by how many other records have a duplicate.
    pub fn log_odds_without_lessons(&self) -> f32 {
        self.prior_weight * WEIGHT_SCALE + self.others_duplicated
    }
}

/// Two records of one table.
#[derive(Debug, Clone, Copy)]
pub struct RecordPair {
    /// Their places in the problem. The verdicts call the first one left.
    pub records: [u32; 2],
    /// The chance that they are one entity.
    pub chance: f32,
    weight: f32,
    /// Its place in the shortlists.
    candidate: u32,
}

/// What the pairs of one record show.
#[derive(Clone, Copy)]
struct Surroundings {
    best_weight: f32,
    second_weight: f32,
    least_weight: f32,
    best_chance: f32,
}

impl Surroundings {
    const EMPTY: Self =
        Self { best_weight: -WIDEST_GAP, second_weight: -WIDEST_GAP, least_weight: f32::MAX, best_chance: 0.0 };

    fn add(&mut self, pair: &RecordPair) {
        self.second_weight = self.second_weight.max(self.best_weight.min(pair.weight));
        self.best_weight = self.best_weight.max(pair.weight);
        self.least_weight = self.least_weight.min(pair.weight);
        self.best_chance = self.best_chance.max(pair.chance);
    }

    /// What a stranger weighs. A record with one pair has none that is known.
    fn background(&self) -> f32 {
        self.least_weight.min(self.second_weight).max(-WIDEST_GAP)
    }

    /// From 0 to 1, how far its best pair is well ahead of that.
    fn clarity(&self) -> f32 {
        logistic(self.best_weight - self.background() - WIDEST_GAP / 2.0)
    }
}

/// Sums over the weights of some records' best pairs.
#[derive(Clone, Copy, Default)]
struct Moments {
    records: f64,
    weights: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, weight: f32, share: f32) {
        self.records += f64::from(share);
        self.weights += f64::from(share * weight);
        self.squares += f64::from(share * weight * weight);
    }

    /// The mean and the standard deviation. Those of few records are near the usual ones.
    fn spread(mut self, usual: f32) -> (f32, f32) {
        self.add(usual - USUAL_DEVIATION, RECORDS_OF_PRIOR / 2.0);
        self.add(usual + USUAL_DEVIATION, RECORDS_OF_PRIOR / 2.0);
        let mean = self.weights / self.records;
        let variance = self.squares / self.records - mean * mean;
        (mean as f32, variance.max(1.0).sqrt() as f32)
    }
}

/// Those of the records that have a duplicate, and of the others.
#[derive(Clone, Copy, Default)]
struct Totals {
    duplicated: Moments,
    single: Moments,
}

impl Totals {
    fn add(&mut self, record: &Surroundings, sign: f32) {
        let weight = record.best_weight.min(WIDEST_GAP);
        self.duplicated.add(weight, sign * record.best_chance);
        self.single.add(weight, sign * (1.0 - record.best_chance));
    }
}

/// The pairs of one table, with their chances.
pub struct Duplicates<'a> {
    /// Each two records at most once, in order.
    pub pairs: Vec<RecordPair>,
    profile: &'a Profile<'a>,
    shortlists: &'a Shortlists,
    constants: &'a Constants,
    habits: Habits<'a>,
    /// These describe the pairs as they were before the last round, and the chances that they had then are kept too.
    earlier: Vec<RecordPair>,
    surroundings: Vec<Surroundings>,
    totals: Totals,
    /// For each record, the places of its likeliest pairs, in order of the other record.
    neighbors: Lists<'static, u32>,
    control: &'a Control<'a>,
    _memory: Reservation<'a>,
}

impl<'a> Duplicates<'a> {
    /// Learns from the shortlists of a problem within one table.
    pub fn new(
        profile: &'a Profile<'a>,
        shortlists: &'a Shortlists,
        constants: &'a Constants,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut memory = control.reservation();
        let pairs = distinct_pairs(profile, shortlists, &mut memory, control)?;
        memory.grow(size_of_val(&pairs[..]) + 4 * pairs.len() * size_of::<u32>())?;
        let mut all = Self {
            earlier: Vec::new(),
            pairs,
            profile,
            shortlists,
            constants,
            habits: Habits::new(profile, shortlists, constants, &mut memory)?,
            surroundings: memory.filled(Surroundings::EMPTY, profile.lefts() as usize)?,
            totals: Totals::default(),
            neighbors: Lists::default(),
            control,
            _memory: memory,
        };
        for round in 0..ROUNDS {
            control.report("weighing evidence", round as u64, ROUNDS as u64);
            all.survey()?;
            for place in 0..all.pairs.len() {
                let (kinship, _) = all.kinship(place);
                all.pairs[place].weight = kinship.weight * WEIGHT_SCALE;
                all.pairs[place].chance = logistic(constants.duplicates.apply(kinship.numbers()) - kinship.caution());
            }
        }
        Ok(all)
    }

    /// Notes what the pairs show as they stand.
    fn survey(&mut self) -> Result<()> {
        let control = self.control;
        self.earlier.clone_from(&self.pairs);
        self.surroundings.fill(Surroundings::EMPTY);
        for pair in control.cancellable(&self.pairs) {
            for record in pair.records {
                self.surroundings[record as usize].add(pair);
            }
        }
        self.totals = Totals::default();
        for record in control.cancellable(&self.surroundings) {
            self.totals.add(record, 1.0);
        }
        self.habits.forget();
        for place in 0..self.pairs.len() {
            self.count(place, 1.0);
        }

        let likely = || (0..).zip(&self.pairs).filter(|(_, pair)| pair.weight > -WIDEST_GAP && pair.chance > 0.01);
        let ends = || likely().flat_map(|(place, pair)| pair.records.map(|record| (record, place)));
        let mut memory = control.reservation();
        let all_neighbors = Lists::group(self.surroundings.len(), ends, &mut memory, control)?;
        self.neighbors = Lists::default();
        for (record, places) in (0..).zip(all_neighbors.iter()) {
            let mut places = places.to_vec();
            let pair = |place: &u32| self.pairs[*place as usize];
            control.sort_by(&mut places, |a, b| pair(b).chance.total_cmp(&pair(a).chance).then(a.cmp(b)));
            places.truncate(MOST_NEIGHBORS);
            places.sort_unstable_by_key(|place| pair(place).other_than(record));
            self.neighbors.push(&places, &mut memory)?;
        }
        Ok(())
    }

    /// Adds what one pair shows to the habits, or with a `sign` of -1 takes it away again.
    fn count(&mut self, place: usize, sign: f32) {
        self.control.spend(16 * self.profile.columns());
        let RecordPair { records, chance, weight, candidate } = self.earlier[place];
        let ends = records.map(|record| self.surroundings[record as usize]);
        let share_of_ends =
            |count: &dyn Fn(&Surroundings) -> f32| f64::from(sign * count(&ends[0]).midpoint(count(&ends[1])));
        let counts = VerdictCounts {
            partners: f64::from(sign * chance),
            clear: share_of_ends(&|end| f32::from(weight == end.best_weight) * end.clarity()),
            look_alikes: f64::from(sign * (1.0 - chance)),
            firsts: share_of_ends(&|end| f32::from(weight == end.best_weight)),
            seconds: share_of_ends(&|end| f32::from(weight == end.least_weight && weight != end.best_weight)),
        };
        let candidate = &self.shortlists.candidates[candidate as usize];
        self.habits.count_verdicts(candidate, &counts);
        self.habits.count_words(candidate, sign * chance);
    }

    /// What each column of the pair at `place` says, and the sum of the lessons that went into that.
    fn evidence(&mut self, place: usize) -> (Vec<ColumnEvidence>, Lessons) {
        self.count(place, -1.0);
        let evidence = self.habits.evidence(self.candidate(place), &self.constants.duplicate_lessons);
        self.count(place, 1.0);
        evidence
    }

    /// What each column of the pair at `place` says, with `left` as its left record.
    pub fn evidence_for(&mut self, left: Option<u32>, place: usize) -> Vec<ColumnEvidence> {
        let (mut columns, _) = self.evidence(place);
        if left != Some(self.pairs[place].records[0]) {
            for column in &mut columns {
                column.verdict = column.verdict.mirrored();
            }
        }
        columns
    }

    /// What each column says of any two records, before the table has shown anything.
    pub fn prior_evidence(&self, [left, right]: [u32; 2]) -> Vec<ColumnEvidence> {
        self.control.spend(256 * self.profile.columns());
        self.profile.prior_evidence(left, right, self.constants)
    }

    fn candidate(&self, place: usize) -> &'a Candidate {
        &self.shortlists.candidates[self.pairs[place].candidate as usize]
    }

    /// What the chance of the pair at `place` was made of, and the lessons that went into its weight.
    pub fn kinship(&mut self, place: usize) -> (Kinship, Lessons) {
        let (columns, lessons) = self.evidence(place);
        let agreement = Agreement::of(&columns, self.profile);
        let pair = self.earlier[place];
        let start = self.profile.starting_odds(pair.records[0]);
        let prior_weight = start + total_weight(self.shortlists.columns_of(self.candidate(place), columns.len()));

        let ends = pair.records.map(|record| self.surroundings[record as usize]);
        let gaps = |gap: &dyn Fn(&Surroundings) -> f32| {
            sorted(ends.map(|end| gap(&end).clamp(0.0, WIDEST_GAP) / WEIGHT_SCALE))
        };
        let [least_lag, most_lag] = gaps(&|end| end.best_weight - pair.weight);
        let [least_lead, most_lead] = gaps(&|end| pair.weight - end.background());
        let (shared, own) = self.neighbors_of(&pair);
        let mut others = self.totals;
        for end in &ends {
            others.add(end, -1.0);
        }
        let other_records = self.surroundings.len() as f32 - 2.0;
        let has_several_columns = f32::from(self.profile.kind_of(0) != ColumnKind::Only);
        let duplicated = (others.duplicated.records.max(0.0) as f32 + 1.0) / (other_records + 4.0);
        let of_duplicates = others.duplicated.spread(USUAL_WEIGHTS[0]);
        let of_singles = others.single.spread(USUAL_WEIGHTS[1]);
        let deviations = |(mean, deviation): (f32, f32)| (pair.weight - mean) / deviation / MOST_DEVIATIONS;
        let kinship = Kinship {
            one: 1.0,
            weight: (start + agreement.weight) / WEIGHT_SCALE,
            prior_weight: prior_weight / WEIGHT_SCALE,
            weakest_column: agreement.weakest_column / WEIGHT_SCALE,
            is_same: f32::from(agreement.is_same),
            is_mistyped: f32::from(agreement.is_mistyped),
            contradiction: lessons.contradiction.min(1.0),
            unusual: -lessons.partner_loss / WEIGHT_SCALE,
            missing_columns: agreement.missing_share,
            least_lag,
            most_lag,
            least_lead,
            most_lead,
            margin: gaps(&|end| pair.weight - end.second_weight)[0],
            shared_neighbors: shared.ln_1p(),
            least_own_neighbors: own[0].ln_1p(),
            most_own_neighbors: own[1].ln_1p(),
            others_duplicated: log_odds(duplicated.clamp(0.01, 0.9)),
            behind_duplicates: (-deviations(of_duplicates)).clamp(0.0, 1.0),
            ahead_of_singles: deviations(of_singles).clamp(0.0, 1.0),
            usual_weight: has_several_columns * of_duplicates.0 / WEIGHT_SCALE,
            log_records: (other_records + 2.0).ln() / LOG_RIGHTS_SCALE,
            has_several_columns,
        };
        (kinship, lessons)
    }

    /// How many other records are likely duplicates of both records, and how many of only one; the fewer first.
    fn neighbors_of(&self, pair: &RecordPair) -> (f32, [f32; 2]) {
        let neighbors = |end: usize| {
            let record = pair.records[end];
            let pairs = self.neighbors.get(record).iter().map(|&place| &self.earlier[place as usize]);
            pairs
                .map(move |own| (own.other_than(record), own.chance))
                .filter(|(other, _)| !pair.records.contains(other))
        };
        let mut seconds = neighbors(1).peekable();
        let mut shared = 0.0;
        for (record, chance) in neighbors(0) {
            while seconds.next_if(|&(other, _)| other < record).is_some() {}
            shared +=
                seconds.next_if(|&(other, _)| other == record).map_or(0.0, |(_, other_chance)| chance * other_chance);
        }
        let own = [0, 1].map(|end| (neighbors(end).map(|(_, chance)| chance).sum::<f32>() - shared).max(0.0));
        (shared, sorted(own))
    }
}

impl RecordPair {
    fn other_than(&self, record: u32) -> u32 {
        self.records[usize::from(self.records[0] == record)]
    }
}

fn sorted([a, b]: [f32; 2]) -> [f32; 2] {
    [a.min(b), a.max(b)]
}

/// Two records that have each found the other are one pair, with the greater of the two weights.
fn distinct_pairs(
    profile: &Profile,
    shortlists: &Shortlists,
    memory: &mut Reservation,
    control: &Control,
) -> Result<Vec<RecordPair>> {
    let mut pairs = Vec::new();
    memory.reserve(&mut pairs, shortlists.candidates.len())?;
    for (place, candidate) in control.cancellable((0..).zip(&shortlists.candidates)) {
        let weight =
            profile.starting_odds(candidate.left) + total_weight(shortlists.columns_of(candidate, profile.columns()));
        pairs.push(RecordPair {
            records: [candidate.left, candidate.right],
            chance: logistic(weight),
            weight,
            candidate: place,
        });
    }
    let unordered = |pair: &RecordPair| [pair.records[0].min(pair.records[1]), pair.records[0].max(pair.records[1])];
    control.sort_by(&mut pairs, |a, b| {
        unordered(a).cmp(&unordered(b)).then(b.weight.total_cmp(&a.weight)).then(a.records.cmp(&b.records))
    });
    pairs.dedup_by_key(|pair| unordered(pair));
    Ok(pairs)
}
