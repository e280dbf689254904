//! A map as one page: the files in `page/`, with the map as JSON among them.

use koios_base::Result;
use koios_discovery::RunnerUp;
use serde::Serialize;

use crate::captions::{caption, columns_text, percent, side_text};
use crate::diagram::{Diagram, Line};
use crate::escape::script_json;
use crate::output::Output;
use crate::table::Table;

const TEMPLATE: &str = include_str!("../page/page.html");
const STYLE: &str = include_str!("../page/page.css");

/// They share one scope, and each uses only those before it.
const SCRIPT: &str = concat!(
    include_str!("../page/data.js"),
    include_str!("../page/address.js"),
    include_str!("../page/elements.js"),
    include_str!("../page/communities.js"),
    include_str!("../page/groups.js"),
    include_str!("../page/packing.js"),
    include_str!("../page/layers.js"),
    include_str!("../page/layout.js"),
    include_str!("../page/neighbours.js"),
    include_str!("../page/paths.js"),
    include_str!("../page/camera.js"),
    include_str!("../page/sidebar.js"),
    include_str!("../page/detail.js"),
    include_str!("../page/facts.js"),
    include_str!("../page/drawing.js"),
    include_str!("../page/atlas.js"),
    include_str!("../page/search.js"),
    include_str!("../page/legend.js"),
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
    reasons: &'a [String],
    runners_up: Vec<StoredRunnerUp>,
    condition: Option<&'a str>,
    sql: &'a str,
}

/// `RunnerUp` in page/data.js.
#[derive(Serialize)]
struct StoredRunnerUp {
    name: String,
    score: f64,
}

/// `Definition` in page/data.js.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct StoredDefinition<'a> {
    schema: &'a str,
    stored_name: &'a str,
    /// The name and the type of each.
    columns: Vec<[&'a str; 2]>,
    primary_key: &'a [String],
    rows: Option<u64>,
}

/// `StoredHeading` in page/data.js.
#[derive(Serialize)]
struct StoredHeading<'a> {
    title: &'a str,
    schema: Option<&'a str>,
    tables: Vec<&'a str>,
    definitions: Vec<StoredDefinition<'a>>,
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
    let tables = diagram.boxes.iter().map(|drawn| drawn.name.as_str()).collect();
    let definitions = diagram.boxes.iter().map(|drawn| stored_definition(drawn.table)).collect();
    let heading =
        StoredHeading { title: diagram.title, schema: diagram.schema, tables, definitions, centre: diagram.centre };
    output.push("[")?;
    output.push(&script_json(&heading))?;
    for line in &diagram.lines {
        output.push(",\n")?;
        output.push(&script_json(&stored_join(line, diagram.schema)))?;
    }
    output.push("]")
}

fn stored_definition(table: &Table) -> StoredDefinition<'_> {
    StoredDefinition {
        schema: &table.schema.stored,
        stored_name: &table.name.stored,
        columns: table.columns.iter().map(|column| [column.name.stored.as_str(), &column.sql_type]).collect(),
        primary_key: &table.primary_key,
        rows: table.rows,
    }
}

/// Its table need not be on the map. Like those that are, it goes without the schema that they share.
fn stored_runner_up(runner_up: &RunnerUp, schema: Option<&str>) -> StoredRunnerUp {
    let name = side_text(&runner_up.right);
    let without_schema = schema.and_then(|schema| name.strip_prefix(schema)?.strip_prefix('.'));
    StoredRunnerUp { name: without_schema.unwrap_or(&name).to_owned(), score: runner_up.score }
}

fn stored_join<'a>(line: &Line<'a>, schema: Option<&str>) -> StoredJoin<'a> {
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
        reasons: &join.reasons,
        runners_up: join.runners_up.iter().map(|runner_up| stored_runner_up(runner_up, schema)).collect(),
        condition: join.condition.as_deref(),
        sql: &join.sql,
    }
}
