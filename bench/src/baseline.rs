//! What a good engineer would write instead: a full-width Faiss flat range search, through BLAS
//! wherever that is faster, then an exact matching of every candidate, component by component.
//! It runs in this process, so unlike koios it pays nothing for SQL.

use std::sync::atomic::AtomicU64;

use koios_base::{Archive, Buffer, Control, Edge, Folding, Lists, Overlap, TextRules, Vocabulary, Weight, numbers};
use koios_faiss::{Index, set_blas_threshold};
use koios_search::{
    Algorithm, InvertedIndex, Mode, Partition, PartitionSearch, Request, Stats, Theta, TokenStream, VisibilityCheck,
};
use koios_similarity::{MODEL_FORMAT, normalize};
use koios_tests::lake::{Hit, Search, Set};
use tokenizers::Tokenizer;

use crate::measure::median;

/// The dimensions of `english`.
pub const DIMS: usize = 256;

/// Values of Faiss's threshold, which is the least number of queries that go through BLAS.
const ALWAYS_BLAS: u16 = 1;
const NEVER_BLAS: u16 = u16::MAX;

/// The distinct folded values.
pub fn fold(values: impl IntoIterator<Item = impl AsRef<str>>) -> Vocabulary<'static> {
    Vocabulary::of(values, Folding::On(TextRules::V1), &Control::unlimited()).unwrap()
}

/// The distinct folded values of all sets.
pub fn vocabulary(sets: &[Set]) -> Vocabulary<'static> {
    fold(sets.iter().flat_map(|set| &set.values))
}

/// The model `english`.
pub struct Embedder {
    tokenizer: Tokenizer,
    rows: Vec<f32>,
}

impl Embedder {
    pub fn new() -> Self {
        let path = koios_tests::required_path("KOIOS_MODEL");
        let control = Control::unlimited();
        let load = |out: &mut koios_base::Writer| {
            koios_loaders::load(&path, None, Folding::On(TextRules::V1), out, &control).map(drop)
        };
        let model = Buffer::build(MODEL_FORMAT, &control, load).unwrap();
        let rows = Archive::open(&model, MODEL_FORMAT).unwrap().slice("rows").unwrap().to_vec();
        Self { tokenizer: Tokenizer::from_file(path.join("tokenizer.json")).unwrap(), rows }
    }

    /// The unit vectors of the values, one after another.
    pub fn embed<'a>(&self, values: impl Iterator<Item = &'a str>) -> Vec<f32> {
        let vector = |value| {
            let mut sum = [0.0; DIMS];
            for &token in self.tokenizer.encode_fast(value, false).unwrap().get_ids() {
                let row = &self.rows[token as usize * DIMS..];
                for (total, component) in sum.iter_mut().zip(row) {
                    *total += component;
                }
            }
            normalize(&mut sum);
            sum
        };
        values.flat_map(vector).collect()
    }
}

/// A flat index of some values.
pub struct Flat<'a> {
    embedder: &'a Embedder,
    pub values: Vocabulary<'static>,
    index: Index<'static>,
}

impl<'a> Flat<'a> {
    pub fn new(embedder: &'a Embedder, values: Vocabulary<'static>) -> Self {
        let index = Index::flat(DIMS, &embedder.embed(values.iter())).unwrap();
        Self { embedder, values, index }
    }

    /// Finds the least number of queries for which BLAS is faster, and has Faiss use it from there.
    pub fn tune(&mut self) -> u16 {
        let mut time = |count: u16, threshold| {
            set_blas_threshold(threshold);
            let queries = self.embedder.embed(self.values.iter().take(count.into()));
            median(|| self.index.range_search(&queries, 0.8, |_, _, _| Ok(())).unwrap()).1
        };
        let blas_is_faster = |&count: &u16| time(count, ALWAYS_BLAS) < time(count, NEVER_BLAS);
        let threshold = (1..20).find(blas_is_faster).unwrap_or(20);
        set_blas_threshold(threshold);
        threshold
    }

    /// The pairs at or above `alpha`, under the numbers rule.
    pub fn edges(&mut self, query: &Vocabulary, alpha: f64) -> Vec<Edge> {
        let mut edges = Vec::new();
        let threshold = Weight::threshold(alpha);
        let keep = |left: usize, right, product: f32| {
            let query_value = query.get(left as u32);
            let stored_value = self.values.get(right);
            let weight = if query_value == stored_value { Weight::ONE } else { Weight::round(product.into()) };
            if weight >= threshold && numbers::agree(query_value, stored_value) {
                edges.push(Edge { left: left as u32, right, weight });
            }
            Ok(())
        };
        self.index.range_search(&self.embedder.embed(query.iter()), alpha as f32 - 1e-5, keep).unwrap();
        edges
    }
}

/// The whole search: a flat index of the values, and the sets that hold each.
pub struct Baseline<'a> {
    pub flat: Flat<'a>,
    sets: &'a [Set],
    index: InvertedIndex<'static>,
}

impl<'a> Baseline<'a> {
    pub fn new(embedder: &'a Embedder, sets: &'a [Set]) -> Self {
        let flat = Flat::new(embedder, vocabulary(sets));
        let control = Control::unlimited();
        let mut lists = Lists::default();
        for set in sets {
            let tokens: Vec<u32> = fold(&set.values).iter().map(|value| flat.values.find(value).unwrap()).collect();
            lists.push(&tokens, &mut control.reservation()).unwrap();
        }
        Self { index: InvertedIndex::new(lists, flat.values.len(), &control).unwrap(), flat, sets }
    }

    pub fn search(&mut self, search: &Search) -> Vec<Hit> {
        let query = fold(&search.query);
        let control = Control::unlimited();
        let stream = TokenStream::new(self.flat.edges(&query, search.alpha), query.len(), &control).unwrap();
        let request = Request {
            k: search.k as usize,
            min_overlap: Overlap(0),
            mode: Mode::OneToOne,
            algorithm: Algorithm::Exhaustive,
            visibility_check: VisibilityCheck::WhenNeeded,
        };
        let partition = Partition { index: &self.index, sets: 0..self.index.set_count(), visible: &|_| true };
        let theta = Theta(&AtomicU64::new(0));
        let search =
            PartitionSearch { partition: &partition, stream: &stream, request: &request, theta, control: &control };
        let hits = koios_search::top_k(search, &mut Stats::default());
        let name_of = |set: usize| self.sets[set].name.clone();
        hits.unwrap().iter().map(|hit| Hit { name: name_of(hit.set as usize), overlap: hit.overlap.to_f64() }).collect()
    }
}
