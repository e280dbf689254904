//! A scenario as the matcher meets it, with the signals of all its candidates.

use koios_base::{Buffer, Control};
use koios_link::Matcher;
use koios_matcher::{
    Candidates, Comparer, Comparison, Constants, Guess, Meanings, Outcome, Problem, Profile, Right, Shortlists, Sides,
    Verdict,
};

use crate::families::Family;
use crate::linker::table;
use crate::scenarios::Scenario;

/// A scenario counts in full, unless it has far fewer open lookups than this.
const LOOKUPS_OF_SMALL_TASK: usize = 10;

const KEPT_CANDIDATES: usize = 10;

pub struct Case {
    pub family: Family,
    /// That of each left record.
    pub weight: f64,
    pub columns: usize,
    pub profile: Buffer,
    /// For each left record that has no equal.
    pub candidates: Vec<Candidates>,
    /// For each of those, the right records that are true.
    pub truths: Vec<Vec<u32>>,
}

impl Case {
    /// Nothing if its dates are ambiguous.
    pub fn new(Scenario { family, weight, task }: &Scenario, matcher: &Matcher, meanings: Meanings) -> Option<Self> {
        let control = Control::unlimited();
        let (left, left_arrivals) = table(task.lookups.iter().map(|lookup| &lookup.row), task.columns(), &control);
        let truth_rows = task.lookups.iter().flat_map(|lookup| &lookup.truths);
        // The true rows are references already, and so get the numbers of those.
        let (right, right_arrivals) = table(task.references.iter().chain(truth_rows), task.columns(), &control);
        let sides = Sides::new([&left, &right], matcher.folding, matcher.placeholders, &control).ok()?;
        let [left_records, right_records] = [&sides.left, &sides.right].map(|side| {
            let mut of_arrival = vec![None; side.rows.len()];
            for (row, &record) in side.rows.iter().zip(&side.record_of_row) {
                of_arrival[row.arrival as usize] = record;
            }
            of_arrival
        });

        let mut all_truths = vec![Vec::new(); sides.left.records.len() as usize];
        let mut truth_arrivals = right_arrivals[task.references.len()..].iter();
        for (lookup, &arrival) in task.lookups.iter().zip(&left_arrivals) {
            let arrivals = truth_arrivals.by_ref().take(lookup.truths.len());
            let truths: Vec<u32> = arrivals.filter_map(|&arrival| right_records[arrival as usize]).collect();
            if let Some(record) = left_records[arrival as usize] {
                all_truths[record as usize].extend(truths);
            }
        }

        let as_right = |(entity, record)| Right { record, entity, is_taken: false };
        let rights = (0..).zip(sides.right.records.iter()).map(as_right).collect();
        let mut problem = Problem::new(&sides.values, task.columns(), Vec::new(), rights, matcher.knowledge);
        let mut truths = Vec::new();
        for (record, own_truths) in sides.left.records.iter().zip(all_truths) {
            if let Some(equal) = sides.right.records.find(record) {
                problem.rights[equal as usize].is_taken = true;
                problem.settled += 1;
            } else {
                problem.lefts.push(record);
                truths.push(own_truths);
            }
        }
        let bytes = Profile::build(&problem, meanings, &control).unwrap();
        let candidates = all_candidates(&bytes);
        let weight = weight / (candidates.len() + LOOKUPS_OF_SMALL_TASK) as f64;
        Some(Self { family: *family, weight, columns: task.columns(), profile: bytes, candidates, truths })
    }

    /// Keeps the true candidates, and the strangers that weigh most under `constants`. The rest teach nothing.
    pub fn drop_weak_candidates(&mut self, constants: &Constants) {
        for (own, truths) in self.candidates.iter_mut().zip(&self.truths) {
            let weight = |columns: &[Comparison]| {
                let present = columns.iter().filter(|column| column.verdict != Verdict::Missing);
                present.map(|column| constants.prior_weight(column)).sum::<f32>()
            };
            let mut ranked: Vec<_> = own
                .rights
                .iter()
                .zip(own.comparisons.chunks(self.columns))
                .map(|(&right, columns)| {
                    (if truths.contains(&right) { f32::MAX } else { weight(columns) }, right, columns.to_vec())
                })
                .collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            ranked.truncate(KEPT_CANDIDATES);
            ranked.sort_by_key(|(_, right, _)| *right);
            own.rights = ranked.iter().map(|(_, right, _)| *right).collect();
            own.comparisons = ranked.into_iter().flat_map(|(.., columns)| columns).collect();
        }
    }

    pub fn is_true(&self, left: u32, right: u32) -> bool {
        self.truths[left as usize].contains(&right)
    }

    /// Shows `take` the first `count` guesses of each left record.
    pub fn guess(&self, shortlists: &Shortlists, constants: &Constants, count: usize, take: impl FnMut(Vec<Guess>)) {
        let control = Control::unlimited();
        let profile = Profile::open(&self.profile).unwrap();
        Outcome::new(&profile, shortlists, constants, &control).unwrap().guesses(count).for_each(take);
    }
}

/// Those of each left record of a profile.
pub fn all_candidates(profile: &[u8]) -> Vec<Candidates> {
    let control = Control::unlimited();
    let profile = Profile::open(profile).unwrap();
    let mut comparer = Comparer::new(&profile, &control).unwrap();
    (0..profile.lefts()).map(|left| comparer.candidates(left, None)).collect()
}

pub fn shortlists(profile: &[u8], candidates: &[Candidates], constants: &Constants, length: usize) -> Shortlists {
    let control = Control::unlimited();
    let profile = Profile::open(profile).unwrap();
    let mut comparer = Comparer::new(&profile, &control).unwrap();
    let mut shortlists = Shortlists::default();
    for own in candidates {
        comparer.add_shortlist(own, constants, length, &mut shortlists).unwrap();
    }
    shortlists
}
