//! The server as discovery's database. Whatever the caller may not read is left out here.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;
use std::rc::Rc;

use koios_base::{Cache, Error, ErrorKind, Folding, Reservation, Result, Vocabulary, Weight, get_or_make};
use koios_discovery::{
    Among, Column, ColumnId, Database, Label, LinkTask, LinkedPair, Pieces, SimilarPair, Table, TableId, TakeRow, Tally,
};
use koios_engine::{Source, TallyQuery};
use koios_link::bridges;
use koios_sets::Piece;

use super::links::Links;
use super::tables::{SeenTables, column_id, column_ref};
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::constraints;
use crate::catalog::pieces::SetContents;
use crate::index::Tallier;
use crate::pg::relation::Relation;
use crate::pg::{Oid, text};
use crate::sources;

/// The room for decoded sets.
const KEPT_BYTES: usize = 128 << 20;

/// Of a large set, so many pieces are kept.
const KEPT_PIECES: usize = 16;

/// What a decoded value takes, beside its text and that of its spelling.
const BYTES_PER_VALUE: f64 = 64.0;

pub struct ServerDatabase<'a> {
    tables: &'a SeenTables<'a>,
    links: Links<'a>,
    tallier: Tallier<'a>,
    alpha: Weight,
    /// Whether each source is readable and in scope.
    is_partner: RefCell<foldhash::HashMap<Source, bool>>,
    /// The id of the set of each column that discovery has been shown.
    set_of: RefCell<foldhash::HashMap<ColumnId, i64>>,
    /// By the id of the set.
    kept: Cache<i64, SetPieces>,
    kept_memory: RefCell<Reservation<'a>>,
}

struct SetPieces {
    contents: SetContents,
    /// The first pieces, once they are decoded.
    kept: Vec<OnceCell<Rc<Piece>>>,
    /// What they will take.
    bytes: usize,
}

impl Pieces for SetPieces {
    fn count(&self) -> usize {
        self.contents.piece_count()
    }

    fn get(&self, number: usize) -> Result<Rc<Piece>> {
        let Some(kept) = self.kept.get(number) else { return self.contents.piece(number) };
        get_or_make(kept, || self.contents.piece(number)).cloned()
    }
}

impl<'a> ServerDatabase<'a> {
    pub fn open(tables: &'a SeenTables<'a>, links: Links<'a>, alpha: Weight) -> Result<Self> {
        let SeenTables { session, collection, control, .. } = *tables;
        Ok(Self {
            tables,
            tallier: Tallier::open(session, collection)?,
            alpha,
            links,
            is_partner: RefCell::default(),
            set_of: RefCell::default(),
            kept: Cache::new(KEPT_BYTES, |pieces| pieces.bytes),
            kept_memory: RefCell::new(control.reservation()),
        })
    }

    fn open_pieces(&self, column: &Column) -> Result<SetPieces> {
        let contents = match self.tables.fresh.iter().find(|fresh| fresh.id == column.set) {
            Some(fresh) => fresh.contents(),
            None => SetContents::of(self.tables.session.catalog, column.set)?,
        };
        let kept_pieces = contents.piece_count().min(KEPT_PIECES);
        let values = f64::from(column.size) * kept_pieces as f64 / contents.piece_count() as f64;
        let bytes = (values * (BYTES_PER_VALUE + 2.0 * column.profile.mean_length)) as usize;
        Ok(SetPieces { contents, kept: vec![OnceCell::new(); kept_pieces], bytes })
    }

    /// Similar values count if `sample_of` says where `values` come from.
    fn count_partners(
        &self,
        values: &[&str],
        sample_of: Option<ColumnId>,
        least: u32,
        among: Among,
    ) -> Result<Vec<Tally>> {
        let (ids, most) = match among {
            Among::All => (None, usize::MAX),
            Among::Any(most) => (None, most),
            Among::These([]) => return Ok(Vec::new()),
            Among::These(columns) => (Some(self.sets_of(columns)), usize::MAX),
        };
        let alpha = sample_of.map(|_| self.alpha);
        let query = TallyQuery {
            values: &self.vocabulary(values)?,
            alpha,
            least_matched: least,
            among: ids.as_deref(),
            pilot_beside: sample_of.map(|column| column_ref(column).0),
        };
        let mut tallies = Vec::new();
        self.tallier.tally(query, self.tables.control, &mut |tally| {
            if let Some(column) = self.partner(&tally) {
                tallies.push(Tally { column, size: tally.size, equal: tally.equal, matched: tally.matched });
            }
            if tallies.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        Ok(tallies)
    }

    /// The column of a set that is readable and in scope.
    fn partner(&self, tally: &koios_engine::Tally) -> Option<ColumnId> {
        self.tables.control.tick();
        let column = ColumnRef(tally.source.column);
        let decide = || {
            let is_partner = column.0 > 0
                && self.tables.is_in_scope(column.table())
                && sources::may_read(self.tables.session.caller, tally.source);
            if is_partner {
                self.set_of.borrow_mut().insert(column_id(column), tally.id);
            }
            is_partner
        };
        self.is_partner.borrow_mut().entry(tally.source).or_insert_with(decide).then(|| column_id(column))
    }

    /// Their ids, ascending.
    fn sets_of(&self, columns: &[ColumnId]) -> Vec<i64> {
        let set_of = self.set_of.borrow();
        let mut ids: Vec<i64> = columns.iter().filter_map(|column| set_of.get(column)).copied().collect();
        self.tables.control.sort_by(&mut ids, Ord::cmp);
        ids.dedup();
        ids
    }

    fn vocabulary(&self, folded: &[&str]) -> Result<Vocabulary<'static>> {
        Vocabulary::of(folded, Folding::Off, self.tables.control)
    }
}

impl Database for ServerDatabase<'_> {
    fn label(&self, column: ColumnId) -> Option<Label> {
        let table = Relation::open(column.table.0.into())?;
        Some(Label { column: table.column(column.number)?.name, table: table.name() })
    }

