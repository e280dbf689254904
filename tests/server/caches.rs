//! What a connection keeps of sets from one statement to the next. A set that is kept is not read again.

use super::*;

/// The tables `t1` to `t{tables}` are in `c`, each with a column `v` of values of its own. The transaction stays open,
/// so that the server does not reset its counts.
fn server_with_columns(tables: usize, values: usize) -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run("SELECT koios.create_collection('c', 'standard')");
    for table in 1..=tables {
        db.run(&format!(
            "CREATE TABLE t{table} AS SELECT md5('{table} ' || n) AS v FROM generate_series(1, {values}) n;
             SELECT koios.add_table('c', 't{table}')"
        ));
    }
    db.run("BEGIN");
    (cluster, db)
}

/// How many pages of the values of sets `work` has read.
fn pages_read(db: &mut Db, work: impl FnOnce(&mut Db)) -> f64 {
    let so_far = "SELECT sum(pg_stat_get_xact_blocks_fetched(reltoastrelid)) FROM pg_class
                  WHERE oid IN ('koios.stored_set'::regclass, 'koios.set_piece'::regclass)";
    let before = db.number(so_far);
    work(db);
    db.number(so_far) - before
}

fn look_up(db: &mut Db, table: usize) {
    let value = format!("md5('{table} 1')");
    db.check(&format!("SELECT right_value = {value} FROM koios.lookup('c', 't{table}', 'v', {value})"), "t");
}

/// Whether each of these lookups, in turn, had to read its set.
fn reads(db: &mut Db, tables: &[usize]) -> Vec<bool> {
    tables.iter().map(|&table| pages_read(db, |db| look_up(db, table)) > 0.0).collect()
}

/// Leaves room for two sets of 500 values with their images, and not for three.
const ROOM_FOR_TWO: &str = "SET koios.max_memory = '1100kB'";

#[test]
fn the_set_that_was_used_longest_ago_makes_room() {
    let (_cluster, mut db) = server_with_columns(3, 500);
    db.run(ROOM_FOR_TWO);
    assert_eq!(reads(&mut db, &[1, 2, 1, 3, 1, 3, 2]), [true, true, false, true, false, false, true]);
}

#[test]
fn a_set_without_an_index_is_read_once_though_it_outweighs_the_cache() {
    let (_cluster, mut db) = server_with_columns(1, 5000);
    db.run("SET koios.max_memory = '2200kB'");
    assert_eq!(reads(&mut db, &[1, 1, 1]), [true, false, false]);
    let search = |db: &mut Db| db.check("SELECT found(ARRAY[md5('1 1')])", "public.t1.v=1");
    assert!(pages_read(&mut db, search) > 0.0);
    assert_eq!(pages_read(&mut db, search), 0.0);
}

#[test]
fn collections_without_an_index_may_take_turns() {
    let (_cluster, mut db) = server_with_columns(2, 500);
    db.run("SELECT koios.create_collection('d', 'standard'), koios.add_table('d', 't2')");
    let search = |db: &mut Db| {
        db.check("SELECT count(*) FROM unnest('{c,d}'::text[]) name, koios.search(name, ARRAY[md5('2 1')])", "2");
    };
    assert!(pages_read(&mut db, search) > 0.0);
    assert_eq!(pages_read(&mut db, search), 0.0);
}

#[test]
fn the_versions_that_refreshes_have_replaced_take_no_room() {
    let (_cluster, mut db) = server_with_columns(2, 500);
    look_up(&mut db, 1);
    for _ in 0..5 {
        db.run("RESET koios.max_memory; INSERT INTO t2 VALUES (random()); SELECT koios.refresh('c')");
        db.run(ROOM_FOR_TWO);
        assert_eq!(reads(&mut db, &[2]), [true]);
    }
    assert_eq!(reads(&mut db, &[1]), [false]);
}

/// Each set would gain by an image of its own, and there is room for only some.
#[test]
fn indexed_sets_that_take_turns_do_not_push_each_other_out() {
    let (_cluster, mut db) = server_with_columns(8, 200);
    db.run("SELECT koios.build_index('c', NULL); SET koios.max_memory = '1200kB'");
    let rounds = |db: &mut Db| {
        db.run(
            "DO $$ BEGIN FOR round IN 1..400 LOOP FOR t IN 1..8 LOOP
                 ASSERT EXISTS (SELECT FROM koios.lookup('c', ('t' || t)::regclass, 'v', md5(t || ' 1')));
             END LOOP; END LOOP; END $$",
        );
    };
    assert!(pages_read(&mut db, rounds) > 0.0);
    assert_eq!(pages_read(&mut db, rounds), 0.0);
}
