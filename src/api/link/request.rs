//! What `link` and `link_rows` do alike: before the matching, and after it.

use koios_analyser::Knowledge;
use koios_base::{Control, Result, Table};
use koios_link::bridges::Bridges;
use koios_link::{LinkOutcome, LinkRequest, WORTH_A_LOOK};

use super::arguments::{BridgeChoice, LinkArguments};
use super::linker::with_matcher;
use super::{built_in_bridges, user_bridges};
use crate::api::joins::notice_no_shared_block;
use crate::pg::report;
use crate::session::Session;

/// Finds the bridges, opens the model, and shows `work` the request.
pub fn with_request<T>(
    arguments: &LinkArguments,
    [left, right]: [&Table; 2],
    knowledge: &Knowledge,
    session: &Session,
    control: &Control,
    work: impl FnOnce(&LinkRequest) -> Result<T>,
) -> Result<T> {
    // The user's bridges come first, and so win a tie.
    let mut memory = control.reservation();
    let users_archive;
    let built_in_archive;
    let mut bridges = Vec::new();
    if let BridgeChoice::BuiltInAnd(collection) = &arguments.bridges {
        users_archive = user_bridges::find(session, collection, left, right, control)?;
        memory.grow(users_archive.len())?;
        bridges.push(Bridges::open(&users_archive)?);
    }
    if !matches!(arguments.bridges, BridgeChoice::None) {
        built_in_archive = built_in_bridges::map(control)?;
        bridges.push(Bridges::open(&built_in_archive)?);
    }
    with_matcher(session, &arguments.model, knowledge, control, |matcher| {
        work(&LinkRequest {
            left,
            right,
            population: None,
            min_precision: arguments.min_precision,
            cardinality: arguments.cardinality,
            weights: arguments.weights.as_deref(),
            bridges: &bridges,
            matcher,
        })
    })
}

pub fn notice_outcome(outcome: LinkOutcome) {
    if outcome.shares_no_block {
        notice_no_shared_block();
    }
    if let Some(count) = outcome.withheld {
        let message = format!("{count} more left rows have a guess with a confidence of {WORTH_A_LOOK} or more");
        let hint =
            "They are not sure enough for min_precision. To see them, pass min_precision => 0 and sort by confidence.";
        report::notice_once(message, Some(hint));
    }
}
