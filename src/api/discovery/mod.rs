//! `koios.suggest_joins` and its kin: shows the collection and its tables to `koios_discovery`, as the caller may see them.

mod database;
mod explain;
mod links;
mod path;
mod tables;

use koios_analyser::Knowledge;
use koios_base::{Control, Error, ErrorKind, Result, Weight};
use koios_discovery::{Database, LinkOptions, Request, Subject, Suggestion, Weights};

use self::database::ServerDatabase;
use self::explain::explain_join;
use self::links::{LinkModel, Links};
use self::path::join_path;
use self::tables::{SeenTables, column_id, table_id};
use super::arguments::{alpha, count, invalid, usable_collection};
use super::link::{built_in_bridges, with_matcher};
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::pg::call::{Call, Returned, Rows};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::pg::relation::{self, Relation};
use crate::pg::{Oid, report};
use crate::session::Session;
use crate::sources;

sql_functions! {
    koios_suggest_joins => suggest_joins,
    koios_explain_join => explain_join,
    koios_join_path => join_path,
}

/// Those of `suggest_joins`.
const DEFAULT_K: usize = 3;
const DEFAULT_ALPHA: f64 = 0.8;

/// Whose joins are wanted.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Everything,
    /// Everything too, since any table may refer to this one, which must have a set.
    Around(Relation),
    /// Everything, for the ways between these two.
    Between([Relation; 2]),
    Table(Relation),
    Column(Relation, i16),
}

/// The arguments of `suggest_joins`, checked.
pub(super) struct Question {
    pub source: Source,
    pub k: usize,
    pub min_score: f64,
    /// Only tables in these are partners, and sources too unless one is named.
    pub schemas: Option<Vec<Oid>>,
    pub alpha: Weight,
}

impl Question {
    /// With the other arguments at their defaults.
    pub fn usual(source: Source, min_score: f64) -> Self {
        Self { source, k: DEFAULT_K, min_score, schemas: None, alpha: Weight::threshold(DEFAULT_ALPHA) }
    }
}

fn suggest_joins(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let question = Question {
        source: source(call)?,
        k: count(call, "k")?,
        min_score: min_score(call)?,
        schemas: schemas(call)?,
        alpha: alpha(call)?,
    };
    call.rows(|rows| {
        session.with_progress(Some(collection.id), |control| {
            suggest(&session, &collection, &question, control, &mut |suggestion| push_row(rows, &suggestion)).map(drop)
        })
    })
}

/// Shows `take` each suggestion, and returns the tables that were asked about, in order of name.
pub(super) fn suggest(
    session: &Session,
    collection: &Collection,
    question: &Question,
    control: &Control,
    take: &mut dyn FnMut(Suggestion) -> Result<()>,
) -> Result<Vec<Relation>> {
    ask(session, collection, question, control, &mut |database, request| {
        koios_discovery::suggest(database, request, control, take)
    })
}

/// Lets `answer` work on the collection, and returns the tables that were asked about, in order of name.
fn ask(
    session: &Session,
    collection: &Collection,
    question: &Question,
    control: &Control,
    answer: &mut dyn FnMut(&dyn Database, Request) -> Result<()>,
) -> Result<Vec<Relation>> {
    if collection.has_shards {
        report::notice("only the tables on this server are joined, and not those of the shards", None);
    }
    let mut tables = SeenTables::new(session, collection, question.schemas.as_deref(), control)?;
    let sources = match question.source {
        Source::Everything | Source::Around(_) | Source::Between(_) => tables.all()?,
        Source::Table(table) | Source::Column(table, _) => {
            tables.named_table = Some(table.oid);
            vec![table]
        }
    };
    let source_ids: Vec<_> = sources.iter().map(|table| table_id(table.oid)).collect();
    let subject = match question.source {
        Source::Everything => Subject::All(&source_ids),
        Source::Around(table) => {
            tables.require(&table, None)?;
            Subject::All(&source_ids)
        }
        Source::Between(ends) => {
            ends.iter().try_for_each(|table| tables.require(table, None))?;
            Subject::All(&source_ids)
        }
        Source::Table(table) => {
            tables.require(&table, None)?;
            Subject::Table(table_id(table.oid))
        }
        Source::Column(table, column) => {
            tables.require(&table, Some(column))?;
            Subject::Column(column_id(ColumnRef::new(table.oid, column)))
        }
    };

    let model = LinkModel::of(session, collection)?;
    let link = LinkOptions { collection: &collection.name, model: model.name.as_deref() };
    let request = Request { subject, k: question.k, min_score: question.min_score, link, weights: Weights::fitted() };
    let archive = built_in_bridges::map(control)?;
    // The steps of a link are too small to be the call's progress.
    let quiet = &control.with_progress(&|_, _, _| {});
    with_matcher(session, &model.info, &Knowledge::default(), quiet, |matcher| {
        let links = Links::new(matcher, &archive, session.caller, quiet)?;
        let database = ServerDatabase::open(&tables, links, question.alpha)?;
        answer(&database, request)
    })?;
    Ok(sources)
}

fn push_row(rows: &mut Rows, suggestion: &Suggestion) -> Result<()> {
    let Suggestion { left, right, kind, score, coverage, cardinality, is_declared, examples, sql, .. } = suggestion;
    rows.push(&[
        &left.table,
        &left.columns,
        &right.table,
        &right.columns,
        &kind.name(),
        score,
        coverage,
        &cardinality.name(),
        is_declared,
        examples,
        sql,
        &suggestion.is_estimate,
    ])
}

/// Reads `source_table` and `source_column`.
fn source(call: &Call) -> Result<Source> {
    let table: Option<Oid> = call.next("source_table")?;
    let table = table.map(|table| sources::find_table(table, "source_table")).transpose()?;
    match (table, call.next::<Option<Name>>("source_column")?) {
        (None, None) => Ok(Source::Everything),
        (Some(table), None) => Ok(Source::Table(table)),
        (Some(table), Some(Name(name))) => {
            Ok(Source::Column(table, sources::find_column(&table, &name, "source_column")?))
        }
        (None, Some(_)) => Err(ErrorKind::InvalidArgument
            .with("source_column needs a source_table")
            .hint("Name its table too, or neither to get the joins of all tables.")),
    }
}

pub(super) fn min_score(call: &Call) -> Result<f64> {
    let min_score = call.next("min_score")?;
    if !(0.0..=1.0).contains(&min_score) {
        return Err(invalid("min_score", "between 0 and 1", min_score, "A lower one shows more doubtful joins."));
    }
    Ok(min_score)
}

fn schemas(call: &Call) -> Result<Option<Vec<Oid>>> {
    let find = |name: Option<Name>| {
        let hint = "It is an array of the names of schemas, as they are stored.";
        let Name(name) = name.ok_or_else(|| ErrorKind::NullValue.with("schemas must not hold NULL").hint(hint))?;
        let missing = || ErrorKind::UndefinedSchema.with(format!("schema {} does not exist", Error::excerpt(&name)));
        relation::find_schema(&name).ok_or_else(|| missing().hint(hint))
    };
    let names: Option<Vec<Option<Name>>> = call.next("schemas")?;
    names.map(|names| names.into_iter().map(find).collect()).transpose()
}
