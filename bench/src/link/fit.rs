//! Fits the constants of `koios.link`, prints them, and cross-validates the fit.
//!
//! Only the step for similar values has constants, so this needs no server, and no bridge helps.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use koios_base::{Control, Result};
use koios_engine::{Context, Host, ImageOrigin, Job, JobInputs, JobOutput, LinkBackend, SharedProgress, Source};
use koios_link::similar::{Backend, Candidate, Constants, Contest, FITTED, Guess, Problem, Record, Right, Weighted};
use koios_link::{Confidence, lowest_kept};
use koios_similarity::{Model, ScanOptions, Standard};
use koios_tests::lake::Lake;

use super::regression::{self, Choice};
use super::scenarios::{self, Kind, Scenario};
use super::score::{Answer, Score, mean_of, print_calibration};
use super::tasks::Row;

const FOLDS: usize = 5;
const RANKING_RIDGE: f64 = 5e-4;
const CONFIDENCE_RIDGE: f64 = 5e-5;

/// `min_precision` promises a least precision, and a fit is only right on average. So the constants that ship have
/// log-odds that are lower by this. The held-out figures are without it.
const CAUTION: f32 = 0.3;

/// A task counts as a whole, unless it has far fewer lookups than this.
const LOOKUPS_OF_SMALL_TASK: usize = 15;

/// The ranking is fitted on all candidates, so that it does not depend on which the old constants kept.
const ALL_CANDIDATES: usize = 100;

/// One process with a model.
struct Alone(Model);

impl Host for Alone {
    fn model(&self) -> Result<&Model> {
        Ok(&self.0)
    }

    fn may_read(&self, _: Source) -> bool {
        true
    }

    fn scan_options(&self, _: ImageOrigin) -> ScanOptions<'_> {
        ScanOptions::default()
    }

    fn workers_for(&self, _: f64) -> usize {
        0
    }

    fn share(
        &self,
        _: usize,
        _: &Job,
        _: &JobInputs,
        progress: &SharedProgress,
        leader: &dyn Fn(&SharedProgress) -> Result<JobOutput>,
    ) -> Result<Vec<JobOutput>> {
        Ok(vec![leader(progress)?])
    }
}

/// A scenario as the step for similar values meets it.
struct Case {
    kind: Kind,
    name: String,
    rights: Vec<Record>,
    /// The lookups without an equal, and the right records that are true for each.
    open: BTreeMap<Record, Vec<u32>>,
    /// The right record of each other lookup, and whether it is true.
    equal: BTreeMap<u32, bool>,
    labelled: usize,
    candidates: Vec<Candidate>,
}

impl Case {
    fn new(Scenario { kind, task }: Scenario, model: &Model, backend: &dyn Backend) -> Self {
        let control = Control::unlimited();
        let fold = |row: &Row| Record {
            block: row.block,
            values: row.values.iter().map(|value| model.folding().apply(value, &control).unwrap().into()).collect(),
        };
        let rights = Vec::from_iter(task.references.iter().map(fold).collect::<BTreeSet<_>>());
        let find = |record: &Record| rights.binary_search(record).ok().map(|right| right as u32);
        let mut open = BTreeMap::<Record, Vec<u32>>::new();
        for lookup in &task.lookups {
            open.entry(fold(&lookup.row)).or_default().extend(lookup.truths.iter().filter_map(|row| find(&fold(row))));
        }
        let labelled = open.values().filter(|truths| !truths.is_empty()).count();
        let mut equal = BTreeMap::new();
        for (record, truths) in open.extract_if(.., |record, _| find(record).is_some()) {
            let right = find(&record).unwrap();
            equal.insert(right, truths.contains(&right));
        }
        let mut case = Self { kind, name: task.name, rights, open, equal, labelled, candidates: Vec::new() };
        let constants = Constants { shortlist_length: ALL_CANDIDATES, ..FITTED };
        case.candidates = case.problem().shortlists(&constants, backend, &control).unwrap().candidates;
        case
    }

    fn problem(&self) -> Problem<'_> {
        let right = |(thing, record)| Right { record, thing, is_taken: self.equal.contains_key(&thing) };
        Problem {
            lefts: self.open.keys().collect(),
            rights: (0..).zip(&self.rights).map(right).collect(),
            settled: self.equal.len(),
            weights: None,
        }
    }

    fn weight_of_lookup(&self) -> f64 {
        self.kind.weight() / (self.open.len() + LOOKUPS_OF_SMALL_TASK) as f64
    }

    fn shortlists(&self) -> impl Iterator<Item = &[Candidate]> {
        self.candidates.chunk_by(|a, b| a.left == b.left)
    }

    /// Each shortlist that holds a true partner.
    fn ranking_choices(&self) -> Vec<Choice> {
        let truths: Vec<&Vec<u32>> = self.open.values().collect();
        let choice = |shortlist: &[Candidate]| {
            let right = shortlist.iter().position(|pair| truths[pair.left as usize].contains(&pair.right))?;
            let options = shortlist.iter().map(|pair| pair.signals.numbers().to_vec()).collect();
            Some(Choice { options, right, weight: self.weight_of_lookup() })
        };
        self.shortlists().filter_map(choice).collect()
    }

    /// The best guess for each open lookup, and whether it is true.
    fn best_guesses(&self, constants: &Constants) -> Vec<(Guess, bool)> {
        let mut candidates = Vec::new();
        for shortlist in self.shortlists() {
            let mut shortlist = shortlist.to_vec();
            shortlist.sort_by(|a, b| a.best_first(b, &constants.ranking));
            candidates.extend(shortlist.into_iter().take(constants.shortlist_length));
        }
        let control = Control::unlimited();
        let problem = self.problem();
        let truths: Vec<&Vec<u32>> = self.open.values().collect();
        let mut best = Vec::new();
        let take = |guesses: &mut dyn Iterator<Item = Guess>| {
            best.extend(guesses.next().map(|guess| (guess, truths[guess.left as usize].contains(&guess.right))));
            Ok(())
        };
        Contest::new(&problem, &candidates, &constants.ranking, &control)
            .unwrap()
            .guesses(constants, &control, take)
            .unwrap();
        best
    }

    fn score(&self, constants: &Constants, min_precision: f64) -> Score {
        let equal = self.equal.values().map(|&is_right| (Confidence::CERTAIN, is_right));
        let similar = self
            .best_guesses(constants)
            .into_iter()
            .map(|(guess, is_right)| (Confidence::estimated(guess.confidence), is_right));
        let mut rows: Vec<(Confidence, bool)> = equal.chain(similar).collect();
        let lowest = lowest_kept(rows.iter().map(|row| row.0).collect(), min_precision, &Control::unlimited());
        rows.retain(|row| row.0 >= lowest);
        let answers = rows.iter().map(|&(confidence, is_right)| Answer { confidence: confidence.to_f64(), is_right });
        Score { answers: answers.collect(), labelled: self.labelled }
    }
}

