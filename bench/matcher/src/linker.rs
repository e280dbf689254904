//! Runs `link` and `dedupe` as the server does, but with any constants.

use std::sync::Arc;

use koios_analyser::{Knowledge, Placeholders};
use koios_base::{Buffer, Cell, Control, Table};
use koios_dedupe::{DedupeRequest, Placement};
use koios_link::bridges::{Bridges, BridgesBuilder, FOLDING, add_iso_codes};
use koios_link::{Cardinality, LinkRequest, Matcher};
use koios_matcher::{Alone, Backend, Constants, Meanings};
use koios_similarity::Standard;
use koios_tests::duplicates::{Labelled, Placed};
use koios_tests::link::{Links, Row, Task};
use koios_tests::required_path;

pub struct Linker {
    standard: Standard,
    bridges: Buffer,
    placeholders: Placeholders,
    knowledge: Knowledge,
}

impl Linker {
    pub fn new() -> Self {
        let control = Control::unlimited();
        let archive = koios_loaders::convert_standard(&required_path("KOIOS_POTION"), &control).unwrap();
        let mut bridges = BridgesBuilder::new(&control);
        add_iso_codes(&mut bridges, &required_path("KOIOS_ISO_CODES")).unwrap();
        Self {
            standard: Standard::new(Arc::new(archive)).unwrap(),
            bridges: bridges.finish().unwrap(),
            placeholders: Placeholders::new(Placeholders::USUAL.to_str().unwrap(), FOLDING, &control).unwrap(),
            knowledge: Knowledge::default(),
        }
    }

    /// Shows `work` a matcher under `standard`.
    pub fn with_matcher<T>(&self, constants: &Constants, work: impl FnOnce(Matcher) -> T) -> T {
        work(Matcher {
            folding: FOLDING,
            placeholders: &self.placeholders,
            knowledge: &self.knowledge,
            constants,
            backend: Backend { meanings: Meanings::OfWords(&self.standard.word_vectors()), workers: &Alone },
            relates_distinct_values: true,
        })
    }

    pub fn link(&self, task: &Task, min_precision: f64, constants: &Constants) -> Links {
        let control = Control::unlimited();
        let (left, _) = table(task.lookups.iter().map(|lookup| &lookup.row), task.columns(), &control);
        let (right, _) = table(task.references.iter(), task.columns(), &control);
        let as_row = |values: &[Option<&str>]| Row::of(values.iter().map(|value| value.unwrap_or_default()));
        let mut links = Links::new();
        self.with_matcher(constants, |matcher| {
            let request = LinkRequest {
                left: &left,
                right: &right,
                population: None,
                min_precision,
                cardinality: Cardinality::ManyToOne,
                weights: None,
                bridges: &[Bridges::open(&self.bridges).unwrap()],
                matcher,
            };
            let mut keep = |row: &koios_link::LinkedRow| {
                links.insert(as_row(&row.left), (as_row(&row.right), row.confidence));
                Ok(())
            };
            koios_link::link(&request, &[], &control, &mut keep).unwrap();
        });
        links
    }

    pub fn dedupe(&self, labelled: &Labelled, constants: &Constants) -> Vec<Placed> {
        let control = Control::unlimited();
        let (table, arrivals) = table(labelled.rows.iter().map(|(row, _)| row), labelled.columns(), &control);
        let arrivals: Vec<Option<u32>> = arrivals.into_iter().map(Some).collect();
        let mut placed = Vec::new();
        self.with_matcher(constants, |matcher| {
            let request = DedupeRequest {
                table: &table,
                arrivals: &arrivals,
                min_confidence: 0.5,
                decisions: &[],
                old_clusters: &[],
                old_namesakes: &[],
                matcher,
            };
            let mut keep = |row: &Placement| {
                placed.push(Placed { cluster: row.canonical as usize, confidence: row.confidence });
                Ok(())
            };
            koios_dedupe::dedupe(&request, &control, &mut keep).unwrap();
        });
        placed
    }
}

/// With the number that the table gave each row.
pub fn table<'r, 'c>(
    rows: impl Iterator<Item = &'r Row>,
    columns: usize,
    control: &'c Control,
) -> (Table<'c>, Vec<u32>) {
    let mut table = Table::new(1, columns, control);
    let mut add = |row: &Row| {
        let block = row.block.to_string();
        let cells = [&block].into_iter().chain(&row.values).map(|text| (!text.is_empty()).then_some(Cell::plain(text)));
        table.add(&cells.collect::<Vec<_>>()).unwrap().expect("the block is not NULL")
    };
    let arrivals = rows.map(&mut add).collect();
    (table, arrivals)
}
