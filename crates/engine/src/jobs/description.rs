//! What the leader sends to its workers, and what they send back. None of it is ever stored.

use std::ops::Range;

use koios_base::{Edge, Weight};
use koios_search::{Algorithm, Hit, Request, Stats};
use serde::{Deserialize, Serialize};

use crate::image::read::ImageBytes;
use crate::ranked_set::ScoredSet;
use crate::segments::mask::Mask;
use crate::segments::roster::Roster;
use crate::segments::snapshot::SetPlace;

/// A description of work, small enough to send to each worker.
#[derive(Serialize, Deserialize)]
pub struct Job(pub(crate) JobKind);

#[derive(Serialize, Deserialize)]
pub(crate) enum JobKind {
    Pairs(PairsJob),
    Rank(RankJob),
    Related(RelatedJob),
}

impl Job {
    /// The name under which its progress is reported.
    pub(crate) fn phase(&self) -> &'static str {
        match self.0 {
            JobKind::Pairs(_) => "comparing values",
            JobKind::Rank(_) => "ranking sets",
            JobKind::Related(_) => "relating sets",
        }
    }

    pub(crate) fn task_count(&self) -> usize {
        match &self.0 {
            JobKind::Pairs(job) => job.lefts.len().div_ceil(job.chunk_size) * job.slices,
            JobKind::Rank(job) => job.partitions,
            JobKind::Related(job) => job.set_count.div_ceil(RelatedJob::SETS_PER_TASK),
        }
    }
}

/// The archives that a job reads.
#[derive(Debug, Clone, Copy)]
pub struct JobInputs<'a> {
    /// An image, or just indexed values in an image's format.
    pub right: ImageBytes<'a>,
    /// The prepared values of the query, unless they are those of `right`.
    pub left: Option<&'a [u8]>,
    /// For a job on a whole collection, the stored segments that come before `right`.
    pub before: &'a [ImageBytes<'a>],
}

impl<'a> JobInputs<'a> {
    /// Nothing but `right`.
    pub fn of(right: ImageBytes<'a>) -> Self {
        Self { right, left: None, before: &[] }
    }
}

/// What one process found. Each kind of job fills one of the lists.
#[derive(Default, Serialize, Deserialize)]
pub struct JobOutput {
    pub(crate) edges: Vec<Edge>,
    pub(crate) hits: Vec<Hit>,
    pub(crate) partners: Vec<Partner>,
    pub(crate) stats: Stats,
}

/// Finds similar pairs. A task is a chunk of the left values against a slice of the right ones.
#[derive(Serialize, Deserialize)]
pub(crate) struct PairsJob {
    pub lefts: Vec<u32>,
    /// The only right values that are wanted, ascending.
    pub rights: Option<Vec<u32>>,
    pub alpha: Weight,
    pub limit: PairLimit,
    pub chunk_size: usize,
    pub slices: usize,
}

/// Which of the pairs that reach alpha are kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum PairLimit {
    All,
    /// This many for each left value, so that memory follows the output.
    BestPerLeft(usize),
}

/// Ranks sets. A task refines and verifies one partition, and all share one θ.
#[derive(Serialize, Deserialize)]
pub(crate) struct RankJob {
    /// The token stream.
    pub edges: Vec<Edge>,
    pub query_size: u32,
    pub request: Request,
    pub mask: Mask,
    /// The column that the query came from.
    pub own_column: Option<i64>,
    pub partitions: usize,
}

/// Finds every set's partners. A task is some sets, each as a query.
#[derive(Serialize, Deserialize)]
pub(crate) struct RelatedJob {
    pub request: RelatedRequest,
    pub roster: Roster,
    pub set_count: usize,
}

impl RelatedJob {
    pub const SETS_PER_TASK: usize = 32;
}

/// The arguments of [`crate::related_sets`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct RelatedRequest {
    /// Partners for each set, at least one.
    pub k: usize,
    /// The least weight of a pair.
    pub alpha: Weight,
    /// The least overlap, as a share of the query set's size.
    pub min_containment: f64,
    /// Whether candidates are pruned.
    pub algorithm: Algorithm,
}

/// A set that was found with another set as the query.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Partner {
    pub query_set: SetPlace,
    pub set: ScoredSet,
}

/// The one numbered `part` among `parts` nearly equal ranges of `0..count`.
pub(super) fn even_part(count: u32, part: usize, parts: usize) -> Range<u32> {
    let border = |part: usize| (count as usize * part / parts) as u32;
    border(part)..border(part + 1)
}
