//! How much each field counts when records have several columns. The weights add up to one.

use koios_base::{Control, Result};

use super::evidence::{Weighted, logistic};
use super::profile::Profile;
use super::shortlist::{ComparedPair, Comparer};
use super::signals::Signals;

const SAMPLE: u32 = 400;
const ROUNDS: usize = 3;

/// The share of the whole record before the data has spoken, and how many clear pairs that belief is worth.
const PRIOR_WHOLE_SHARE: f32 = 0.4;
const PRIOR_PAIRS: f32 = 2.0;

/// A best candidate with this lead in score is as likely to be right as not.
const DOUBTFUL_LEAD: f32 = 3.0;

/// Keeps a field whose leads happen to be all alike from taking all the weight.
const LEAST_VARIANCE: f32 = 4.0;

/// The caller's weights. The whole record then has none.
pub(super) fn from_columns(weights: &[f64]) -> Vec<f32> {
    let largest = weights.iter().copied().fold(0.0, f64::max);
    normalized(std::iter::once(0.0).chain(weights.iter().map(|weight| (weight / largest) as f32)).collect())
}

/// Weighs each field by how steadily it prefers the best candidate to the second, where the best is clear.
pub(super) fn estimate(profile: &Profile, ranking: &Signals, control: &Control) -> Result<Vec<f32>> {
    let fields = profile.fields.len();
    let mut memory = control.reservation();
    let mut comparer = Comparer::new(profile, &mut memory)?;
    let mut sample = Vec::new();
    for left in (0..profile.lefts()).step_by(profile.lefts().div_ceil(SAMPLE) as usize) {
        let pairs = comparer.compare(left, control);
        memory.grow(pairs.len() * fields * size_of::<Option<Signals>>())?;
        sample.push(pairs);
    }

    let mut prior = vec![(1.0 - PRIOR_WHOLE_SHARE) / (fields - 1) as f32; fields];
    prior[0] = PRIOR_WHOLE_SHARE;
    let mut weights = prior.clone();
    for _ in 0..ROUNDS {
        let mut leads = vec![Leads::default(); fields];
        for pairs in &sample {
            control.spend(pairs.len() * fields);
            add_leads(pairs, &weights, ranking, &mut leads);
        }
        let trust = leads[0].count / (leads[0].count + PRIOR_PAIRS);
        let found = normalized(leads.iter().map(Leads::steadiness).collect());
        weights = found.iter().zip(&prior).map(|(found, prior)| trust * found + (1.0 - trust) * prior).collect();
    }
    Ok(weights)
}

/// The moments of a field's lead of the best candidate over the second.
#[derive(Clone, Default)]
struct Leads {
    count: f32,
    sum: f32,
    sum_of_squares: f32,
}

impl Leads {
    fn steadiness(&self) -> f32 {
        let count = self.count.max(f32::EPSILON);
        let mean = self.sum / count;
        let variance = self.sum_of_squares / count - mean * mean;
        mean.max(0.0).powi(2) / (variance + LEAST_VARIANCE) + f32::EPSILON
    }
}

fn add_leads(pairs: &[ComparedPair], weights: &[f32], ranking: &Signals, leads: &mut [Leads]) {
    let mut scored: Vec<_> = pairs.iter().filter_map(|pair| Some((pair.mean(weights)?.sum(ranking), pair))).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    let [(best_score, best), (second_score, second), ..] = scored[..] else { return };
    let clarity = logistic(best_score - second_score - DOUBTFUL_LEAD);
    for (field, leads) in leads.iter_mut().enumerate() {
        if let (Some(best), Some(second)) = (best.by_field[field], second.by_field[field]) {
            let lead = best.sum(ranking) - second.sum(ranking);
            leads.count += clarity;
            leads.sum += clarity * lead;
            leads.sum_of_squares += clarity * lead * lead;
        }
    }
}

fn normalized(weights: Vec<f32>) -> Vec<f32> {
    let total: f32 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}
