//! The fitted model of keys: a weight for each signal. The weighted signals of a candidate add up to its log-odds
//! against the column having no parent at all.

use std::fmt;
use std::sync::LazyLock;

use super::signal::{Leaning, Signal, Signals};

/// A signal that moves the log-odds less than this is not worth telling.
const LEAST_TOLD: f64 = 0.3;

/// One for each of [`Signal::ALL`].
#[derive(Debug, Clone)]
pub struct Weights(pub Vec<f64>);

impl Weights {
    /// Those that `bench/keys` has written.
    pub fn fitted() -> &'static Self {
        static FITTED: LazyLock<Weights> = LazyLock::new(|| {
            let weight_of = |signal: &Signal| {
                let name = format!("{signal:?} ");
                let line = include_str!("weights.txt").lines().find_map(|line| line.strip_prefix(&name));
                // A new signal has no weight until the tool has run.
                line.and_then(|weight| weight.parse().ok()).unwrap_or(0.0)
            };
            Weights(Signal::ALL.iter().map(weight_of).collect())
        });
        &FITTED
    }

    /// The chance of each of some candidates, of which one at most is right.
    pub fn chances<'s>(&self, candidates: impl Iterator<Item = &'s Signals>) -> Vec<f64> {
        let log_odds = |signals: &Signals| self.terms(signals).map(|(_, term)| term).sum::<f64>();
        let all: Vec<f64> = candidates.map(log_odds).collect();
        let highest = all.iter().copied().fold(0.0, f64::max);
        let total = (-highest).exp() + all.iter().map(|odds| (odds - highest).exp()).sum::<f64>();
        all.iter().map(|odds| (odds - highest).exp() / total).collect()
    }

    /// What speaks for a candidate and then what against it, each strongest first.
    pub(crate) fn reasons(&self, signals: &Signals) -> Vec<String> {
        let is_told =
            |(signal, term): &(Signal, f64)| signal.leaning() != Leaning::Baseline && term.abs() >= LEAST_TOLD;
        let mut terms: Vec<(Signal, f64)> = self.terms(signals).filter(is_told).collect();
        terms.sort_by(|(_, a), (_, b)| (*a < 0.0).cmp(&(*b < 0.0)).then(b.abs().total_cmp(&a.abs())));
        let tell = |(signal, term): (Signal, f64)| {
            format!("{}: {}", if term > 0.0 { "for" } else { "against" }, signal.words())
        };
        terms.into_iter().map(tell).collect()
    }

    fn terms(&self, signals: &Signals) -> impl Iterator<Item = (Signal, f64)> {
        signals.iter().map(|(signal, strength)| (signal, strength * self.0[signal as usize]))
    }
}

/// As `weights.txt` has them.
impl fmt::Display for Weights {
    fn fmt(&self, output: &mut fmt::Formatter) -> fmt::Result {
        writeln!(output, "# Written by bench/keys. Do not edit.")?;
        Signal::ALL.iter().zip(&self.0).try_for_each(|(signal, weight)| writeln!(output, "{signal:?} {weight:.2}"))
    }
}
