//! `koios.link`: reads the tables, the decisions and the bridges, and hands them to `koios_link`.

mod arguments;
pub(super) mod built_in_bridges;
mod decisions;
mod linker;
pub(super) mod user_bridges;

use koios_base::{Control, Result};
use koios_link::bridges::Bridges;
use koios_link::{LinkRequest, LinkedRow, Table};

pub use self::arguments::column_names;
use self::arguments::{BridgeChoice, LinkArguments};
pub(super) use self::linker::Linker;
use super::joins::notice_no_shared_block;
use crate::pg::call::{Call, Returned, Rows};
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::sources::{JoinReader, JoinSide};

sql_functions! {
    koios_link => link,
}

fn link(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let arguments = LinkArguments::read(call, &session)?;
    session.with_progress(None, |control| call.rows(|rows| push_links(rows, &arguments, &session, control)))
}

fn push_links(rows: &mut Rows, arguments: &LinkArguments, session: &Session, control: &Control) -> Result<()> {
    let model = &arguments.model;
    let reader = JoinReader { role: session.caller, text_rules: model.text_rules, folding: model.folding(), control };
    let left = read_table(&reader, &arguments.left, &arguments.right)?;
    let right = read_table(&reader, &arguments.right, &arguments.left)?;
    let mut memory = control.reservation();
    let decisions = match &arguments.decisions {
        Some(table) => decisions::read(session.caller, table, arguments, &mut memory)?,
        None => Vec::new(),
    };

    // The user's bridges come first, and so win a tie.
    let users_archive;
    let built_in_archive;
    let mut bridges = Vec::new();
    if let BridgeChoice::BuiltInAnd(collection) = &arguments.bridges {
        users_archive = user_bridges::find(session, collection, &left, &right, control)?;
        memory.grow(users_archive.len())?;
        bridges.push(Bridges::open(&users_archive)?);
    }
    if !matches!(arguments.bridges, BridgeChoice::None) {
        built_in_archive = built_in_bridges::map(control)?;
        bridges.push(Bridges::open(&built_in_archive)?);
    }

    let outcome = Linker::with(session, model, control, |linker| {
        let request = LinkRequest {
            left: &left,
            right: &right,
            min_precision: arguments.min_precision,
            cardinality: arguments.cardinality,
            weights: arguments.weights.as_deref(),
            decisions: &decisions,
            bridges: &bridges,
            placeholders: linker.placeholders,
            folding: linker.folding,
        };
        koios_link::link(&request, linker.backend, control, &mut |row| push_row(rows, row))
    })?;
    if outcome.shares_no_block {
        notice_no_shared_block();
    }
    Ok(())
}

fn read_table<'c>(reader: &JoinReader<'c>, side: &JoinSide, other: &JoinSide) -> Result<Table<'c>> {
    let mut table = Table::new(side.block.len(), side.values.len(), reader.control);
    reader.read_rows(side, other, &mut |cells| table.add(cells))?;
    Ok(table)
}

fn push_row(rows: &mut Rows, row: &LinkedRow) -> Result<()> {
    let LinkedRow { left, right, confidence, method, via, block } = row;
    let block = (!block.is_empty()).then(|| block.clone());
    rows.push(&[&left[0], &right[0], confidence, &method.name(), via, left, right, &block])
}
