//! Public sample databases, with their foreign keys as the truth about what joins.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fs::{self, File};
use std::io::{BufReader, Read, Write};
use std::path::Path;

use serde::Deserialize;

use crate::connection::{Db, identifier, literal};
use crate::key_quality::{FoundKeys, Pair};
use crate::suggestions::{Suggestion, suggestions};

/// One database, as its `schema.json` describes it.
#[derive(Deserialize)]
pub struct Database {
    /// Also the name of the schema that it is loaded into.
    pub name: String,
    /// By name.
    pub tables: BTreeMap<String, Table>,
    /// They are never loaded.
    pub foreign_keys: Vec<ForeignKey>,
    /// Who gave the labels, and for which keys.
    #[serde(default)]
    labels: String,
    /// Databases from one source share it.
    #[serde(skip)]
    pub family: String,
    /// It is not one of the samples that come with database systems.
    #[serde(skip)]
    pub is_application: bool,
    /// Those of the foreign keys that some row uses.
    #[serde(skip)]
    pub true_pairs: BTreeSet<Pair>,
    /// The content of the archive's files, by their names.
    #[serde(skip)]
    files: HashMap<String, Vec<u8>>,
}

/// A table's definition.
#[derive(Deserialize)]
pub struct Table {
    /// In the order of its CSV file.
    pub columns: Vec<Column>,
    /// Empty if it has none.
    pub primary_key: Vec<String>,
}

/// A column's definition.
#[derive(Deserialize)]
pub struct Column {
    /// As it is stored.
    pub name: String,
    /// As SQL writes it.
    #[serde(rename = "type")]
    pub sql_type: String,
}

/// A reference from a child to its parent.
#[derive(Debug, Deserialize)]
pub struct ForeignKey {
    /// The child.
    pub table: String,
    /// Each refers to the one at its place in `ref_columns`.
    pub columns: Vec<String>,
    /// The parent.
    pub ref_table: String,
    /// The parent's key.
    pub ref_columns: Vec<String>,
}

/// Whether a database is loaded with its primary keys.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PrimaryKeys {
    /// As in the original.
    Declared,
    /// No table has a constraint.
    Omitted,
}

impl PrimaryKeys {
    /// Either way.
    pub const BOTH: [Self; 2] = [Self::Declared, Self::Omitted];
}

impl Database {
    /// Reads the databases in the data folder. Those in a folder of their own are one family.
    pub fn read_all(data: &Path) -> Vec<Self> {
        let entries = |folder: &Path| -> BTreeSet<_> {
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
        };
        let mut databases = Vec::new();
        for (folder, is_application) in [("keys", false), ("applications", true)] {
            for entry in entries(&data.join(folder)) {
                let family = entry.file_prefix().unwrap().to_string_lossy().into_owned();
                for archive in if entry.is_dir() { entries(&entry) } else { [entry].into() } {
                    databases.push(Self { family: family.clone(), is_application, ..Self::read(&archive) });
                }
            }
        }
        databases
    }

    /// Whether a column without a label has no key.
    pub fn has_all_labels(&self) -> bool {
        !self.labels.contains("some undeclared")
    }

    /// The cells of a table. An empty one is `None`.
    pub fn rows(&self, table: &str) -> Vec<Vec<Option<String>>> {
        let cells =
            |row: csv::StringRecord| row.iter().map(|cell| (!cell.is_empty()).then(|| cell.to_owned())).collect();
        let mut reader = csv::Reader::from_reader(&self.files[&format!("{table}.csv")][..]);
        reader.records().map(|row| cells(row.unwrap())).collect()
    }

    fn used_pairs(&self) -> BTreeSet<Pair> {
        let rows: HashMap<&String, _> = self.tables.keys().map(|table| (table, self.rows(table))).collect();
        let values = |table: &String, name: &String| {
            let place = self.tables[table].columns.iter().position(|column| column.name == *name).unwrap();
            rows[table].iter().filter_map(move |row| row[place].as_deref().map(str::trim_end))
        };
        let mut pairs = BTreeSet::new();
        for key in &self.foreign_keys {
            for (column, referenced) in key.columns.iter().zip(&key.ref_columns) {
                let of_parent: HashSet<&str> = values(&key.ref_table, referenced).collect();
                if values(&key.table, column).any(|value| of_parent.contains(value)) {
                    pairs.insert(Pair::new([&key.table, &key.ref_table], [column, referenced]));
                }
            }
        }
        pairs
    }

    /// Loads and indexes it, and returns all that `suggest_joins` finds at its default arguments, and the keys among that.
    pub fn explore(&self, db: &mut Db, primary_keys: PrimaryKeys) -> (Vec<Suggestion>, FoundKeys) {
        self.load(db, primary_keys);
        db.run(&format!("SELECT koios.index_schema({})", literal(&self.name)));
        let all = suggestions(db, &literal(&self.name));
        let mut keys = FoundKeys::default();
        for key in all.iter().filter(|found| found.kind == "key") {
            let tables =
                [&key.left_table, &key.right_table].map(|table| table.split_once('.').unwrap().1.trim_matches('"'));
            keys.add(tables, [&key.left_columns, &key.right_columns], key.score);
        }
        (all, keys)
    }

    fn read(archive: &Path) -> Self {
        let mut unpacked = Vec::new();
        lzma_rs::xz_decompress(&mut BufReader::new(File::open(archive).unwrap()), &mut unpacked).unwrap();
        let mut files = HashMap::new();
        for entry in tar::Archive::new(&unpacked[..]).entries().unwrap() {
            let mut entry = entry.unwrap();
            let name = entry.path().unwrap().file_name().unwrap().to_string_lossy().into_owned();
            let mut content = Vec::new();
            entry.read_to_end(&mut content).unwrap();
            files.insert(name, content);
        }
        let described: Self = serde_json::from_slice(&files["schema.json"]).unwrap();
        let database = Self { files, ..described };
        Self { true_pairs: database.used_pairs(), ..database }
    }

    /// Makes a schema of the database's name, and loads its tables there.
    pub fn load(&self, db: &mut Db, primary_keys: PrimaryKeys) {
        db.run(&format!("CREATE SCHEMA {}", identifier(&self.name)));
        for (name, table) in &self.tables {
            let qualified_name = self.qualified_name(name);
            let define = |column: &Column| format!("{} {}", identifier(&column.name), column.sql_type);
            let columns: Vec<String> = table.columns.iter().map(define).collect();
            db.run(&format!("CREATE TABLE {qualified_name} ({})", columns.join(", ")));

            let mut copy =
                db.client.copy_in(&format!("COPY {qualified_name} FROM STDIN (FORMAT csv, HEADER)")).unwrap();
            copy.write_all(&self.files[&format!("{name}.csv")]).unwrap();
            copy.finish().unwrap();

            if primary_keys == PrimaryKeys::Declared && !table.primary_key.is_empty() {
                let key: Vec<String> = table.primary_key.iter().map(|column| identifier(column)).collect();
                db.run(&format!("ALTER TABLE {qualified_name} ADD PRIMARY KEY ({})", key.join(", ")));
            }
        }
    }

    /// One of its tables, as SQL names it once it is loaded.
    pub fn qualified_name(&self, table: &str) -> String {
        format!("{}.{}", identifier(&self.name), identifier(table))
    }
}
