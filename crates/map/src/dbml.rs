//! A map in DBML: each table with all its columns, and a reference for each line.

use std::collections::BTreeSet;

use koios_base::Result;
use koios_discovery::{Cardinality, Side, Suggestion};

use crate::captions::{caption, colour, side_text};
use crate::diagram::{Diagram, Line, Port};
use crate::escape::{comment_text, dbml_name};
use crate::output::Output;
use crate::table::{Column, Table};

/// An end of a reference as DBML tells them apart: a table's number, and its columns in any order.
type Endpoint<'a> = (usize, BTreeSet<&'a String>);

pub fn write(diagram: &Diagram, output: &mut Output) -> Result<()> {
    output.push(&format!("Project {} {{\n  database_type: 'PostgreSQL'\n}}\n", dbml_name(diagram.title)))?;
    // DBML has no table without a column.
    for table in diagram.boxes.iter().map(|drawn| drawn.table).filter(|table| !table.columns.is_empty()) {
        output.push(&definition(table))?;
    }

    let mut written = BTreeSet::new();
    for line in &diagram.lines {
        let join = line.join;
        output.push(&format!("\n// {}\n", comment_text(&summary(join))))?;
        let ends = BTreeSet::from([endpoint(line.from, &join.left), endpoint(line.to, &join.right)]);
        // DBML refuses a second reference between two ends, and one from an end to itself.
        if pairs_columns(diagram, line) && ends.len() == 2 && written.insert(ends) {
            output.push(&reference(diagram, line))?;
        } else {
            let text =
                format!("DBML has no reference for this: {} -> {}", side_text(&join.left), side_text(&join.right));
            output.push(&format!("// {}\n", comment_text(&text)))?;
        }
    }
    Ok(())
}

fn definition(table: &Table) -> String {
    let mut text = format!("\nTable {} {{\n", table_name(table));
    for column in &table.columns {
        let name = dbml_name(&column.name.stored);
        text += &format!("  {name} {}{}\n", dbml_name(&column.sql_type), settings(column, table));
    }
    if table.primary_key.len() > 1 {
        text += &format!("  indexes {{\n    {} [pk]\n  }}\n", column_list(&table.primary_key));
    }
    if let Some(rows) = table.rows {
        text += &format!("  Note: 'Rows: {rows}'\n");
    }
    text + "}\n"
}

fn settings(column: &Column, table: &Table) -> &'static str {
    match &table.primary_key[..] {
        [key] if *key == column.name.stored => " [pk]",
        _ if column.is_required => " [not null]",
        _ => "",
    }
}

fn summary(join: &Suggestion) -> String {
    let condition = join.condition.as_ref().map(|condition| format!(", on {condition}"));
    format!("{}, score {:.2}{}", caption(join), join.score, condition.unwrap_or_default())
}

fn endpoint(port: Port, side: &Side) -> Endpoint<'_> {
    (port.table, side.columns.iter().collect())
}

/// Whether each column exists, and has one on the other side.
fn pairs_columns(diagram: &Diagram, line: &Line) -> bool {
    let Suggestion { left, right, .. } = line.join;
    let exists = |port, side: &Side| side.columns.iter().all(|name| diagram.table_at(port).column(name).is_some());
    left.columns.len() == right.columns.len() && exists(line.from, left) && exists(line.to, right)
}

fn reference(diagram: &Diagram, line: &Line) -> String {
    let Line { join, from, to } = *line;
    let end = |port, side: &Side| format!("{}.{}", table_name(diagram.table_at(port)), column_list(&side.columns));
    let sign = match join.cardinality {
        // DBML takes the left of a one-to-one reference for the parent, and a key's left side is the child.
        _ if join.kind.is_reference() => ">",
        Cardinality { many_left: true, many_right: true } => "<>",
        Cardinality { many_left: true, many_right: false } => ">",
        Cardinality { many_left: false, many_right: true } => "<",
        Cardinality { many_left: false, many_right: false } => "-",
    };
    format!("Ref: {} {sign} {} [color: {}]\n", end(from, &join.left), end(to, &join.right), colour(join.kind))
}

fn table_name(table: &Table) -> String {
    format!("{}.{}", dbml_name(&table.schema.stored), dbml_name(&table.name.stored))
}

fn column_list(columns: &[String]) -> String {
    let names: Vec<String> = columns.iter().map(|name| dbml_name(name)).collect();
    if names.len() == 1 { names.concat() } else { format!("({})", names.join(", ")) }
}
