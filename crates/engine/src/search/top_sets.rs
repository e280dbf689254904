//! The top k sets of some segments. Each segment is a partition, the large sets are one more, and all share one θ.

use std::cell::OnceCell;
use std::time::Instant;

use koios_base::{Control, Edge, Result, Weight, get_or_make};
use koios_jobs::SharedProgress;
use koios_search::{Algorithm, Hit, Partition, PartitionSearch, Request, Theta, TokenStream, VisibilityCheck, top_k};

use super::counts::ShownEdges;
use super::crew::{Crew, Ranking};
use super::edges::{QueryOnSegments, Reach};
use super::large_sets::{LargeSetEdges, LargeSetGraph};
use super::look_alikes::is_of_look_alikes;
use super::open_sets::OpenTokens;
use super::query::SearchReport;
use crate::host::Context;
use crate::jobs::description::JobOutput;
use crate::ranked_set::ScoredSet;
use crate::segments::snapshot::{Segments, SetPlace};
use crate::visibility::{Audience, VisibleSets};

/// A scan for fewer values costs too little to ask whether they are look-alikes.
const LEAST_SCANNED_TO_NARROW: usize = 64;

/// What becomes of the sets that tie with the k-th.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ties {
    BrokenByName,
    Kept,
}

/// One search.
pub(crate) struct TopSets<'a> {
    pub segments: &'a Segments<'a>,
    /// Distinct.
    pub values: &'a [&'a [u8]],
    pub alpha: Weight,
    pub request: Request,
    pub ties: Ties,
    pub audience: Audience<'a>,
    /// The set that is the query.
    pub itself: Option<SetPlace>,
    pub crew: &'a dyn Crew,
    pub context: Context<'a>,
}

/// How far a search has come.
struct Progress<'a, 'r> {
    query: QueryOnSegments<'a>,
    shared: SharedProgress,
    best: Vec<ScoredSet>,
    large: LargeSetEdges<'a>,
    /// Only where the counts are asked for.
    shown: Option<ShownEdges<'a>>,
    /// `None` within unless the query is of look-alikes.
    open_tokens: OnceCell<Option<OpenTokens<'a>>>,
    report: &'r mut SearchReport,
}

impl<'a> TopSets<'a> {
    /// Best first, and ties by name.
    pub fn run(&self, report: &mut SearchReport) -> Result<Vec<ScoredSet>> {
        let start = Instant::now();
        let reach = match self.request.algorithm {
            Algorithm::Pruned => Reach::Similar(self.alpha),
            // The baseline is there to check results.
            Algorithm::Exhaustive => Reach::SimilarByScan(self.alpha),
        };
        let query = QueryOnSegments::new(self.segments, self.values, reach, self.context)?;
        report.token_stream += start.elapsed();
        let mut progress = Progress {
            shown: (self.request.visibility_check == VisibilityCheck::OnSight).then(|| ShownEdges::new(&query)),
            query,
            shared: SharedProgress::default(),
            best: Vec::new(),
            large: LargeSetEdges::new(self.context),
            open_tokens: OnceCell::new(),
            report,
        };
        for segment in 0..self.segments.images.len() {
            self.search_segment(segment, &mut progress)?;
        }
        self.search_large_sets(&mut progress)?;
        if let Some(shown) = progress.shown {
            shown.report(&progress.query, progress.report);
        }
        Ok(progress.best)
    }

    fn search_segment(&self, segment: usize, progress: &mut Progress<'a, '_>) -> Result<()> {
        let control = self.context.control;
        let image = &self.segments.images[segment];
        let itself = match self.itself {
            Some(SetPlace::Whole { segment: its_segment, number }) if its_segment == segment => Some(number),
            _ => None,
        };
        let sets = VisibleSets { image, mask: &self.segments.roster.masks[segment], audience: self.audience, itself };

        // Make the token stream. Counts that the caller gets to see must not give away the values of hidden sets.
        let start = Instant::now();
        let mut edges = self.edges_into(segment, progress)?;
        progress.large.add_tokens(&progress.query, segment, &edges)?;
        if let Some(shown) = &mut progress.shown {
            edges.retain(|edge| control.cancellable(image.sets_with(edge.right)).any(|&set| sets.contains(set)));
            edges.iter().try_for_each(|edge| shown.add(&progress.query, segment, edge))?;
        }
        if image.set_count() == 0 {
            edges.clear();
        }
        let stream = &TokenStream::new(edges, progress.query.size(), control)?;
        progress.report.token_stream += start.elapsed();
        if stream.edges().is_empty() {
            return Ok(());
        }

        let rank = |request| self.crew.rank(Ranking { sets, stream, request }, &progress.shared);
        let output = self.rank_with_ties(image.set_count(), rank)?;
        progress.report.stats += output.stats;
        if !output.hits.is_empty() {
            let equal_tokens = sorted_equal_tokens(&progress.query, segment);
            progress.best.extend(output.hits.iter().map(|hit| ScoredSet {
                place: SetPlace::Whole { segment, number: hit.set },
                overlap: hit.overlap,
                exact_overlap: count_shared(image.index.tokens(hit.set), &equal_tokens, control),
            }));
            self.cut_to_top(progress);
        }
        Ok(())
    }

