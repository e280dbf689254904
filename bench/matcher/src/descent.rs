//! Stochastic gradient descent (Adam), within bounds.

use fastrand::Rng;
use koios_matcher::{Ensemble, Inputs, Network, Trend, UNITS, logistic};

const BATCH: usize = 64;
const MOMENTUM: f32 = 0.9;
const SMOOTHING: f32 = 0.995;

/// How a set of weights is fitted.
pub struct Descent {
    pub steps: usize,
    pub rate: f32,
    /// Times a weight's square, the penalty that keeps it small.
    pub ridge: f32,
}

/// Draws examples as often as they weigh.
pub struct Urn {
    /// The sum of the weights up to each.
    sums: Vec<f64>,
}

impl Urn {
    pub fn new(weights: impl Iterator<Item = f64>) -> Self {
        let add = |sum: &mut f64, weight| {
            *sum += weight;
            Some(*sum)
        };
        Self { sums: weights.scan(0.0, add).collect() }
    }

    fn draw(&self, rng: &mut Rng) -> usize {
        let point = rng.f64() * self.sums[self.sums.len() - 1];
        self.sums.partition_point(|&sum| sum < point)
    }
}

impl Descent {
    /// `add_gradient` is given the weights and an example's number, and adds the gradient of its loss. The result is the
    /// mean of the later steps, which is steadier than the last.
    pub fn fit(
        &self,
        mut weights: Vec<f32>,
        trends: &[Trend],
        urn: &Urn,
        rng: &mut Rng,
        add_gradient: impl Fn(&[f32], usize, &mut [f32]),
    ) -> Vec<f32> {
        let zeros = vec![0.0; weights.len()];
        let [mut gradient, mut momentum, mut scale, mut mean] = std::array::from_fn(|_| zeros.clone());
        let averaged_steps = self.steps / 3;
        for step in 0..self.steps {
            gradient.fill(0.0);
            for _ in 0..BATCH {
                add_gradient(&weights, urn.draw(rng), &mut gradient);
            }
            let rate = self.rate * (1.0 - 0.8 * step as f32 / self.steps as f32);
            let warmed = 1.0 - SMOOTHING.powi(step as i32 + 1);
            for (place, weight) in weights.iter_mut().enumerate() {
                let slope = gradient[place] / BATCH as f32 + self.ridge * *weight;
                momentum[place] += (1.0 - MOMENTUM) * (slope - momentum[place]);
                scale[place] += (1.0 - SMOOTHING) * (slope * slope - scale[place]);
                *weight =
                    bounded(*weight - rate * momentum[place] / ((scale[place] / warmed).sqrt() + 1e-4), trends[place]);
                if step >= self.steps - averaged_steps {
                    mean[place] += *weight / averaged_steps as f32;
                }
            }
        }
        mean
    }
}

fn bounded(weight: f32, trend: Trend) -> f32 {
    // Arithmetic on numbers that have all but vanished is very slow.
    let weight = if weight.abs() < 1e-7 { 0.0 } else { weight };
    match trend {
        Trend::For => weight.max(0.0),
        Trend::Against => weight.min(0.0),
        Trend::Free => weight,
    }
}

/// The trend of each weight of a network, and small weights to start from.
pub fn fresh_network(fields: &[(&str, Trend)], rng: &mut Rng) -> (Vec<f32>, Vec<Trend>) {
    let trends: Vec<Trend> = fields.iter().flat_map(|&(_, trend)| [trend; UNITS]).collect();
    (trends.iter().map(|&trend| bounded(0.4 * (rng.f32() - 0.5), trend)).collect(), trends)
}

/// The network whose weights come first in `weights`.
pub fn network(weights: &[f32], inputs: usize) -> Network<&[[f32; UNITS]]> {
    Network { weights: &weights.as_chunks().0[..inputs] }
}

/// Adds `factor` times the gradient of a network's result.
pub fn add_network_gradient(weights: &[f32], inputs: &[f32], factor: f32, gradient: &mut [f32]) {
    let slopes = network(weights, inputs.len()).slopes(inputs);
    for (input, row) in inputs.iter().zip(gradient.as_chunks_mut::<UNITS>().0) {
        for unit in 0..UNITS {
            row[unit] += factor * input * slopes[unit];
        }
    }
}

/// The networks that give the log-odds that an example is true. `example` gives its inputs, and whether it is.
pub fn fit_ensemble<'e, T: Inputs>(descent: &Descent, urn: &Urn, example: impl Fn(usize) -> (&'e T, bool)) -> Ensemble {
    let rng = &mut Rng::with_seed(1);
    let inputs = T::FIELDS.len();
    let member = |_| {
        let (start, trends) = fresh_network(T::FIELDS, rng);
        let weights = descent.fit(start, &trends, urn, rng, |weights, number, gradient| {
            let (example, is_true) = example(number);
            let chance = logistic(network(weights, inputs).apply(example.numbers()));
            add_network_gradient(weights, example.numbers(), chance - f32::from(is_true), gradient);
        });
        Network { weights: network(&weights, inputs).weights.to_vec() }
    };
    Ensemble { members: (0..Ensemble::SIZE).map(member).collect() }
}

/// Labels and data have errors, so a right answer that is less likely than this pulls ever less.
const NOISE: f32 = 0.003;

/// For options with these log-odds against there being no partner, the gradient of the loss by each.
pub fn choice_gradient(log_odds: &[f32], is_true: impl Fn(usize) -> bool) -> Vec<f32> {
    let highest = log_odds.iter().copied().fold(0.0, f32::max);
    let odds: Vec<f32> = log_odds.iter().map(|log_odds| (log_odds - highest).max(-40.0).exp()).collect();
    let none = (-highest).max(-40.0).exp();
    let total = none + odds.iter().sum::<f32>();
    let of_true: f32 = (0..odds.len()).filter(|&option| is_true(option)).map(|option| odds[option]).sum();
    let right = if of_true > 0.0 { of_true } else { none };
    let trust = right / (right + NOISE * total);
    let slope =
        |(option, odds): (usize, &f32)| trust * (odds / total - if is_true(option) { odds / right } else { 0.0 });
    odds.iter().enumerate().map(slope).collect()
}
