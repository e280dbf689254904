//! `koios.link_rows`.

use koios_base::{Control, Result};
use koios_link::{RowLink, RowsRequest};

use super::arguments::RowsArguments;
use super::request::{notice_outcome, with_request};
use super::why::Why;
use super::{id_decisions, synonyms};
use crate::api::arguments::join_reader;
use crate::pg::call::{Call, Returned, Rows};
use crate::pg::entry::sql_functions;
use crate::session::Session;

sql_functions! {
    koios_link_rows => link_rows,
}

fn link_rows(call: &Call) -> Result<Returned> {
    let session = Session::matching();
    let arguments = RowsArguments::read(call, &session)?;
    session.with_progress(None, |control| call.rows(|rows| push_links(rows, &arguments, &session, control)))
}

fn push_links(rows: &mut Rows, arguments: &RowsArguments, session: &Session, control: &Control) -> Result<()> {
    let RowsArguments { link, keys, best_n, .. } = arguments;
    let reader = join_reader(session, &link.model, control);
    let mut left = reader.read_keyed(&link.left, &link.right, &keys[0])?;
    let mut right = reader.read_keyed(&link.right, &link.left, &keys[1])?;
    for key in keys {
        key.notice_if_fleeting();
    }
    let mut memory = control.reservation();
    let knowledge = synonyms::read(session.caller, arguments.synonyms.as_ref(), &mut memory, control)?;
    let mut decisions = Vec::new();
    if let Some(table) = &link.decisions {
        let left_places = left.ids.places(control)?;
        let right_places = right.ids.places(control)?;
        let find_left = |id: &str| left_places.get(id).copied();
        let find_right = |id: &str| right_places.get(id).copied();
        decisions = id_decisions::read(session.caller, table, [&find_left, &find_right], &mut memory, control)?;
    }
    id_decisions::refuse_contradictions(&decisions, [&left.ids, &right.ids])?;

    let mut why = Why::of(&link.left.table, &link.left.values);
    if link.left.values.len() != link.right.values.len() {
        why = why.joined();
    }
    let mut push_row = |row: &RowLink| {
        let RowLink { confidence, method, via, .. } = row;
        let ids = [left.ids.id(row.left), right.ids.id(row.right)];
        rows.push(&[&ids[0], &ids[1], confidence, &(row.rank as i32), &method.name(), via, &why.json(row.why)])
    };
    let keyed = RowsRequest { arrivals: [&left.arrivals, &right.arrivals], decisions: &decisions, best_n: *best_n };
    let outcome = with_request(link, [&left.table, &right.table], &knowledge, session, control, |request| {
        koios_link::link_rows(request, &keyed, control, &mut push_row)
    })?;
    notice_outcome(outcome);
    Ok(())
}
