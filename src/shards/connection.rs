//! Talks to shards through dblink, as the caller, so foreign servers and user mappings decide who
//! gets in.
//!
//! To stop a shard we hang up on it, and it notices. A cancel request would block for ever on a
//! server that has stopped answering.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::panic::resume_unwind;
use std::time::{Duration, Instant};

use koios_base::{Error, ErrorKind, Result};

use super::mapping::Mapping;
use crate::catalog::shards::Shard;
use crate::pg::settings::SAFE_PATH;
use crate::pg::spi::{self, Arguments, Snapshot, Sql};
use crate::pg::{Oid, entry, environment, report, role, transaction};
use crate::session::Session;
use crate::settings::{KEEP_SHARD_CONNECTIONS, SHARD_TIMEOUT};

/// Makes the shard watch its socket. Like the question, it returns one text.
const WATCH_SOCKET: &str = "SELECT pg_catalog.set_config('client_connection_check_interval', '100', false)";

/// In seconds, for servers that set no `connect_timeout`. Before PostgreSQL 16, dblink cannot be
/// cancelled while it connects.
const CONNECT_TIMEOUT: &str = "3";

const POLL: Duration = Duration::from_micros(250);

thread_local! {
    /// Connections that are idle and sound. Keeping them spares the shard from opening its index again.
    static IDLE: RefCell<BTreeSet<String>> = RefCell::default();
}

pub struct Connections<'a> {
    session: &'a Session,
    /// The schema of dblink, quoted.
    dblink: String,
    /// The connections that this call is using.
    busy: RefCell<Vec<String>>,
}

/// A question that is waiting for its answer.
struct SentQuestion<'a> {
    shard: &'a Shard,
    sql: String,
    connection: String,
    /// The connection was kept from an earlier call.
    was_idle: bool,
}

/// The end of `koios.shard_timeout`, if that is set.
#[derive(Clone, Copy)]
struct Deadline(Option<Instant>);

impl Deadline {
    fn from_now() -> Self {
        let milliseconds = SHARD_TIMEOUT.get() as u64;
        Self((milliseconds > 0).then(|| Instant::now() + Duration::from_millis(milliseconds)))
    }

    fn has_passed(self) -> bool {
        self.0.is_some_and(|end| Instant::now() >= end)
    }
}

impl<'a> Connections<'a> {
    pub fn new(session: &'a Session) -> Result<Self> {
        if transaction::is_in_parallel_plan() {
            return Err(ErrorKind::Unsupported
                .with("shards cannot be searched inside a parallel plan")
                .hint("A function that searches shards must be PARALLEL UNSAFE."));
        }
        let sql = "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'dblink'";
        let dblink = session.catalog.optional(sql, &[], |row| row.next())?;
        let missing =
            || ErrorKind::NotReady.with("shards need the extension dblink").hint("Run CREATE EXTENSION dblink.");
        Ok(Self { session, dblink: dblink.ok_or_else(missing)?, busy: RefCell::default() })
    }

    /// Sends each shard its question, runs `meanwhile`, and collects one text from each.
    pub fn ask(
        &self,
        shards: &[Shard],
        question: impl Fn(&Shard) -> String,
        meanwhile: impl FnOnce() -> Result<()>,
    ) -> Result<Vec<String>> {
        let outcome = transaction::attempt(|| {
            let deadline = Deadline::from_now();
            let mut sent = Vec::new();
            for shard in shards {
                sent.push(self.send(shard, format!("{WATCH_SOCKET}; {}", question(shard)))?);
            }
            meanwhile()?;
            sent.into_iter().map(|question| self.answer_to(question, deadline)).collect()
        });
        // Any code in the session can use a dblink connection, so it is kept only on request, and
        // never for a borrowed role.
        if matches!(outcome, Ok(Ok(_))) && KEEP_SHARD_CONNECTIONS.get() && !role::is_borrowed() {
            IDLE.with_borrow_mut(|idle| idle.extend(self.busy.take()));
        }
        for name in self.busy.take() {
            self.hang_up(&name)?;
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Runs one statement in which `@` stands for dblink's schema, and returns its text, if any.
    fn run(&self, sql: &str, arguments: Arguments) -> Result<Option<String>> {
        self.run_as(self.session.caller, sql, arguments)
    }

    fn run_as(&self, role: Oid, sql: &str, arguments: Arguments) -> Result<Option<String>> {
        let sql = sql.replace('@', &self.dblink);
        let mut result = None;
        role::run_as(role, &[SAFE_PATH], || {
            spi::execute(Sql::Once(&sql), arguments, Snapshot::Statement, &mut |row| {
                result = row.next()?;
                Ok(())
            })
        })?;
        Ok(result)
    }

    fn run_for(&self, shard: &Shard, sql: &str, arguments: Arguments) -> Result<Option<String>> {
        blame(shard, || self.run(sql, arguments))
    }

    fn hang_up(&self, name: &str) -> Result<()> {
        self.run("SELECT @.dblink_disconnect($1) WHERE $1 = ANY (@.dblink_get_connections())", &[&name]).map(drop)
    }

    fn send<'s>(&self, shard: &'s Shard, sql: String) -> Result<SentQuestion<'s>> {
        let mapping = Mapping::of(shard, self.session.caller)?;
        let name = &mapping.connection_name;
        self.busy.borrow_mut().push(name.clone());
        let send = || self.run_for(shard, "SELECT @.dblink_send_query($1, $2)::text", &[name, &sql]);
        let was_idle =
            IDLE.with_borrow_mut(|idle| idle.remove(name)) && send().is_ok_and(|sent| sent.as_deref() == Some("1"));
        if !was_idle {
            self.hang_up(name)?;
            environment::with_default("PGCONNECT_TIMEOUT", CONNECT_TIMEOUT, || self.connect(shard, &mapping))?;
            send()?;
        }
        Ok(SentQuestion { shard, sql, connection: mapping.connection_name, was_idle })
    }

