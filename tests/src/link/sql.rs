//! Links a task through SQL.

use super::score::Links;
use super::tasks::{Row, Task};
use crate::connection::Db;

/// Puts the rows of `task` into the tables `lookup` and `reference`, and returns the list of their columns.
pub fn load(task: &Task, db: &mut Db) -> String {
    let names: Vec<String> = (0..task.columns()).map(|column| format!("c{column}")).collect();
    let definitions = format!("id serial PRIMARY KEY, {} text", names.join(" text, "));
    db.run(&format!(
        "DROP TABLE IF EXISTS lookup, reference; CREATE TABLE lookup ({definitions}); CREATE TABLE reference ({definitions})"
    ));
    let columns = names.join(", ");
    copy_rows(db, &format!("lookup ({columns})"), task.lookups.iter().map(|lookup| &lookup.row));
    copy_rows(db, &format!("reference ({columns})"), task.references.iter());
    columns
}

fn copy_rows<'a>(db: &mut Db, table: &str, rows: impl Iterator<Item = &'a Row>) {
    let copy = db.client.copy_in(&format!("COPY {table} FROM STDIN (FORMAT csv)")).unwrap();
    let mut writer = csv::Writer::from_writer(copy);
    for row in rows {
        writer.write_record(&row.values).unwrap();
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error).unwrap().finish().unwrap();
}

/// Calls `koios.link` with default arguments apart from `min_precision`.
pub fn link(task: &Task, min_precision: f64, db: &mut Db) -> Result<Links, postgres::Error> {
    let columns = load(task, db);
    let sql = "SELECT left_values, right_values, confidence FROM koios.link('lookup', $1, 'reference', $1, $2)";
    let as_row = |values: Vec<Option<String>>| Row::of(values.into_iter().map(Option::unwrap_or_default));
    let mut links = Links::new();
    for row in db.client.query(sql, &[&columns, &min_precision])? {
        let earlier = links.insert(as_row(row.get(0)), (as_row(row.get(1)), row.get(2)));
        assert!(earlier.is_none(), "a left row has two partners");
    }
    Ok(links)
}