fn fit(cases: &[&Case]) -> Constants {
    let mut constants = FITTED;
    let is_whole = |case: &&&Case| {
        matches!(case.kind, Kind::Joins | Kind::Links | Kind::LinksWithNulls | Kind::Mistyped | Kind::Reformatted)
    };
    let choices: Vec<Choice> = cases.iter().filter(is_whole).flat_map(|case| case.ranking_choices()).collect();
    constants.ranking = from_numbers(&regression::fit(&choices, RANKING_RIDGE));
    constants.alone = from_numbers(&fit_confidence(cases, &constants, |guess| guess.evidence.numbers().to_vec()));
    let both = fit_confidence(cases, &constants, |guess| [guess.evidence.numbers(), guess.context.numbers()].concat());
    let (evidence, context) = both.split_at(constants.evidence.numbers().len());
    Constants { evidence: from_numbers(evidence), context: from_numbers(context), ..constants }
}

fn fit_confidence(cases: &[&Case], constants: &Constants, features: fn(&Guess) -> Vec<f32>) -> Vec<f32> {
    let mut choices = Vec::new();
    for case in cases {
        for (guess, is_right) in case.best_guesses(constants) {
            choices.push(Choice::binary(features(&guess), is_right, case.weight_of_lookup()));
        }
    }
    regression::fit(&choices, CONFIDENCE_RIDGE)
}

fn from_numbers<T: Weighted>(numbers: &[f32]) -> T {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(numbers))
}

/// The scores of some cases under constants that were fitted without them.
#[derive(Default)]
struct HeldOut {
    every_guess: Vec<Score>,
    asked_for_most: Vec<Score>,
    lookups: usize,
    equal: usize,
}

fn cross_validate(cases: &[Case]) {
    let names: BTreeSet<&str> = cases.iter().map(|case| case.name.as_str()).collect();
    let fold_of: BTreeMap<&str, usize> = names.into_iter().zip((0..FOLDS).cycle()).collect();
    let mut groups = BTreeMap::<String, HeldOut>::new();
    for fold in 0..FOLDS {
        let (held_out, others): (Vec<&Case>, Vec<&Case>) = cases.iter().partition(|case| fold_of[&*case.name] == fold);
        let constants = fit(&others);
        for case in held_out {
            let task = if case.kind == Kind::Links { format!(": {}", case.name) } else { String::new() };
            let group = groups.entry(format!("{:?}{task}", case.kind)).or_default();
            group.every_guess.push(case.score(&constants, 0.0));
            group.asked_for_most.push(case.score(&constants, 0.9));
            group.lookups += case.open.len() + case.equal.len();
            group.equal += case.equal.len();
        }
    }
    println!(
        "| Held out, in {FOLDS} folds | Accuracy | Precision at 0.9 | Recall at 0.9 | Lookups with a similar row |\n|---|---|---|---|---|"
    );
    for (name, group) in &groups {
        let rows: usize = group.asked_for_most.iter().map(|score| score.answers.len()).sum();
        println!(
            "| {name} | {:.3} | {:.3} | {:.3} | {:.3} |",
            mean_of(&group.every_guess, Score::recall),
            mean_of(&group.asked_for_most, Score::precision),
            mean_of(&group.asked_for_most, Score::recall),
            (rows - group.equal) as f64 / group.lookups as f64,
        );
    }
    let of_many_tasks = groups.iter().filter(|(_, group)| group.every_guess.len() > 1);
    print_calibration(&of_many_tasks.map(|(name, group)| (name.as_str(), &group.every_guess[..])).collect::<Vec<_>>());
}

pub fn run(data: &Path, lake: &Lake) {
    let control = Control::unlimited();
    let archive = koios_loaders::convert_standard(&koios_tests::required_path("KOIOS_POTION"), &control).unwrap();
    let standard = Standard::new(Arc::new(archive)).unwrap();
    let host = Alone(standard.model());
    let backend = LinkBackend::new(Some(&standard), Context { host: &host, control: &control }).unwrap();
    let cases: Vec<Case> =
        scenarios::all(data, lake).into_iter().map(|scenario| Case::new(scenario, &host.0, &backend)).collect();

    cross_validate(&cases);
    let mut constants = fit(&cases.iter().collect::<Vec<_>>());
    constants.evidence.one -= CAUTION;
    println!("For crates/link/src/similar/constants.rs:\n\npub const FITTED: Constants = {constants:.2?};");
}
