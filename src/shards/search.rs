//! Puts a query to shards, and merges their answers.

use koios_base::{ErrorKind, Result};
use koios_engine::{Mode, Query, pack};

use super::connection::Connections;
use crate::catalog::collections::Collection;
use crate::catalog::shards::Shard;
use crate::found::FoundSet;
use crate::pg::transaction;
use crate::session::Session;

/// Asks all `shards` at once, runs `local` while they work, and returns the top k of everything.
pub fn search(
    session: &Session,
    collection: &Collection,
    shards: &[Shard],
    query: &Query,
    local: impl FnOnce() -> Result<Vec<FoundSet>>,
) -> Result<Vec<FoundSet>> {
    let arguments = shared_arguments(collection, query)?;
    let question = |shard: &Shard| format!("SELECT koios._shard_search({}, {arguments})", literal(&shard.collection));
    let connections = Connections::new(session)?;

    let mut found = Vec::new();
    let search_here = || local().map(|sets| found = sets);
    // A model's function is someone else's code, and must not run while the connections are open. They
    // also take a subtransaction, in which a standby must spend as little time as it can.
    let answers = if collection.model.calls_a_function() || transaction::is_on_standby() {
        search_here()?;
        connections.ask(shards, question, || Ok(()))?
    } else {
        connections.ask(shards, question, search_here)?
    };

    for (shard, answer) in shards.iter().zip(answers) {
        found.extend(read_answer(shard, &answer)?);
    }
    found.sort_by(FoundSet::best_first);
    found.truncate(query.request.k);
    Ok(found)
}

/// The arguments of `_shard_search` after the collection, as SQL.
fn shared_arguments(collection: &Collection, query: &Query) -> Result<String> {
    let fingerprint = literal(&collection.model.fingerprint);
    let elements = hexadecimal(&pack(query.values)?);
    let k = query.request.k;
    let alpha = query.alpha.to_f64();
    let min_overlap = query.request.min_overlap.to_f64();
    let mode = match query.request.mode {
        Mode::OneToOne => "one_to_one",
        Mode::ManyToOne => "many_to_one",
    };
    Ok(format!(r"{fingerprint}, E'\\x{elements}', {k}, {alpha}, {min_overlap}, '{mode}'"))
}

fn read_answer(shard: &Shard, answer: &str) -> Result<Vec<FoundSet>> {
    let sets: Vec<FoundSet> = serde_json::from_str(answer).map_err(|cause| {
        ErrorKind::Remote
            .with(format!("shard \"{}\" sent an answer that cannot be read: {cause}", shard.server))
            .hint("Check that koios on that server is up to date.")
    })?;
    Ok(sets.into_iter().map(|set| FoundSet { shard: Some(shard.server.clone()), ..set }).collect())
}

/// An SQL literal that means the same under any setting of the other server.
fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', r"\\").replace('\'', "''"))
}

fn hexadecimal(bytes: &[u8]) -> String {
    let digit = |half: u8| char::from(b"0123456789abcdef"[usize::from(half)]);
    bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
}
