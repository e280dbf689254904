//! Drops a model.

use koios_base::{ErrorKind, Result};

use crate::cache;
use crate::catalog::Catalog;
use crate::catalog::access::Need;
use crate::catalog::chunks::{Blob, Store};
use crate::pg::spi::Snapshot;
use crate::session::Session;

pub fn delete(session: &Session, name: &str) -> Result<()> {
    let id = session.model(name, Need::Ownership)?.id;
    let catalog = Catalog(Snapshot::Latest);

    // The lock waits for anyone who is just now making a collection or a blend of it.
    catalog.execute("SELECT FROM koios.model WHERE id = $1 FOR UPDATE", &[&id])?;
    let sql = "
        SELECT EXISTS (SELECT FROM koios.collection WHERE model = $1)
            OR EXISTS (SELECT FROM koios.blend WHERE $1 IN (model_a, model_b))";
    if catalog.one(sql, &[&id], |row| row.next())? {
        return Err(ErrorKind::InUse
            .with(format!("cannot drop model \"{name}\" because a collection or a blend uses it"))
            .hint("Drop those first; the views koios.collections and koios.models show them."));
    }

    catalog.execute("DELETE FROM koios.blend WHERE model = $1", &[&id])?;
    catalog.execute("DELETE FROM koios.kept_vector WHERE model = $1", &[&id])?;
    let sql = "DELETE FROM koios.model WHERE id = $1 RETURNING blob::text";
    if let Some(blob_id) = catalog.optional(sql, &[&id], |row| row.next::<Option<String>>())?.flatten() {
        let blob = Blob { store: Store::Models, id: blob_id };
        blob.delete(catalog)?;
        cache::forget_at_commit(&blob);
    }
    Ok(())
}
