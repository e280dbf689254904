//! Collections on other servers. Each shard returns its own exact top k, so the best k of all of
//! those are exact too.

mod connection;
mod mapping;

use koios_base::{ErrorKind, Overlap, Result};
use koios_engine::{Mode, Query, pack};
use serde::{Deserialize, Serialize};

use self::connection::Connections;
use crate::catalog::collections::Collection;
use crate::session::Session;

/// A row of a search, in the form in which shards send it.
#[derive(Debug, Serialize, Deserialize)]
pub struct Found {
    pub name: String,
    /// The table and the column.
    pub source: Option<(String, String)>,
    pub overlap: Overlap,
    pub exact_overlap: u32,
    pub size: u32,
    #[serde(skip)]
    pub shard: Option<String>,
}

pub struct Shard {
    pub server: String,
    pub collection: String,
}

/// An SQL literal that means the same under any setting of the other server.
fn literal(text: &str) -> String {
    format!("E'{}'", text.replace('\\', "\\\\").replace('\'', "''"))
}

pub fn of_collection(session: &Session, collection: &Collection) -> Result<Vec<Shard>> {
    let sql = "SELECT DISTINCT server::text, remote_collection FROM {shards} s WHERE collection = $1 ORDER BY 1, 2";
    session.catalog.all(sql, &[&collection.id], |row| Ok(Shard { server: row.next()?, collection: row.next()? }))
}

/// Asks all `shards` at once, runs `local` while they work, and returns the top k of everything.
pub fn search(
    session: &Session,
    collection: &Collection,
    shards: &[Shard],
    query: &Query,
    local: impl FnOnce() -> Result<Vec<Found>>,
) -> Result<Vec<Found>> {
    let digits = |byte: &u8| [byte >> 4, byte & 15].map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]));
    let elements: String = pack(query.values)?.iter().flat_map(digits).collect();
    let (request, fingerprint) = (query.request, literal(&collection.model.fingerprint));
    let mode = if request.mode == Mode::OneToOne { "one_to_one" } else { "many_to_one" };
    let (k, alpha, min_overlap) = (request.k, query.alpha.to_f64(), request.min_overlap.to_f64());
    let question = |shard: &Shard| {
        let collection = literal(&shard.collection);
        format!(
            "SELECT koios._shard_search({collection}, {fingerprint}, E'\\\\x{elements}', {k}, {alpha}, {min_overlap}, '{mode}')"
        )
    };

    let connections = Connections::new(session)?;
    // A model's function is someone else's code, and must not run while the connections are open.
    let (mut rows, answers) = if collection.model.calls_a_function() {
        (local()?, connections.ask(shards, question, || Ok(()))?.1)
    } else {
        connections.ask(shards, question, local)?
    };
    for (shard, answer) in shards.iter().zip(answers) {
        let found: Vec<Found> = serde_json::from_str(&answer).map_err(|cause| {
            ErrorKind::Remote
                .with(format!("shard \"{}\" sent an answer that cannot be read: {cause}", shard.server))
                .hint("Check that koios on that server is up to date.")
        })?;
        rows.extend(found.into_iter().map(|row| Found { shard: Some(shard.server.clone()), ..row }));
    }
    rows.sort_by(|a, b| b.overlap.cmp(&a.overlap).then_with(|| (&a.name, &a.shard).cmp(&(&b.name, &b.shard))));
    rows.truncate(k);
    Ok(rows)
}
