//! A map in Graphviz's DOT: each table is a box of rows, and each line runs from a row to a row.

use koios_base::Result;
use koios_discovery::Kind;

use crate::captions::{caption, colour, columns_text};
use crate::diagram::{Diagram, Line, TableBox};
use crate::escape::{dot_table_text, label};
use crate::output::Output;

const OPENING: &str = r#"digraph joins {
  rankdir=LR; nodesep=0.35; ranksep=0.5; pad=0.2;
  node [shape=plain, fontname="Helvetica", fontsize=11];
  edge [fontname="Helvetica", fontsize=9, arrowsize=0.8];
"#;

const HEADING_COLOUR: &str = "#e8ecf2";
const CENTRE_COLOUR: &str = "#ffe9a8";

pub fn write(diagram: &Diagram, output: &mut Output) -> Result<()> {
    output.push(OPENING)?;
    for (id, table) in diagram.boxes.iter().enumerate() {
        let colour = if diagram.centre == Some(id) { CENTRE_COLOUR } else { HEADING_COLOUR };
        output.push(&node(id, table, colour))?;
    }
    for line in &diagram.lines {
        output.push(&edge(line))?;
    }
    output.push("}\n")
}

fn node(id: usize, table: &TableBox, heading_colour: &str) -> String {
    let name = dot_table_text(&label(&table.name));
    let mut text = format!("  n{id} [label=<<table border=\"0\" cellborder=\"1\" cellspacing=\"0\" cellpadding=\"4\" ");
    text += &format!("color=\"#9aa4b2\">\n    <tr><td bgcolor=\"{heading_colour}\"><b>{name}</b></td></tr>\n");
    for (row, columns) in table.rows.iter().enumerate() {
        let columns = dot_table_text(&label(&columns_text(columns)));
        text += &format!("    <tr><td port=\"c{row}\" align=\"left\">{columns}</td></tr>\n");
    }
    text + "  </table>>];\n"
}

fn edge(line: &Line) -> String {
    let Line { join, from, to } = line;
    let style = match join.kind {
        Kind::Key if join.is_declared => "penwidth=2.2",
        Kind::Key | Kind::Polymorphic | Kind::Expression => "style=solid",
        Kind::Equal => "style=dashed",
        Kind::Semantic => "style=dotted, penwidth=1.6",
        Kind::Bridge => "style=dashed, penwidth=1.6",
    };
    let caption = caption(join);
    let label = if join.cardinality.many_right {
        format!("label=\"{caption}\\nmultiplies rows\", arrowhead=crow")
    } else {
        format!("label=\"{caption}\"")
    };
    let colour = colour(join.kind);
    // Graphviz picks the sides well, but for a line within one table.
    let side = if from.table == to.table { ":e" } else { "" };
    let ends = format!("n{}:c{}{side} -> n{}:c{}{side}", from.table, from.row, to.table, to.row);
    format!("  {ends} [{label}, color=\"{colour}\", fontcolor=\"{colour}\", {style}];\n")
}
