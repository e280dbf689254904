//! The baseline matcher: `pathfinding`'s dense Kuhn–Munkres on each connected component.

use koios_base::{Control, Overlap, Reservation, Result};
use pathfinding::kuhn_munkres::Weights;

use crate::graph::Graph;

/// The weight of a maximum matching, by code that shares nothing with our own matcher.
pub fn kuhn_munkres(graph: &Graph, control: &Control) -> Result<Overlap> {
    let mut total = 0;
    // A column's place in the matrix of its component.
    let mut places = vec![0; graph.rights.len()];
    for component in components(graph, control) {
        for (place, &column) in component.columns.iter().enumerate() {
            places[column as usize] = place;
        }
        let matrix = DenseWeights::new(graph, &component, &places, control)?;
        let (weight, _assignment) = pathfinding::kuhn_munkres::kuhn_munkres(&matrix);
        total += weight as u64;
    }
    Ok(Overlap(total))
}

#[derive(Default)]
struct Component {
    rows: Vec<u32>,
    columns: Vec<u32>,
}

fn components(graph: &Graph, control: &Control) -> Vec<Component> {
    let column_count = graph.rights.len() as u32;

    // Columns that share a row are connected.
    let mut connected = UnionFind { parents: (0..column_count).collect() };
    for arcs in graph.arcs.iter() {
        for pair in arcs.windows(2) {
            control.tick();
            connected.unite(pair[0].column, pair[1].column);
        }
    }

    // Gather each component under its root. A row belongs where its columns do.
    let mut components: Vec<Component> = (0..column_count).map(|_| Component::default()).collect();
    for column in 0..column_count {
        components[connected.root(column) as usize].columns.push(column);
    }
    for (row, arcs) in (0..).zip(graph.arcs.iter()) {
        components[connected.root(arcs[0].column) as usize].rows.push(row);
    }
    components.retain(|component| !component.rows.is_empty());
    components
}

/// `pathfinding` finds components too, but through hash tables and with no way to cancel.
struct UnionFind {
    parents: Vec<u32>,
}

impl UnionFind {
    fn root(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    fn unite(&mut self, a: u32, b: u32) {
        let root_of_a = self.root(a);
        let root_of_b = self.root(b);
        self.parents[root_of_a as usize] = root_of_b;
    }
}

/// One component as a matrix. Reading a cell is the only moment at which the library lets us check
/// for a cancel.
struct DenseWeights<'a> {
    cells: Vec<u32>,
    columns: usize,
    control: &'a Control<'a>,
    _memory: Reservation<'a>,
}

impl<'a> DenseWeights<'a> {
    fn new(graph: &Graph, component: &Component, column_places: &[usize], control: &'a Control<'a>) -> Result<Self> {
        let height = component.rows.len();
        let width = component.columns.len();
        // The algorithm wants no more rows than columns.
        let is_transposed = height > width;
        let mut memory = control.reservation();
        let mut cells = memory.filled(0, height * width)?;
        for (y, &row) in component.rows.iter().enumerate() {
            for arc in graph.arcs.get(row) {
                let x = column_places[arc.column as usize];
                let cell = if is_transposed { x * height + y } else { y * width + x };
                cells[cell] = arc.weight.0;
            }
        }
        Ok(Self { cells, columns: height.max(width), control, _memory: memory })
    }
}

impl Weights<i64> for DenseWeights<'_> {
    fn rows(&self) -> usize {
        self.cells.len() / self.columns
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn at(&self, row: usize, column: usize) -> i64 {
        self.control.tick();
        i64::from(self.cells[row * self.columns + column])
    }

    fn neg(&self) -> Self {
        unreachable!("only a search for the minimum negates the weights")
    }
}
