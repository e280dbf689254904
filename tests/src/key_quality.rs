//! Compares suggested keys with the labelled ones, and the result with the figures in docs/performance.md.

use std::collections::BTreeMap;
use std::{fmt, fs};

use crate::keys::{Database, PrimaryKeys};

/// From this score, a key counts as sure.
const SURE: f64 = 0.9;

/// The groups of databases as the docs name them, each with its least precision and recall where primary keys are declared.
const TARGETS: [(&str, f64, f64); 4] =
    [(NETBOX, 0.95, 0.90), (DOLIBARR, 0.85, 0.75), (OTHER_APPLICATIONS, 0.95, 0.92), (SAMPLES, 0.95, 0.95)];
const NETBOX: &str = "NetBox";
const DOLIBARR: &str = "Dolibarr";
const OTHER_APPLICATIONS: &str = "OMOP, SFlight, GTFS and Spider";
const SAMPLES: &str = "The five sample databases";
const ALL: &str = "All of these";
const SURE_KEYS: &str = "All, from a score of 0.9";
const LEAST_PRECISION_OF_SURE: f64 = 0.95;

/// A column and the one that it refers to, each as its table and its name. A composite key has one for each column.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pair {
    child: [String; 2],
    parent: [String; 2],
}

/// The pairs that were suggested in one database, with their scores.
#[derive(Default)]
pub struct FoundKeys(BTreeMap<Pair, f64>);

/// Which weights were used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    /// Those fitted to the other families.
    HeldOut,
    /// Those of the extension.
    Shipped,
}

#[derive(Default, Clone, Copy)]
struct Counts {
    right: usize,
    found: usize,
    labelled: usize,
}

/// How well the keys of some databases were found.
pub struct Quality {
    /// How the databases were loaded.
    pub primary_keys: PrimaryKeys,
    /// The wrong pairs and the missed ones.
    pub faults: Vec<String>,
    by_group: BTreeMap<&'static str, Counts>,
}

impl Pair {
    /// Each argument has the child first.
    pub fn new(tables: [&str; 2], columns: [&str; 2]) -> Self {
        let [child, parent] = [0, 1].map(|side| [tables[side].to_owned(), columns[side].to_owned()]);
        Self { child, parent }
    }
}

impl fmt::Display for Pair {
    fn fmt(&self, output: &mut fmt::Formatter) -> fmt::Result {
        write!(output, "{} -> {}", self.child.join("."), self.parent.join("."))
    }
}

impl FoundKeys {
    /// Adds a key. The tables are without their schema.
    pub fn add(&mut self, tables: [&str; 2], [left, right]: [&[String]; 2], score: f64) {
        for (column, key) in left.iter().zip(right) {
            let best = self.0.entry(Pair::new(tables, [column, key])).or_default();
            *best = best.max(score);
        }
    }
}

impl Counts {
    fn figures(self) -> [f64; 2] {
        [self.found, self.labelled].map(|count| self.right as f64 / count as f64)
    }

    /// As the docs have them. They are rounded down, and so never say too much.
    fn cell(self) -> String {
        self.figures().map(|figure| format!("{:.2}", (100.0 * figure).floor() / 100.0)).join(", ")
    }
}

impl Quality {
    /// Of no database yet.
    pub fn new(primary_keys: PrimaryKeys) -> Self {
        Self { primary_keys, faults: Vec::new(), by_group: BTreeMap::new() }
    }

    /// Where not all keys are labelled, a suggestion counts only if its left column has a label.
    pub fn add(&mut self, database: &Database, found: &FoundKeys) {
        let group = match database.name.as_str() {
            "netbox" => NETBOX,
            "dolibarr" => DOLIBARR,
            _ if database.is_application => OTHER_APPLICATIONS,
            _ => SAMPLES,
        };
        let has_label = |Pair { child: [table, column], .. }: &Pair| {
            database.foreign_keys.iter().any(|key| key.table == *table && key.columns.contains(column))
        };
        for (pair, &score) in found.0.iter().filter(|(pair, _)| database.has_all_labels() || has_label(pair)) {
            let is_right = database.true_pairs.contains(pair);
            for group in [group, ALL].into_iter().chain((score >= SURE).then_some(SURE_KEYS)) {
                let counts = self.by_group.entry(group).or_default();
                counts.found += 1;
                counts.right += usize::from(is_right);
            }
            if !is_right {
                self.faults.push(format!("wrong in {}: {pair} at {score}", database.name));
            }
        }
        for group in [group, ALL, SURE_KEYS] {
            self.by_group.entry(group).or_default().labelled += database.true_pairs.len();
        }
        let missed = database.true_pairs.iter().filter(|pair| !found.0.contains_key(pair));
        self.faults.extend(missed.map(|pair| format!("missed in {}: {pair}", database.name)));
    }

    /// Fails if a figure is below its target, or below what the docs say.
    pub fn assert_as_published(&self, fit: Fit) {
        let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/performance.md")).unwrap();
        let report = format!("{}\n{self}", self.faults.join("\n"));
        let column = 2 * usize::from(self.primary_keys == PrimaryKeys::Omitted) + usize::from(fit == Fit::Shipped);
        for (group, counts) in &self.by_group {
            let start = format!("| {group} | ");
            let row = page.lines().find_map(|line| line.strip_prefix(&start)).unwrap();
            let cell = row.split('|').nth(1 + column).unwrap();
            let published: Vec<f64> = cell.split(',').map(|figure| figure.trim().parse().unwrap()).collect();
            let [precision, recall] = counts.figures();
            assert!(precision >= published[0] && recall >= published[1], "{group} is below{cell}\n{report}");
        }
        if self.primary_keys == PrimaryKeys::Declared {
            for (group, least_precision, least_recall) in
                TARGETS.into_iter().chain([(SURE_KEYS, LEAST_PRECISION_OF_SURE, 0.0)])
            {
                let [precision, recall] = self.by_group[group].figures();
                assert!(precision >= least_precision && recall >= least_recall, "{group} misses its target\n{report}");
            }
        }
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, output: &mut fmt::Formatter) -> fmt::Result {
        writeln!(output, "Precision and recall; primary keys: {:?}", self.primary_keys)?;
        for (group, counts) in &self.by_group {
            let Counts { right, found, labelled } = counts;
            writeln!(
                output,
                "    {group}: {} ({right} right of {found} found and {labelled} labelled)",
                counts.cell()
            )?;
        }
        Ok(())
    }
}
