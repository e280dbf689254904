//! Fits the constants, step by step in the order in which the matcher uses them.

use fastrand::Rng;
use koios_matcher::{
    Candidates, ColumnKind, Comparison, Constants, Ensemble, Inputs, Lessons, Network, Profile, SHORTLIST_LENGTH,
    Shortlists, Signals, Support, Trend, UNITS, Verdict, VerdictShares,
};

use crate::case::{Case, shortlists};
use crate::descent::{Descent, Urn, add_network_gradient, choice_gradient, fit_ensemble, fresh_network, network};
use crate::families::Family;

const COLUMN_DESCENT: Descent = Descent { steps: 20_000, rate: 0.02, ridge: 5e-5 };
const LESSON_DESCENT: Descent = Descent { steps: 1500, rate: 0.02, ridge: 1e-3 };
const CONFIDENCE_DESCENT: Descent = Descent { steps: 6000, rate: 0.01, ridge: 1e-4 };

/// The lessons are drawn from chances that depend on their weights, so those are fitted again and again.
const LESSON_ROUNDS: usize = 2;

/// Who sees a row that plainly names something else trusts none of the others. So it counts this much more.
pub const COST_OF_CONTRADICTION: f32 = 2.0;

/// Real transliterations are far less regular than generated ones, so a wrong one counts this much more.
const COST_OF_TRANSLITERATION: f32 = 1.0;

/// Log-odds that leave no doubt.
const CERTAINTY: f32 = 30.0;

/// Gradients that are smaller than this are not worth adding.
const NEGLIGIBLE: f32 = 1e-3;

/// The prior weights suit the cases that they were fitted to better than they will suit an unseen table. What is fitted
/// after them must learn to notice that from the table itself. Columns differ most, so every other case with several gets
/// its prior weights from `naive`, which has seen only generated rows.
pub fn fit(cases: &[&Case], naive: &Constants) -> Constants {
    let mut constants = fit_columns(cases, &COLUMN_DESCENT);
    constants.shares = count_shares(cases, &constants);
    let of_case = |(number, case): (usize, &&Case)| {
        let prior = if case.columns > 1 && number % 2 == 0 { naive } else { &constants };
        shortlists(&case.profile, &case.candidates, prior, SHORTLIST_LENGTH)
    };
    let shortlists: Vec<Shortlists> = cases.iter().enumerate().map(of_case).collect();
    for _ in 0..LESSON_ROUNDS {
        constants.lessons = fit_lessons(cases, &shortlists, &constants);
    }
    constants.confidence = fit_confidence(cases, &shortlists, &constants);
    constants
}

/// Prior weights that have seen only generated rows.
pub fn naive(cases: &[Case]) -> Constants {
    let generated: Vec<&Case> = cases.iter().filter(|case| case.family == Family::Generated).collect();
    fit_columns(&generated, &Descent { steps: COLUMN_DESCENT.steps / 4, ..COLUMN_DESCENT })
}

/// The comparisons of each candidate.
fn by_candidate(candidates: &Candidates) -> impl Iterator<Item = &[Comparison]> {
    candidates.comparisons.chunks((candidates.comparisons.len() / candidates.rights.len().max(1)).max(1))
}

fn present(comparisons: &[Comparison]) -> impl Iterator<Item = &Comparison> {
    comparisons.iter().filter(|comparison| comparison.verdict != Verdict::Missing)
}

/// The weights of a pair's columns, with the odds that the other lookups have a partner, should give its odds.
fn fit_columns(cases: &[&Case], descent: &Descent) -> Constants {
    let mut examples = Vec::new();
    for &case in cases {
        let has_partner = |own: &Candidates| own.rights.iter().any(|&right| case.is_true(own.left, right));
        let profile = Profile::open(&case.profile).unwrap();
        let with_partner = case.candidates.iter().filter(|own| has_partner(own)).count();
        for own in case.candidates.iter().filter(|own| !own.rights.is_empty()) {
            let others_with = (with_partner - usize::from(has_partner(own))) as f32;
            let others_without = case.candidates.len() as f32 - 1.0 - others_with;
            let prior = ((others_with + 1.0) / (others_without + 1.0)).ln().clamp(-3.0, 3.0);
            examples.push((case, own, prior + profile.starting_odds(own.left)));
        }
    }
    let rng = &mut Rng::with_seed(1);
    let inputs = Signals::FIELDS.len();
    let first_verdict = inputs * UNITS;
    let (mut start, mut trends) = fresh_network(Signals::FIELDS, rng);
    trends.resize(first_verdict + Verdict::ALL.len(), Trend::Free);
    start.resize(trends.len(), 0.0);
    let urn = Urn::new(examples.iter().map(|(case, ..)| case.weight));
    let weights = descent.fit(start, &trends, &urn, rng, |weights, example, gradient| {
        let (case, own, prior) = examples[example];
        let weight_of = |column: &Comparison| {
            network(weights, inputs).apply(column.signals.numbers()) + weights[first_verdict + column.verdict as usize]
        };
        let log_odds: Vec<f32> =
            by_candidate(own).map(|columns| prior + present(columns).map(weight_of).sum::<f32>()).collect();
        let is_true = |option: usize| case.is_true(own.left, own.rights[option]);
        let mut slopes = choice_gradient(&log_odds, is_true);
        // A partner should also come first where it is too unlike to be believed.
        if (0..log_odds.len()).any(is_true) {
            let sure_of_partner: Vec<f32> = log_odds.iter().map(|log_odds| log_odds + CERTAINTY).collect();
            for (slope, more) in slopes.iter_mut().zip(choice_gradient(&sure_of_partner, is_true)) {
                *slope += more;
            }
        }
        for (columns, slope) in by_candidate(own).zip(slopes).filter(|(_, slope)| slope.abs() > NEGLIGIBLE) {
            for column in present(columns) {
                add_network_gradient(weights, column.signals.numbers(), slope, gradient);
                gradient[first_verdict + column.verdict as usize] += slope;
            }
        }
    });
    Constants {
        column: Network { weights: network(&weights, inputs).weights.to_vec() },
        verdicts: weights[first_verdict..].to_vec(),
        shares: Vec::new(),
        lessons: vec![0.0; Lessons::FIELDS.len()],
        confidence: Ensemble::default(),
        duplicates: Default::default(),
    }
}

