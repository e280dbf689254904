//! A sparse bipartite graph, with its vertices numbered from zero on each side.

use bytemuck::{Pod, Zeroable};
use koios_base::{Control, Edge, Lists, Reservation, Result, Weight};

/// The numbering, and the labels and search state that a matcher keeps.
const BYTES_PER_VERTEX: usize = 64;

/// An edge, seen from its row.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Arc {
    pub column: u32,
    pub weight: Weight,
}

/// Left values are rows and right values are columns. Only values with an edge are vertices.
pub struct Graph<'c> {
    pub(crate) arcs: Lists<'static, Arc>,
    /// The caller's id of each row.
    pub(crate) lefts: Vec<u32>,
    /// The caller's id of each column.
    pub(crate) rights: Vec<u32>,
    _memory: Reservation<'c>,
}

/// Numbers the ids of one side in order of first appearance.
#[derive(Default)]
struct Numbering {
    numbers: foldhash::HashMap<u32, u32>,
    ids: Vec<u32>,
}

impl Numbering {
    fn add(&mut self, id: u32) {
        self.numbers.entry(id).or_insert_with(|| {
            self.ids.push(id);
            self.ids.len() as u32 - 1
        });
    }
}

impl<'c> Graph<'c> {
    /// The graph of `edges`, which hold no pair twice. Their order decides between tied matchings.
    pub fn new(edges: &[Edge], control: &Control<'c>) -> Result<Self> {
        let mut rows = Numbering::default();
        let mut columns = Numbering::default();
        for edge in edges {
            control.tick();
            rows.add(edge.left);
            columns.add(edge.right);
        }
        let mut memory = control.reservation();
        memory.grow(BYTES_PER_VERTEX * (rows.ids.len() + columns.ids.len()))?;
        let row_and_arc = |edge: &Edge| {
            let arc = Arc { column: columns.numbers[&edge.right], weight: edge.weight };
            (rows.numbers[&edge.left], arc)
        };
        let arcs = Lists::group(rows.ids.len(), || edges.iter().map(row_and_arc), &mut memory, control)?;
        Ok(Self { arcs, lefts: rows.ids, rights: columns.ids, _memory: memory })
    }
}
