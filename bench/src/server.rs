//! The server that every part measures.

use koios_tests::{Cluster, Db};

/// A server with koios and `english`. Every connection starts with one core.
pub fn start_server() -> (Cluster, Db) {
    let cluster = Cluster::start(&[
        "fsync = on",
        "shared_buffers = 1GB",
        "max_wal_size = 8GB",
        "work_mem = 256MB",
        "maintenance_work_mem = 2GB",
        "autovacuum = off",
        "jit = off",
        // The lake's expected answers and the baselines are of this version.
        "koios.text_rules = 1",
        "max_parallel_workers_per_gather = 0",
        "koios.max_parallel_workers = 0",
    ]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios");
    db.load_english();
    (cluster, db)
}

/// Does the upkeep that a load leaves behind, so that none of it falls into a measurement.
pub fn settle(db: &mut Db) {
    db.run("VACUUM ANALYZE");
    db.run("CHECKPOINT");
}

/// The number in an environment variable that sizes a part; 1 if it is not set.
pub fn scale_from(variable: &str) -> f64 {
    std::env::var(variable).map_or(1.0, |scale| scale.parse().unwrap_or_else(|_| panic!("{variable} must be a number")))
}
