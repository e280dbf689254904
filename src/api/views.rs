//! The rows of the views. Each query runs as the catalog's owner, with the caller as `$1`.

use koios_base::{Control, Result};
use koios_engine::Source;

use crate::catalog::access::{Need, has_any};
use crate::catalog::collections::Collection;
use crate::catalog::skipped;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::progress::{self, RunningCall};
use crate::pg::spi::Arguments;
use crate::pg::{role, worker};
use crate::session::Session;
use crate::sources;

sql_functions! {
    koios_may_read => may_read,
    koios_has_role => |call| Ok(Returned::value(&has_any(call.next("role")?, &call.next::<Vec<i64>>("roles")?))),
    koios_is_build_worker => |call| Ok(Returned::value(&worker::is_running(call.next("pid")?))),
    koios_list_models => |call| list(call, MODELS),
    koios_list_collections => |call| list(call, COLLECTIONS),
    koios_collection_state => |call| list_for_collection(call, COLLECTION_STATE, |_, _, _| Ok(Vec::new())),
    koios_list_sets => |call| list_for_collection(call, SETS, sources::stale_sets),
    koios_list_stale_columns => list_stale_columns,
    koios_list_skipped => |call| list(call, SKIPPED),
    koios_list_shards => |call| list(call, SHARDS),
    koios_list_builds => |call| list(call, BUILDS),
    koios_list_progress => list_progress,
}

/// Finds the ids of some sets of a collection.
type FindSets = fn(&Session, &Collection, &Control) -> Result<Vec<i64>>;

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

/// The names of the table and the column that are the source of the row called `s`.
macro_rules! source_names {
    () => {
        " (SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
           WHERE c.oid = (greatest(s.source::int8, 0) >> 16)::oid),
          (SELECT attname::text FROM pg_attribute
           WHERE attrelid = (greatest(s.source::int8, 0) >> 16)::oid AND attnum = (s.source & 32767)::int2) "
    };
}

const MODELS: &str = concat!(
    "SELECT o.name, o.kind,",
    roles!(),
    ", o.fold, o.numbers_must_agree, o.entries,
       coalesce(o.dimensions, (SELECT length(vector) / 4 FROM koios.kept_vector WHERE model = o.id LIMIT 1)), o.size_bytes,
       coalesce(
           o.function::regprocedure::text,
           (SELECT format('%s * %s + %s * %s', weight, a.name, 1 - weight, b.name)
            FROM koios.blend JOIN {models} a ON a.id = model_a JOIN {models} b ON b.id = model_b
            WHERE model = o.id)),
       o.fingerprint, o.created_at {, o.text_rules}
     FROM {models} o WHERE",
    usable!(),
    "ORDER BY o.name"
);

const COLLECTIONS: &str = concat!(
    "SELECT o.name, m.name,",
    roles!(),
    "FROM koios.collection o JOIN {models} m ON m.id = o.model WHERE",
    usable!(),
    "ORDER BY o.name"
);

/// The index's size would give away hidden sets, so only superusers and an owner who sees all get it.
const COLLECTION_STATE: &str = "
    SELECT s.sets, s.elements,
           CASE WHEN i.built_at IS NULL THEN s.sets ELSE (
               SELECT count(*) FROM koios.set_change c
               WHERE c.collection = o.id AND CASE WHEN c.added
                   THEN (SELECT koios._may_read($1, source::int8, reader::int8) FROM koios.stored_set WHERE id = c.set_id)
                   ELSE c.is_removal AND (koios._may_read($1, c.source::int8, c.reader::int8) OR is_superuser) END
           ) + CASE WHEN is_superuser THEN s.dropped ELSE 0 END END,
           i.built_at, i.build_time,
           CASE WHEN is_superuser OR s.sees_all AND koios._has_role($1, ARRAY[o.owner::int8])
               THEN (SELECT sum(size_bytes)::int8 FROM {segments} g WHERE g.collection = o.id) END,
           CASE WHEN i.has_neighbors THEN i.neighbor_alpha END, i.device, i.approximate {, o.text_rules}
    FROM koios.collection o LEFT JOIN koios.image i ON i.collection = o.id,
         koios._has_role($1, '{}'::int8[]) is_superuser,
         LATERAL (
             SELECT count(*) FILTER (WHERE seen) + cardinality($3) AS sets,
                    coalesce(sum(size) FILTER (WHERE seen), 0) + (SELECT coalesce(sum(size), 0) FROM unnest($4) size) AS elements,
                    coalesce(bool_and(seen), true) AS sees_all,
                    count(*) FILTER (WHERE NOT seen AND name IS NOT NULL AND koios._set_name(source) IS NULL) AS dropped
             FROM (SELECT size, name, source::int8, koios._may_read($1, source::int8, reader::int8) AS seen
                   FROM koios.stored_set WHERE collection = o.id OFFSET 0) s
         ) s
    WHERE o.id = $2";

/// A set that was read in place of a skipped column has no row, and its id is the negative of its source.
const SETS: &str = concat!(
    "SELECT CASE WHEN s.source IS NULL THEN s.name ELSE coalesce(koios._set_name(s.source::int8) COLLATE \"C\", s.name) END,",
    source_names!(),
    ", coalesce(fresh.size, s.size),
       fresh.id IS NULL AND EXISTS (SELECT FROM koios.image WHERE collection = $2)
           AND NOT EXISTS (SELECT FROM koios.set_change WHERE collection = $2 AND added AND set_id = s.id),
       CASE WHEN fresh.id IS NULL THEN s.updated_at ELSE now() END {, set_details}
     FROM (
         SELECT id, name, source::int8, reader::int8, size, updated_at, row_count, is_unique FROM {set_rows} s WHERE collection = $2
         UNION ALL
         SELECT id, NULL, -id, NULL, NULL, NULL, NULL, NULL FROM unnest($3) id WHERE id < 0
     ) s LEFT JOIN unnest($3, $4, $5, $6) fresh (id, size, row_count, is_unique) ON fresh.id = s.id
     WHERE fresh.id IS NOT NULL OR koios._may_read($1, s.source, s.reader)
     ORDER BY 1"
);

