//! The engine against comparisons of all pairs, for every kind of model.

mod host;
mod joins;
mod models;
mod neighbors;
mod searches;

use koios_base::{Buffer, Control, Edge, Folding, Overlap, Vocabulary, Weight};
use koios_engine::*;
use koios_matching::{Graph, kuhn_munkres};
use koios_similarity::{IndexPurpose, Model, Recall};

const STORED: IndexPurpose = IndexPurpose::Stored(Recall::Exact);

fn set_of(values: &[String]) -> Vocabulary<'static> {
    Vocabulary::of(values, Folding::On, &Control::unlimited()).unwrap()
}

/// Set n is named by its number, has id n, and comes from column n + 1.
fn image_of(
    sets: &[Vec<String>],
    ids: impl Iterator<Item = usize>,
    model: &Model,
    plan: &ImagePlan,
) -> (Buffer, Summary) {
    let control = Control::unlimited().with_threads(2);
    let mut builder = ImageBuilder::new(&control);
    for id in ids {
        let source = Source { column: id as i64 + 1, reader: 0 };
        let elements = pack(&set_of(&sets[id])).unwrap();
        builder.add(&StoredSet { id: id as i64, name: &id.to_string(), source, elements: &elements }).unwrap();
    }
    let mut summary = None;
    let image = Buffer::build(IMAGE_FORMAT, &control, |out| {
        builder.finish(model, plan, out).map(|built| summary = Some(built))
    });
    (image.unwrap(), summary.unwrap())
}

/// Every pair that reaches `alpha`, found with no index.
fn all_pairs(model: &Model, left: &Vocabulary, right: &Vocabulary, alpha: Weight) -> Vec<Edge> {
    let control = Control::unlimited();
    let sides = [left, right].map(|values| model.prepare_in_memory(values, None, &control).unwrap());
    let [a, b] = sides.each_ref().map(|side| {
        koios_similarity::PreparedValues::open(&koios_base::Archive::open(side, koios_base::Format::INNER).unwrap())
            .unwrap()
    });
    let (comparison, rights) =
        (koios_similarity::Comparison::new(model, &a, &b).unwrap(), (0..right.len()).collect::<Vec<_>>());
    let edges = (0..left.len()).flat_map(|left| {
        let weights = comparison.score(left, &rights, Weight::ZERO, &control).unwrap();
        (0..).zip(weights).map(move |(right, weight)| Edge { left, right, weight })
    });
    edges.filter(|edge| edge.weight >= alpha).collect()
}

fn best_matching(edges: &[Edge]) -> Overlap {
    let control = Control::unlimited();
    kuhn_munkres(&Graph::new(edges, &control).unwrap(), &control).unwrap()
}
