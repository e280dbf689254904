//! Precision, recall and accuracy of a link.

use crate::measure::mean;

/// What a link said about one lookup.
#[derive(Clone, Copy)]
pub struct Answer {
    pub confidence: f64,
    pub is_right: bool,
}

/// The answers to a task.
pub struct Score {
    pub answers: Vec<Answer>,
    /// How many lookups have a partner.
    pub labelled: usize,
}

impl Score {
    fn right(&self) -> f64 {
        self.answers.iter().filter(|answer| answer.is_right).count() as f64
    }

    /// NaN if there are no answers.
    pub fn precision(&self) -> f64 {
        self.right() / self.answers.len() as f64
    }

    /// With every best guess among the answers, this is the accuracy.
    pub fn recall(&self) -> f64 {
        self.right() / self.labelled as f64
    }
}

/// The mean over the tasks for which `figure` is defined.
pub fn mean_of(scores: &[Score], figure: fn(&Score) -> f64) -> f64 {
    mean(&scores.iter().map(figure).filter(|figure| !figure.is_nan()).collect::<Vec<_>>())
}

/// Prints the share of right answers for each tenth of confidence, in a row for each named group of tasks.
pub fn print_calibration(groups: &[(&str, &[Score])]) {
    let tenths: Vec<String> = (0..10).map(|tenth| format!("0.{tenth}")).collect();
    println!("\n| Precision (rows) at a confidence from | {} |\n|{}", tenths.join(" | "), "---|".repeat(11));
    for (name, scores) in groups {
        let mut bins: [Score; 10] = std::array::from_fn(|_| Score { answers: Vec::new(), labelled: 0 });
        for &answer in scores.iter().flat_map(|score| &score.answers) {
            bins[((answer.confidence * 10.0) as usize).min(9)].answers.push(answer);
        }
        let cells = bins.map(|bin| format!("{:.2} ({})", bin.precision(), bin.answers.len()));
        println!("| {name} | {} |", cells.join(" | "));
    }
    println!();
}
