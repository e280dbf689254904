//! A search of a collection: its stored image and its pending sets are two partitions with one θ.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use koios_base::{Control, Overlap, Result, Vocabulary, Weight};
use koios_search::{Algorithm, Hit, Request, Stats, TokenStream, VisibilityCheck};

use crate::edges::Edges;
use crate::jobs::{Refine, Screen};
use crate::{Board, Host, Image, Inputs, Source};

/// A collection as of one snapshot.
#[derive(Debug, Clone, Copy, Default)]
pub struct Collection<'a> {
    /// The last image that was built.
    pub image: Option<&'a [u8]>,
    /// The ids of sets that were removed or replaced since.
    pub removed: &'a [i64],
    /// An image of the sets that were added since.
    pub pending: Option<&'a [u8]>,
}

/// What to search for.
pub struct Query<'a> {
    /// The folded values.
    pub values: &'a Vocabulary<'a>,
    /// The least weight of a pair.
    pub alpha: Weight,
    /// The other arguments.
    pub request: Request,
    /// A [`Source::column`] to leave out.
    pub own_column: Option<i64>,
}

/// A set in a result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Row {
    /// The set's name.
    pub name: String,
    /// Where it came from.
    pub source: Source,
    /// Its exact overlap with the query.
    pub overlap: Overlap,
    /// How many of its values the query holds.
    pub exact_overlap: u32,
    /// How many values it has.
    pub size: u32,
}

impl Row {
    /// `equal_tokens` are the query's values that the image holds.
    pub(crate) fn new(image: &Image, hit: Hit, equal_tokens: &[u32], control: &Control) -> Self {
        let tokens = image.index.tokens(hit.set);
        let (few, many) =
            if tokens.len() < equal_tokens.len() { (tokens, equal_tokens) } else { (equal_tokens, tokens) };
        control.spend(few.len());
        Self {
            name: image.name(hit.set).to_owned(),
            source: image.source(hit.set),
            overlap: hit.overlap,
            exact_overlap: few.iter().filter(|token| many.binary_search(token).is_ok()).count() as u32,
            size: tokens.len() as u32,
        }
    }
}

/// How a search went. With [`VisibilityCheck::OnSight`], no count depends on a set that is hidden.
#[derive(Debug, Clone, Copy, Default)]
pub struct Report {
    /// Query values that the neighbour lists cover.
    pub listed: u64,
    /// Pairs in the token stream.
    pub edges: u64,
    /// Time spent on the token stream.
    pub token_stream: Duration,
    /// What became of the candidates.
    pub stats: Stats,
}

/// The top k sets, best first, and ties by name.
pub fn search(
    collection: &Collection,
    query: &Query,
    host: &dyn Host,
    control: &Control,
) -> Result<(Vec<Row>, Report)> {
    let (mut rows, mut report, board) = (Vec::new(), Report::default(), Board::default());
    for (bytes, stored) in [(collection.image, true), (collection.pending, false)] {
        let Some(right) = bytes else { continue };
        let (image, inputs, start) = (Image::open(right)?, Inputs { right, stored, left: &[] }, Instant::now());
        let mut removed: Vec<u32> = collection.removed.iter().filter_map(|&id| image.find(id)).collect();
        control.sort_by(&mut removed, Ord::cmp);
        let screen = Screen { removed, own_column: query.own_column };

        let find = |element| image.side.values.find(query.values.bytes(element));
        let tokens: Vec<Option<u32>> = (0..query.values.len()).inspect(|_| control.tick()).map(find).collect();
        // The baseline is there to check results, so it trusts no stored list.
        let neighbors = image.neighbors_down_to(query.alpha).filter(|_| query.request.algorithm == Algorithm::Pruned);
        let mut edges = Edges::new(control);
        let unlisted = edges.add_listed(&tokens, neighbors, query.alpha)?;
        edges.add_scanned(&unlisted, &tokens, query, (&image, &inputs), host)?;
        let mut edges = edges.into_inner();
        if query.request.visibility_check == VisibilityCheck::OnSight {
            let is_shown = |token| {
                image
                    .index
                    .postings(token)
                    .iter()
                    .inspect(|_| control.tick())
                    .any(|&set| screen.passes(set, &image, host))
            };
            edges.retain(|edge| is_shown(edge.right));
            // Crowded values count too, since hidden sets can make a value crowded.
            report.listed +=
                tokens.iter().flatten().filter(|&&token| neighbors.is_some() && is_shown(token)).count() as u64;
        }
        let stream = TokenStream::new(edges, query.values.len(), control)?;
        report.edges += stream.edges().len() as u64;
        report.token_stream += start.elapsed();

        let board = board.restart();
        let output = Refine::rank((&image, &inputs), &stream, (query.request, screen), board, host, control)?;
        report.stats += output.stats;
        let mut equal_tokens: Vec<u32> = tokens.into_iter().flatten().collect();
        control.sort_by(&mut equal_tokens, Ord::cmp);
        rows.extend(output.hits.into_iter().map(|(_, hit)| Row::new(&image, hit, &equal_tokens, control)));
        control.sort_by(&mut rows, |a, b| b.overlap.cmp(&a.overlap).then_with(|| a.name.cmp(&b.name)));
        rows.truncate(query.request.k);
        if let Some(kth) = rows.get(query.request.k - 1) {
            board.theta.fetch_max(kth.overlap.0, Relaxed);
        }
    }
    Ok((rows, report))
}
