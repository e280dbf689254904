//! Tables and their joins, as Mermaid, DOT, DBML, an HTML page or the SQL that declares their keys.
//!
//! Every name goes through `escape`, so none can become syntax.

mod captions;
mod dbml;
mod diagram;
mod dot;
mod escape;
pub mod graph;
mod html;
mod map;
mod mermaid;
mod output;
mod selection;
mod sql;
mod table;

pub use map::{Map, Obstacles};
pub use table::{Column, Name, Table};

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
    /// The statements that declare the undeclared keys.
    Sql,
    /// The Database Markup Language.
    Dbml,
}

/// The tables of `map`, and each join that is worth a line.
pub fn draw(map: &Map, format: MapFormat, control: &Control) -> Result<String> {
    let diagram = Diagram::of(map, control);
    let mut output = Output::new(control);
    match format {
        MapFormat::Mermaid => mermaid::write(&diagram, &mut output)?,
        MapFormat::Dot => dot::write(&diagram, &mut output)?,
        MapFormat::Html => html::write(&diagram, &mut output)?,
        MapFormat::Sql => sql::write(&diagram, &map.obstacles, &mut output)?,
        MapFormat::Dbml => dbml::write(&diagram, &mut output)?,
    }
    Ok(output.finish())
}
