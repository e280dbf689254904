//! Counts, for every set, how many of a query's values it has a partner for. Nothing is matched or ranked, so this
//! suits a caller who ranks by more than overlap, and must see all the sets that tie.

use koios_base::{Edge, Overlap, Result, Vocabulary, Weight};
use koios_search::{Algorithm, Mode, Request, VisibilityCheck};

use super::collection::CollectionSnapshot;
use super::query::Query;
use super::stream::QueryOnImage;
use crate::host::Context;
use crate::image::read::Image;
use crate::set::Source;

/// What to count.
#[derive(Clone, Copy)]
pub struct TallyQuery<'a> {
    /// The folded values.
    pub values: &'a Vocabulary<'a>,
    /// The least weight of a pair, or `None` if only equal values are partners.
    pub alpha: Option<Weight>,
    /// Sets with partners for fewer values are left out.
    pub least_matched: u32,
}

/// The counts of one set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tally {
    /// The set's id.
    pub id: i64,
    /// Where it came from.
    pub source: Source,
    /// How many values it has.
    pub size: u32,
    /// How many of the query's values it holds.
    pub equal: u32,
    /// How many of them have a partner in it, equal or not.
    pub matched: u32,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    equal: u32,
    matched: u32,
    /// One more than the last element that `matched` counts.
    counted_up_to: u32,
}

/// The tallies of the sets of `collection`, in no order. It is the caller who must leave out hidden sets.
pub fn tally(collection: &CollectionSnapshot, query: TallyQuery, context: Context) -> Result<Vec<Tally>> {
    let control = context.control;
    let search = query_for_edges(query.values, query.alpha.unwrap_or(Weight::ONE));

    let mut tallies = Vec::new();
    for image_bytes in collection.images() {
        let image = &Image::open(image_bytes.bytes)?;
        let on_image = QueryOnImage::new(&search, image, image_bytes, context);
        let equal_edges = on_image.equal_edges();
        let mut edges: Vec<Edge> = if query.alpha.is_some() { on_image.edges()? } else { equal_edges.clone() };
        control.sort_by(&mut edges, |a, b| a.left.cmp(&b.left));

        let mut counts: foldhash::HashMap<u32, Counts> = foldhash::HashMap::default();
        for edge in &edges {
            for &set in control.cancellable(image.index.postings(edge.right)) {
                let counts = counts.entry(set).or_default();
                counts.matched += u32::from(counts.counted_up_to <= edge.left);
                counts.counted_up_to = edge.left + 1;
            }
        }
        for edge in &equal_edges {
            for &set in control.cancellable(image.index.postings(edge.right)) {
                counts.entry(set).or_default().equal += 1;
            }
        }

        let removed = collection.removed_from(image, control);
        for (set, Counts { equal, matched, .. }) in counts {
            if matched >= query.least_matched && removed.binary_search(&set).is_err() {
                let size = image.index.tokens(set).len() as u32;
                tallies.push(Tally { id: image.ids()[set as usize], source: image.source(set), size, equal, matched });
            }
        }
    }
    Ok(tallies)
}

/// The stored values, of any set, that are similar or equal to one of `values`. They may repeat, and may be hidden.
pub fn similar_values(
    collection: &CollectionSnapshot,
    values: &Vocabulary,
    alpha: Weight,
    context: Context,
) -> Result<Vec<String>> {
    let query = query_for_edges(values, alpha);
    let mut similar = Vec::new();
    let mut memory = context.control.reservation();
    for image_bytes in collection.images() {
        let image = &Image::open(image_bytes.bytes)?;
        for edge in context.control.cancellable(QueryOnImage::new(&query, image, image_bytes, context).edges()?) {
            let value = image.values().get(edge.right);
            memory.grow(value.len())?;
            memory.push(&mut similar, value.to_owned())?;
        }
    }
    Ok(similar)
}

fn query_for_edges<'a>(values: &'a Vocabulary<'a>, alpha: Weight) -> Query<'a> {
    let request = Request {
        k: 1,
        min_overlap: Overlap::default(),
        mode: Mode::ManyToOne,
        algorithm: Algorithm::Pruned,
        visibility_check: VisibilityCheck::WhenNeeded,
    };
    Query { values, alpha, request, own_column: None }
}
