//! `build_index_async`: a job row, and a background worker that carries it out.
//!
//! The worker starts at once, so that a full server is the caller's error, and waits for the
//! caller's transaction. If the job's row is not there afterwards, that was rolled back.

use koios_base::{Error, ErrorKind, Result};

use crate::catalog::access::{role_of, role_ref};
use crate::catalog::collections::{BuildOptions, Collection, Lock};
use crate::catalog::{Catalog, SAFE_PATH};
use crate::pg::role;
use crate::pg::spi::Snapshot;
use crate::pg::worker::{self, Worker};
use crate::session::Session;
use crate::{build, sources};

/// Finished jobs that are kept for each collection.
const HISTORY: i64 = 20;

/// The defaults of `build_index`.
const FIRST_BUILD: BuildOptions = BuildOptions { neighbor_alpha: Some(0.8), on_gpu: false, approximate: false };

pub fn request(session: &Session, collection: &Collection) -> Result<i64> {
    let job: i64 = session.catalog.one("SELECT nextval('koios.ids')", &[], |row| row.next())?;
    let pid = worker::launch(job).ok_or_else(|| {
        ErrorKind::NoWorker
            .with("could not start a background worker")
            .hint("Try again later, raise max_worker_processes, or call koios.build_index.")
    })?;
    let sql = "INSERT INTO koios.build_job (id, collection, requested_by, pid) VALUES ($1, $2, $3, $4)";
    session.catalog.execute(sql, &[&job, &collection.id, &role_ref(session.caller), &pid])?;
    Ok(job)
}

/// The worker's side.
pub fn run(worker: &Worker, job: i64) -> Result<()> {
    let catalog = Catalog(Snapshot::Fresh);
    let sql = "
        UPDATE koios.build_job j SET state = 'running', started_at = clock_timestamp()
        FROM koios.collection c WHERE j.id = $1 AND c.id = j.collection
        RETURNING c.id, c.name, j.requested_by::int8";
    let found =
        worker.transaction(|| catalog.optional(sql, &[&job], |row| Ok((row.next()?, row.next()?, row.next()?))))?;
    let Some((id, name, requester)): Option<(i64, String, i64)> = found else { return Ok(()) };

    let step = |lock: Lock| {
        worker.transaction(|| {
            let role = role_of(requester)
                .ok_or_else(|| ErrorKind::Denied.with("the role that asked for the build is gone"))?;
            role::run_as(role, &[SAFE_PATH], || {
                let session = Session::writing("build_index_async");
                let collection = Collection::open_to_change(&session, &name, &[lock])?;
                let options = collection.image.as_ref().map_or(FIRST_BUILD, |image| image.options);
                session.with_progress(Some(collection.id), |control| match lock {
                    Lock::Sources => sources::refresh(&session, &collection, control).map(drop),
                    Lock::Build => build::build(&session, &collection, options, control),
                })
            })
        })
    };
    let error = step(Lock::Sources).and_then(|()| step(Lock::Build)).err();
    worker.transaction(|| finish(catalog, (job, id), error))
}

fn finish(catalog: Catalog, (job, collection): (i64, i64), error: Option<Error>) -> Result<()> {
    let text = |error: Error| {
        [Some(error.message), error.detail, error.hint].into_iter().flatten().collect::<Vec<_>>().join("\n")
    };
    let error = error.map(|error| crate::pg::text::representable(&text(error)).into_owned());
    let sql = "
        UPDATE koios.build_job
        SET state = CASE WHEN $2 IS NULL THEN 'done' ELSE 'failed' END, error = $2, finished_at = clock_timestamp()
        WHERE id = $1";
    catalog.execute(sql, &[&job, &error])?;
    let sql = "
        DELETE FROM koios.build_job WHERE id IN (
            SELECT id FROM koios.build_job
            WHERE id IN (SELECT id FROM koios.build_job WHERE collection = $1 ORDER BY id DESC OFFSET $2)
              AND NOT koios._is_build_worker(pid)
            FOR UPDATE SKIP LOCKED)";
    catalog.execute(sql, &[&collection, &HISTORY]).map(drop)
}