    fn table_name(&self, table: TableId) -> Option<String> {
        Relation::open(table.0.into()).map(|table| table.name())
    }

    fn quote(&self, name: &str) -> String {
        text::quote(name)
    }

    fn column_names(&self, table: TableId) -> Vec<String> {
        let Some(table) = Relation::open(table.0.into()) else { return Vec::new() };
        let selectable = table.columns().filter(|column| table.may_select(self.tables.session.caller, column.number));
        selectable.map(|column| column.name).collect()
    }

    fn declared_references(&self, schema: u32) -> Result<Vec<[ColumnId; 2]>> {
        let SeenTables { session, control, .. } = *self.tables;
        let is_readable = |column: &ColumnRef| {
            Relation::open(column.table()).is_some_and(|table| table.may_select(session.caller, column.column()))
        };
        let all = constraints::references_in_schema(session.catalog, schema.into())?;
        Ok(control
            .cancellable(all)
            .filter(|ends| ends.iter().all(is_readable))
            .map(|ends| ends.map(column_id))
            .collect())
    }

    fn fold(&self, spelling: &str) -> Result<String> {
        self.tables.collection.model.folding().apply(spelling, self.tables.control).map(Cow::into_owned)
    }

    fn tables(&self, ids: &[TableId]) -> Result<Vec<Table>> {
        let tables = self.tables.describe(&ids.iter().map(|id| Oid::from(id.0)).collect::<Vec<_>>())?;
        let columns = tables.iter().flat_map(|table| &table.columns);
        self.set_of.borrow_mut().extend(columns.map(|column| (column.id, column.set)));
        Ok(tables)
    }

    fn pieces(&self, column: &Column) -> Result<Rc<dyn Pieces + '_>> {
        let pieces = self.kept.get_or_make(column.set, || self.open_pieces(column))?;
        self.kept_memory.borrow_mut().resize(self.kept.weight())?;
        Ok(pieces)
    }

    fn is_placeholder(&self, value: &str) -> bool {
        self.links.matcher.placeholders.contains(value)
    }

    fn tally(&self, values: &[&str], least: u32, among: Among) -> Result<Vec<Tally>> {
        self.count_partners(values, None, least, among)
    }

    fn tally_similar(&self, sample: &[&str], source: ColumnId, least: u32, among: Among) -> Result<Vec<Tally>> {
        self.count_partners(sample, Some(source), least, among)
    }

    fn are_look_alikes(&self, sample: &[&str], size: u32) -> Result<bool> {
        self.tallier.are_look_alikes(&self.vocabulary(sample)?, size, self.alpha, self.tables.control)
    }

    fn similar_pairs(&self, values: &[&str]) -> Result<Vec<SimilarPair>> {
        let values = self.vocabulary(values)?;
        let mut pairs = Vec::new();
        for similar in self.tallier.similar_values(&values, self.alpha, self.tables.control)? {
            let value = values.get(similar.element);
            if value != similar.value {
                pairs.push(SimilarPair {
                    value: value.into(),
                    partner: similar.value,
                    similarity: similar.weight.to_f64(),
                });
            }
        }
        Ok(pairs)
    }

    fn other_names(&self, values: &[&str]) -> Result<Vec<Cow<'_, str>>> {
        let SeenTables { collection, control, .. } = *self.tables;
        let folding = Some(collection.model.folding()).filter(|&folding| folding != bridges::FOLDING);
        let fold = |name| folding.map_or(Ok(Cow::Borrowed(name)), |folding| folding.apply(name, control));
        self.links.built_in.other_names(values, control)?.into_iter().map(fold).collect()
    }

    fn read_rows(&self, columns: &[ColumnId], take: TakeRow) -> Result<bool> {
        let table = columns[0].table.0.into();
        if sources::is_only_on_primary(table)? {
            return Ok(false);
        }
        let numbers: Vec<i16> = columns.iter().map(|column| column.number).collect();
        let mut has_enough = false;
        let outcome = sources::read_found_cells(self.links.role, table, &numbers, &mut |row| {
            has_enough = take(&row.iter().map(|cell| cell.map(|cell| cell.form)).collect::<Vec<_>>())?.is_break();
            // Only an error ends a read early.
            if has_enough { Err(Error::internal("enough rows have been read")) } else { Ok(()) }
        });
        Ok(has_enough || unless_unreadable(outcome)?.is_some())
    }

    fn link(&self, task: LinkTask) -> Result<Vec<LinkedPair>> {
        let outcome = self.links.link(&task);
        Ok(unless_unreadable(outcome)?.unwrap_or_default())
    }
}

/// The caller has not named the table, so one that is not safe for them to read, or has no rows yet, is passed over.
fn unless_unreadable<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if matches!(error.kind, ErrorKind::Denied | ErrorKind::NotReady) => Ok(None),
        other => other.map(Some),
    }
}
