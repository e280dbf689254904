//! `koios.dedupe`: it reads the table, the decisions and the earlier result, and hands them to `koios_dedupe`.

mod arguments;
mod previous;

use koios_base::{Control, Error, ErrorKind, Result};
use koios_dedupe::{Conflict, DedupeRequest, Placement};

use self::arguments::DedupeArguments;
use self::previous::Previous;
use super::arguments::join_reader;
use super::link::{Why, id_decisions, synonyms, with_matcher};
use crate::catalog::models::ModelInfo;
use crate::pg::call::{Call, Returned, Rows};
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::sources::RowIds;

/// An error names at most so many rows of a chain of decisions.
const MOST_NAMED_ROWS: usize = 20;

sql_functions! {
    koios_dedupe => dedupe,
}

fn dedupe(call: &Call) -> Result<Returned> {
    let session = Session::matching();
    let arguments = DedupeArguments::read(call)?;
    session.with_progress(None, |control| call.rows(|rows| push_placements(rows, &arguments, &session, control)))
}

fn push_placements(rows: &mut Rows, arguments: &DedupeArguments, session: &Session, control: &Control) -> Result<()> {
    let DedupeArguments { source, key, min_confidence, .. } = arguments;
    let role = session.caller;
    let model = ModelInfo::standard();
    let reader = join_reader(session, &model, control);
    let mut keyed = reader.read_keyed(source, source, key)?;
    key.notice_if_fleeting();

    let mut memory = control.reservation();
    let knowledge = synonyms::read(role, arguments.synonyms.as_ref(), &mut memory, control)?;
    let mut decisions = Vec::new();
    let mut previous = Previous::none(control);
    if arguments.decisions.is_some() || arguments.previous.is_some() {
        let places = keyed.ids.places(control)?;
        let find_row = |id: &str| places.get(id).copied();
        if let Some(table) = &arguments.decisions {
            decisions = id_decisions::read(role, table, [&find_row, &find_row], &mut memory, control)?;
        }
        if let Some(table) = &arguments.previous {
            previous = Previous::read(role, table, &find_row, keyed.arrivals.len(), &mut memory, control)?;
        }
    }

    let ids = &keyed.ids;
    let why = Why::of(&source.table, &source.values);
    let mut push_row = |row: &Placement| {
        let cluster_id = previous.cluster_id(row.cluster, ids);
        let matched_id = row.matched.map(|matched| ids.id(matched));
        let why = row.matched.map(|_| why.json(row.why));
        let size = row.cluster_size as i32;
        rows.push(&[&ids.id(row.row), &cluster_id, &size, &ids.id(row.canonical), &row.confidence, &matched_id, &why])
    };
    let conflict = with_matcher(session, &model, &knowledge, control, |matcher| {
        let request = DedupeRequest {
            table: &keyed.table,
            arrivals: &keyed.arrivals,
            min_confidence: *min_confidence,
            decisions: &decisions,
            old_clusters: &previous.clusters,
            old_namesakes: &previous.namesakes,
            matcher,
        };
        koios_dedupe::dedupe(&request, control, &mut push_row)
    })?;
    conflict.map_or(Ok(()), |conflict| Err(contradiction(&conflict, ids)))
}

fn contradiction(conflict: &Conflict, ids: &RowIds) -> Error {
    let name = |&row: &u32| Error::excerpt(ids.id(row)).to_string();
    let chain = match conflict {
        Conflict::Chain(chain) => chain,
        Conflict::NotAlone { row, partner } => {
            let message = format!("decisions keep {} alone, but confirm it with {}", name(row), name(partner));
            return ErrorKind::InvalidArgument.with(message).hint("Delete one of the two rows.");
        }
    };
    let [first, last] = [&chain[0], &chain[chain.len() - 1]].map(name);
    if chain.len() == 1 {
        let message = format!("decisions reject {first} with itself");
        return ErrorKind::InvalidArgument.with(message).hint("To keep a row alone, set right_id to NULL.");
    }
    let mut confirmed: Vec<String> = chain.iter().take(MOST_NAMED_ROWS).map(name).collect();
    if chain.len() > MOST_NAMED_ROWS {
        confirmed.extend(["…".to_owned(), last.clone()]);
    }
    ErrorKind::InvalidArgument
        .with(format!("decisions reject {first} with {last}, but confirm {}", confirmed.join(" = ")))
        .hint("Delete the rejection, or one of the confirmations.")
}
