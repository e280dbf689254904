//! How good `dedupe` is: labelled tables, and the figures that are published of them.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::hash::Hash;
use std::io::BufReader;
use std::path::Path;

use fastrand::Rng;

use crate::connection::Db;
use crate::link::figures::Figure;
use crate::link::{Lookup, Row, Task, sql};

/// The tables of one column, with the F1 that they must reach.
const ONE_COLUMN: [(&str, f64); 2] = [("affiliations", 0.55), ("companies", 0.8)];

/// A table whose duplicates are known.
#[derive(Clone)]
pub struct Labelled {
    /// That of its file.
    pub name: String,
    /// Each with the number of its entity.
    pub rows: Vec<(Row, usize)>,
}

/// What `dedupe` said of a row.
#[derive(Debug, Clone, Copy)]
pub struct Placed {
    /// The same for all rows of a cluster.
    pub cluster: usize,
    /// As it was returned.
    pub confidence: f64,
}

/// De-duplicates a table at the default arguments, and says where each row went.
pub type Dedupe<'a> = &'a mut dyn FnMut(&Labelled) -> Vec<Placed>;

impl Labelled {
    /// The tables of the folder `duplicates`, by name.
    pub fn read_all(data: &Path) -> Vec<Self> {
        let mut files: Vec<_> =
            fs::read_dir(data.join("duplicates")).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files.iter().map(|file| Self::read(file)).collect()
    }

    fn read(file: &Path) -> Self {
        let mut text = Vec::new();
        lzma_rs::xz_decompress(&mut BufReader::new(File::open(file).unwrap()), &mut text).unwrap();
        let row = |record: csv::StringRecord| {
            let last = record.len() - 1;
            (Row::of(record.iter().take(last)), record[last].parse().unwrap())
        };
        let name = file.file_name().unwrap().to_string_lossy().trim_end_matches(".csv.xz").to_owned();
        Self { name, rows: csv::Reader::from_reader(&text[..]).into_records().map(Result::unwrap).map(row).collect() }
    }

    /// How many values a row has.
    pub fn columns(&self) -> usize {
        self.rows[0].0.values.len()
    }

    /// The rows of each entity.
    pub fn entities(&self) -> Vec<Vec<&Row>> {
        let mut entities = BTreeMap::<usize, Vec<&Row>>::new();
        for (row, entity) in &self.rows {
            entities.entry(*entity).or_default().push(row);
        }
        entities.into_values().collect()
    }

    /// A table of these entities, under the same name.
    pub fn with_entities<'r>(&self, entities: impl IntoIterator<Item = Vec<&'r Row>>) -> Self {
        let numbered = entities
            .into_iter()
            .enumerate()
            .flat_map(|(entity, rows)| rows.into_iter().map(move |row| (row.clone(), entity)));
        Self { name: self.name.clone(), rows: numbered.collect() }
    }

    /// All but a tenth of the entities keep one row.
    pub fn thinned(&self, rng: &mut Rng) -> Self {
        let mut entities = self.entities();
        rng.shuffle(&mut entities);
        let count = entities.len() / 10;
        for rows in entities.iter_mut().filter(|rows| rows.len() > 1).skip(count) {
            *rows = vec![rows[rng.usize(..rows.len())]];
        }
        self.with_entities(entities)
    }

    /// Puts the rows into the table `lookup`, and returns the list of its columns.
    pub fn load(&self, db: &mut Db) -> String {
        let lookups = self.rows.iter().map(|(row, _)| Lookup { row: row.clone(), truths: Vec::new() }).collect();
        sql::load(&Task { name: self.name.clone(), references: vec![self.rows[0].0.clone()], lookups }, db)
    }

    /// Calls `koios.dedupe` with default arguments.
    pub fn dedupe(&self, db: &mut Db) -> Vec<Placed> {
        let columns = self.load(db);
        let sql = "SELECT cluster_id::int, confidence FROM koios.dedupe('lookup', $1) ORDER BY id::int";
        let placed = |row: postgres::Row| Placed { cluster: row.get::<_, i32>(0) as usize, confidence: row.get(1) };
        db.client.query(sql, &[&columns]).unwrap().into_iter().map(placed).collect()
    }
}

