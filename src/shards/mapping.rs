//! How a caller gets to a shard's server.

use std::hash::{BuildHasher, RandomState};

use koios_base::{ErrorKind, Result};

use crate::catalog::shards::Shard;
use crate::pg::Oid;
use crate::pg::foreign::{ForeignOption, Server};

/// The options that postgres_fdw takes for itself. All others are libpq's.
const OPTIONS_OF_THE_WRAPPER: [&str; 15] = [
    "analyze_sampling",
    "async_capable",
    "batch_size",
    "extensions",
    "fdw_startup_cost",
    "fdw_tuple_cost",
    "fetch_size",
    "keep_connections",
    "parallel_abort",
    "parallel_commit",
    "password_required",
    "truncatable",
    "updatable",
    "use_remote_estimate",
    "use_scram_passthrough",
];

thread_local! {
    /// A connection's name is visible, and must not let anyone try passwords against it.
    static SECRET_HASHER: RandomState = RandomState::new();
}

pub(super) struct Mapping {
    /// It changes with the caller, the server's options and the user mapping.
    pub connection_name: String,
    /// All that libpq needs, if a superuser has waived the password. dblink knows nothing of that option.
    pub waived_connection_string: Option<String>,
}

impl Mapping {
    pub fn of(shard: &Shard, caller: Oid) -> Result<Self> {
        let name = &shard.server;
        let server = Server::find(name).ok_or_else(|| {
            ErrorKind::UndefinedObject
                .with(format!("server \"{name}\" does not exist"))
                .hint("A shard is named by a foreign server of postgres_fdw.")
        })?;
        if !server.may_use(caller) {
            return Err(ErrorKind::Denied
                .with(format!("permission denied for the server of shard \"{name}\""))
                .hint("You need USAGE on it, and a user mapping."));
        }
        let user_options = server.mapping_options(caller);
        let is_waived = server.is_of_postgres_fdw && user_options.iter().any(waives_password);
        let options = [server.options, user_options].concat();
        let hash = SECRET_HASHER.with(|hasher| hasher.hash_one((caller, server.oid, &shard.collection, &options)));
        Ok(Self {
            connection_name: format!("koios {hash:016x}"),
            waived_connection_string: is_waived.then(|| connection_string(&options)),
        })
    }
}

/// postgres_fdw lets only a superuser set this, and takes only true, false, on and off.
fn waives_password(option: &ForeignOption) -> bool {
    option.name == "password_required" && ["false", "off"].iter().any(|no| option.value.eq_ignore_ascii_case(no))
}

fn connection_string(options: &[ForeignOption]) -> String {
    let for_libpq = options.iter().filter(|option| !OPTIONS_OF_THE_WRAPPER.contains(&option.name.as_str()));
    let pair = |option: &ForeignOption| {
        format!("{}='{}' ", option.name, option.value.replace('\\', r"\\").replace('\'', r"\'"))
    };
    for_libpq.map(pair).collect()
}
