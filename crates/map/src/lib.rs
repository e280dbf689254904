//! Tables and their joins, drawn as Mermaid, DOT or an HTML page.
//!
//! Nodes get ids of our own, and names appear only in labels, escaped, so no name can become syntax.

mod captions;
mod diagram;
mod dot;
mod escape;
pub mod graph;
mod html;
mod map;
mod mermaid;
mod output;
mod selection;

pub use map::Map;

use koios_base::{Control, Result};

use crate::diagram::Diagram;
use crate::output::Output;

/// The language of a drawn [`Map`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MapFormat {
    /// A Mermaid flowchart.
    Mermaid,
    /// Graphviz.
    Dot,
    /// One page that needs nothing else. It is all ASCII, so that no encoding can change it.
    Html,
}

/// The tables of `map` with their joining columns, and a line for each join that is worth one.
pub fn draw(map: &Map, format: MapFormat, control: &Control) -> Result<String> {
    let diagram = Diagram::of(map, control);
    let mut output = Output::new(control);
    match format {
        MapFormat::Mermaid => mermaid::write(&diagram, &mut output)?,
        MapFormat::Dot => dot::write(&diagram, &mut output)?,
        MapFormat::Html => html::write(&diagram, &mut output)?,
    }
    Ok(output.finish())
}