/// The reason for a failure may quote what its reader read.
const SKIPPED: &str = concat!(
    "SELECT o.name,",
    source_names!(),
    ", CASE WHEN s.cause <> 'failure' OR koios._has_role($1, ARRAY[s.reader::int8]) THEN s.reason
            ELSE 'the role that added it could not read it' END
     FROM",
    skipped::known_to_role!(),
    "JOIN koios.collection o ON o.id = s.collection WHERE",
    usable!(),
    "ORDER BY 1, 2, 3"
);

const SHARDS: &str = concat!(
    "SELECT o.name, server, remote_collection FROM {shards} s JOIN koios.collection o ON o.id = collection WHERE",
    usable!(),
    "ORDER BY 1, 2, 3"
);

/// A job whose worker is gone has failed, unless its row has a newer version than this snapshot sees.
/// An `xmax` that equals `xmin` is only the lock that the row's writer took for a trigger.
/// An error may quote what the requester read, so others do not see the job.
const BUILDS: &str = "
    SELECT j.id, o.name, (SELECT rolname FROM pg_roles WHERE oid::int8 = j.requested_by),
           CASE WHEN j.is_lost THEN 'failed' ELSE j.state END,
           CASE WHEN j.is_lost THEN 'the worker was stopped' ELSE j.error END,
           j.pid, j.requested_at, j.started_at, j.finished_at
    FROM (
        SELECT *, finished_at IS NULL AND NOT pg_is_in_recovery() AND NOT koios._is_build_worker(pid)
                  AND (xmax = 0 OR xmax = xmin) AS is_lost
        FROM koios.build_job OFFSET 0
    ) j JOIN koios.collection o ON o.id = j.collection
    WHERE koios._has_role($1, ARRAY[j.requested_by::int8])
    ORDER BY j.id";

fn list(call: &Call, sql: &'static str) -> Result<Returned> {
    let session = Session::reading();
    call.rows(|rows| session.catalog.stream(sql, &[&session.caller], |row| rows.forward(row)))
}

/// `$2` is the collection, and `$3` to `$6` are the ids, sizes, rows and uniqueness of the sets that were read again.
/// `$7` is the ids that `find_stale` gives.
fn list_for_collection(call: &Call, sql: &'static str, find_stale: FindSets) -> Result<Returned> {
    let session = Session::reading();
    let Some(collection) = listed_collection(call, &session)? else { return call.rows(|_| Ok(())) };
    let fresh_sets = sources::read_again(&session, &collection, &session.control())?;
    let ids: Vec<i64> = fresh_sets.iter().map(|set| set.id).collect();
    let sizes: Vec<i32> = fresh_sets.iter().map(|set| set.size as i32).collect();
    let profiles: Vec<_> = fresh_sets.iter().map(|set| set.summary().profile.unwrap_or_default()).collect();
    let row_counts: Vec<i64> = profiles.iter().map(|profile| profile.rows as i64).collect();
    let are_unique: Vec<bool> = profiles.iter().map(|profile| profile.is_unique).collect();
    let stale = find_stale(&session, &collection, &session.control())?;
    call.rows(|rows| {
        let arguments: Arguments = &[&session.caller, &collection.id, &ids, &sizes, &row_counts, &are_unique, &stale];
        session.catalog.stream(sql, arguments, |row| rows.forward(row))
    })
}

/// `None` if the caller may not use it, or it has gone.
fn listed_collection(call: &Call, session: &Session) -> Result<Option<Collection>> {
    let found = Collection::find(session.catalog, &call.next::<String>("collection")?)?;
    Ok(found.filter(|collection| collection.access.allows(session.caller, Need::Usage)))
}

fn list_stale_columns(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = listed_collection(call, &session)?;
    call.rows(|rows| {
        let Some(collection) = collection else { return Ok(()) };
        let control = session.control();
        for stale in control.cancellable(sources::stale_columns(&session, &collection, &control)?) {
            if let Some(names) = stale.column.names() {
                rows.push(&[&names.table, &names.column, &stale.is_new])?;
            }
        }
        Ok(())
    })
}

fn list_progress(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let sql = concat!("SELECT name FROM koios.collection o WHERE id = $2 AND", usable!());
    call.rows(|rows| {
        for RunningCall { pid, progress } in progress::all() {
            let name =
                session.catalog.optional(sql, &[&session.caller, &progress.collection], |row| row.next::<String>())?;
            // As in pg_stat_activity.
            let may_watch = [progress.role, role::READ_ALL_STATS]
                .iter()
                .any(|&other| role::has_privileges_of(session.caller, other));
            if name.is_some() || (progress.collection == 0 && may_watch) {
                rows.push(&[&pid, &name, &progress.phase, &progress.done, &progress.total])?;
            }
        }
        Ok(())
    })
}

fn may_read(call: &Call) -> Result<Returned> {
    let role = call.next("role")?;
    let column: Option<i64> = call.next("source")?;
    let reader: Option<i64> = call.next("reader")?;
    let source = Source { column: column.unwrap_or(0), reader: reader.unwrap_or(0) };
    Ok(Returned::value(&sources::may_read(role, source)))
}
