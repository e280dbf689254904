//! The one shape of every fitted function: a sum of a few clipped linear terms.
//!
//! It is monotone. An input that speaks for a pair can never lower the result, whatever the other inputs are, and so
//! the function stays sensible on tables unlike those that it was fitted to.

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

/// The number of terms.
pub const UNITS: usize = 16;

/// Each term is clipped to its range: some only add, some only take away, and the last is not clipped.
const LOWEST: [f32; UNITS] = bounds(0.0, f32::NEG_INFINITY, f32::NEG_INFINITY);
const HIGHEST: [f32; UNITS] = bounds(f32::INFINITY, 0.0, f32::INFINITY);

const fn bounds(of_adding: f32, of_taking: f32, of_last: f32) -> [f32; UNITS] {
    let mut bounds = [of_last; UNITS];
    let mut unit = 0;
    while unit < UNITS - 1 {
        bounds[unit] = if unit % 2 == 1 { of_adding } else { of_taking };
        unit += 1;
    }
    bounds
}

/// Which way an input may move the result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trend {
    /// Up.
    For,
    /// Down.
    Against,
    /// Either way: it describes the circumstances.
    Free,
}

/// A structure of named numbers.
pub trait Inputs: Pod {
    /// The name and the trend of each field, in order.
    const FIELDS: &[(&str, Trend)];

    /// The numbers, in the order of their fields.
    fn numbers(&self) -> &[f32] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    /// The sum of each number times its weight.
    fn weighted(&self, weights: &[f32]) -> f32 {
        self.numbers().iter().zip(weights).map(|(number, weight)| number * weight).sum()
    }

    /// The numbers, to be changed.
    fn numbers_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    /// Adds each number of `other`.
    fn add(&mut self, other: &Self) {
        for (number, other) in self.numbers_mut().iter_mut().zip(other.numbers()) {
            *number += other;
        }
    }

    /// Moves each number by `share` of the way to that of `other`.
    fn approach(&mut self, other: &Self, share: f32) {
        for (number, other) in self.numbers_mut().iter_mut().zip(other.numbers()) {
            *number += share * (other - *number);
        }
    }
}

/// Defines a structure of [`Inputs`], with a trend in place of each field's type.
macro_rules! inputs {
    ($(#[$meta:meta])* $name:ident { $($(#[$field_meta:meta])* $field:ident: $trend:ident,)* }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub struct $name {
            $($(#[$field_meta])* pub $field: f32,)*
        }

        impl $crate::network::Inputs for $name {
            const FIELDS: &[(&str, $crate::network::Trend)] =
                &[$((stringify!($field), $crate::network::Trend::$trend),)*];
        }
    };
}
pub(crate) use inputs;

/// A fitted function.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Network<Weights = Vec<[f32; UNITS]>> {
    /// What each input adds to each term.
    pub weights: Weights,
}

impl<Weights: AsRef<[[f32; UNITS]]>> Network<Weights> {
    /// The terms, before they are clipped.
    fn terms(&self, inputs: &[f32]) -> [f32; UNITS] {
        let mut terms = [0.0; UNITS];
        for (input, weights) in inputs.iter().zip(self.weights.as_ref()) {
            terms = std::array::from_fn(|unit| terms[unit] + input * weights[unit]);
        }
        terms
    }

    /// For each term, 1 if it is within its range and else 0.
    pub fn slopes(&self, inputs: &[f32]) -> [f32; UNITS] {
        let terms = self.terms(inputs);
        std::array::from_fn(|unit| f32::from(LOWEST[unit] < terms[unit] && terms[unit] < HIGHEST[unit]))
    }

    /// The result.
    pub fn apply(&self, inputs: &[f32]) -> f32 {
        let terms = self.terms(inputs);
        (0..UNITS).map(|unit| terms[unit].max(LOWEST[unit]).min(HIGHEST[unit])).sum()
    }
}

/// The mean of several networks. Each has accidents of its own on tables unlike those of the fit, and the mean has few.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Ensemble {
    /// They were fitted to the same examples, from different starts.
    pub members: Vec<Network>,
}

impl Ensemble {
    /// How many members one has.
    pub const SIZE: usize = 4;

    /// The result.
    pub fn apply(&self, inputs: &[f32]) -> f32 {
        self.members.iter().map(|member| member.apply(inputs)).sum::<f32>() / self.members.len() as f32
    }
}

/// The chance that has these log-odds.
pub fn logistic(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

pub(crate) fn log_odds(chance: f32) -> f32 {
    (chance / (1.0 - chance)).ln()
}
