//! A table that is truncated or rewritten while a call waits for it never looks empty.

use super::*;

const RELOAD: &str = "TRUNCATE leaf; INSERT INTO leaf TABLE a";

fn server_with_tables() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE a AS SELECT unnest('{France,Norway,Sweden}'::text[]) AS name;
         CREATE TABLE parent (name text) PARTITION BY LIST (name);
         CREATE TABLE leaf PARTITION OF parent DEFAULT;
         CREATE VIEW shown AS TABLE leaf;
         INSERT INTO leaf TABLE a;
         CREATE TABLE plain AS TABLE a",
    );
    (cluster, db)
}

/// Gives `call` a connection, and commits `change` once it waits for that.
fn while_waiting_for(cluster: &Cluster, change: &str, call: impl FnOnce(&mut Db) + Send) {
    let mut changer = cluster.connect();
    let mut caller = cluster.connect();
    let pid = caller.pid();
    changer.run(&format!("BEGIN; {change}"));
    std::thread::scope(|scope| {
        scope.spawn(|| call(&mut caller));
        wait_until_blocked(&mut changer, pid);
        changer.run("COMMIT");
    });
}

fn count_matches(table: &str) -> String {
    format!("SELECT count(*) FROM koios.match_columns('exact', 'a', 'name', '{table}', 'name')")
}

#[test]
fn under_read_committed_the_new_rows_are_read() {
    let (cluster, _db) = server_with_tables();
    for (change, call) in [
        (RELOAD, "SELECT count(*) FROM koios.link('a', 'name', 'leaf', 'name')".to_owned()),
        (RELOAD, count_matches("parent")),
        (RELOAD, count_matches("shown")),
        ("ALTER TABLE plain ADD noise float8 DEFAULT random()", count_matches("plain")),
        ("CREATE TABLE new AS TABLE a; CREATE OR REPLACE VIEW shown AS TABLE new", count_matches("shown")),
    ] {
        while_waiting_for(&cluster, change, |db| db.check(&call, "3"));
    }
}

#[test]
fn where_the_snapshot_cannot_change_the_call_fails_to_serialize() {
    let (cluster, mut db) = server_with_tables();
    db.run("SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 'parent')");
    let parallel = "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0";
    for call in [
        format!("BEGIN ISOLATION LEVEL REPEATABLE READ; {}", count_matches("shown")),
        "BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT koios.refresh('c')".to_owned(),
        format!("{parallel}; {} JOIN a ON left_value = name", count_matches("leaf")),
    ] {
        while_waiting_for(&cluster, RELOAD, |db| assert_hint(&db.fails(&call, "40001", "public.leaf"), "LOCK TABLE"));
    }
    db.check("SELECT size FROM koios.sets", "3");
}

#[test]
fn changes_that_keep_the_storage_or_are_the_transactions_own_do_not_conflict() {
    let (cluster, mut db) = server_with_tables();
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    cluster.connect().run(
        "ALTER TABLE leaf ADD CHECK (name <> '');
         CREATE TABLE later PARTITION OF parent FOR VALUES IN ('Peru');
         DELETE FROM leaf",
    );
    db.check(&count_matches("parent"), "3");
    db.check(&format!("TRUNCATE plain; INSERT INTO plain VALUES ('Norway'); {}", count_matches("plain")), "1");
}
