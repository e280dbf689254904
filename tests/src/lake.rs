//! The public lake of table columns, and searches of it with independent answers.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::connection::{Db, identifier, literal};

/// A transaction keeps a lock on each table that it makes.
const TABLES_PER_TRANSACTION: usize = 200;

/// The server keeps 63 bytes of a name. This leaves room for a number.
const NAME_BYTES: usize = 56;

/// A column.
#[derive(Clone, Deserialize)]
pub struct Set {
    /// Unique in the lake.
    pub name: String,
    /// Raw values.
    pub values: Vec<String>,
}

/// A set in the answer to a search. The data has it as a pair.
#[derive(Debug, Deserialize, PartialEq)]
pub struct Hit {
    /// The set's name.
    pub name: String,
    /// Its overlap with the query.
    pub overlap: f64,
}

impl Hit {
    /// Reads a row whose columns are a name and an overlap.
    pub fn from_row(row: &postgres::Row) -> Self {
        Self { name: row.get(0), overlap: row.get(1) }
    }
}

/// A search, and what brute force found for it.
#[derive(Deserialize)]
pub struct Search {
    /// `stored`, or `respelled` if most values are not in the lake.
    pub kind: String,
    /// The name of the set that the query was made from.
    from: String,
    /// Raw values.
    #[serde(default)]
    pub query: Vec<String>,
    /// How many results to ask for.
    pub k: i32,
    /// The least similarity.
    pub alpha: f64,
    /// The top k, then every set that nearly ties with the k-th.
    pub top: Vec<Hit>,
}

/// The sets and the searches.
pub struct Lake {
    /// In the order of the files.
    pub sets: Vec<Set>,
    /// From small to large.
    pub searches: Vec<Search>,
}

fn read_lines<T: DeserializeOwned>(path: &Path) -> Vec<T> {
    let mut text = Vec::new();
    lzma_rs::xz_decompress(&mut BufReader::new(File::open(path).unwrap()), &mut text).unwrap();
    serde_json::Deserializer::from_slice(&text).into_iter().map(Result::unwrap).collect()
}

impl Lake {
    /// Reads the lake in the data folder.
    pub fn read(data: &Path) -> Self {
        let mut files: Vec<_> = fs::read_dir(data.join("lake")).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        let sets: Vec<Set> = files.iter().flat_map(|file| read_lines(file)).collect();
        let mut searches: Vec<Search> = read_lines(&data.join("expected/lake.jsonl.xz"));
        for search in &mut searches {
            if search.kind == "stored" {
                let source = sets.iter().find(|set| set.name == search.from).unwrap();
                search.query.clone_from(&source.values);
            }
        }
        Self { sets, searches }
    }
}

/// Adds `sets` to a collection, one call for each, in one transaction.
pub fn add_sets<'a>(db: &mut Db, collection: &str, sets: impl IntoIterator<Item = &'a Set>) {
    let mut transaction = db.client.transaction().unwrap();
    let add = transaction.prepare("SELECT koios.add_set($1, $2, $3)").unwrap();
    for set in sets {
        transaction.execute(&add, &[&collection, &set.name, &set.values]).unwrap();
    }
    transaction.commit().unwrap();
}

/// Makes `schema`, with the tables that the sets came from: all of them, or with `one_in` 10 every tenth.
///
/// The lake has only distinct values, so a column holds each once, and then NULLs up to the length of the longest.
pub fn load_as_tables(db: &mut Db, schema: &str, sets: &[Set], one_in: usize) {
    let mut tables: BTreeMap<&str, Vec<&Set>> = BTreeMap::new();
    for set in sets {
        tables.entry(set.table_and_column().0).or_default().push(set);
    }
    let schema = identifier(schema);
    let mut table_names = HashSet::new();
    let mut statements = Vec::new();
    for (table, columns) in tables.into_iter().step_by(one_in) {
        let mut column_names = HashSet::new();
        let mut selected = Vec::new();
        for set in columns {
            let values: Vec<String> = set.values.iter().map(|value| literal(value)).collect();
            let name = unique_identifier(set.table_and_column().1, &mut column_names);
            selected.push(format!("unnest(ARRAY[{}]::text[]) AS {name}", values.join(", ")));
        }
        let name = unique_identifier(table, &mut table_names);
        statements.push(format!("CREATE TABLE {schema}.{name} AS SELECT {}", selected.join(", ")));
    }
    db.run(&format!("CREATE SCHEMA {schema}"));
    for batch in statements.chunks(TABLES_PER_TRANSACTION) {
        db.run(&batch.join(";"));
    }
}

/// `wanted`, cut to a length that the server keeps, and numbered if it is empty or taken.
fn unique_identifier(wanted: &str, taken: &mut HashSet<String>) -> String {
    let mut name = wanted[..wanted.floor_char_boundary(NAME_BYTES)].to_owned();
    if name.is_empty() || taken.contains(&name) {
        name = format!("{name}#{}", taken.len());
    }
    let quoted = identifier(&name);
    taken.insert(name);
    quoted
}

impl Set {
    /// The parts of a name of the form `corpus/table/column`, where only the column may hold more slashes.
    fn table_and_column(&self) -> (&str, &str) {
        let (end_of_table, _) = self.name.match_indices('/').nth(1).unwrap();
        (&self.name[..end_of_table], &self.name[end_of_table + 1..])
    }
}

impl Search {
    /// The statement that [`Search::run`] takes.
    pub const SQL: &str = "SELECT set_name, overlap FROM koios.search($1, $2, $3, $4)";

    /// The names and overlaps that koios returns.
    pub fn run(&self, db: &mut Db, statement: &postgres::Statement, collection: &str) -> Vec<Hit> {
        let rows = db.client.query(statement, &[&collection, &self.query, &self.k, &self.alpha]).unwrap();
        rows.iter().map(Hit::from_row).collect()
    }

    /// Whether `hits` are a right answer, by the rule of the data's README.
    pub fn accepts(&self, hits: &[Hit]) -> bool {
        if hits.len() != self.top.len().min(self.k as usize) {
            return false;
        }
        for (rank, hit) in hits.iter().enumerate() {
            let is_close_to = |known: &Hit| (hit.overlap - known.overlap).abs() <= 0.001 + 1e-5 * known.overlap;
            let fits_its_rank = is_close_to(&self.top[rank]);
            let is_known = self.top.iter().any(|known| known.name == hit.name && is_close_to(known));
            let is_repeated = hits[..rank].iter().any(|earlier| earlier.name == hit.name);
            if !fits_its_rank || !is_known || is_repeated {
                return false;
            }
        }
        true
    }
}
