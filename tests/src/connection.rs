//! A connection whose results are text, as `psql -At` prints them.

use std::sync::{Arc, Mutex};

use postgres::error::DbError;
use postgres::{Client, Config, NoTls, SimpleQueryMessage, SimpleQueryRow};

use crate::environment::{required_path, skipped};

/// `text` as an SQL literal.
pub fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// `name` as an SQL identifier.
pub fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

fn line_of(row: &SimpleQueryRow) -> String {
    let columns: Vec<&str> = (0..row.len()).map(|at| row.get(at).unwrap_or("")).collect();
    columns.join("|")
}

/// One connection.
pub struct Db {
    /// For statements with parameters.
    pub client: Client,
    notices: Arc<Mutex<Vec<String>>>,
}

impl Db {
    pub(crate) fn connect(mut config: Config) -> Result<Self, postgres::Error> {
        let notices = Arc::<Mutex<Vec<String>>>::default();
        let sink = notices.clone();
        config.notice_callback(move |notice| {
            sink.lock().unwrap().push(format!("{}: {}", notice.severity(), notice.message()))
        });
        Ok(Self { client: config.connect(NoTls)?, notices })
    }

    /// The rows of the last of the statements, with `|` between columns and nothing for NULL.
    pub fn try_run(&mut self, sql: &str) -> Result<String, postgres::Error> {
        let mut rows = Vec::new();
        let mut rows_of_last_statement = Vec::new();
        for message in self.client.simple_query(sql)? {
            match message {
                SimpleQueryMessage::Row(row) => rows.push(line_of(&row)),
                SimpleQueryMessage::CommandComplete(_) => rows_of_last_statement = std::mem::take(&mut rows),
                _ => {}
            }
        }
        Ok(rows_of_last_statement.join("\n"))
    }

    /// [`Db::try_run`], which must succeed.
    #[track_caller]
    pub fn run(&mut self, sql: &str) -> String {
        match self.try_run(sql) {
            Ok(rows) => rows,
            Err(error) => panic!("{sql}\nfailed: {error:?}"),
        }
    }

    /// The single number that `sql` returns.
    #[track_caller]
    pub fn number(&mut self, sql: &str) -> f64 {
        self.run(sql).parse().unwrap()
    }

    /// Asserts the rows of `sql`. The lines of `expected` may be indented.
    #[track_caller]
    pub fn check(&mut self, sql: &str, expected: &str) {
        let expected: Vec<&str> = expected.trim().lines().map(str::trim_start).collect();
        assert_eq!(self.run(sql), expected.join("\n"), "{sql}");
    }

    /// Asserts that `sql` fails with this SQLSTATE and with `words` in its message.
    #[track_caller]
    pub fn fails(&mut self, sql: &str, sqlstate: &str, words: &str) -> DbError {
        let error = match self.try_run(sql) {
            Ok(rows) => panic!("{sql}\nshould have failed with {sqlstate}, and returned {rows:?}"),
            Err(error) => error.as_db_error().unwrap_or_else(|| panic!("{sql}\nlost the connection: {error}")).clone(),
        };
        assert!(
            error.code().code() == sqlstate && error.message().contains(words),
            "{sql}\nshould have failed with {sqlstate} {words:?}: {error:?}"
        );
        error
    }

    /// The notices and warnings since the last call.
    pub fn notices(&mut self) -> String {
        std::mem::take(&mut *self.notices.lock().unwrap()).join("\n")
    }

    /// The backend's process id.
    pub fn pid(&mut self) -> i32 {
        self.number("SELECT pg_backend_pid()") as i32
    }

    /// Loads the folder of `english` under that name.
    pub fn load_english(&mut self) {
        self.load_english_as("english");
    }

    /// Loads the folder of `english` under another name.
    pub fn load_english_as(&mut self, name: &str) {
        let path = literal(&required_path("KOIOS_MODEL").to_string_lossy());
        self.run(&format!("SELECT koios.load_model('{name}', {path})"));
    }

    /// Whether another extension could be created. If not, it says that the test is skipped for want of it.
    pub fn has_extension(&mut self, name: &str) -> bool {
        let exists = self.run(&format!("SELECT count(*) FROM pg_available_extensions WHERE name = '{name}'")) == "1";
        if !exists {
            skipped(&format!("this PostgreSQL has no {name}"));
        }
        exists
    }

    /// Creates another extension, or says that the test is skipped for want of it.
    pub fn create_extension(&mut self, name: &str) -> bool {
        let exists = self.has_extension(name);
        if exists {
            self.run(&format!("CREATE EXTENSION {name}"));
        }
        exists
    }
}
