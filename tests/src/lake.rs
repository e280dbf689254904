//! The public lake of table columns, and searches of it with independent answers.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::Db;

/// A column.
#[derive(Deserialize)]
pub struct Set {
    /// Unique in the lake.
    pub name: String,
    /// Raw values.
    pub values: Vec<String>,
}

/// A search, and what brute force found for it.
#[derive(Deserialize)]
pub struct Search {
    /// `stored`, or `respelled` if most values are not in the lake.
    pub kind: String,
    from: String,
    /// Raw values.
    #[serde(default)]
    pub query: Vec<String>,
    /// How many results to ask for.
    pub k: i32,
    /// The least similarity.
    pub alpha: f64,
    /// The top k, then every set that nearly ties with the k-th.
    pub top: Vec<(String, f64)>,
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
        for search in searches.iter_mut().filter(|search| search.kind == "stored") {
            search.query.clone_from(&sets.iter().find(|set| set.name == search.from).unwrap().values);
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

impl Search {
    /// The statement that [`Search::run`] takes.
    pub const SQL: &str = "SELECT set_name, overlap FROM koios.search($1, $2, $3, $4)";

    /// The names and overlaps that koios returns.
    pub fn run(&self, db: &mut Db, statement: &postgres::Statement, collection: &str) -> Vec<(String, f64)> {
        let rows = db.client.query(statement, &[&collection, &self.query, &self.k, &self.alpha]).unwrap();
        rows.iter().map(|row| (row.get(0), row.get(1))).collect()
    }

    /// Whether `rows` are a right answer, by the rule of the data's README.
    pub fn accepts(&self, rows: &[(String, f64)]) -> bool {
        let is_close = |a: f64, b: f64| (a - b).abs() <= 0.001 + 1e-5 * b;
        let is_right = |(at, (name, overlap)): (usize, &(String, f64))| {
            is_close(*overlap, self.top[at].1)
                && self.top.iter().any(|known| known.0 == *name && is_close(*overlap, known.1))
                && rows[..at].iter().all(|earlier| earlier.0 != *name)
        };
        rows.len() == self.top.len().min(self.k as usize) && rows.iter().enumerate().all(is_right)
    }
}
