//! Rows that are treated alike are one node, so that a thousand copies of a row cost no more than one.

use koios_base::{Control, Lists, Reservation, Result};
use koios_link::{KeyedRows, RowDecision};
use koios_matcher::RecordPair;

/// Where a record is several nodes, only so many of them are paired with each node of another record.
const MOST_PAIRED_NODES: usize = 4;

/// Only copies are certain.
const MOST_CHANCE: f32 = 0.9999;

/// The rows of one record that were in one cluster before, or a single row that is without values or named in a decision.
pub(crate) struct Nodes {
    pub of_row: Vec<u32>,
    /// Each list ascends.
    pub rows: Lists<'static, u32>,
    /// For each node.
    pub records: Vec<Option<u32>>,
    /// For each record, its nodes.
    of_record: Lists<'static, u32>,
}

/// Two nodes that may be one entity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    pub nodes: [u32; 2],
    pub chance: f32,
    /// The place of their records' pair, unless they have one record.
    pub pair: Option<u32>,
}

impl Nodes {
    /// Nodes are numbered by their records, which do not depend on the keys.
    pub fn new(
        keyed: &KeyedRows,
        record_count: u32,
        decisions: &[RowDecision],
        old_clusters: &[Option<u32>],
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<Self> {
        let row_count = keyed.spellings.len();
        let mut is_single = memory.filled(false, row_count)?;
        for decision in control.cancellable(decisions) {
            for row in [decision.left].into_iter().chain(decision.right) {
                is_single[row as usize] = true;
            }
        }
        let identity = |row: u32| {
            let record = keyed.record_of(row);
            let own_row = (record.is_none() || is_single[row as usize]).then_some(row);
            (record, own_row, old_clusters.get(row as usize).copied().flatten())
        };
        memory.grow(row_count * size_of::<u32>())?;
        let mut order: Vec<u32> = (0..row_count as u32).collect();
        control.sort_by(&mut order, |&a, &b| identity(a).cmp(&identity(b)).then(a.cmp(&b)));

        let mut of_row = memory.filled(0, row_count)?;
        let mut rows = Lists::default();
        let mut records = Vec::new();
        for alike in order.chunk_by(|&a, &b| identity(a) == identity(b)) {
            for &row in control.cancellable(alike) {
                of_row[row as usize] = rows.len();
            }
            rows.push(alike, memory)?;
            memory.push(&mut records, keyed.record_of(alike[0]))?;
        }
        let memberships = || (0..).zip(&records).filter_map(|(node, record)| Some(((*record)?, node)));
        let of_record = Lists::group(record_count as usize, memberships, memory, control)?;
        Ok(Self { of_row, rows, records, of_record })
    }

    /// How many rows have a record.
    pub fn rows_of_record(&self, record: u32) -> usize {
        self.of_record.get(record).iter().map(|&node| self.rows.get(node).len()).sum()
    }

    /// Those between the nodes of each record, and of each pair of records.
    pub fn edges(&self, pairs: &[RecordPair], memory: &mut Reservation, control: &Control) -> Result<Vec<Edge>> {
        let mut edges = Vec::new();
        for nodes in control.cancellable(self.of_record.iter()) {
            for nodes in pairings(nodes, nodes).filter(|[a, b]| a < b) {
                memory.push(&mut edges, Edge { nodes, chance: 1.0, pair: None })?;
            }
        }
        for (place, pair) in control.cancellable((0..).zip(pairs)) {
            let [firsts, seconds] = pair.records.map(|record| self.of_record.get(record));
            for nodes in pairings(firsts, seconds) {
                memory.push(&mut edges, Edge { nodes, chance: pair.chance.min(MOST_CHANCE), pair: Some(place) })?;
            }
        }
        Ok(edges)
    }
}

fn pairings(firsts: &[u32], seconds: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    firsts.iter().enumerate().flat_map(move |(place, &first)| {
        let count = if place < MOST_PAIRED_NODES { seconds.len() } else { MOST_PAIRED_NODES };
        seconds.iter().take(count).map(move |&second| [first, second])
    })
}
