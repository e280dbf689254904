//! What names a row in a result: the text of its key, and its place in the order of keys.

use foldhash::HashMap;
use koios_base::{Cell, Control, Error, ErrorKind, Lists, Reservation, Result};
use pgrx::pg_sys;

use super::lookup::{denied, family, is_text};
use crate::catalog::{Catalog, constraints};
use crate::pg::cast::ColumnType;
use crate::pg::relation::{CTID, Relation, RelationKind};
use crate::pg::settings::SAFE_PATH;
use crate::pg::spi::{self, Snapshot, Sql};
use crate::pg::types::{self, TypeKind};
use crate::pg::{report, role};

/// The columns that tell the rows of a table apart.
#[derive(Clone)]
pub struct RowKey {
    pub table: Relation,
    pub columns: Vec<i16>,
    types: Vec<ColumnType>,
    /// The name of the argument that gives it.
    argument: String,
}

impl RowKey {
    /// `given`, else the primary key, else `ctid` where that tells rows apart.
    pub fn find(table: Relation, given: Vec<i16>, argument: &str) -> Result<Self> {
        let mut columns = given;
        if columns.is_empty() {
            columns = constraints::primary_key(Catalog(Snapshot::System), table.oid)?;
        }
        if columns.is_empty() {
            let has_storage = matches!(table.kind, RelationKind::Table | RelationKind::MaterializedView);
            if !has_storage || family(&table)?.len() > 1 {
                return Err(ErrorKind::InvalidArgument
                    .with(format!("{} has no primary key", table.qualified_name()))
                    .hint(format!("Name the columns that tell its rows apart: {argument} => 'id'.")));
            }
            columns = vec![CTID];
        }
        let type_of = |&number: &i16| Some(table.column(number)?.sql_type);
        let types = columns.iter().map(type_of).collect::<Option<_>>().ok_or_else(|| denied(&table))?;
        Ok(Self { table, columns, types, argument: argument.to_owned() })
    }

    /// Fails if the ids would not outlast a change of the table, as the argument called `user` needs them to.
    pub fn require_lasting(&self, user: &str) -> Result<()> {
        if self.columns != [CTID] {
            return Ok(());
        }
        Err(ErrorKind::InvalidArgument
            .with(format!("{user} needs a key, and {} has no primary key", self.table.qualified_name()))
            .hint(format!("Add one, or name the columns that tell its rows apart: {} => 'id'.", self.argument)))
    }

    /// Says so, once for each statement, if the ids are `ctid`s.
    pub fn notice_if_fleeting(&self) {
        if self.columns == [CTID] {
            let message = format!("{} has no primary key, so the ids are its ctids", self.table.qualified_name());
            let hint = format!(
                "Join on ctid = id::tid. A ctid holds until its row is updated, or the table is rewritten or refreshed. \
                 For ids that last, pass {}.",
                self.argument
            );
            report::notice_once(message, Some(&hint));
        }
    }

    /// The id of a row, given the text of each column of its key. That of several columns is their row's text.
    pub fn id(&self, parts: &[Option<&str>]) -> Result<String> {
        let Some(parts) = parts.iter().copied().collect::<Option<Vec<&str>>>() else {
            return Err(ErrorKind::NullValue
                .with(format!("a row of {} has NULL in its key", self.table.qualified_name()))
                .hint(self.hint()));
        };
        if let [only] = parts[..] {
            return Ok(only.to_owned());
        }
        let fields: Vec<String> =
            parts.iter().zip(&self.types).map(|(part, &sql_type)| field_of_row(part, sql_type)).collect();
        Ok(format!("({})", fields.join(",")))
    }

