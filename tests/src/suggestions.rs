//! The rows of `suggest_joins`, and a check of each against what its SQL returns.

use crate::connection::{Db, identifier};

/// The columns of a row that can be checked.
#[derive(Debug)]
#[expect(missing_docs, reason = "they are those of koios.join_suggestion")]
pub struct Suggestion {
    pub left_table: String,
    pub left_columns: Vec<String>,
    pub right_table: String,
    pub right_columns: Vec<String>,
    pub kind: String,
    pub score: f64,
    pub estimated: bool,
    pub coverage: Option<f64>,
    pub cardinality: String,
    pub join_sql: String,
}

/// The result of `suggest_joins(arguments)`.
pub fn suggestions(db: &mut Db, arguments: &str) -> Vec<Suggestion> {
    let rows = db.client.query(&format!("SELECT * FROM koios.suggest_joins({arguments})"), &[]).unwrap();
    let read = |row: &postgres::Row| Suggestion {
        left_table: row.get("left_table"),
        left_columns: row.get("left_columns"),
        right_table: row.get("right_table"),
        right_columns: row.get("right_columns"),
        kind: row.get("kind"),
        score: row.get("score"),
        estimated: row.get("estimated"),
        coverage: row.get("coverage"),
        cardinality: row.get("cardinality"),
        join_sql: row.get("join_sql"),
    };
    rows.iter().map(read).collect()
}

impl Suggestion {
    /// Runs the SQL, and says how its rows differ from the coverage or the cardinality. The left side is no array.
    pub fn bear_out(&self, db: &mut Db) -> Result<(), String> {
        let Self { left_table, join_sql, .. } = self;
        db.run(&format!("SELECT FROM ({join_sql}) as_it_stands LIMIT 1"));

        let mut columns: Vec<String> = self.left_columns.iter().map(|name| format!("l.{}", identifier(name))).collect();
        if let Some((_, field)) = join_sql.split_once(" ->> ") {
            columns[0] = format!("({} ->> {})", columns[0], field.split_once(')').unwrap().0);
        }
        let value = format!("ROW({})", columns.join(", "));
        let mut is_value = match &columns[..] {
            [column] => format!("btrim({column}::text) <> ''"),
            _ => format!("{value} IS NOT NULL"),
        };
        if self.kind == "polymorphic" {
            is_value += &join_sql[join_sql.rfind(" AND ").unwrap()..];
        }
        let (_, joined) = join_sql.split_once(&format!(" FROM {left_table} l ")).unwrap();
        let found = db.run(&format!(
            "SELECT round(count(DISTINCT {value})::numeric
                          / nullif((SELECT count(DISTINCT {value}) FROM {left_table} l WHERE {is_value}), 0), 4),
                    CASE WHEN count(*) > count(DISTINCT r.ctid) THEN 'many' ELSE 'one' END || '_to_' ||
                    CASE WHEN count(*) > count(DISTINCT l.ctid) THEN 'many' ELSE 'one' END
             FROM {left_table} l {joined}"
        ));
        let (coverage, cardinality) = found.split_once('|').unwrap();
        let is_same_coverage = match self.coverage {
            Some(stated) => coverage.parse().is_ok_and(|found: f64| (found - stated).abs() < 1e-4),
            None => coverage.is_empty(),
        };
        if is_same_coverage && cardinality == self.cardinality { Ok(()) } else { Err(format!("{found} for {self:?}")) }
    }
}
