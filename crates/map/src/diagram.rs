//! A map as numbered boxes and the lines between their rows. All formats start from it.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::Control;
use koios_discovery::{Side, Suggestion};

use crate::map::Map;
use crate::selection::worth_drawing;

/// A table. Its number is its place in order of name.
pub struct TableBox<'a> {
    /// Without its schema, if all tables have the same.
    pub name: &'a str,
    /// The columns that join, in order. Those of a composite key share a row.
    pub rows: Vec<&'a [String]>,
}

/// A row of a box.
#[derive(Clone, Copy)]
pub struct Port {
    pub table: usize,
    pub row: usize,
}

pub struct Line<'a> {
    pub join: &'a Suggestion,
    pub from: Port,
    pub to: Port,
}

pub struct Diagram<'a> {
    pub title: &'a str,
    /// The schema of all tables, if they have the same.
    pub schema: Option<&'a str>,
    pub boxes: Vec<TableBox<'a>>,
    /// The best comes first.
    pub lines: Vec<Line<'a>>,
    pub centre: Option<usize>,
}

impl<'a> Diagram<'a> {
    pub fn of(map: &'a Map, control: &Control) -> Self {
        let joins = worth_drawing(&map.joins, control);
        let mut rows_by_table: BTreeMap<&str, BTreeSet<&[String]>> = BTreeMap::new();
        for table in control.cancellable(map.tables.iter().chain(&map.centre)) {
            rows_by_table.entry(table).or_default();
        }
        for end in control.cancellable(joins.iter().flat_map(|join| [&join.left, &join.right])) {
            rows_by_table.entry(&end.table).or_default().insert(&end.columns);
        }

        let names: Vec<&str> = rows_by_table.keys().copied().collect();
        let schema = shared_schema(&names);
        let name_start = schema.map_or(0, |schema| schema.len() + ".".len());
        let boxes: Vec<TableBox> = rows_by_table
            .into_iter()
            .map(|(name, rows)| TableBox { name: &name[name_start..], rows: rows.into_iter().collect() })
            .collect();

        let number_of = |table: &str| names.partition_point(|&name| name < table);
        let port_of = |end: &Side| {
            let table = number_of(&end.table);
            Port { table, row: boxes[table].rows.partition_point(|&row| row < &end.columns[..]) }
        };
        let line_of = |join: &'a Suggestion| Line { join, from: port_of(&join.left), to: port_of(&join.right) };
        let lines = control.cancellable(joins).map(line_of).collect();
        let centre = map.centre.as_deref().map(number_of);
        Self { title: &map.title, schema, boxes, lines, centre }
    }
}

fn shared_schema<'a>(tables: &[&'a str]) -> Option<&'a str> {
    let schema = schema_of(tables.first()?)?;
    tables.iter().all(|table| schema_of(table) == Some(schema)).then_some(schema)
}

/// What stands before the first dot outside quotes.
fn schema_of(table: &str) -> Option<&str> {
    let mut is_quoted = false;
    for (at, c) in table.char_indices() {
        match c {
            '"' => is_quoted = !is_quoted,
            '.' if !is_quoted => return Some(&table[..at]),
            _ => {}
        }
    }
    None
}
