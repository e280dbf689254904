//! The rows of shards.

use koios_base::Result;

use super::statements::Catalog;

/// A collection on a foreign server.
pub struct Shard {
    pub server: String,
    pub collection: String,
}

pub fn of_collection(catalog: Catalog, collection: i64) -> Result<Vec<Shard>> {
    let sql = "SELECT DISTINCT server::text, remote_collection FROM {shards} s WHERE collection = $1 ORDER BY 1, 2";
    catalog.all(sql, &[&collection], |row| Ok(Shard { server: row.next()?, collection: row.next()? }))
}

/// False if the collection has this shard already.
pub fn insert(catalog: Catalog, collection: i64, shard: &Shard) -> Result<bool> {
    let sql = "
        INSERT INTO koios.shard SELECT $1, srvname, $3, oid FROM pg_foreign_server
        WHERE srvname = $2::name
          AND NOT EXISTS (SELECT FROM {shards} s WHERE collection = $1 AND server = srvname AND remote_collection = $3)
        ON CONFLICT DO NOTHING";
    let inserted = catalog.execute(sql, &[&collection, &shard.server, &shard.collection])?;
    let sql = "
        UPDATE koios.shard SET incarnation = {incarnation}
        WHERE collection = $1 AND server = $2::name AND remote_collection = $3";
    catalog.execute_if_updated(sql, &[&collection, &shard.server, &shard.collection])?;
    Ok(inserted > 0)
}

/// Deletes one shard, or all on the server. False if there was none.
pub fn delete(catalog: Catalog, collection: i64, server: &str, remote_collection: Option<&str>) -> Result<bool> {
    let sql = "
        DELETE FROM koios.shard stored USING {shards} s
        WHERE s.collection = $1 AND s.server = $2::name AND s.remote_collection = coalesce($3, s.remote_collection)
          AND (stored.collection, stored.server, stored.remote_collection) = ($1, s.stored_server, s.remote_collection)";
    Ok(catalog.execute(sql, &[&collection, &server, &remote_collection])? > 0)
}
