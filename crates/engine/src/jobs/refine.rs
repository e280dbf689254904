//! The job that ranks sets: each task refines and verifies one partition, and all share one θ.

use koios_base::{Control, Edge, Result};
use koios_search::{Partition, PartitionSearch, Request, Theta, TokenStream};
use serde::{Deserialize, Serialize};

use super::{Board, Inputs, Output, Tasks, Work};
use crate::{Host, Image, Source};

/// What refinement spends on one posting, in seconds.
const POSTING_COST: f64 = 15e-9;

/// Which sets of an image take part in a search.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Screen {
    /// Sets that have changed since the image was built, ascending.
    pub removed: Vec<u32>,
    /// The column that the query came from.
    pub own_column: Option<i64>,
}

impl Screen {
    pub fn passes(&self, set: u32, image: &Image, host: &dyn Host) -> bool {
        let source = image.source(set);
        self.removed.binary_search(&set).is_err()
            && (source == Source::default() || (Some(source.column) != self.own_column && host.may_read(source)))
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Refine {
    edges: Vec<Edge>,
    query_size: u32,
    request: Request,
    screen: Screen,
    pub(super) partitions: u32,
}

impl Refine {
    /// The top k of each partition of `image`, which is `inputs.right`.
    pub fn rank(
        (image, inputs): (&Image, &Inputs),
        stream: &TokenStream,
        (request, screen): (Request, Screen),
        board: &Board,
        host: &dyn Host,
        control: &Control,
    ) -> Result<Output> {
        let postings: usize = stream.edges().iter().map(|edge| image.index.postings(edge.right).len()).sum();
        let estimate = postings as f64 * POSTING_COST;
        let partitions = 1 + host.workers_for(estimate) as u32;
        let mut job = Self { edges: Vec::new(), query_size: stream.query_size(), request, screen, partitions };
        if partitions == 1 {
            return job.search(&mut (0..1), image, stream, board, host, control);
        }
        // The job's copy, and the one that is sent to the workers.
        let mut memory = control.reservation();
        memory.grow(size_of_val(stream.edges()))?;
        memory.extend(&mut job.edges, stream.edges())?;
        Work::Refine(job).execute(estimate, inputs, board, host, control)
    }

    pub(super) fn run(
        &self,
        tasks: Tasks,
        inputs: &Inputs,
        board: &Board,
        host: &dyn Host,
        control: &Control,
    ) -> Result<Output> {
        let mut tasks = tasks.peekable();
        if tasks.peek().is_none() {
            return Ok(Output::default());
        }
        let mut edges = Vec::new();
        control.reservation().extend(&mut edges, &self.edges)?;
        let stream = TokenStream::new(edges, self.query_size, control)?;
        self.search(&mut tasks, &Image::open(inputs.right)?, &stream, board, host, control)
    }

    fn search(
        &self,
        tasks: Tasks,
        image: &Image,
        stream: &TokenStream,
        board: &Board,
        host: &dyn Host,
        control: &Control,
    ) -> Result<Output> {
        let mut output = Output::default();
        let border = |task: usize| (image.index.set_count() as usize * task / self.partitions as usize) as u32;
        for task in tasks {
            let visible = &|set| self.screen.passes(set, image, host);
            let partition = Partition { index: &image.index, sets: border(task)..border(task + 1), visible };
            let theta = Theta(&board.theta);
            let search = PartitionSearch { partition: &partition, stream, request: &self.request, theta, control };
            let hits = koios_search::top_k(search, &mut output.stats)?;
            output.hits.extend(hits.into_iter().map(|hit| (0, hit)));
        }
        Ok(output)
    }
}