    /// The numbers of some rows in the order of their keys, given the parts of each. Those with a NULL come last.
    pub fn order(&self, keys: &[Vec<Option<&str>>], control: &Control) -> Result<Vec<usize>> {
        let (whole, with_null): (Vec<usize>, Vec<usize>) = (0..keys.len()).partition(|&row| !keys[row].contains(&None));
        if whole.len() < 2 {
            return Ok([whole, with_null].concat());
        }
        let mut memory = control.reservation();
        let mut columns = Vec::new();
        for (column, &sql_type) in self.types.iter().enumerate() {
            let mut texts = Lists::default();
            for &row in control.cancellable(&whole) {
                texts.push(keys[row][column].unwrap_or_default().as_bytes(), &mut memory)?;
            }
            columns.push(ranks(&texts, sql_type, control)?);
        }
        let ranks_of = |place: usize| columns.iter().map(move |ranks| ranks[place]);
        let mut places: Vec<usize> = (0..whole.len()).collect();
        control.sort_by(&mut places, |&a, &b| ranks_of(a).cmp(ranks_of(b)));
        Ok(places.into_iter().map(|place| whole[place]).chain(with_null).collect())
    }

    /// The error for an id that two rows have.
    pub fn repeated(&self, id: &str) -> Error {
        ErrorKind::InvalidArgument
            .with(format!("the key {} of {} is not unique", Error::excerpt(id), self.table.qualified_name()))
            .hint(self.hint())
    }

    fn hint(&self) -> String {
        format!("{} must name columns that are never NULL, and that tell all rows apart.", self.argument)
    }
}

/// A value as `ROW(…)::text` has it, given its cast to text.
fn field_of_row(cast: &str, sql_type: ColumnType) -> String {
    const HEADER_OF_MODIFIER: i32 = 4;
    let text = match types::base_type(sql_type.oid) {
        pg_sys::BOOLOID => cast[..1].to_owned(),
        pg_sys::BPCHAROID => format!("{cast:width$}", width = (sql_type.modifier - HEADER_OF_MODIFIER).max(0) as usize),
        pg_sys::INETOID => cast.trim_end_matches(if cast.contains(':') { "/128" } else { "/32" }).to_owned(),
        _ => cast.to_owned(),
    };
    let needs_quotes = text.is_empty() || text.contains(|c| "\"\\(), \t\n\r\x0b\x0c".contains(c));
    if needs_quotes { format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\"\"")) } else { text }
}

/// The keys of rows, as they are read.
pub struct KeyCollector<'a> {
    key: &'a RowKey,
    /// For each column, the text of each row.
    parts: Vec<Lists<'static, u8>>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

/// The ids of rows, in the order of their keys.
pub struct RowIds<'a> {
    ids: Lists<'static, u8>,
    /// For each, how many rows were read before it.
    pub read_order: Vec<u32>,
    memory: Reservation<'a>,
}

impl<'a> KeyCollector<'a> {
    pub fn new(key: &'a RowKey, control: &'a Control<'a>) -> Self {
        Self { key, parts: vec![Lists::default(); key.columns.len()], control, memory: control.reservation() }
    }

    pub fn add(&mut self, cells: &[Option<Cell>]) -> Result<()> {
        for (cell, texts) in cells.iter().zip(&mut self.parts) {
            let Some(cell) = cell else { return self.key.id(&[None]).map(drop) };
            texts.push(cell.spelling.as_bytes(), &mut self.memory)?;
        }
        Ok(())
    }

    /// Fails if two rows have one key.
    pub fn finish(self) -> Result<RowIds<'a>> {
        let Self { key, parts, control, memory: mut own_memory } = self;
        let rows = parts[0].len();
        own_memory.grow(rows as usize * parts.len() * size_of::<i64>())?;
        let ranks = parts.iter().zip(&key.types).map(|(texts, &sql_type)| ranks(texts, sql_type, control));
        let ranks: Vec<Vec<i64>> = ranks.collect::<Result<_>>()?;
        let ranks_of = |row: u32| ranks.iter().map(move |column| column[row as usize]);

