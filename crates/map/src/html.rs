//! A map as one page: the files in `page/`, with the map as JSON among them.

use koios_base::Result;
use serde::Serialize;

use crate::captions::{caption, columns_text, percent};
use crate::diagram::{Diagram, Line};
use crate::escape::script_json;
use crate::output::Output;

const TEMPLATE: &str = include_str!("../page/page.html");
const STYLE: &str = include_str!("../page/page.css");

/// They share one scope, and each uses only those before it.
const SCRIPT: &str = concat!(
    include_str!("../page/data.js"),
    include_str!("../page/elements.js"),
    include_str!("../page/layers.js"),
    include_str!("../page/layout.js"),
    include_str!("../page/detail.js"),
    include_str!("../page/drawing.js"),
    include_str!("../page/search.js"),
    include_str!("../page/views.js"),
    include_str!("../page/main.js"),
);

/// `StoredJoin` in page/data.js.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct StoredJoin<'a> {
    left: usize,
    left_columns: String,
    right: usize,
    right_columns: String,
    kind: &'static str,
    declared: bool,
    caption: String,
    score: f64,
    percent: Option<u8>,
    cardinality: &'static str,
    multiplies: bool,
    examples: &'a [String],
    sql: &'a str,
}

/// `StoredHeading` in page/data.js.
#[derive(Serialize)]
struct StoredHeading<'a> {
    title: &'a str,
    schema: Option<&'a str>,
    tables: Vec<&'a str>,
    centre: Option<usize>,
}

pub fn write(diagram: &Diagram, output: &mut Output) -> Result<()> {
    // The map goes in last, so nothing in it is ever taken for a placeholder.
    let page = TEMPLATE.replace("{{style}}", STYLE).replace("{{script}}", SCRIPT);
    let (before_map, after_map) = page.split_once("{{map}}").expect("the template has a place for the map");
    output.push(before_map)?;
    write_map(diagram, output)?;
    output.push(after_map)
}

/// An array of the heading and then the joins, one on each line.
fn write_map(diagram: &Diagram, output: &mut Output) -> Result<()> {
    let tables = diagram.boxes.iter().map(|table| table.name).collect();
    let heading = StoredHeading { title: diagram.title, schema: diagram.schema, tables, centre: diagram.centre };
    output.push("[")?;
    output.push(&script_json(&heading))?;
    for line in &diagram.lines {
        output.push(",\n")?;
        output.push(&script_json(&stored_join(line)))?;
    }
    output.push("]")
}

fn stored_join<'a>(line: &Line<'a>) -> StoredJoin<'a> {
    let join = line.join;
    StoredJoin {
        left: line.from.table,
        left_columns: columns_text(&join.left.columns),
        right: line.to.table,
        right_columns: columns_text(&join.right.columns),
        kind: join.kind.name(),
        declared: join.is_declared,
        caption: caption(join),
        score: join.score,
        percent: percent(join),
        cardinality: join.cardinality.name(),
        multiplies: join.cardinality.many_right,
        examples: &join.examples,
        sql: &join.sql,
    }
}
