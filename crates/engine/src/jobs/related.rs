//! The tasks of a [`RelatedJob`].

use koios_base::{Edge, Lists, Overlap, Reservation, Result};
use koios_jobs::{SharedProgress, Tasks};
use koios_search::{Mode, Request, Theta, VisibilityCheck};

use super::description::{JobInputs, JobOutput, PairLimit, PairsJob, Partner, RelatedJob};
use super::{pairs, rank};
use crate::host::Context;
use crate::search::crew::{Crew, Ranking, Scan};
use crate::search::query::SearchReport;
use crate::search::top_sets::{Ties, TopSets};
use crate::segments::snapshot::{Segments, SetPlace};
use crate::visibility::Audience;

pub(super) fn run(job: &RelatedJob, tasks: Tasks, inputs: &JobInputs, context: Context) -> Result<JobOutput> {
    let segments = &Segments::open(inputs.before.iter().copied().chain([inputs.right]), &job.roster)?;
    let audience = Audience { host: context.host, own_column: None };
    let mut memory = context.control.reservation();
    memory.grow(job.set_count * size_of::<SetPlace>())?;
    let all_sets: Vec<SetPlace> = segments.sets().collect();

    let mut output = JobOutput::default();
    for task in tasks {
        for &query_set in all_sets[task * RelatedJob::SETS_PER_TASK..].iter().take(RelatedJob::SETS_PER_TASK) {
            let facts = segments.facts(query_set);
            if !audience.sees(facts.source) {
                continue;
            }
            let mut query_memory = context.control.reservation();
            let values = values_of(query_set, segments, &mut query_memory, context)?;
            query_memory.grow(values.len() as usize * size_of::<&[u8]>())?;
            let search = TopSets {
                segments,
                values: &values.iter().collect::<Vec<_>>(),
                alpha: job.request.alpha,
                request: Request {
                    k: job.request.k,
                    min_overlap: Overlap::round(job.request.min_containment * f64::from(facts.size)),
                    mode: Mode::OneToOne,
                    algorithm: job.request.algorithm,
                    visibility_check: VisibilityCheck::WhenNeeded,
                },
                ties: Ties::BrokenByName,
                audience,
                itself: Some(query_set),
                crew: &Alone(context),
                context,
            };
            for set in search.run(&mut SearchReport::default())? {
                memory.push(&mut output.partners, Partner { query_set, set })?;
            }
        }
    }
    Ok(output)
}

fn values_of(
    set: SetPlace,
    segments: &Segments,
    memory: &mut Reservation,
    context: Context,
) -> Result<Lists<'static, u8>> {
    let control = context.control;
    let mut values = Lists::default();
    let large_set = match set {
        SetPlace::Large { number } => number,
        SetPlace::Whole { segment, number } => {
            let image = &segments.images[segment];
            for &token in control.cancellable(image.index.tokens(number)) {
                values.push(image.values().bytes(token), memory)?;
            }
            return Ok(values);
        }
    };
    for (image, owners) in segments.images.iter().zip(&segments.roster.owners) {
        let its = || owners.iter().filter(|owner| owner.set == large_set);
        let runs = its()
            .filter(|owner| owner.piece < image.indexed_pieces())
            .flat_map(|owner| owner.removed.runs(image.tokens_of_piece(owner.piece)));
        for &token in control.cancellable(runs.flatten()) {
            values.push(image.values().bytes(token), memory)?;
        }
        let key_pieces: Vec<usize> =
            its().filter_map(|owner| owner.piece.checked_sub(image.indexed_pieces())).collect();
        if key_pieces.is_empty() {
            continue;
        }
        for held in control.cancellable(image.keys.all()) {
            if key_pieces.binary_search(&held.piece.into()).is_ok() {
                values.push(held.key.text().as_bytes(), memory)?;
            }
        }
    }
    Ok(values)
}

/// The sets are shared among the processes, so each search is left to one.
struct Alone<'a>(Context<'a>);

impl Crew for Alone<'_> {
    fn scan(&self, scan: Scan) -> Result<Vec<Edge>> {
        let inputs = JobInputs { left: scan.left, ..JobInputs::of(scan.image.bytes) };
        let chunk_size = scan.lefts.len();
        let job = PairsJob {
            lefts: scan.lefts,
            rights: scan.rights,
            alpha: scan.alpha,
            limit: PairLimit::All,
            chunk_size,
            slices: 1,
        };
        Ok(pairs::run(&job, &mut (0..1), &inputs, self.0)?.edges)
    }

    fn rank(&self, ranking: Ranking, progress: &SharedProgress) -> Result<JobOutput> {
        rank::search_partitions(ranking, &mut (0..1), 1, Theta(progress.bound()), self.0.control)
    }
}
