//! Writes the SELECT of a path. No two of its columns have one name, so a table or a view can be made of it.

use foldhash::HashSet;

use crate::database::Database;
use crate::join::{Aliases, Direction, Join};
use crate::paths::Step;
use crate::table::Table;

/// The server's limits: the bytes of a name, and the columns of a table.
const LONGEST_NAME: usize = 63;
const MOST_COLUMNS: usize = 1600;

/// `steps` lead from each of `tables` to the next.
pub fn select(tables: &[&Table], steps: &[Step], database: &dyn Database) -> String {
    let mut sql = format!("SELECT {} FROM {} t0", select_list(tables, steps, database), tables[0].sql_name);
    for (place, step) in steps.iter().enumerate() {
        let [from, added, link] = [format!("t{place}"), format!("t{}", place + 1), format!("m{}", place + 1)];
        let [left, right] = if step.direction == Direction::FromLeft { [&from, &added] } else { [&added, &from] };
        sql += " ";
        sql += &step.found.join.clause(step.direction, Aliases { left, right, link: &link });
    }
    sql
}

/// Each column is named after its table and itself. Where they are too many, those of the two ends come first.
fn select_list(tables: &[&Table], steps: &[Step], database: &dyn Database) -> String {
    let mut columns = Vec::new();
    for (place, table) in tables.iter().enumerate() {
        let table_name = database.table_name(table.id).unwrap_or_default();
        for name in database.column_names(table.id) {
            columns.push((place, format!("t{place}.{}", database.quote(&name)), format!("{table_name}_{name}")));
        }
        if place > 0 && matches!(steps[place - 1].found.join, Join::Link { .. }) {
            columns.push((place, format!("m{place}.confidence"), format!("{table_name}_confidence")));
        }
    }
    if columns.len() > MOST_COLUMNS {
        columns.sort_by_key(|&(place, ..)| place != 0 && place != steps.len());
        columns.truncate(MOST_COLUMNS);
    }

    let mut taken = HashSet::default();
    let mut list = Vec::new();
    for (_, reference, wanted) in columns {
        let numbered = |number: usize| {
            let suffix = if number > 1 { format!("_{number}") } else { String::new() };
            format!("{}{suffix}", &wanted[..wanted.floor_char_boundary(LONGEST_NAME - suffix.len())])
        };
        let name = (1..=MOST_COLUMNS).map(numbered).find(|name| taken.insert(name.clone())).unwrap_or_default();
        list.push(format!("{reference} AS {}", database.quote(&name)));
    }
    list.join(", ")
}