fn count_shares(cases: &[&Case], constants: &Constants) -> Vec<VerdictShares> {
    let mut counts = vec![[(); 2].map(|()| vec![0.0; Verdict::ALL.len()]); ColumnKind::ALL.len()];
    for case in cases {
        let profile = Profile::open(&case.profile).unwrap();
        for own in &case.candidates {
            for (side, is_true) in [true, false].into_iter().enumerate() {
                let options =
                    by_candidate(own).zip(&own.rights).filter(|&(_, &right)| case.is_true(own.left, right) == is_true);
                let weight = |columns| present(columns).map(|column| constants.prior_weight(column)).sum::<f32>();
                let best = options.map(|(columns, _)| (weight(columns), columns)).max_by(|a, b| a.0.total_cmp(&b.0));
                for (column, comparison) in best.map_or(&[][..], |(_, columns)| columns).iter().enumerate() {
                    counts[profile.kind_of(column) as usize][side][comparison.verdict as usize] += case.weight;
                }
            }
        }
    }
    let shares = |mut counts: Vec<f64>| {
        counts[Verdict::Missing as usize] = 0.0;
        let total = counts.iter().sum::<f64>().max(f64::EPSILON);
        counts.iter().map(|count| (count / total) as f32).collect()
    };
    let of_kind = |[partners, look_alikes]: [Vec<f64>; 2]| VerdictShares {
        of_partners: shares(partners),
        of_look_alikes: shares(look_alikes),
    };
    counts.into_iter().map(of_kind).collect()
}

/// A candidate, as the fit of the lessons needs it.
struct Lessoned {
    lessons: Lessons,
    log_odds: f32,
    is_true: bool,
}

fn fit_lessons(cases: &[&Case], shortlists: &[Shortlists], constants: &Constants) -> Vec<f32> {
    let mut examples: Vec<(f64, Vec<Lessoned>)> = Vec::new();
    for (case, shortlists) in cases.iter().zip(shortlists) {
        case.guess(shortlists, constants, SHORTLIST_LENGTH, |guesses| {
            let options = guesses.iter().map(|guess| Lessoned {
                lessons: guess.lessons,
                log_odds: guess.log_odds_without_lessons,
                is_true: case.is_true(guess.left, guess.right),
            });
            examples.push((case.weight, options.collect()));
        });
    }
    let trends: Vec<Trend> = Lessons::FIELDS.iter().map(|&(_, trend)| trend).collect();
    let urn = Urn::new(examples.iter().map(|(weight, _)| *weight));
    LESSON_DESCENT.fit(
        constants.lessons.clone(),
        &trends,
        &urn,
        &mut Rng::with_seed(1),
        |weights, example, gradient| {
            let options = &examples[example].1;
            let log_odds: Vec<f32> =
                options.iter().map(|option| option.log_odds + option.lessons.weighted(weights)).collect();
            for (option, slope) in options.iter().zip(choice_gradient(&log_odds, |option| options[option].is_true)) {
                for (sum, x) in gradient.iter_mut().zip(option.lessons.numbers()) {
                    *sum += slope * x;
                }
            }
        },
    )
}

fn fit_confidence(cases: &[&Case], shortlists: &[Shortlists], constants: &Constants) -> Ensemble {
    let mut examples: Vec<(f64, Support, bool)> = Vec::new();
    for (case, shortlists) in cases.iter().zip(shortlists) {
        case.guess(shortlists, constants, 2, |guesses| {
            // A runner-up is only shown, or taken when the best has gone to another.
            for (guess, share) in guesses.iter().zip([1.0, 0.1]) {
                let is_true = case.is_true(guess.left, guess.right);
                let Support { contradiction, is_transliterated, .. } = guess.support;
                let harm = COST_OF_CONTRADICTION * contradiction + COST_OF_TRANSLITERATION * is_transliterated;
                let cost = if is_true { 1.0 } else { f64::from(1.0 + harm) };
                examples.push((case.weight * share * cost, guess.support, is_true));
            }
        });
    }
    let urn = Urn::new(examples.iter().map(|(weight, ..)| *weight));
    fit_ensemble(&CONFIDENCE_DESCENT, &urn, |example| (&examples[example].1, examples[example].2))
}
