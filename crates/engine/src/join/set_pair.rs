//! The edges between two sets of folded values, and their semantic overlap.

use koios_base::{Buffer, Edge, Overlap, Result, Vocabulary, Weight};
use koios_matching::{Graph, best_overlap, kuhn_munkres};
use koios_search::Algorithm;
use koios_similarity::IndexPurpose;

use crate::host::Context;
use crate::image::read::{IMAGE_FORMAT, ImageBytes};
use crate::jobs::collectors::PairOrder;
use crate::jobs::description::{JobInputs, PairLimit};
use crate::pair_search::PairSearch;

/// With this few left values, or this few pairs, an index costs more than scoring every pair.
const FEW_LEFTS: u32 = 3;
const FEW_PAIRS: u64 = 1000;

/// Two sets of folded values.
#[derive(Clone, Copy)]
pub struct SetPair<'a> {
    /// The values that are searched for.
    pub left: &'a Vocabulary<'a>,
    /// The values that are indexed.
    pub right: &'a Vocabulary<'a>,
}

impl SetPair<'_> {
    /// For each left value, its best `count` pairs that reach `alpha`, by left value and then best first.
    pub fn best_edges(self, count: usize, alpha: Weight, context: Context) -> Result<Vec<Edge>> {
        self.ranked_edges(alpha, PairLimit::BestPerLeft(count), context)
    }

    /// The pairs that reach `alpha`, by left value and then best first.
    pub(crate) fn ranked_edges(self, alpha: Weight, limit: PairLimit, context: Context) -> Result<Vec<Edge>> {
        let Self { left, right } = self;
        let Context { host, control } = context;
        if left.is_empty() || right.is_empty() {
            return Ok(Vec::new());
        }

        // Prepare both sides as archives, which workers can be sent.
        let model = host.model()?;
        let mut memory = control.reservation();
        let purpose = self.index_purpose();
        let prepared_right = Buffer::build(IMAGE_FORMAT, control, |out| model.prepare(right, purpose, out, control))?;
        memory.grow(prepared_right.len())?;
        let prepared_left = model.prepare_in_memory(left, None, control)?;
        memory.grow(prepared_left.len())?;

        // Find the pairs, and put them in order.
        let inputs = JobInputs { left: Some(&prepared_left), ..JobInputs::of(ImageBytes::transient(&prepared_right)) };
        let search = PairSearch {
            inputs,
            lefts: (0..left.len()).collect(),
            rights: None,
            right_count: right.len(),
            alpha,
            limit,
        };
        let mut edges = search.run(context)?;
        let order = PairOrder { lefts: left, rights: right, text_rules: model.text_rules() };
        order.sort(&mut edges, control);
        Ok(edges)
    }

    /// `None` if an index of the right side would not pay.
    fn index_purpose(self) -> Option<IndexPurpose> {
        let queries = self.left.len();
        let pairs = u64::from(queries) * u64::from(self.right.len());
        (queries > FEW_LEFTS && pairs > FEW_PAIRS).then_some(IndexPurpose::Transient { queries })
    }
}

/// The weight of a maximum one-to-one matching of the pairs that reach `alpha`.
pub fn semantic_overlap(sets: SetPair, alpha: Weight, algorithm: Algorithm, context: Context) -> Result<Overlap> {
    let control = context.control;
    let edges = sets.ranked_edges(alpha, PairLimit::All, context)?;
    let mut memory = control.reservation();
    memory.grow(size_of_val(&edges[..]))?;
    let graph = Graph::new(&edges, control)?;
    match algorithm {
        Algorithm::Exhaustive => kuhn_munkres(&graph, control),
        // With a θ of zero the matcher never gives up.
        Algorithm::Pruned => Ok(best_overlap(&graph, || Overlap(0), control).unwrap_or_default()),
    }
}
