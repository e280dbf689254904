//! One cluster in a temporary folder, which listens on a socket there.

use std::cell::Cell;
use std::fs;
use std::io::Write;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use nix::unistd::{User, geteuid};
use tempfile::TempDir;

use crate::connection::Db;
use crate::environment::required_path;
use crate::template::Template;
use crate::waiting::wait_until;

/// How much of the server's log a failing test prints.
const LOG_TAIL_BYTES: usize = 1500;

static TEMPLATE: OnceLock<Template> = OnceLock::new();

thread_local! {
    /// Each test has a thread of its own.
    static HAS_USED_TEMPLATE: Cell<bool> = const { Cell::new(false) };
}

/// Stopped and deleted when it is dropped.
pub struct Cluster {
    folder: TempDir,
    port: u16,
}

/// PostgreSQL refuses to run as root.
fn server_user() -> Option<User> {
    if !geteuid().is_root() {
        return None;
    }
    let find = |name| User::from_name(name).unwrap();
    Some(find("postgres").or_else(|| find("nobody")).unwrap())
}

/// The paths in `folder`; none if there is no such folder.
fn entries_of(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(folder) else { return Vec::new() };
    entries.map(|entry| entry.unwrap().path()).collect()
}

impl Cluster {
    /// A folder with no data directory in it yet.
    fn unmade() -> Self {
        // Not under TMPDIR, which may be private to root or too long for a socket's name.
        let folder = tempfile::Builder::new().prefix("koios-").tempdir_in("/tmp").unwrap();
        if let Some(user) = server_user() {
            chown(folder.path(), Some(user.uid.as_raw()), Some(user.gid.as_raw())).unwrap();
        }
        Self { folder, port: 5432 }
    }

    /// A running cluster with these lines in its configuration.
    pub fn start(settings: &[&str]) -> Self {
        Self::unmade().initialise(settings)
    }

    /// A running cluster that also listens on a free port of the loopback address, where it asks for passwords.
    pub fn start_on_loopback() -> Self {
        let mut cluster = Self::unmade();
        cluster.port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        cluster.initialise(&["listen_addresses = '127.0.0.1'"])
    }

    fn initialise(self, settings: &[&str]) -> Self {
        // Copies share a system identifier, and so count as one installation. A test gets only one of them.
        if HAS_USED_TEMPLATE.replace(true) {
            self.run_initdb();
        } else {
            TEMPLATE.get_or_init(Self::make_template).write(&self.data());
        }
        self.configure(settings);
        self.boot();
        self
    }

    fn make_template() -> Template {
        let original = Self::unmade();
        original.run_initdb();
        Template::read(&original.data())
    }

    fn run_initdb(&self) {
        let options = ["-U", "postgres", "-E", "UTF8", "--no-locale", "--no-sync"];
        let authentication = ["--auth-local=trust", "--auth-host=scram-sha-256"];
        self.run("initdb", &[&options[..], &authentication[..]].concat());
    }

    /// A running, independent copy made by `pg_basebackup`.
    pub fn base_backup(&self) -> Self {
        self.start_copy(&[])
    }

    /// A running copy that follows this cluster.
    pub fn standby(&self) -> Self {
        self.start_copy(&["--write-recovery-conf"])
    }

    fn start_copy(&self, backup_options: &[&str]) -> Self {
        let copy = Self::unmade();
        let target = format!("--pgdata={}", copy.data().display());
        self.run("pg_basebackup", &[&[&target, "--checkpoint=fast", "--no-sync"], backup_options].concat());
        copy.configure(&[]);
        copy.boot();
        copy
    }

    fn configure(&self, settings: &[&str]) {
        let mut file = fs::File::options().append(true).open(self.data().join("postgresql.conf")).unwrap();
        writeln!(file, "listen_addresses = ''").unwrap();
        writeln!(file, "unix_socket_directories = '{}'", self.folder().display()).unwrap();
        writeln!(file, "port = {}", self.port).unwrap();
        writeln!(file, "fsync = off").unwrap();
        writeln!(file, "{}", settings.join("\n")).unwrap();
    }

    /// Starts the server.
    pub fn boot(&self) {
        self.run("pg_ctl", &["start", "--wait", "--log", "log"]);
    }

    /// The folder of the socket. The server may read and write files here.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The data directory.
    pub fn data(&self) -> PathBuf {
        self.folder().join("data")
    }

    /// The port, which also names the socket.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// The server's log so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.folder().join("log")).unwrap_or_default()).into_owned()
    }

    /// The cache files of koios, in all databases.
    pub fn cache_files(&self) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for database in entries_of(&self.data().join("base")) {
            files.extend(entries_of(&database.join("pgsql_tmp")));
        }
        files
    }

    /// Writes a file that the server can read, and returns its path.
    pub fn write_file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.folder().join(name);
        fs::write(&path, content).unwrap();
        if let Some(user) = server_user() {
            chown(&path, Some(user.uid.as_raw()), None).unwrap();
        }
        path.display().to_string()
    }

    /// One of PostgreSQL's programs, aimed at this cluster and at nothing else.
    pub fn client(&self, program: &str) -> Command {
        let mut command = Command::new(required_path("KOIOS_BINDIR").join(program));
        command
            .env_clear()
            .env("PATH", "/usr/bin:/bin")
            .env("PGDATA", self.data())
            .env("PGHOST", self.folder())
            .env("PGPORT", self.port.to_string())
            .env("PGUSER", "postgres")
            .current_dir(self.folder());
        command
    }

    /// [`Cluster::client`], as the server's user.
    pub fn command(&self, program: &str) -> Command {
        let mut command = self.client(program);
        if let Some(user) = server_user() {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        command
    }

    /// Runs a program, which must succeed, and returns all that it printed.
    #[track_caller]
    pub fn run(&self, program: &str, arguments: &[&str]) -> String {
        let output = self.command(program).args(arguments).output().unwrap();
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(output.status.success(), "{program} {arguments:?} failed:\n{printed}\n{}", self.log());
        printed
    }

    /// A connection to the database `postgres`, as a superuser.
    pub fn connect(&self) -> Db {
        self.connect_to("postgres", "postgres")
    }

    /// A connection, once the server accepts one.
    pub fn connect_to(&self, database: &str, user: &str) -> Db {
        let mut config = postgres::Config::new();
        config.host_path(self.folder()).port(self.port).dbname(database).user(user);
        let mut db = None;
        wait_until("the server accepts a connection", || {
            db = Db::connect(config.clone()).ok();
            db.is_some()
        });
        db.unwrap()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        // A test may have stopped the server already.
        let _ = self.command("pg_ctl").args(["stop", "--mode=immediate"]).output();
        if std::thread::panicking() {
            let log = self.log();
            let tail_start = log.ceil_char_boundary(log.len().saturating_sub(LOG_TAIL_BYTES));
            eprintln!("the end of the server's log:\n{}", &log[tail_start..]);
        }
    }
}
