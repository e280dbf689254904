//! The public lake of table columns, and searches of it with independent answers.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::connection::Db;

/// A column.
#[derive(Deserialize)]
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
