//! `koios.link`.

use koios_analyser::Knowledge;
use koios_base::{Control, Result};
use koios_link::LinkedRow;

use super::arguments::LinkArguments;
use super::decisions;
use super::request::{notice_outcome, with_request};
use crate::api::arguments::join_reader;
use crate::pg::call::{Call, Returned, Rows};
use crate::pg::entry::sql_functions;
use crate::session::Session;

sql_functions! {
    koios_link => link,
}

fn link(call: &Call) -> Result<Returned> {
    let session = Session::matching();
    let arguments = LinkArguments::read(call, &session)?;
    session.with_progress(None, |control| call.rows(|rows| push_links(rows, &arguments, &session, control)))
}

fn push_links(rows: &mut Rows, arguments: &LinkArguments, session: &Session, control: &Control) -> Result<()> {
    let reader = join_reader(session, &arguments.model, control);
    let left = reader.read(&arguments.left, &arguments.right)?;
    let right = reader.read(&arguments.right, &arguments.left)?;
    let mut memory = control.reservation();
    let decisions = match &arguments.decisions {
        Some(table) => decisions::read(session.caller, table, arguments, &mut memory)?,
        None => Vec::new(),
    };
    let outcome = with_request(arguments, [&left, &right], &Knowledge::default(), session, control, |request| {
        koios_link::link(request, &decisions, control, &mut |row| push_row(rows, row))
    })?;
    notice_outcome(outcome);
    Ok(())
}

fn push_row(rows: &mut Rows, row: &LinkedRow) -> Result<()> {
    let LinkedRow { left, right, confidence, method, via, block } = row;
    let block = (!block.is_empty()).then(|| block.clone());
    rows.push(&[&left[0], &right[0], confidence, &method.name(), via, left, right, &block])
}