    fn connect(&self, shard: &Shard, mapping: &Mapping) -> Result<()> {
        let sql = "SELECT @.dblink_connect($1, $2)";
        let name = &mapping.connection_name;
        match &mapping.waived_connection_string {
            // dblink lets only a superuser connect without a password.
            Some(string) => blame(shard, || self.run_as(role::BOOTSTRAP_SUPERUSER, sql, &[name, string]))?,
            None => self.run_for(shard, sql, &[name, &shard.server])?,
        };
        Ok(())
    }

    fn answer_to(&self, question: SentQuestion, deadline: Deadline) -> Result<String> {
        match self.receive(&question, deadline) {
            // A kept connection may have died long ago, with a restart of the shard.
            Err(_) if question.was_idle && !deadline.has_passed() => {
                self.receive(&self.send(question.shard, question.sql)?, deadline)
            }
            answer => answer,
        }
    }

    /// The shard sends a text for [`WATCH_SOCKET`], and then the answer.
    fn receive(&self, question: &SentQuestion, deadline: Deadline) -> Result<String> {
        let mut texts = Vec::new();
        while let Some(text) = self.next_result(question, deadline)? {
            texts.push(text);
        }
        texts.into_iter().nth(1).ok_or_else(|| failure(question.shard, "sent no answer").hint("Check its log."))
    }

    fn next_result(&self, question: &SentQuestion, deadline: Deadline) -> Result<Option<String>> {
        let SentQuestion { shard, connection, .. } = question;
        let start = Instant::now();
        // dblink_is_busy says yes for ever on a connection that has broken.
        let is_working = "SELECT CASE WHEN @.dblink_is_busy($1) = 1 THEN @.dblink_error_message($1) END";
        while self.run_for(shard, is_working, &[connection])?.as_deref() == Some("OK") {
            if deadline.has_passed() {
                let hint = "Check that server, or raise the setting.";
                return Err(failure(shard, "did not answer within koios.shard_timeout").hint(hint));
            }
            report::check_for_interrupts();
            std::thread::sleep((start.elapsed() / 50).clamp(POLL, 40 * POLL));
        }
        self.run_for(shard, "SELECT answer FROM @.dblink_get_result($1) AS (answer text)", &[connection])
    }
}

fn failure(shard: &Shard, cause: &str) -> Error {
    ErrorKind::Remote.with(format!("shard \"{}\" {cause}", shard.server))
}

/// Runs `work`, and lays the server's errors at the door of `shard`.
fn blame<T>(shard: &Shard, work: impl FnOnce() -> Result<T>) -> Result<T> {
    transaction::attempt(work).unwrap_or_else(|panic| {
        if entry::is_cancel(&*panic) {
            resume_unwind(panic);
        }
        let Error { message, detail, hint, .. } = entry::describe(&*panic);
        let hint =
            hint.or_else(|| Some("Check the foreign server and your user mapping, or call koios.remove_shard.".into()));
        Err(Error { detail, hint, ..failure(shard, &format!("failed: {message}")) })
    })
}
