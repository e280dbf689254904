//! Conditional logistic regression, of which the ordinary kind is the case of two options.

use nalgebra::{DMatrix, DVector};

/// Newton's method stops after so many steps, or one this small.
const MOST_STEPS: usize = 20;
const SMALLEST_STEP: f64 = 0.01;

/// Options of which one was right.
pub struct Choice {
    /// The features of each.
    pub options: Vec<Vec<f32>>,
    pub right: usize,
    pub weight: f64,
}

impl Choice {
    /// An observation of whether something with these features was true.
    pub fn binary(features: Vec<f32>, is_true: bool, weight: f64) -> Self {
        Self { options: vec![vec![0.0; features.len()], features], right: usize::from(is_true), weight }
    }

    /// Adds `share` times the derivatives of the choice's negative log-likelihood. Only the lower triangle is filled.
    fn add_derivatives(
        &self,
        share: f64,
        weights: &DVector<f64>,
        gradient: &mut DVector<f64>,
        curvature: &mut DMatrix<f64>,
    ) {
        let features = self.options.iter().flatten().map(|&x| f64::from(x));
        let mut options = DMatrix::from_iterator(weights.len(), self.options.len(), features);
        let scores = options.tr_mul(weights);
        let odds = scores.add_scalar(-scores.max()).map(f64::exp);
        let chances = &odds / odds.sum();
        let expected = &options * &chances;
        for (mut option, chance) in options.column_iter_mut().zip(&chances) {
            option -= &expected;
            curvature.syger(share * chance, &option, &option, 1.0);
        }
        gradient.axpy(-share, &options.column(self.right), 1.0);
    }
}

/// The weights under which the right options are likeliest, with `ridge` times their square as a penalty.
pub fn fit(choices: &[Choice], ridge: f64) -> Vec<f32> {
    let width = choices[0].options[0].len();
    let total_weight: f64 = choices.iter().map(|choice| choice.weight).sum();
    let mut weights = DVector::<f64>::zeros(width);
    for _ in 0..MOST_STEPS {
        let mut gradient = &weights * ridge;
        let mut curvature = DMatrix::identity(width, width) * ridge;
        for choice in choices {
            choice.add_derivatives(choice.weight / total_weight, &weights, &mut gradient, &mut curvature);
        }
        let step = curvature.cholesky().expect("the ridge makes it positive definite").solve(&gradient);
        weights -= &step;
        if step.amax() < SMALLEST_STEP {
            break;
        }
    }
    weights.iter().map(|&weight| weight as f32).collect()
}
