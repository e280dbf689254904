//! A database in memory, as `index_schema` would take it. It knows only equal values, which is all that keys need.

use std::borrow::Cow;
use std::rc::Rc;

use foldhash::HashMap;
use koios_analyser::Placeholders;
use koios_base::{Control, Folding, Result, TextRules};
use koios_discovery::{
    Among, Column, ColumnId, Family, ForeignKey, Label, LinkTask, LinkedPair, Pieces, SimilarPair, SqlType, Table,
    TableId, TakeRow, Tally,
};
use koios_sets::{Collected, Collector, Piece, Profile, Workspace};
use koios_tests::keys::Database;

use crate::variant::Variant;

const FOLDING: Folding = Folding::On(TextRules::V2);

/// The values of a database. Tables and columns are numbered in the order of its description.
pub struct Contents {
    /// By table and then by row.
    rows: Vec<Vec<Vec<Option<String>>>>,
    sets: HashMap<ColumnId, Rc<Set>>,
    holders: HashMap<String, Vec<ColumnId>>,
}

struct Set {
    pieces: Vec<Rc<Piece>>,
    size: u32,
    profile: Profile,
    family: Family,
}

pub struct InMemory<'a> {
    database: &'a Database,
    contents: &'a Contents,
    variant: Variant,
    placeholders: Placeholders,
    tables: Vec<(&'a String, &'a koios_tests::keys::Table)>,
}

impl Pieces for Set {
    fn count(&self) -> usize {
        self.pieces.len()
    }

    fn get(&self, number: usize) -> Result<Rc<Piece>> {
        Ok(self.pieces[number].clone())
    }
}

/// `None` for the types that `index_schema` takes only in a key.
fn family(sql_type: &str) -> Option<Family> {
    match sql_type.split('(').next()? {
        "text" | "varchar" | "character varying" => Some(Family::Text),
        "char" | "character" => Some(Family::Label),
        "smallint" | "integer" | "int" | "bigint" => Some(Family::Integer),
        "numeric" => Some(Family::Numeric),
        "uuid" => Some(Family::Uuid),
        "date" => Some(Family::Date),
        _ => None,
    }
}

fn canonical(text: &str, family: Option<Family>) -> &str {
    match family {
        Some(Family::Numeric) if text.contains('.') => text.trim_end_matches('0').trim_end_matches('.'),
        Some(Family::Label) => text.trim_end_matches(' '),
        _ => text,
    }
}

impl Set {
    fn of<'c>(cells: impl Iterator<Item = Option<&'c str>>, family: Family) -> Self {
        let control = Control::unlimited();
        let workspace = Workspace { budget: 1 << 30, open_file: || panic!("the sample databases fit into memory") };
        let mut collector = Collector::new(1, FOLDING, workspace, &control);
        for cell in cells {
            match cell {
                Some(text) => collector.add(0, text).unwrap(),
                None => collector.add_null(0),
            }
            collector.end_row().unwrap();
        }
        let Collected { values, profile } = collector.finish().unwrap().remove(0);
        let pieces = values.pieces().iter().map(|piece| Rc::new(values.decode(piece).unwrap())).collect();
        Self { pieces, size: values.len(), profile, family }
    }
}

impl Contents {
    pub fn of(database: &Database) -> Self {
        let mut contents = Self { rows: Vec::new(), sets: HashMap::default(), holders: HashMap::default() };
        for (place, (name, table)) in database.tables.iter().enumerate() {
            let mut rows = database.rows(name);
            for (number, column) in table.columns.iter().enumerate() {
                let family = family(&column.sql_type);
                for cell in rows.iter_mut().filter_map(|row| row[number].as_mut()) {
                    cell.truncate(canonical(cell, family).len());
                }
                let cells = || rows.iter().map(|row| row[number].as_deref());
                let has_fractions = family == Some(Family::Numeric) && cells().flatten().any(|text| text.contains('.'));
                if table.primary_key.contains(&column.name) || (family.is_some() && !has_fractions) {
                    let id = ColumnId { table: TableId(place as u32), number: number as i16 };
                    contents.add(id, Set::of(cells(), family.unwrap_or(Family::Other)));
                }
            }
            contents.rows.push(rows);
        }
        contents
    }

    fn add(&mut self, column: ColumnId, set: Set) {
        for value in set.pieces.iter().flat_map(|piece| piece.values()) {
            self.holders.entry(value.text.to_owned()).or_default().push(column);
        }
        self.sets.insert(column, Rc::new(set));
    }
}

impl<'a> InMemory<'a> {
    pub fn new(database: &'a Database, contents: &'a Contents, variant: Variant) -> Self {
        let placeholders =
            Placeholders::new(Placeholders::USUAL.to_str().unwrap(), FOLDING, &Control::unlimited()).unwrap();
        Self { database, contents, variant, placeholders, tables: database.tables.iter().collect() }
    }

    pub fn table_ids(&self) -> Vec<TableId> {
        (0..self.tables.len() as u32).map(TableId).filter(|&table| self.has(table)).collect()
    }

    fn has(&self, table: TableId) -> bool {
        self.variant.has_table(self.tables[table.0 as usize].0)
    }

    /// Those of some columns and of their table, whatever the variant calls them.
    pub fn original_names(&self, columns: &[ColumnId]) -> (String, Vec<String>) {
        let (name, table) = self.tables[columns[0].table.0 as usize];
        (name.clone(), columns.iter().map(|column| table.columns[column.number as usize].name.clone()).collect())
    }

