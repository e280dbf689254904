//! `build_index` is a transaction like any other, and holds nobody up.

use super::*;

#[test]
fn searches_and_changes_go_on_during_a_build_and_none_is_lost() {
    let (cluster, mut db) = server_with_sets("trigram", 40);
    let mut builder = cluster.connect();
    db.run("SELECT koios.build_index('c')");
    // This change began before the build and commits after it.
    let mut slow = cluster.connect();
    slow.run(
        "BEGIN;
         SELECT put('slow', 7), put('5', 105)",
    );
    db.run("SELECT put('before', 1)");
    builder.run(
        "BEGIN;
         SELECT koios.build_index('c')",
    );
    db.run(
        "SET lock_timeout = '10s';
         SELECT put('during', 1), put('before', 2), take('3'), koios.add_column('c', 'mirror', 'name')",
    );
    let check = "SELECT count(assert_right('trigram', n)), koios.verify_index('c') FROM generate_series(1, 8) n";
    db.check(check, "8|t");
    builder.run("COMMIT");
    db.check(check, "8|t");
    slow.run("COMMIT");
    db.check(check, "8|t");
    db.check(
        "SELECT string_agg(name, ' ') FROM koios.sets WHERE NOT indexed",
        "5 before during public.mirror.name slow",
    );
}

#[test]
fn two_builds_take_turns() {
    let (cluster, mut db) = server_with_sets("trigram", 40);
    let mut second = cluster.connect();
    let mut watcher = cluster.connect();
    let pid = second.pid();
    db.run(
        "BEGIN;
         SELECT koios.build_index('c')",
    );
    std::thread::scope(|scope| {
        scope.spawn(|| second.run("SELECT koios.build_index('c', 0.5)"));
        wait_until_blocked(&mut watcher, pid);
        db.run(
            "SELECT put('late', 1);
             COMMIT",
        );
    });
    db.check("SELECT pending_changes, neighbor_alpha, koios.verify_index(name) FROM koios.collections", "0|0.5|t");
    db.check("SELECT count(DISTINCT blob) FROM koios.image_chunk", "1");
}

#[test]
fn savepoints_and_rollbacks_undo_changes_and_builds() {
    let (_cluster, mut db) = server_with_sets("english", 40);
    db.run("SELECT koios.build_index('c')");
    let state = "SELECT built_at, sets, pending_changes, assert_right('english', 1) FROM koios.collections";
    let before = db.run(state);
    db.run(
        "BEGIN;
         SELECT take('1');
         SAVEPOINT s",
    );
    let taken = db.run(state);
    db.run("SELECT put('new', 1), koios.build_index('c')");
    assert!(db.run(state).contains("|0|new="));
    let back_to_savepoint = format!(
        "ROLLBACK TO s;
         {state}"
    );
    db.check(&back_to_savepoint, &taken);
    let drop_and_roll_back = format!(
        "SELECT koios.drop_collection('c');
         ROLLBACK;
         {state}"
    );
    db.check(&drop_and_roll_back, &before);
}

#[test]
fn an_old_snapshot_keeps_its_answers() {
    let (cluster, mut db) = server_with_sets("english", 40);
    db.run("SELECT koios.build_index('c')");
    let mut read_only = cluster.connect();
    let mut read_write = cluster.connect();
    read_only.run(
        "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
         SELECT 1",
    );
    let before = read_write.run(
        "BEGIN ISOLATION LEVEL REPEATABLE READ;
         SELECT assert_right('english', 1)",
    );
    db.run("SELECT take('1'), koios.build_index('c')");
    db.run("VACUUM");
    assert_ne!(db.run("SELECT assert_right('english', 1)"), before);
    read_only.check("SELECT assert_right('english', 1)", &before);
    read_write.check("SELECT assert_right('english', 1)", &before);
    read_only.fails("SELECT koios.add_set('c', 'x', '{x}')", "25006", "read-only transaction");
    read_write.fails("SELECT koios.build_index('c')", "40001", "could not serialize");
}

#[test]
fn fifty_rebuilds_do_not_grow_the_disk_use() {
    let (cluster, mut db) = server_with_sets("english", 150);
    // Its snapshots would keep our own VACUUM from reclaiming an image now and then.
    db.run("ALTER SYSTEM SET autovacuum = off");
    db.run("SELECT pg_reload_conf()");
    let mut sizes = Vec::new();
    for round in 0..50 {
        db.run(&format!("SELECT put('0', {round}), koios.build_index('c')"));
        db.run("SELECT found(words(1))");
        db.run("VACUUM koios.image_chunk, koios.image, koios.segment, koios.set_change, koios.stored_set");
        sizes.push(db.number(
            "SELECT sum(pg_total_relation_size(oid))
             FROM pg_class
             WHERE relnamespace = 'koios'::regnamespace AND relkind = 'r'",
        ));
        // The model, and the segments: one for most sets, and one for the set that keeps changing.
        let segments = db.number("SELECT count(*) FROM koios.segment") as usize;
        assert!(segments <= 2, "{segments}");
        assert_eq!(cluster.cache_files().len(), 1 + segments);
    }
    let image = db.number("SELECT index_bytes FROM koios.collections");
    let largest = |sizes: &[f64]| sizes.iter().copied().fold(0.0, f64::max);
    let (early, late) = sizes.split_at(10);
    assert!(largest(late) < largest(early) + image, "{sizes:?}");

    // A deleted file that is still mapped would keep its space.
    let maps = std::fs::read_to_string(format!("/proc/{}/maps", db.pid())).unwrap_or_default();
    assert!(!maps.lines().any(|line| line.contains("pgsql_tmp_koios") && line.contains("deleted")));
}
