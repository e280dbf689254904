//! Warns a writer whose rows a publication will send to subscribers.

use std::cell::Cell;

use koios_base::{ErrorKind, Result};

use super::statements::Catalog;
use crate::pg::{report, transaction};

thread_local! {
    static HAS_WARNED: Cell<bool> = const { Cell::new(false) };
    static LAST_CHECKED_TRANSACTION: Cell<i64> = const { Cell::new(0) };
}

/// Warns once on each connection. A publisher cannot see whether its subscribers have koios, or the rights to discard
/// its rows: the server checks those before a trigger runs.
pub fn warn_if_published(catalog: Catalog) -> Result<()> {
    let transaction = transaction::start_time();
    if HAS_WARNED.get() || LAST_CHECKED_TRANSACTION.replace(transaction) == transaction {
        return Ok(());
    }
    let sql = "
        SELECT pubname::text FROM pg_publication p
        WHERE puballtables
           OR EXISTS (SELECT FROM pg_publication_namespace WHERE pnpubid = p.oid AND pnnspid = 'koios'::regnamespace)
           OR EXISTS (SELECT FROM pg_publication_rel JOIN pg_class c ON c.oid = prrelid
                      WHERE prpubid = p.oid AND c.relnamespace = 'koios'::regnamespace)
        ORDER BY 1 LIMIT 1";
    if let Some(publication) = catalog.optional(sql, &[], |row| row.next::<String>())? {
        HAS_WARNED.set(true);
        let message = format!(
            "publication \"{publication}\" includes the tables of koios, so replication will stop on any subscriber that lacks the extension, or whose subscription is not a superuser's"
        );
        report::warning(&ErrorKind::NotReady.with(message).hint(
            "Publish only your own schemas. Or run CREATE EXTENSION koios on each subscriber, and give its subscription \
             to a superuser with ALTER SUBSCRIPTION ... OWNER TO. \
             koios.warn_of_publications = off ends this warning.",
        ));
    }
    Ok(())
}

/// Whether this database takes rows from a publisher.
pub fn is_subscriber(catalog: Catalog) -> Result<bool> {
    let sql = "SELECT EXISTS (SELECT subdbid FROM pg_subscription WHERE subdbid = $1)";
    catalog.one(sql, &[&transaction::database()], |row| row.next())
}
