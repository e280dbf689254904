//! The baseline matcher: `pathfinding`'s dense Kuhn–Munkres on each connected component.

use koios_base::{Control, Overlap, Result};
use pathfinding::kuhn_munkres::Weights;

use crate::Graph;

/// The weight of a maximum matching, by code that shares nothing with our own matcher.
pub fn kuhn_munkres(graph: &Graph, control: &Control) -> Result<Overlap> {
    let mut total = 0;
    // A column's place in the matrix of its component.
    let mut places = vec![0; graph.rights.len()];
    for component in components(graph, control) {
        for (place, &column) in component.columns.iter().enumerate() {
            places[column as usize] = place;
        }
        let (height, width) = (component.rows.len(), component.columns.len());
        let mut memory = control.reservation();
        let mut cells = memory.filled(0, height * width)?;
        for (place, &row) in component.rows.iter().enumerate() {
            for arc in graph.arcs.get(row) {
                let column = places[arc.column as usize];
                // The algorithm wants no more rows than columns.
                cells[if height <= width { place * width + column } else { column * height + place }] = arc.weight.0;
            }
        }
        let matrix = Matrix { cells, columns: height.max(width), control };
        total += pathfinding::kuhn_munkres::kuhn_munkres(&matrix).0 as u64;
    }
    Ok(Overlap(total))
}

#[derive(Default)]
struct Component {
    rows: Vec<u32>,
    columns: Vec<u32>,
}

fn components(graph: &Graph, control: &Control) -> impl Iterator<Item = Component> {
    fn root(parents: &mut [u32], mut column: u32) -> u32 {
        while parents[column as usize] != column {
            parents[column as usize] = parents[parents[column as usize] as usize];
            column = parents[column as usize];
        }
        column
    }
    let mut parents: Vec<u32> = (0..graph.rights.len() as u32).collect();
    for pair in graph.arcs.iter().flat_map(|arcs| arcs.windows(2)) {
        control.tick();
        let (a, b) = (root(&mut parents, pair[0].column), root(&mut parents, pair[1].column));
        parents[a as usize] = b;
    }
    let mut components: Vec<Component> = parents.iter().map(|_| Component::default()).collect();
    for column in 0..parents.len() as u32 {
        components[root(&mut parents, column) as usize].columns.push(column);
    }
    for (row, arcs) in (0..).zip(graph.arcs.iter()) {
        components[root(&mut parents, arcs[0].column) as usize].rows.push(row);
    }
    components.into_iter().filter(|component| !component.rows.is_empty())
}

/// Reading a cell is the only moment at which the library lets us check for a cancel.
struct Matrix<'a> {
    cells: Vec<u32>,
    columns: usize,
    control: &'a Control<'a>,
}

impl Weights<i64> for Matrix<'_> {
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
