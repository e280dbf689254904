//! Conditional logistic regression, in which no weight may go against its signal's leaning.

use koios_discovery::{Leaning, Signal, Signals, Weights};
use nalgebra::{DMatrix, DVector};

use crate::variant::Variant;

/// Each weight has a normal prior with this deviation, which is about what one strong signal is worth in log-odds.
const PRIOR_DEVIATION: f64 = 3.0;

/// Newton's method stops after so many steps, or one this small. No step is longer than the last.
const MOST_STEPS: usize = 100;
const SHORTEST_STEP: f64 = 1e-3;
const LONGEST_STEP: f64 = 2.0;

/// Candidates of which one at most was right.
pub struct Choice {
    pub candidates: Vec<Signals>,
    pub right: Option<usize>,
}

/// Those of the negative log-posterior.
struct Derivatives {
    gradient: DVector<f64>,
    curvature: DMatrix<f64>,
}

impl Derivatives {
    fn at(weights: &Weights, choices: &[&Choice]) -> Self {
        let width = weights.0.len();
        // The variants of a database repeat its choices, so the prior counts once for each.
        let ridge = Variant::ALL.len() as f64 / PRIOR_DEVIATION.powi(2);
        let gradient = DVector::from_column_slice(&weights.0) * ridge;
        let mut derivatives = Self { gradient, curvature: DMatrix::identity(width, width) * ridge };
        for choice in choices {
            derivatives.add(choice, weights);
        }
        derivatives
    }

    fn add(&mut self, choice: &Choice, weights: &Weights) {
        let mut expected = DVector::zeros(weights.0.len());
        for (signals, chance) in choice.candidates.iter().zip(weights.chances(choice.candidates.iter())) {
            for (signal, strength) in signals.iter() {
                expected[signal as usize] += chance * strength;
                for (other, other_strength) in signals.iter() {
                    self.curvature[(other as usize, signal as usize)] += chance * strength * other_strength;
                }
            }
        }
        self.curvature.ger(-1.0, &expected, &expected, 1.0);
        self.gradient += expected;
        for (signal, strength) in choice.right.into_iter().flat_map(|right| choice.candidates[right].iter()) {
            self.gradient[signal as usize] -= strength;
        }
    }

    /// Keeps a weight where it is.
    fn hold(&mut self, place: usize) {
        self.gradient[place] = 0.0;
        self.curvature.row_mut(place).fill(0.0);
        self.curvature.column_mut(place).fill(0.0);
        self.curvature[(place, place)] = 1.0;
    }
}

fn allowed(signal: Signal, weight: f64) -> f64 {
    match signal.leaning() {
        Leaning::For if weight < 0.0 => 0.0,
        Leaning::Against if weight > 0.0 => 0.0,
        _ => weight,
    }
}

/// The weights under which the right candidates are likeliest.
pub fn fit(choices: &[&Choice]) -> Weights {
    let mut weights = Weights(vec![0.0; Signal::ALL.len()]);
    for _ in 0..MOST_STEPS {
        let mut derivatives = Derivatives::at(&weights, choices);
        let step = loop {
            let step =
                derivatives.curvature.clone().cholesky().expect("the prior makes it so").solve(&derivatives.gradient);
            let is_blocked = |&place: &usize| {
                weights.0[place] == 0.0 && step[place] != 0.0 && allowed(Signal::ALL[place], -step[place]) == 0.0
            };
            // Those that the gradient itself pushes over their bound are held first, which may free the others.
            let blocked: Vec<usize> = (0..step.len()).filter(is_blocked).collect();
            let is_pushed = |&&place: &&usize| allowed(Signal::ALL[place], -derivatives.gradient[place]) == 0.0;
            match blocked.iter().find(is_pushed).or(blocked.first()) {
                Some(&place) => derivatives.hold(place),
                None => break step,
            }
        };
        let scale = (LONGEST_STEP / step.amax()).min(1.0);
        for ((weight, &signal), step) in weights.0.iter_mut().zip(Signal::ALL).zip(&step) {
            *weight = allowed(signal, *weight - scale * step);
        }
        if step.amax() < SHORTEST_STEP {
            return weights;
        }
    }
    panic!("the fit has not settled in {MOST_STEPS} steps");
}
