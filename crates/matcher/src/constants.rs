//! The numbers that were fitted to labelled joins, and their file.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::compare::{Comparison, Signals, Verdict};
use crate::decide::{Lessons, Support};
use crate::duplicates::Kinship;
use crate::network::{Ensemble, Inputs, Network, UNITS};

/// The output of `make bench ONLY=link-fit`. Fit again after any change to a signal.
static FITTED: LazyLock<Constants> = LazyLock::new(|| Constants::from_json(include_str!("../constants.json")));

/// The sorts of columns whose true pairs differ in ways of their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ColumnKind {
    /// The only column.
    Only,
    /// One of several, as are the rest.
    Words,
    /// Numbers of which some have decimals or units, and points.
    Amounts,
    /// Counts, years and identifiers.
    Integers,
    /// Days or moments.
    Dates,
    /// Codes and telephone numbers.
    Codes,
}

impl ColumnKind {
    /// Every kind, at the place of its number.
    pub const ALL: [Self; 6] = [Self::Only, Self::Words, Self::Amounts, Self::Integers, Self::Dates, Self::Codes];
}

/// How often each verdict is given to a kind of column, in tables at large.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct VerdictShares {
    /// Among true pairs.
    pub of_partners: Vec<f32>,
    /// Among each left record's best candidates that are not its partner.
    pub of_look_alikes: Vec<f32>,
}

/// All that is fitted.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Constants {
    /// With the next, makes the weight of a column from its [`Signals`].
    pub column: Network,
    /// What each verdict adds.
    pub verdicts: Vec<f32>,
    /// For each kind of column.
    pub shares: Vec<VerdictShares>,
    /// How much each of the [`Lessons`] adds to a weight.
    pub lessons: Vec<f32>,
    /// Makes the log-odds of a pair from its [`Support`].
    pub confidence: Ensemble,
    /// Make the log-odds of a pair within one table from its [`Kinship`]: of one column, and of several.
    pub duplicates: [Ensemble; 2],
}

/// Rows of numbers by name.
type Rows = BTreeMap<String, Vec<f32>>;

/// What the rows of [`Constants::duplicates`] start with.
const KINSHIPS: [&str; 2] = ["kinship in one column", "kinship"];

impl Constants {
    /// Those that ship.
    pub fn fitted() -> &'static Self {
        &FITTED
    }

    /// The weight of a column, before the tables have shown anything.
    pub fn prior_weight(&self, comparison: &Comparison) -> f32 {
        self.column.apply(comparison.signals.numbers()) + self.verdicts[comparison.verdict as usize]
    }

    /// With only the digits that the file keeps.
    #[must_use]
    pub fn as_stored(&self) -> Self {
        Self::from_json(&self.to_json())
    }

    /// A row that the file lacks is all zeros, so that a new signal can be fitted.
    fn from_json(text: &str) -> Self {
        let rows: Rows = serde_json::from_str(text).expect("the file of constants is valid");
        let number = |name: &str, place: usize| rows.get(name).and_then(|row| row.get(place)).copied().unwrap_or(0.0);
        let network = |names: &[String], member: usize| {
            let row = |name: &String| std::array::from_fn(|unit| number(name, member * UNITS + unit));
            Network { weights: names.iter().map(row).collect() }
        };
        let ensemble = |names: Vec<String>| Ensemble {
            members: (0..Ensemble::SIZE).map(|member| network(&names, member)).collect(),
        };
        let of_verdicts = |place| verdict_names().iter().map(|name| number(name, place)).collect();
        let shares =
            |kind| VerdictShares { of_partners: of_verdicts(1 + 2 * kind), of_look_alikes: of_verdicts(2 + 2 * kind) };
        Self {
            column: network(&names::<Signals>("signal"), 0),
            verdicts: of_verdicts(0),
            shares: (0..ColumnKind::ALL.len()).map(shares).collect(),
            lessons: names::<Lessons>("lesson").iter().map(|name| number(name, 0)).collect(),
            duplicates: KINSHIPS.map(|group| ensemble(names::<Kinship>(group))),
            confidence: ensemble(names::<Support>("support")),
        }
    }

    /// The text of the file. A verdict's row has its weight, and then its two shares for each kind of column.
    pub fn to_json(&self) -> String {
        let mut lines = Vec::new();
        let mut add = |name: &str, numbers: &[f32]| {
            let rounded: Vec<String> = numbers.iter().map(|x| ((x * 1e4).round() / 1e4 + 0.0).to_string()).collect();
            lines.push(format!("\"{name}\": [{}]", rounded.join(", ")));
        };
        for (name, weights) in names::<Signals>("signal").iter().zip(&self.column.weights) {
            add(name, weights);
        }
        for (verdict, name) in verdict_names().iter().enumerate() {
            let shares = self.shares.iter().flat_map(|kind| [kind.of_partners[verdict], kind.of_look_alikes[verdict]]);
            add(name, &[self.verdicts[verdict]].into_iter().chain(shares).collect::<Vec<_>>());
        }
        for (name, &weight) in names::<Lessons>("lesson").iter().zip(&self.lessons) {
            add(name, &[weight]);
        }
        let kinships = KINSHIPS.map(names::<Kinship>).into_iter().zip(&self.duplicates);
        for (names, ensemble) in kinships.chain([(names::<Support>("support"), &self.confidence)]) {
            for (input, name) in names.iter().enumerate() {
                add(name, &ensemble.members.iter().flat_map(|member| member.weights[input]).collect::<Vec<_>>());
            }
        }
        format!("{{\n{}\n}}\n", lines.join(",\n"))
    }
}

fn names<T: Inputs>(group: &str) -> Vec<String> {
    T::FIELDS.iter().map(|(field, _)| format!("{group} {field}")).collect()
}

fn verdict_names() -> Vec<String> {
    Verdict::ALL.iter().map(|verdict| format!("verdict {verdict:?}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Trend;

    #[test]
    fn the_file_was_fitted_for_these_signals() {
        assert!(Constants::fitted().to_json() == include_str!("../constants.json"));
    }

    #[test]
    fn no_input_goes_against_its_trend() {
        let fitted = Constants::fitted();
        let confidences = fitted.confidence.members.iter().map(|member| (Support::FIELDS, member));
        let duplicates = fitted.duplicates.iter().flat_map(|all| &all.members).map(|member| (Kinship::FIELDS, member));
        for (fields, network) in confidences.chain(duplicates).chain([(Signals::FIELDS, &fitted.column)]) {
            for ((name, trend), weights) in fields.iter().zip(&network.weights) {
                assert!(*trend != Trend::For || weights.iter().all(|&weight| weight >= 0.0), "{name}");
                assert!(*trend != Trend::Against || weights.iter().all(|&weight| weight <= 0.0), "{name}");
            }
        }
    }
}
