//! The rows of the views. Each query runs as the catalog's owner, with the caller as `$1`.

use koios_base::Result;
use koios_engine::Source;

use crate::catalog::access::has_any;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::{progress, worker};
use crate::session::Session;
use crate::sources;

sql_functions! {
    koios_may_read => may_read,
    koios_has_role => |call| Ok(Returned::value(&has_any(call.next("role")?, &call.next::<Vec<i64>>("roles")?))),
    koios_is_build_worker => |call| Ok(Returned::value(&worker::is_running(call.next("pid")?))),
    koios_list_models => |call| list(call, MODELS, None),
    koios_list_collections => |call| list(call, COLLECTIONS, None),
    koios_collection_state => |call| list(call, COLLECTION_STATE, call.next("collection")?),
    koios_list_sets => |call| list(call, SETS, call.next("collection")?),
    koios_list_shards => |call| list(call, SHARDS, None),
    koios_list_builds => |call| list(call, BUILDS, None),
    koios_list_progress => list_progress,
}

/// The caller may use the row called `o`.
macro_rules! usable {
    () => {
        " koios._has_role($1, o.grantees::int8[] || o.owner::int8) "
    };
}

/// The owner and the grantees of the row called `o`, by name.
macro_rules! roles {
    () => {
        " (SELECT rolname FROM pg_roles WHERE oid::int8 = o.owner),
          ARRAY(SELECT rolname FROM pg_roles WHERE oid::int8 = ANY (o.grantees::int8[])
                UNION ALL SELECT 'public' WHERE 0 = ANY (o.grantees::int8[]) ORDER BY 1) "
    };
}

const MODELS: &str = concat!(
    "SELECT o.name, o.kind,",
    roles!(),
    ", o.fold, o.numbers_must_agree, o.entries,
       coalesce(o.dimensions, (SELECT length(vector) / 4 FROM koios.kept_vector WHERE model = o.id LIMIT 1)), o.size_bytes,
       coalesce(
           koios._function_of(o.kind, o.function_schema, o.function_name)::regprocedure::text,
           (SELECT format('%s * %s + %s * %s', weight, a.name, 1 - weight, b.name)
            FROM koios.blend JOIN koios.model a ON a.id = model_a JOIN koios.model b ON b.id = model_b
            WHERE model = o.id)),
       o.fingerprint, CASE WHEN o.id > 0 THEN o.created_at END
     FROM koios.model o WHERE",
    usable!(),
    "ORDER BY o.name"
);

const COLLECTIONS: &str = concat!(
    "SELECT o.name, m.name,",
    roles!(),
    "FROM koios.collection o JOIN koios.model m ON m.id = o.model WHERE",
    usable!(),
    "ORDER BY o.name"
);

/// The index's size would give away hidden sets, so only superusers and an owner who sees all get it.
const COLLECTION_STATE: &str = concat!(
    "SELECT s.sets, s.elements,
            CASE WHEN i.blob IS NULL THEN s.sets ELSE (
                SELECT count(*) FROM koios.set_change c
                WHERE c.collection = o.id AND CASE WHEN c.added
                    THEN (SELECT koios._may_read($1, source, reader) FROM koios.stored_set WHERE id = c.set_id)
                    ELSE c.is_removal AND (koios._may_read($1, c.source, c.reader) OR koios._has_role($1, '{}')) END
            ) END,
            i.built_at, i.build_time,
            CASE WHEN koios._has_role($1, CASE WHEN s.sees_all THEN ARRAY[o.owner::int8] ELSE '{}' END) THEN i.size_bytes END,
            CASE WHEN i.has_neighbors THEN i.neighbor_alpha END, i.device, i.approximate
     FROM koios.collection o LEFT JOIN koios.image i ON i.collection = o.id, LATERAL (
         SELECT count(*) FILTER (WHERE seen) AS sets, coalesce(sum(size) FILTER (WHERE seen), 0) AS elements,
                coalesce(bool_and(seen), true) AS sees_all
         FROM (SELECT size, koios._may_read($1, source, reader) AS seen FROM koios.stored_set WHERE collection = o.id OFFSET 0) s
     ) s
     WHERE o.name = $2 AND",
    usable!()
);

const SETS: &str = concat!(
    "SELECT s.name,
            (SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
             WHERE s.source IS NOT NULL AND c.oid = (s.source >> 16)::oid),
            (SELECT attname::text FROM pg_attribute
             WHERE s.source IS NOT NULL AND attrelid = (s.source >> 16)::oid AND attnum = (s.source & 32767)::int2),
            s.size,
            i.blob IS NOT NULL AND NOT EXISTS (SELECT FROM koios.set_change WHERE collection = o.id AND added AND set_id = s.id),
            s.updated_at
     FROM koios.collection o JOIN koios.stored_set s ON s.collection = o.id LEFT JOIN koios.image i ON i.collection = o.id
     WHERE o.name = $2 AND koios._may_read($1, s.source, s.reader) AND",
    usable!(),
    "ORDER BY s.name"
);

const SHARDS: &str = concat!(
    "SELECT o.name, server, remote_collection FROM koios.shard JOIN koios.collection o ON o.id = collection WHERE",
    usable!(),
    "ORDER BY 1, 2, 3"
);

/// A job whose worker is gone has failed, unless its row has a newer version than this snapshot sees.
/// An error may quote what the requester read, so others do not see the job.
const BUILDS: &str = "
    SELECT j.id, o.name, (SELECT rolname FROM pg_roles WHERE oid::int8 = j.requested_by),
           CASE WHEN j.is_lost THEN 'failed' ELSE j.state END,
           CASE WHEN j.is_lost THEN 'the worker was stopped' ELSE j.error END,
           j.pid, j.requested_at, j.started_at, j.finished_at
    FROM (
        SELECT *, finished_at IS NULL AND NOT pg_is_in_recovery() AND NOT koios._is_build_worker(pid) AND xmax = 0 AS is_lost
        FROM koios.build_job OFFSET 0
    ) j JOIN koios.collection o ON o.id = j.collection
    WHERE koios._has_role($1, ARRAY[j.requested_by::int8])
    ORDER BY j.id";

fn list(call: &Call, sql: &'static str, collection: Option<String>) -> Result<Returned> {
    let session = Session::reading();
    call.rows(|rows| session.catalog.stream(sql, &[&session.caller, &collection], |row| rows.forward(row)))
}

fn list_progress(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let sql = concat!("SELECT name FROM koios.collection o WHERE id = $2 AND", usable!());
    call.rows(|rows| {
        progress::all().into_iter().try_for_each(|(pid, progress)| {
            let name =
                session.catalog.optional(sql, &[&session.caller, &progress.collection], |row| row.next::<String>())?;
            name.map_or(Ok(()), |name| rows.push(&[&pid, &name, &progress.phase, &progress.done, &progress.total]))
        })
    })
}

fn may_read(call: &Call) -> Result<Returned> {
    let (role, column, reader) =
        (call.next("role")?, call.next::<Option<i64>>("source")?, call.next::<Option<i64>>("reader")?);
    Ok(Returned::value(&sources::may_read(role, Source { column: column.unwrap_or(0), reader: reader.unwrap_or(0) })))
}
