//! Precision and recall of a link.

use std::collections::HashMap;

use super::tasks::{Row, Task};

/// The partner and the confidence of each left row that has one.
pub type Links = HashMap<Row, (Row, f64)>;

/// Links a task, given `min_precision`.
pub type Link<'a> = &'a mut dyn FnMut(&Task, f64) -> Links;

/// What a link said about one lookup.
#[derive(Clone, Copy)]
pub struct Answer {
    /// As it was returned.
    pub confidence: f64,
    /// Whether the labels agree.
    pub is_right: bool,
}

/// The answers to a task.
#[derive(Clone, Default)]
pub struct Score {
    /// One for each lookup that got a row.
    pub answers: Vec<Answer>,
    /// How many lookups have a partner.
    pub labelled: usize,
}

impl Score {
    /// Holds `links` against the labels of `task`.
    pub fn of(task: &Task, links: &Links) -> Self {
        let answers = task.lookups.iter().filter_map(|lookup| {
            let (partner, confidence) = links.get(&lookup.row)?;
            Some(Answer { confidence: *confidence, is_right: lookup.truths.contains(partner) })
        });
        let labelled = task.lookups.iter().filter(|lookup| !lookup.truths.is_empty()).count();
        Self { answers: answers.collect(), labelled }
    }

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

    /// The harmonic mean of those two.
    pub fn f1(&self) -> f64 {
        2.0 * self.right() / (self.answers.len() + self.labelled) as f64
    }
}