    /// Among look-alikes a scan finds most pairs, so it is kept to the sets that equal values leave open. The others
    /// are then ranked on some of their edges, which gives the exact overlap, or one that stays below the k-th.
    fn edges_into(&self, segment: usize, progress: &mut Progress<'a, '_>) -> Result<Vec<Edge>> {
        let Progress { query, open_tokens, shown, .. } = progress;
        let known = query.known_edges(segment)?;
        // Counts are those of the whole stream.
        let may_narrow = self.request.algorithm == Algorithm::Pruned && shown.is_none();
        if !may_narrow || known.to_scan.len() < LEAST_SCANNED_TO_NARROW {
            return query.complete(known, None, self.crew);
        }
        let open_tokens = get_or_make(open_tokens, || {
            is_of_look_alikes(query, query.size(), self.alpha)?.then(|| OpenTokens::of(self)).transpose()
        })?;
        query.complete(known, open_tokens.as_ref().map(|tokens| &tokens.of_segment[segment][..]), self.crew)
    }

    fn search_large_sets(&self, progress: &mut Progress) -> Result<()> {
        let control = self.context.control;
        let large_sets = &self.segments.roster.large_sets;
        let is_visible = |number: u32| {
            self.itself != Some(SetPlace::Large { number })
                && self.audience.sees(large_sets[number as usize].set.source)
        };

        let start = Instant::now();
        progress.large.add_keys(&progress.query)?;
        if let Some(shown) = &mut progress.shown {
            progress.large.edges.retain(|edge| is_visible(edge.set));
            progress.large.edges.iter().try_for_each(|edge| shown.add_large(&progress.query, edge))?;
        }
        if progress.large.edges.is_empty() {
            return Ok(());
        }
        let LargeSetGraph { index, edges, exact_overlaps } = progress.large.graph(large_sets.len())?;
        let stream = &TokenStream::new(edges, progress.query.size(), control)?;
        progress.report.token_stream += start.elapsed();

        let partition = &Partition { index: &index, sets: 0..index.set_count(), visible: &is_visible };
        let rank = |request| {
            let mut output = JobOutput::default();
            let search = PartitionSearch {
                partition,
                stream,
                request: &request,
                theta: Theta(progress.shared.bound()),
                control,
            };
            output.hits = top_k(search, &mut output.stats)?;
            Ok(output)
        };
        let output = self.rank_with_ties(index.set_count(), rank)?;
        progress.report.stats += output.stats;
        progress.best.extend(output.hits.iter().map(|&Hit { set, overlap }| ScoredSet {
            place: SetPlace::Large { number: set },
            overlap,
            exact_overlap: exact_overlaps[set as usize],
        }));
        self.cut_to_top(progress);
        Ok(())
    }

    /// Ranks a partition of `set_count` sets. Where ties are kept, one more hit tells whether there is any.
    fn rank_with_ties(&self, set_count: u32, rank: impl Fn(Request) -> Result<JobOutput>) -> Result<JobOutput> {
        if self.ties == Ties::BrokenByName {
            return rank(self.request);
        }
        let k = self.request.k;
        let mut output = rank(Request { k: k + 1, ..self.request })?;
        self.context.control.sort_by(&mut output.hits, |a, b| b.cmp(a));
        if output.hits.len() > k && output.hits[k].overlap == output.hits[k - 1].overlap {
            let every_tie = Request { k: set_count as usize, min_overlap: output.hits[k].overlap, ..self.request };
            output.hits = rank(every_tie)?.hits;
        }
        Ok(output)
    }

    /// The last set that stays sets θ for the next partition.
    fn cut_to_top(&self, progress: &mut Progress) {
        let best = &mut progress.best;
        let k = self.request.k;
        let name = |set: &ScoredSet| self.segments.facts(set.place).name;
        self.context.control.sort_by(best, |a, b| b.overlap.cmp(&a.overlap).then_with(|| name(a).cmp(name(b))));
        if let Some(least) = best.get(k - 1).map(|kth| kth.overlap) {
            Theta(progress.shared.bound()).raise(least);
            best.truncate(if self.ties == Ties::Kept { best.partition_point(|set| set.overlap >= least) } else { k });
        }
    }
}

/// The query's values that `segment` holds, ascending.
fn sorted_equal_tokens(query: &QueryOnSegments, segment: usize) -> Vec<u32> {
    let mut tokens: Vec<u32> = (0..query.size()).filter_map(|element| query.lookup.token(segment, element)).collect();
    query.context.control.sort_by(&mut tokens, Ord::cmp);
    tokens
}

/// How many tokens two ascending lists have in common. It goes through the shorter one.
fn count_shared(a: &[u32], b: &[u32], control: &Control) -> u32 {
    if a.len() > b.len() {
        return count_shared(b, a, control);
    }
    control.spend(a.len());
    a.iter().filter(|token| b.binary_search(token).is_ok()).count() as u32
}
