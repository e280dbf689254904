//! One column of 50 million keys, at default settings: what its set takes on disk, and in memory while it is read.
//!
//! `KOIOS_LARGE_SCALE=0.1` makes it a tenth as large.

use koios_tests::{Cluster, Db};

use crate::measure::{at_most, once, with_memory};
use crate::server::scale_from;

const KEYS: f64 = 50_000_000.0;

/// What "a few bytes more than its values" may come to.
const FEW_BYTES: f64 = 4.0;

struct KeyType {
    name: &'static str,
    /// The key of row `n`.
    expression: &'static str,
    bytes: f64,
}

const KEY_TYPES: [KeyType; 2] = [
    KeyType { name: "integer", expression: "n", bytes: 4.0 },
    KeyType { name: "UUID", expression: "md5(n::text)::uuid", bytes: 16.0 },
];

pub fn run() {
    let keys = (KEYS * scale_from("KOIOS_LARGE_SCALE")) as u64;
    for key_type in KEY_TYPES {
        let cluster = Cluster::start(&[]);
        let mut db = cluster.connect();
        db.run(&format!(
            "CREATE EXTENSION koios;
             CREATE UNLOGGED TABLE t AS SELECT {} AS id FROM (SELECT generate_series(1, {keys}::int) n) numbers",
            key_type.expression
        ));
        db.run("VACUUM ANALYZE t");
        measure(&mut cluster.connect(), &key_type, keys);
    }
}

fn measure(db: &mut Db, key_type: &KeyType, keys: u64) {
    let (_, seconds, megabytes) = with_memory(db, |db| db.run("SELECT koios.index_schema()"));
    db.check("SELECT size, is_unique FROM koios.sets", &format!("{keys}|t"));
    db.check("SELECT overlap FROM koios.search('public', ARRAY(SELECT id::text FROM t LIMIT 1000))", "1000");
    let (_, baseline) = once(|| db.check("SELECT count(DISTINCT id) FROM t", &keys.to_string()));
    let (_, refresh_seconds) = once(|| db.check("SELECT * FROM koios.refresh('public')", "0|0|0"));

    let set_bytes =
        db.number("SELECT pg_total_relation_size('koios.set_piece') + pg_total_relation_size('koios.stored_set')");
    let index_bytes = db.number("SELECT index_bytes FROM koios.collections");
    println!(
        "{keys} {} keys: index_schema {seconds:.1} s, refresh {refresh_seconds:.1} s, count(DISTINCT) {baseline:.1} s; \
         the index takes {:.1} bytes a key",
        key_type.name,
        index_bytes / keys as f64
    );
    at_most("The set's bytes for each key", set_bytes / keys as f64, key_type.bytes + FEW_BYTES);
    at_most("Peak private MB of index_schema", megabytes, 1024.0);
}