        let mut memory = control.reservation();
        memory.grow(rows as usize * size_of::<u32>())?;
        let mut read_order: Vec<u32> = (0..rows).collect();
        control.sort_by(&mut read_order, |&a, &b| ranks_of(a).cmp(ranks_of(b)));
        let mut ids = Lists::default();
        for (place, &row) in control.cancellable(read_order.iter().enumerate()) {
            let id = key.id(&parts.iter().map(|texts| Some(texts.text(row))).collect::<Vec<_>>())?;
            if place > 0 && ranks_of(read_order[place - 1]).eq(ranks_of(row)) {
                return Err(key.repeated(&id));
            }
            ids.push(id.as_bytes(), &mut memory)?;
        }
        Ok(RowIds { ids, read_order, memory })
    }
}

impl RowIds<'_> {
    /// The id at a place in the order of keys.
    pub fn id(&self, place: u32) -> &str {
        self.ids.text(place)
    }

    /// The place of each id.
    pub fn places(&mut self, control: &Control) -> Result<HashMap<&str, u32>> {
        self.memory.grow(2 * self.read_order.len() * size_of::<(&str, u32)>())?;
        Ok(control.cancellable(0..self.ids.len()).map(|place| (self.ids.text(place), place)).collect())
    }
}

/// For the text of each value, a number that sorts as the value does in its own type. Text goes by its bytes, and so do
/// rows and arrays, since to read those back might run the checks of someone's domain.
fn ranks(texts: &Lists<u8>, sql_type: ColumnType, control: &Control) -> Result<Vec<i64>> {
    let all = || control.cancellable(0..texts.len()).map(|row| texts.text(row));
    let base = types::describe(sql_type.oid);
    match base.oid {
        pg_sys::INT2OID | pg_sys::INT4OID | pg_sys::INT8OID => {
            all().map(|text| text.parse().map_err(Error::internal)).collect()
        }
        pg_sys::TIDOID => {
            all().map(|text| rank_of_ctid(text).ok_or_else(|| Error::internal("a ctid is malformed"))).collect()
        }
        _ if base.kind == TypeKind::Enum => {
            let order = "(SELECT enumsortorder FROM pg_enum WHERE enumtypid = $2 AND enumlabel = key::name)";
            ranks_by_query(all().collect(), order, base.oid)
        }
        _ if base.kind == TypeKind::Scalar
            && !is_text(base.oid)
            && base.oid != pg_sys::UUIDOID
            && !types::is_array(base.oid) =>
        {
            ranks_by_query(all().collect(), &format!("key::{}", types::sql_name(base.oid)), base.oid)
        }
        _ => Ok(ranks_by_bytes(texts, control)),
    }
}

fn rank_of_ctid(text: &str) -> Option<i64> {
    let (page, item) = text.trim_matches(['(', ')']).split_once(',')?;
    Some((page.parse::<i64>().ok()? << 16) | item.parse::<i64>().ok()?)
}

fn ranks_by_bytes(texts: &Lists<u8>, control: &Control) -> Vec<i64> {
    let mut order: Vec<u32> = (0..texts.len()).collect();
    control.sort_by(&mut order, |&a, &b| texts.get(a).cmp(texts.get(b)));
    let mut ranks = vec![0; order.len()];
    for (rank, equals) in (0..).zip(order.chunk_by(|&a, &b| texts.get(a) == texts.get(b))) {
        for &row in control.cancellable(equals) {
            ranks[row as usize] = rank;
        }
    }
    ranks
}

/// `order` is an expression of `key`, and may use the type as `$2`.
fn ranks_by_query(texts: Vec<&str>, order: &str, type_oid: pg_sys::Oid) -> Result<Vec<i64>> {
    let sql = format!(
        "SELECT dense_rank() OVER (ORDER BY {order}) FROM unnest($1) WITH ORDINALITY k (key, place) ORDER BY place"
    );
    let mut ranks = Vec::with_capacity(texts.len());
    role::run_as(role::current(), &[SAFE_PATH], || {
        spi::stream(Sql::Once(&sql), &[&texts, &type_oid], Snapshot::Statement, &mut |row| {
            ranks.push(row.next()?);
            Ok(())
        })
    })?;
    Ok(ranks)
}
