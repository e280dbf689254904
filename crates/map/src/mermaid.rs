//! A map as a Mermaid flowchart. Mermaid's diagram of entities takes only plain words as names of columns.
//!
//! Labels are Markdown. With an HTML tag in one, Mermaid would decode its entities and then read them as Markdown.

use koios_base::Result;
use koios_discovery::Kind;

use crate::captions::{caption, colour, columns_text};
use crate::diagram::{Diagram, Line, TableBox};
use crate::escape::{label, mermaid_text};
use crate::output::Output;

const KINDS: [Kind; 6] = [Kind::Key, Kind::Polymorphic, Kind::Expression, Kind::Equal, Kind::Semantic, Kind::Bridge];

pub fn write(diagram: &Diagram, output: &mut Output) -> Result<()> {
    output.push("flowchart LR\n")?;
    for (id, table) in diagram.boxes.iter().enumerate() {
        output.push(&node(id, table))?;
    }
    for line in &diagram.lines {
        output.push(&edge(line))?;
    }
    for kind in KINDS {
        let of_kind = diagram.lines.iter().enumerate().filter(|(_, line)| line.join.kind == kind);
        let numbers: Vec<String> = of_kind.map(|(number, _)| number.to_string()).collect();
        if !numbers.is_empty() {
            output.push(&format!("  linkStyle {} stroke:{}\n", numbers.join(","), colour(kind)))?;
        }
    }
    if let Some(centre) = diagram.centre {
        output.push(&format!("  style n{centre} stroke-width:4px\n"))?;
    }
    Ok(())
}

fn columns_label(columns: &[String]) -> String {
    mermaid_text(&label(&columns_text(columns)))
}

fn node(id: usize, table: &TableBox) -> String {
    let mut text = format!("**{}**", mermaid_text(&label(&table.name)));
    for columns in &table.rows {
        text += "\n";
        text += &columns_label(columns);
    }
    format!("  n{id}[\"`{text}`\"]\n")
}

fn edge(line: &Line) -> String {
    let Line { join, from, to } = line;
    let (arrow, sign) = match join.kind {
        Kind::Key if join.is_declared => ("==>", '='),
        Kind::Key | Kind::Equal | Kind::Polymorphic | Kind::Expression => ("-->", '='),
        Kind::Semantic | Kind::Bridge => ("-.->", '~'),
    };
    let left = columns_label(&join.left.columns);
    let right = columns_label(&join.right.columns);
    let warning = if join.cardinality.many_right { "\n**multiplies rows**" } else { "" };
    format!("  n{} {arrow}|\"`{left} {sign} {right}\n{}{warning}`\"| n{}\n", from.table, caption(join), to.table)
}