fn counts<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> HashMap<K, usize> {
    let mut counts = HashMap::new();
    for key in keys {
        *counts.entry(key).or_default() += 1;
    }
    counts
}

/// Clusters, held against the labels.
pub struct Score {
    found_pairs: usize,
    true_pairs: usize,
    right_pairs: usize,
    /// The rows, less the clusters.
    merges: usize,
    /// How many rows are with others at a confidence of 0.9 or more, and for how many most of those others are right.
    sure_rows: [usize; 2],
}

impl Score {
    /// `placed` has one for each row of `table`.
    pub fn of(table: &Labelled, placed: &[Placed]) -> Self {
        let both = || placed.iter().zip(&table.rows).map(|(placed, (_, entity))| (placed.cluster, *entity));
        let clusters = counts(both().map(|(cluster, _)| cluster));
        let overlaps = counts(both());
        let pairs = |sizes: &mut dyn Iterator<Item = &usize>| sizes.map(|size| size * (size - 1) / 2).sum();
        let sure =
            both().zip(placed).filter(|((cluster, _), placed)| clusters[cluster] > 1 && placed.confidence >= 0.9);
        let is_right = |(key, _): &((usize, usize), &Placed)| 2 * (overlaps[key] - 1) >= clusters[&key.0] - 1;
        Self {
            found_pairs: pairs(&mut clusters.values()),
            true_pairs: pairs(&mut counts(both().map(|(_, entity)| entity)).values()),
            right_pairs: pairs(&mut overlaps.values()),
            merges: placed.len() - clusters.len(),
            sure_rows: [sure.clone().count(), sure.filter(is_right).count()],
        }
    }

    /// Over pairs of rows. It is 1 if there are none.
    pub fn precision(&self) -> f64 {
        if self.found_pairs == 0 { 1.0 } else { self.right_pairs as f64 / self.found_pairs as f64 }
    }

    /// Over pairs of rows.
    pub fn f1(&self) -> f64 {
        2.0 * self.right_pairs as f64 / (self.found_pairs + self.true_pairs) as f64
    }
}

/// Measures all figures.
pub fn measure(data: &Path, dedupe: Dedupe) -> Vec<Figure> {
    let mut figures = Vec::new();
    let mut add = |name: String, value, target| figures.push(Figure { name, value, target });
    let mut rng = Rng::with_seed(1);
    let mut whole = Vec::new();
    let mut thinned = Vec::new();
    let mut sure_rows = [0; 2];
    for table in Labelled::read_all(data) {
        let score = Score::of(&table, &dedupe(&table));
        sure_rows = [0, 1].map(|place| sure_rows[place] + score.sure_rows[place]);
        let name = &table.name;
        if score.true_pairs == 0 {
            add(format!("{name}: rows not merged"), 1.0 - score.merges as f64 / table.rows.len() as f64, Some(0.999));
        } else if let Some(&(_, target)) = ONE_COLUMN.iter().find(|(other, _)| other == name) {
            add(format!("{name}: F1 of clusters"), score.f1(), Some(target));
        } else {
            add(format!("{name}: F1 of clusters"), score.f1(), Some(0.55));
            whole.push(score.f1());
            let table = table.thinned(&mut rng);
            thinned.push(Score::of(&table, &dedupe(&table)));
        }
    }
    let mean = |figures: &[f64]| figures.iter().sum::<f64>() / figures.len() as f64;
    add("Tables of several columns: mean F1".into(), mean(&whole), Some(0.84));
    let of_thinned = |figure: fn(&Score) -> f64| mean(&thinned.iter().map(figure).collect::<Vec<_>>());
    add("The same, a tenth duplicated: precision".into(), of_thinned(Score::precision), Some(0.85));
    add("The same, a tenth duplicated: F1".into(), of_thinned(Score::f1), None);
    add("Merged rows right from a confidence of 0.9".into(), sure_rows[1] as f64 / sure_rows[0] as f64, Some(0.95));
    figures
}
