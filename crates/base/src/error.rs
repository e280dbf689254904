//! The engine's one error type, shaped like a PostgreSQL error.

use std::fmt;

/// The engine's result type.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. Each kind has one SQLSTATE.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorKind {
    /// An argument is outside its range.
    InvalidArgument,
    /// An argument, or the result of a user's function, must not be NULL.
    NullValue,
    /// A file is not in a format that we read, or is damaged.
    BadFile,
    /// A file or folder does not exist.
    MissingFile,
    /// The operating system refused a read or a write.
    Io,
    /// The disk is full.
    DiskFull,
    /// Stored bytes fail their checksum or make no sense.
    Damaged,
    /// The work needs more memory than its limit allows.
    OutOfMemory,
    /// An input is over a fixed limit.
    LimitExceeded,
    /// The request is valid, but this build or machine cannot serve it.
    Unsupported,
    /// A named model, collection or set does not exist.
    UndefinedObject,
    /// A table does not exist.
    UndefinedTable,
    /// A column does not exist.
    UndefinedColumn,
    /// A schema does not exist.
    UndefinedSchema,
    /// The name is taken.
    DuplicateObject,
    /// Other objects depend on this one.
    InUse,
    /// The caller lacks a privilege.
    Denied,
    /// A query or function has the wrong types.
    TypeMismatch,
    /// The object needs a step by its owner before it can be used.
    NotReady,
    /// Another transaction got in the way, and the same call may succeed if it is made again.
    Conflict,
    /// The server has no free worker slot.
    NoWorker,
    /// Another server failed or could not be reached.
    Remote,
    /// A fault of ours or of a library.
    Internal,
}

impl ErrorKind {
    /// The five-character SQLSTATE.
    pub fn sqlstate(self) -> &'static str {
        match self {
            Self::InvalidArgument => "22023",
            Self::NullValue => "22004",
            Self::BadFile => "22000",
            Self::MissingFile => "58P01",
            Self::Io => "58030",
            Self::DiskFull => "53100",
            Self::Damaged => "XX001",
            Self::OutOfMemory => "53200",
            Self::LimitExceeded => "54000",
            Self::Unsupported => "0A000",
            Self::UndefinedObject => "42704",
            Self::UndefinedTable => "42P01",
            Self::UndefinedColumn => "42703",
            Self::UndefinedSchema => "3F000",
            Self::DuplicateObject => "42710",
            Self::InUse => "2BP01",
            Self::Denied => "42501",
            Self::TypeMismatch => "42804",
            Self::NotReady => "55000",
            Self::Conflict => "40001",
            Self::NoWorker => "53400",
            Self::Remote => "08006",
            Self::Internal => "XX000",
        }
    }

    /// An error of this kind.
    pub fn with(self, message: impl Into<String>) -> Error {
        Error { kind: self, message: message.into(), detail: None, hint: None }
    }
}

/// An error for the user: what happened, and what to do about it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    /// Decides the SQLSTATE.
    pub kind: ErrorKind,
    /// One lower-case line.
    pub message: String,
    /// Facts, in full sentences.
    pub detail: Option<String>,
    /// The cure, in full sentences.
    pub hint: Option<String>,
}

impl Error {
    /// Sets the detail.
    #[must_use]
    pub fn detail(self, detail: impl Into<String>) -> Self {
        Self { detail: Some(detail.into()), ..self }
    }

    /// Sets the hint.
    #[must_use]
    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// A fault that no input should cause.
    pub fn internal(cause: impl fmt::Display) -> Self {
        ErrorKind::Internal.with(cause.to_string())
    }

    /// A failed file operation; `action` completes "could not …".
    pub fn io(action: impl fmt::Display, cause: &std::io::Error) -> Self {
        use std::io::ErrorKind as Io;
        let message = format!("could not {action}: {cause}");
        match cause.kind() {
            Io::NotFound | Io::NotADirectory => {
                ErrorKind::MissingFile.with(message).hint("The path is read on the database server, not on the client.")
            }
            Io::PermissionDenied => {
                ErrorKind::Denied.with(message).hint("The server's operating system user needs access to it.")
            }
            Io::StorageFull | Io::QuotaExceeded => {
                ErrorKind::DiskFull.with(message).hint("Free some disk space and try again.")
            }
            _ => ErrorKind::Io.with(message).hint("Check the path and the disk that holds it."),
        }
    }

    /// The start of `value` in quotes, short enough for a message.
    pub fn excerpt(value: &str) -> String {
        let start: String = value.chars().take(60).collect();
        if start.len() < value.len() { format!("{start:?}...") } else { format!("{start:?}") }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
