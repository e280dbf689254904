//! A job row, and a background worker that carries it out.
//!
//! The worker starts at once, so that a full server is the caller's error, and waits for the
//! caller's transaction. If the job's row is not there afterwards, that was rolled back.
//!
//! A role's jobs for one collection take turns, and one at most waits for its turn.

use koios_base::{Control, Error, ErrorKind, Result};

use super::job_settings::JobSettings;
use crate::catalog::Catalog;
use crate::catalog::access::{role_of, role_ref};
use crate::catalog::collections::{Collection, Lock};
use crate::catalog::segments::BuildOptions;
use crate::pg::lock::AdvisoryLock;
use crate::pg::settings::{self, Setting};
use crate::pg::spi::Snapshot;
use crate::pg::worker::{self, Ticket, Worker};
use crate::pg::{role, text};
use crate::session::Session;
use crate::{index, sources};

/// Finished jobs that are kept for each collection.
const HISTORY: i64 = 20;

/// A job may wait for its turn as long as it takes.
const PATIENT: Setting = (c"lock_timeout", c"0");

/// Held by a transaction that has asked for a job, so the queued job cannot start without its changes.
fn queue_lock(collection: i64, requester: i64) -> AdvisoryLock {
    AdvisoryLock { kind: 0x4b51, keys: [collection as u32, requester as u32] }
}

/// Held by the worker whose job is running.
fn turn_lock(collection: i64, requester: i64) -> AdvisoryLock {
    AdvisoryLock { kind: 0x4b54, ..queue_lock(collection, requester) }
}

/// Returns the job that will refresh and build the collection after this transaction.
pub fn request(session: &Session, collection: &Collection) -> Result<i64> {
    let requester = role_ref(session.caller);
    queue_lock(collection.id, requester).take_for_transaction();
    let sql = "
        SELECT id FROM koios.build_job
        WHERE collection = $1 AND requested_by = $2 AND state = 'queued' AND koios._is_build_worker(pid)
        ORDER BY id LIMIT 1";
    if let Some(queued) = Catalog(Snapshot::Latest).optional(sql, &[&collection.id, &requester], |row| row.next())? {
        JobSettings::of(queued).save()?;
        return Ok(queued);
    }

    let job: i64 = session.catalog.one("SELECT nextval('koios.ids')", &[], |row| row.next())?;
    JobSettings::of(job).save()?;
    let Some(pid) = worker::launch(Ticket { job, collection: collection.id, requester }) else {
        JobSettings::of(job).remove();
        return Err(ErrorKind::NoWorker
            .with("could not start a background worker")
            .hint("Try again later, raise max_worker_processes, or call koios.build_index."));
    };
    let sql = "INSERT INTO koios.build_job (id, collection, requested_by, pid) VALUES ($1, $2, $3, $4)";
    session.catalog.execute(sql, &[&job, &collection.id, &requester, &pid])?;
    Ok(job)
}

/// The worker's side.
pub fn run(worker: &Worker, ticket: Ticket) -> Result<()> {
    let started = start(worker, ticket);
    JobSettings::of(ticket.job).remove();
    let outcome = match started {
        Ok(Some(collection)) => refresh_and_build(worker, ticket, &collection),
        Ok(None) => return Ok(()),
        Err(error) => Err(error),
    };
    worker.transaction(|| settings::with(&[PATIENT], || finish(ticket, outcome.err())))
}

/// Waits for the job's turn, and returns the name of its collection, unless the job is gone.
fn start(worker: &Worker, ticket: Ticket) -> Result<Option<String>> {
    let catalog = Catalog(Snapshot::Fresh);
    let queue = queue_lock(ticket.collection, ticket.requester);
    let exists = worker.transaction(|| {
        settings::set_if_known(c"transaction_timeout", c"0");
        settings::with(&[PATIENT], || {
            queue.take_for_transaction();
            catalog.execute("SELECT FROM koios.build_job WHERE id = $1", &[&ticket.job])
        })
    })? > 0;
    if !exists {
        return Ok(None);
    }
    worker.transaction(|| {
        let sql = "
            UPDATE koios.build_job j SET state = 'running', started_at = clock_timestamp()
            FROM koios.collection c WHERE j.id = $1 AND c.id = j.collection
            RETURNING c.name";
        let collection = settings::with(&[PATIENT], || {
            turn_lock(ticket.collection, ticket.requester).take_for_process();
            queue.take_for_transaction();
            catalog.optional(sql, &[&ticket.job], |row| row.next())
        })?;
        JobSettings::of(ticket.job).adopt()?;
        Ok(collection)
    })
}

fn refresh_and_build(worker: &Worker, ticket: Ticket, name: &str) -> Result<()> {
    let step = |lock: Lock, work: &dyn Fn(&Session, &Collection, &Control) -> Result<()>| {
        worker.transaction(|| {
            let gone = || ErrorKind::Denied.with("the role that asked for the build is gone");
            role::run_as(role_of(ticket.requester).ok_or_else(gone)?, &[], || {
                let session = Session::writing("build_index_async")?;
                let collection = settings::with(&[PATIENT], || session.collection_to_change(name, &[lock]))?;
                session.with_progress(Some(collection.id), |control| work(&session, &collection, control))
            })
        })
    };
    step(Lock::Sources, &|session, collection, control| {
        sources::refresh(session, collection, control)?;
        index::index_changes(session, collection, control)
    })?;
    step(Lock::Build, &|session, collection, control| {
        index::build(session.catalog, collection, BuildOptions::for_next_build(collection), control)
    })
}

fn finish(ticket: Ticket, error: Option<Error>) -> Result<()> {
    let catalog = Catalog(Snapshot::Fresh);
    let error = error.map(|error| {
        let lines: Vec<String> = [Some(error.message), error.detail, error.hint].into_iter().flatten().collect();
        text::representable(&lines.join("\n")).into_owned()
    });
    let sql = "
        UPDATE koios.build_job
        SET state = CASE WHEN $2 IS NULL THEN 'done' ELSE 'failed' END, error = $2, finished_at = clock_timestamp()
        WHERE id = $1";
    catalog.execute(sql, &[&ticket.job, &error])?;
    let sql = "
        DELETE FROM koios.build_job WHERE id IN (
            SELECT id FROM koios.build_job
            WHERE id IN (SELECT id FROM koios.build_job WHERE collection = $1 ORDER BY id DESC OFFSET $2)
              AND NOT koios._is_build_worker(pid)
            FOR UPDATE SKIP LOCKED)";
    catalog.execute(sql, &[&ticket.collection, &HISTORY]).map(drop)
}
