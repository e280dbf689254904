//! What `pg_dump` gets of our tables. sql/70-dumps.sql makes it ask here.

use koios_base::{ErrorKind, Result};

use super::statements::{Catalog, table};
use crate::pg::row::Row;
use crate::pg::{Oid, masking, report, role, text};

/// Each dumped table, and its rows. Links get the names that their objects have now, and the
/// values of a dropped column stay behind.
const TABLES: [(&str, &str); 10] = [
    (
        "model",
        "SELECT dumped.* FROM koios.model m JOIN {models} resolved ON resolved.id = m.id
         LEFT JOIN pg_proc p ON p.oid = resolved.function LEFT JOIN pg_namespace n ON n.oid = p.pronamespace,
         jsonb_populate_record(m, jsonb_build_object('function_schema', n.nspname, 'function_name', p.proname)) dumped",
    ),
    ("blend", "SELECT * FROM koios.blend"),
    ("model_chunk", "SELECT * FROM koios.model_chunk"),
    ("kept_vector", "SELECT * FROM koios.kept_vector"),
    ("collection", "SELECT * FROM koios.collection"),
    ("stored_set", "SELECT * FROM koios.stored_set WHERE source IS NULL OR koios._set_name(source::int8) IS NOT NULL"),
    (
        "set_piece",
        "SELECT p.* FROM koios.stored_set s, LATERAL (SELECT * FROM koios.set_piece WHERE id = ANY (s.pieces) OFFSET 0) p
         WHERE s.pieces IS NOT NULL AND (s.source IS NULL OR koios._set_name(s.source::int8) IS NOT NULL)",
    ),
    (
        "source_rule",
        "SELECT dumped.* FROM koios.source_rule r JOIN {rules} resolved ON resolved.id = r.id
         LEFT JOIN pg_namespace n ON n.oid = resolved.schema,
         jsonb_populate_record(r, jsonb_build_object('schema_name', n.nspname)) dumped
         WHERE r.target IS NOT NULL OR n.oid IS NOT NULL",
    ),
    (
        "shard",
        "SELECT DISTINCT ON (dumped.collection, dumped.server, dumped.remote_collection) dumped.*
         FROM koios.shard s JOIN {shards} resolved
           ON (resolved.collection, resolved.stored_server, resolved.remote_collection) = (s.collection, s.server, s.remote_collection),
         jsonb_populate_record(s, jsonb_build_object('server', resolved.server)) dumped",
    ),
    (
        "late_link",
        "SELECT link.id, n.nspname, c.relname, a.attname, c.relowner::int8::koios.role_ref
         FROM (SELECT id, source::int8 FROM koios.stored_set UNION ALL SELECT id, target::int8 FROM koios.source_rule) link
         JOIN pg_class c ON c.oid = (greatest(link.source, 0) >> 16)::oid AND c.relkind = 'm'
         JOIN pg_namespace n ON n.oid = c.relnamespace
         LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum = (link.source & 32767)::int2",
    ),
];

/// Shows `take` the rows of `table_name` that go into a dump by `dumper`: all, or none.
pub fn for_each_row(
    catalog: Catalog,
    dumper: Oid,
    table_name: &str,
    take: impl FnMut(&Row) -> Result<()>,
) -> Result<()> {
    let Some((_, sql)) = TABLES.iter().find(|(name, _)| *name == table_name) else {
        let message = format!("table_name \"{table_name}\" is not a table that koios dumps");
        return Err(ErrorKind::InvalidArgument.with(message).hint("Only pg_dump needs this function."));
    };
    // A dump by a masked role is meant to hold no real values.
    let is_masked = masking::is_masked(dumper);
    if (table(table_name)?.grants_every_column(dumper) && !is_masked) || has_right_to_everything(catalog, dumper)? {
        return catalog.stream(sql, &[], take);
    }
    // Once for each dump.
    if table_name == "collection" {
        let name = text::quote(&role::name(dumper).unwrap_or_default());
        let cure = if is_masked {
            "A role with a security label counts as masked. Make complete dumps as another.".to_owned()
        } else {
            format!("For complete dumps: GRANT pg_read_all_data TO {name};")
        };
        report::warning(
            &ErrorKind::Denied
                .with(format!(
                    "this dump leaves out the models and collections of koios, since {name} may not read all of them"
                ))
                .hint(cure),
        );
    }
    Ok(())
}

/// A model that came from a file holds nobody's data, so the right to use it is enough.
fn has_right_to_everything(catalog: Catalog, dumper: Oid) -> Result<bool> {
    let sql = "
        SELECT NOT EXISTS (SELECT FROM koios.collection WHERE NOT koios._has_role($1, ARRAY[owner::int8]))
           AND NOT EXISTS (
               SELECT FROM {models} m WHERE id > 0
               AND NOT koios._has_role($1, CASE WHEN kind IN ('static', 'words') THEN grantees || owner ELSE ARRAY[owner] END))
           AND NOT EXISTS (
               SELECT FROM koios.stored_set
               WHERE NOT koios._may_read($1, source::int8, reader::int8) AND koios._set_name(source::int8) IS NOT NULL)";
    catalog.one(sql, &[&dumper], |row| row.next())
}
