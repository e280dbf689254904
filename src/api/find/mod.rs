//! `koios.find`, and `koios.terms`, which its index holds.

mod arguments;
mod results;

use std::rc::Rc;

use koios_analyser::Knowledge;
use koios_base::{Cache, Control, Result};
use koios_find::{Found, Request, Row};
use koios_link::bridges::Bridges;

use self::arguments::{Arguments, WantedForm};
use super::link::{built_in_bridges, synonyms, with_matcher};
use crate::catalog::models::ModelInfo;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::{Oid, term_values};
use crate::session::Session;
use crate::sources::{SearchTarget, SearchedTable};

sql_functions! {
    koios_find => |call| find(call, WantedForm::Array),
    koios_find_text => |call| find(call, WantedForm::Text),
    koios_terms => terms,
}

/// For so many tables or blocks, a statement that names a different one in each row keeps what it has opened.
const KEPT_TABLES: usize = 8;

/// What one place in a plan has opened. That place has one snapshot for as long as it lives.
struct Opened {
    tables: Cache<SearchTarget, SearchedTable>,
    /// By caller and table of synonyms.
    knowledge: Cache<(Oid, Option<Oid>), Knowledge>,
}

fn terms(call: &Call) -> Result<Returned> {
    let texts = term_values::of_arguments(call);
    let cancellable = texts.iter().map(String::as_str).inspect(|_| crate::pg::report::check_for_interrupts());
    Ok(Returned::value(&koios_find::terms::of_values(cancellable)))
}

fn find(call: &Call, form: WantedForm) -> Result<Returned> {
    let session = Session::matching();
    let arguments = Arguments::read(call, form, &session)?;
    let new = || Ok(Rc::new(Opened { tables: Cache::of_entries(KEPT_TABLES), knowledge: Cache::of_entries(1) }));
    let opened: Rc<Opened> = call.cached(|_| true, new)?;
    let control = session.control();
    let found = match &arguments.target {
        Some(target) => search(&arguments, target, &opened, &session, &control)?,
        None => Vec::new(),
    };
    call.rows(|rows| results::push(rows, &found, &arguments, &control))
}

fn search(
    arguments: &Arguments,
    target: &SearchTarget,
    opened: &Opened,
    session: &Session,
    control: &Control,
) -> Result<Vec<Found>> {
    let table = match opened.tables.get(target, SearchedTable::is_current) {
        Some(table) => table,
        None => opened.tables.insert(target.clone(), SearchedTable::open(target, control)?),
    };
    arguments.key.notice_if_fleeting();
    let synonyms = arguments.synonyms.as_ref();
    let knowledge = opened.knowledge.get_or_make((session.caller, synonyms.map(|table| table.oid)), || {
        synonyms::read(session.caller, synonyms, &mut control.reservation(), control)
    })?;
    let archive = built_in_bridges::map(control)?;
    let bridges = Bridges::open(&archive)?;
    let is_excluded = |row: &Row| {
        arguments
            .exclude_id
            .as_ref()
            .is_some_and(|excluded| arguments.key.id(&row.key()).is_ok_and(|id| id == *excluded))
    };
    with_matcher(session, &ModelInfo::standard(), &knowledge, control, |matcher| {
        let request = Request {
            wanted: &arguments.wanted,
            is_indexed: &table.is_indexed,
            is_excluded: &is_excluded,
            min_confidence: arguments.min_confidence,
            best_n: arguments.best_n,
            bridges: &bridges,
            matcher,
        };
        table.with_source(|source| koios_find::find(&request, source, control))
    })
}
