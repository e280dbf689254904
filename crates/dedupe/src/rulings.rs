//! What the user has said about rows: which are one entity, and which are not.

use std::collections::VecDeque;

use foldhash::HashMap;
use koios_base::Control;
use koios_link::RowDecision;

/// Decisions that cannot all hold.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Conflict {
    /// Each of these rows is confirmed with the next, and the last is rejected with the first.
    Chain(Vec<u32>),
    /// A row that is to stay alone is confirmed with another.
    NotAlone {
        /// The first.
        row: u32,
        /// The other.
        partner: u32,
    },
}

impl Conflict {
    /// The shortest chain of confirmations between the rows of a rejection, which must have one.
    pub(crate) fn between([first, last]: [u32; 2], decisions: &[RowDecision], control: &Control) -> Self {
        let mut partners = HashMap::<u32, Vec<u32>>::default();
        for [a, b] in control.cancellable(pairs(decisions, true)) {
            partners.entry(a).or_default().push(b);
            partners.entry(b).or_default().push(a);
        }
        let mut next_towards_last = HashMap::from_iter([(last, last)]);
        let mut queue = VecDeque::from([last]);
        while let Some(row) = queue.pop_front() {
            for &partner in control.cancellable(partners.get(&row).into_iter().flatten()) {
                next_towards_last.entry(partner).or_insert_with(|| {
                    queue.push_back(partner);
                    row
                });
            }
        }
        let next = |row: &u32| next_towards_last.get(row).copied().filter(|_| *row != last);
        Self::Chain(std::iter::successors(Some(first), next).collect())
    }
}

/// The pairs that are confirmed, or those that are rejected.
pub(crate) fn pairs(decisions: &[RowDecision], is_match: bool) -> impl Iterator<Item = [u32; 2]> {
    let chosen = decisions.iter().filter(move |decision| decision.is_match == is_match);
    chosen.filter_map(|decision| Some([decision.left, decision.right?]))
}
