//! What a search is asked, and what it answers.

use std::cmp::Ordering;
use std::time::Duration;

use koios_base::Overlap;
use serde::{Deserialize, Serialize};

/// How query elements pair up with the elements of a set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    /// A maximum one-to-one matching: the paper's semantic overlap.
    OneToOne,
    /// Each query element takes its best partner, whoever else takes it too.
    ManyToOne,
}

/// How a result is computed. Both ways give the same one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Algorithm {
    /// With the paper's filters, and our own matcher.
    Pruned,
    /// The paper's baseline, which matches every candidate, with a library's matcher.
    Exhaustive,
}

/// When a search asks whether a set is visible, which can be slow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum VisibilityCheck {
    /// Only once the set could change the result.
    WhenNeeded,
    /// As soon as the set is met, so that [`Stats`] count visible sets only.
    OnSight,
}

/// The arguments of a search, other than the query.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Request {
    /// How many sets to return, at least one.
    pub k: usize,
    /// Sets below this are not returned.
    pub min_overlap: Overlap,
    /// How elements pair up.
    pub mode: Mode,
    /// Whether candidates are pruned.
    pub algorithm: Algorithm,
    /// When hidden sets are told from visible ones.
    pub visibility_check: VisibilityCheck,
}

/// A set and its exact overlap. The greater hit is the better one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hit {
    /// The set's number in its index.
    pub set: u32,
    /// Its overlap with the query.
    pub overlap: Overlap,
}

impl Ord for Hit {
    fn cmp(&self, other: &Self) -> Ordering {
        self.overlap.cmp(&other.overlap).then(other.set.cmp(&self.set))
    }
}

impl PartialOrd for Hit {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// What became of the candidates. Each one is counted in exactly one of the six outcomes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stats {
    /// Sets that share an edge with the query.
    pub candidates: u64,
    /// Outcome: refused on sight, by the UB filter.
    pub ub_filter: u64,
    /// Outcome: removed during refinement or at its end, by the iUB filter.
    pub iub_filter: u64,
    /// Outcome: still waiting when the top k was complete.
    pub outranked: u64,
    /// Outcome: scored without a matching, by the No-EM filter.
    pub no_em: u64,
    /// Outcome: the matcher gave up on it.
    pub em_early_terminated: u64,
    /// Outcome: the matcher ran to its end.
    pub em_completed: u64,
    /// Time spent in refinement.
    pub refinement: Duration,
    /// Time spent in post-processing.
    pub post_processing: Duration,
}

impl std::ops::AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.candidates += other.candidates;
        self.ub_filter += other.ub_filter;
        self.iub_filter += other.iub_filter;
        self.outranked += other.outranked;
        self.no_em += other.no_em;
        self.em_early_terminated += other.em_early_terminated;
        self.em_completed += other.em_completed;
        self.refinement += other.refinement;
        self.post_processing += other.post_processing;
    }
}