    fn ids(&self, table: &str, columns: &[String]) -> Vec<ColumnId> {
        let place = self.tables.binary_search_by_key(&table, |(name, _)| name).unwrap();
        let number =
            |name: &String| self.tables[place].1.columns.iter().position(|column| column.name == *name).unwrap();
        columns.iter().map(|name| ColumnId { table: TableId(place as u32), number: number(name) as i16 }).collect()
    }

    fn foreign_keys(&self) -> impl Iterator<Item = ForeignKey> {
        self.variant.declared_keys(self.database).map(|key| ForeignKey {
            columns: self.ids(&key.table, &key.columns),
            referenced: self.ids(&key.ref_table, &key.ref_columns),
        })
    }

    fn column(&self, id: ColumnId) -> Option<Column> {
        let set = self.contents.sets.get(&id)?;
        let name = koios_discovery::Database::label(self, id)?.column;
        Some(Column {
            id,
            set: 0,
            sql_name: name.clone(),
            name,
            sql_type: SqlType { id: set.family as u32, family: set.family, collation: None },
            is_period: false,
            size: set.size,
            profile: set.profile.clone(),
        })
    }

    fn table(&self, id: TableId) -> Table {
        let (name, table) = self.tables[id.0 as usize];
        let has_key = self.variant != Variant::WithoutPrimaryKeys && !table.primary_key.is_empty();
        Table {
            id,
            schema: 0,
            sql_name: name.clone(),
            selectable: None,
            columns: (0..table.columns.len() as i16)
                .filter_map(|number| self.column(ColumnId { table: id, number }))
                .collect(),
            documents: Vec::new(),
            declared_keys: has_key.then(|| self.ids(name, &table.primary_key)).into_iter().collect(),
            foreign_keys: self.foreign_keys().filter(|key| key.columns[0].table == id).collect(),
        }
    }
}

impl koios_discovery::Database for InMemory<'_> {
    fn label(&self, column: ColumnId) -> Option<Label> {
        let (table, names) = self.original_names(&[column]);
        let column = self.variant.column_name(self.database, &table, &names[0]);
        Some(Label { column, table: self.variant.table_name(self.database, &table) })
    }

    fn table_name(&self, table: TableId) -> Option<String> {
        Some(self.tables[table.0 as usize].0.clone())
    }

    fn quote(&self, name: &str) -> String {
        koios_tests::identifier(name)
    }

    fn column_names(&self, table: TableId) -> Vec<String> {
        self.tables[table.0 as usize].1.columns.iter().map(|column| column.name.clone()).collect()
    }

    fn declared_references(&self, _: u32) -> Result<Vec<[ColumnId; 2]>> {
        let of_one_column = self.foreign_keys().filter(|key| key.columns.len() == 1);
        Ok(of_one_column.map(|key| [key.columns[0], key.referenced[0]]).collect())
    }

    fn fold(&self, spelling: &str) -> Result<String> {
        FOLDING.apply(spelling, &Control::unlimited()).map(Cow::into_owned)
    }

    fn tables(&self, ids: &[TableId]) -> Result<Vec<Table>> {
        Ok(ids.iter().map(|&id| self.table(id)).collect())
    }

    fn pieces(&self, column: &Column) -> Result<Rc<dyn Pieces + '_>> {
        Ok(self.contents.sets[&column.id].clone())
    }

    fn is_placeholder(&self, value: &str) -> bool {
        self.placeholders.contains(value)
    }

    fn tally(&self, values: &[&str], least: u32, among: Among) -> Result<Vec<Tally>> {
        let mut counts: HashMap<ColumnId, u32> = HashMap::default();
        for &holder in values.iter().filter_map(|&value| self.contents.holders.get(value)).flatten() {
            *counts.entry(holder).or_default() += 1;
        }
        counts.retain(|column, count| *count >= least && self.has(column.table));
        if let Among::These(columns) = among {
            counts = columns.iter().filter_map(|column| Some((*column, *counts.get(column)?))).collect();
        }
        let most = if let Among::Any(most) = among { most } else { usize::MAX };
        let tally = |(column, equal)| Tally { column, size: self.contents.sets[&column].size, equal, matched: equal };
        Ok(counts.into_iter().take(most).map(tally).collect())
    }

    fn tally_similar(&self, sample: &[&str], _: ColumnId, least: u32, among: Among) -> Result<Vec<Tally>> {
        self.tally(sample, least, among)
    }

    fn are_look_alikes(&self, _: &[&str], _: u32) -> Result<bool> {
        Ok(false)
    }

    fn similar_pairs(&self, _: &[&str]) -> Result<Vec<SimilarPair>> {
        Ok(Vec::new())
    }

    fn other_names(&self, _: &[&str]) -> Result<Vec<Cow<'_, str>>> {
        Ok(Vec::new())
    }

    fn read_rows(&self, columns: &[ColumnId], take: TakeRow) -> Result<bool> {
        for row in &self.contents.rows[columns[0].table.0 as usize] {
            let cells: Vec<Option<&str>> =
                columns.iter().map(|column| row[column.number as usize].as_deref()).collect();
            if take(&cells)?.is_break() {
                break;
            }
        }
        Ok(true)
    }

    fn link(&self, _: LinkTask) -> Result<Vec<LinkedPair>> {
        Ok(Vec::new())
    }
}
