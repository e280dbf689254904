//! A map as numbered boxes and the lines between their rows. All formats start from it.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::Control;
use koios_discovery::{Side, Suggestion};

use crate::map::Map;
use crate::selection::worth_drawing;
use crate::table::Table;

/// A table. Its number is its place in order of name.
pub struct TableBox<'a> {
    pub table: &'a Table,
    /// Without its schema, if all tables have the same.
    pub name: String,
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
        let tables: BTreeMap<String, &Table> =
            control.cancellable(&map.tables).map(|table| (table.qualified_name(), table)).collect();
        // A table may have been dropped or renamed since its joins were found.
        let is_known = |side: &Side| tables.contains_key(&side.table);
        let mut joins = worth_drawing(&map.joins, control);
        joins.retain(|join| is_known(&join.left) && is_known(&join.right));

        let mut rows_by_table: BTreeMap<&str, BTreeSet<&[String]>> = BTreeMap::new();
        for end in control.cancellable(joins.iter().flat_map(|join| [&join.left, &join.right])) {
            rows_by_table.entry(&end.table).or_default().insert(&end.columns);
        }
        let schema = shared_schema(&map.tables);
        let box_of = |(qualified_name, &table): (&String, &&'a Table)| TableBox {
            table,
            name: if schema.is_some() { table.name.quoted.clone() } else { qualified_name.clone() },
            rows: rows_by_table.get(qualified_name.as_str()).into_iter().flatten().copied().collect(),
        };
        let boxes: Vec<TableBox> = control.cancellable(&tables).map(box_of).collect();

        let names: Vec<&String> = tables.keys().collect();
        let port_of = |end: &Side| {
            let table = names.partition_point(|&name| *name < end.table);
            Port { table, row: boxes[table].rows.partition_point(|&row| row < &end.columns[..]) }
        };
        let line_of = |join: &'a Suggestion| Line { join, from: port_of(&join.left), to: port_of(&join.right) };
        let lines = control.cancellable(joins).map(line_of).collect();
        let centre = map.centre.as_ref().and_then(|centre| names.binary_search(&centre).ok());
        Self { title: &map.title, schema, boxes, lines, centre }
    }

    pub fn table_at(&self, port: Port) -> &'a Table {
        self.boxes[port.table].table
    }
}

fn shared_schema(tables: &[Table]) -> Option<&str> {
    let schema = &tables.first()?.schema;
    tables.iter().all(|table| table.schema == *schema).then_some(&schema.quoted)
}
