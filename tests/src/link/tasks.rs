//! Labelled joins.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::Path;

use fastrand::Rng;

/// A row of either side. A NULL is empty.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row {
    /// Only rows of one block meet.
    pub block: u32,
    /// One for each column.
    pub values: Vec<String>,
}

impl Row {
    /// One of these values, in the first block.
    pub fn of(values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { block: 0, values: values.into_iter().map(Into::into).collect() }
    }
}

/// A row that looks for its partner.
#[derive(Clone)]
pub struct Lookup {
    /// Its values.
    pub row: Row,
    /// The reference rows that are right for it.
    pub truths: Vec<Row>,
}

/// A join with its right answers.
#[derive(Clone)]
pub struct Task {
    /// That of its folder.
    pub name: String,
    /// The right table.
    pub references: Vec<Row>,
    /// The left table.
    pub lookups: Vec<Lookup>,
}

impl Task {
    /// The tasks in the folders under `folder`, by name.
    pub fn read_all(folder: &Path) -> Vec<Self> {
        let mut folders: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        folders.sort();
        folders.iter().map(|folder| Self::read(folder)).collect()
    }

    fn read(folder: &Path) -> Self {
        let records =
            |file: &str| csv::Reader::from_path(folder.join(file)).unwrap().into_records().map(Result::unwrap);
        let row = |record: &csv::StringRecord| Row::of(record.iter().skip(1));
        let by_id: HashMap<String, Row> =
            records("left.csv").map(|record| (record[0].to_owned(), row(&record))).collect();
        let mut truths = HashMap::<String, Vec<Row>>::new();
        for pair in records("gt.csv") {
            truths.entry(pair[1].to_owned()).or_default().push(by_id[&pair[0]].clone());
        }
        let lookup = |record| Lookup { row: row(&record), truths: truths.remove(&record[0]).unwrap_or_default() };
        Self {
            name: folder.file_name().unwrap().to_string_lossy().into_owned(),
            references: records("left.csv").map(|record| row(&record)).collect(),
            lookups: records("right.csv").map(lookup).collect(),
        }
    }

    /// How many values a row has.
    pub fn columns(&self) -> usize {
        self.references[0].values.len()
    }

    /// The task without a random `share` of the reference rows that are some lookup's partner.
    pub fn without_partners(&self, share: f64, rng: &mut Rng) -> Self {
        let partners: BTreeSet<&Row> = self.lookups.iter().flat_map(|lookup| &lookup.truths).collect();
        let count = (partners.len() as f64 * share) as usize;
        let removed: BTreeSet<&Row> = sample(partners, count, rng).into_iter().collect();
        let mut task = self.clone();
        task.references.retain(|row| !removed.contains(row));
        for lookup in &mut task.lookups {
            lookup.truths.retain(|row| !removed.contains(row));
        }
        task
    }
}

/// Up to `count` of `items`, in random order.
pub fn sample<T>(items: impl IntoIterator<Item = T>, count: usize, rng: &mut Rng) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    rng.shuffle(&mut items);
    items.truncate(count);
    items
}
