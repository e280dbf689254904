//! Public sample databases, with their foreign keys as the truth about what joins.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File};
use std::io::{BufReader, Read, Write};
use std::path::Path;

use serde::Deserialize;

use crate::connection::{Db, identifier};

/// One database, as its `schema.json` describes it.
#[derive(Deserialize)]
pub struct Database {
    /// Also the name of the schema that it is loaded into.
    pub name: String,
    /// By name.
    pub tables: BTreeMap<String, Table>,
    /// They are never loaded.
    pub foreign_keys: Vec<ForeignKey>,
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

impl Database {
    /// Reads the databases in the data folder, in order of name.
    pub fn read_all(data: &Path) -> Vec<Self> {
        let mut archives: Vec<_> =
            fs::read_dir(data.join("keys")).unwrap().map(|entry| entry.unwrap().path()).collect();
        archives.sort();
        archives.iter().map(|archive| Self::read(archive)).collect()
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
        Self { files, ..described }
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
