//! A large set is stored in pieces, and is still one set. A change writes what it changes.

use super::*;

/// Each listed piece exists, no other does, and they add up to their sets.
const PIECES_ARE_SOUND: &str = "
    SELECT ARRAY(SELECT unnest(pieces) FROM koios.stored_set ORDER BY 1) = ARRAY(SELECT id FROM koios.set_piece ORDER BY 1)
       AND NOT EXISTS (
           SELECT FROM koios.stored_set s WHERE size <> (SELECT sum(size) FROM koios.set_piece WHERE id = ANY (s.pieces)))";

const PIECE_COUNT: &str = "SELECT count(*) FROM koios.set_piece";

const BIG_TABLE: &str = "
    CREATE TABLE big AS SELECT n AS id, md5(n::text)::uuid AS key, 'Name ' || n AS name FROM generate_series(1, 20000) n;
    SELECT koios.create_collection('c', 'exact');
    SELECT koios.add_column('c', 'big', name) FROM unnest('{id,key,name}'::name[]) name";

const THREE_KINDS: &str =
    "SELECT found(ARRAY['7', '20000', '20001', md5('7')::uuid::text, 'NAME 1', 'name 2', 'name 3'])";
const THREE_KINDS_FOUND: &str = "public.big.name=3 public.big.id=2 public.big.key=1";

/// The collection `c` has the three columns of `big`, in eight pieces each.
fn server_with_big_table() -> (Cluster, Db) {
    let (cluster, mut db) = server_with(&["autovacuum = off", "full_page_writes = off"]);
    db.run(BIG_TABLE);
    db.check(PIECE_COUNT, "24");
    (cluster, db)
}

fn numbers(first: u32) -> String {
    format!("ARRAY(SELECT n::text FROM generate_series({first}, {first} + 19999) n)")
}

/// Refreshes `c`, and returns its counts, how many sets and pieces got a new id, and how many pieces were only updated.
fn refresh(db: &mut Db) -> String {
    db.run(
        "CREATE TEMP TABLE known AS SELECT id, ctid AS place FROM koios.stored_set UNION ALL SELECT id, ctid FROM koios.set_piece",
    );
    let counts = db.run("SELECT * FROM koios.refresh('c')");
    let writes = db.run(
        "SELECT (SELECT count(*) FROM koios.stored_set WHERE id NOT IN (SELECT id FROM known)),
                (SELECT count(*) FROM koios.set_piece WHERE id NOT IN (SELECT id FROM known)),
                (SELECT count(*) FROM koios.set_piece p JOIN known USING (id) WHERE p.ctid <> place)",
    );
    db.run("DROP TABLE known");
    db.check(PIECES_ARE_SOUND, "t");
    format!("{counts} {writes}")
}

#[test]
fn a_set_in_pieces_is_searched_as_one() {
    let (_cluster, mut db) = server_with_big_table();
    db.run(&format!("SELECT koios.add_set('c', 'plain', {} || '{{\"\", NULL, \" 30000\"}}')", numbers(20002)));
    db.check("SELECT size FROM koios.sets", "20000\n20000\n20000\n20000");
    db.run("CREATE TABLE query AS SELECT generate_series(10002, 40000) AS id");
    for step in [NO_CHANGE, "SELECT koios.build_index('c')"] {
        db.run(step);
        db.check(THREE_KINDS, THREE_KINDS_FOUND);
        db.check(
            "SELECT set_name, overlap FROM koios.joinable_columns('c', 'query', 'id')",
            "plain|19999\npublic.big.id|9999",
        );
    }
    db.check("SELECT koios.verify_index('c'), sets, elements FROM koios.collections", "t|4|80000");
}

#[test]
fn a_refresh_writes_only_what_differs() {
    let (_cluster, mut db) = server_with_big_table();
    assert_eq!(refresh(&mut db), "0|0|0 0|0|0");

    db.run("INSERT INTO big (key) VALUES (md5('new')::uuid)");
    assert_eq!(refresh(&mut db), "0|1|0 1|1|0");

    // A repeat and another spelling change no value.
    db.run("INSERT INTO big (id, name) VALUES (5, 'NAME 5')");
    assert_eq!(refresh(&mut db), "0|0|0 0|0|2");
    db.check("SELECT source_column, row_count, is_unique FROM koios.sets", "id|20002|f\nkey|20002|t\nname|20002|t");

    db.run("ALTER TABLE big RENAME key TO code");
    assert_eq!(refresh(&mut db), "0|0|0 1|0|0");

    db.run("DELETE FROM big WHERE id > 100");
    assert_eq!(refresh(&mut db), "0|3|0 3|0|0");
    db.check(PIECE_COUNT, "0");
}

#[test]
fn an_unchanged_set_is_not_even_locked() {
    let (_cluster, mut db) = server_with_big_table();
    db.run("SELECT koios.add_table('c', 'mirror'), koios.add_set('c', 'plain', '{a}')");
    let versions = "SELECT array_agg((xmin, xmax, ctid)::text ORDER BY id) FROM koios.stored_set";
    let before = db.run(versions);
    db.run("SELECT koios.refresh('c'), koios.add_set('c', 'plain', '{A,a}'), koios.add_column('c', 'big', 'id')");
    assert_eq!(db.run(versions), before);
}

#[test]
fn pieces_go_with_their_set() {
    let (_cluster, mut db) = server_with_big_table();
    for (step, pieces) in [
        (&*format!("SELECT koios.add_set('c', 'plain', {})", numbers(1)), "32"),
        ("SELECT koios.remove_set('c', 'plain')", "24"),
        ("SELECT koios.add_set('c', 'public.big.id', '{small}')", "16"),
        ("SELECT koios.add_column('c', 'big', 'id')", "24"),
        ("SELECT koios.remove_column('c', 'big', 'id')", "16"),
        ("ALTER TABLE big DROP name; SELECT koios.build_index('c')", "8"),
    ] {
        db.run(step);
        db.check(PIECE_COUNT, pieces);
        db.check(PIECES_ARE_SOUND, "t");
    }
    db.check("SELECT num_nonnulls(spellings, row_count, is_array) FROM koios.stored_set WHERE name IS NULL", "0");
    db.run("SELECT koios.drop_collection('c')");
    db.check(PIECE_COUNT, "0");
}

#[test]
fn writers_of_one_set_neither_lose_nor_orphan_a_piece() {
    let (cluster, mut db) = server_with_big_table();
    let mut other = cluster.connect();
    let mut watcher = cluster.connect();
    let pid = other.pid();
    let add = |first| format!("SELECT koios.add_set('c', 's', {})", numbers(first));
    let grow = "INSERT INTO big (id) SELECT max(id) + 1 FROM big";
    let repeatable = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ";
    for (first, second, sqlstate, pieces) in [
        (add(1), add(2), None, "32"),
        (add(3), add(4), None, "32"),
        (add(5), format!("{repeatable}; {}", add(6)), Some("40001"), "32"),
        (add(7), "SELECT koios.remove_set('c', 's')".into(), None, "24"),
        (
            format!("{grow}; SELECT koios.add_column('c', 'big', 'id')"),
            format!("{grow}; {grow}; SELECT koios.refresh('c')"),
            None,
            "24",
        ),
        (add(8), format!("{repeatable}; SELECT koios.set_model('c', 'trigram')"), None, "32"),
        (
            format!("{grow}; SELECT koios.add_column('c', 'big', 'id')"),
            "SELECT koios.remove_table('c', 'big')".into(),
            None,
            "8",
        ),
        (add(9), format!("{repeatable}; SELECT koios.drop_collection('c')"), None, "0"),
    ] {
        db.run(&format!("BEGIN; {first}"));
        other.run("BEGIN");
        std::thread::scope(|scope| {
            let waiting = scope.spawn(|| other.try_run(&second));
            wait_until_blocked(&mut watcher, pid);
            db.run("COMMIT");
            let error = waiting.join().unwrap().err();
            assert_eq!(error.as_ref().map(|error| error.code().unwrap().code()), sqlstate, "{second}: {error:?}");
        });
        other.run("COMMIT");
        db.check(PIECES_ARE_SOUND, "t");
        db.check(PIECE_COUNT, pieces);
    }
}

#[test]
fn a_move_to_another_model_folds_the_spellings_and_embeds_every_piece() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE ann;
         CREATE TABLE t AS SELECT 'Name ' || n AS name FROM generate_series(1, 17000) n;
         GRANT SELECT ON t TO ann;
         CREATE FUNCTION embed(text) RETURNS real[] RETURN ARRAY[length($1), 1];
         SELECT koios.create_function_model('f', 'embed(text)', fold => false);
         SET ROLE ann;
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 't');
         RESET ROLE;
         REVOKE SELECT ON t FROM ann",
    );
    // The column cannot be read again, so the capitals can only come from its spellings.
    db.run("SELECT koios.set_model('c', 'f')");
    db.check(PIECES_ARE_SOUND, "t");
    db.check("SELECT size, row_count, is_unique FROM koios.sets", "17000|17000|t");
    let kept = "SELECT count(*) FROM koios.kept_vector WHERE position('Name' IN value) = 1";
    db.check(kept, "17000");

    // A dropped column takes its vectors along, and no others.
    db.run(
        "CREATE TABLE gone AS SELECT 'Name of nobody' AS name;
         SELECT koios.add_table('c', 'gone');
         DROP TABLE gone;
         SELECT koios.build_index('c', NULL)",
    );
    db.check(kept, "17000");
}

#[test]
fn a_parallel_restore_keeps_pieces_but_not_those_of_a_dropped_column() {
    let (cluster, mut db) = server_with_big_table();
    db.run("ALTER TABLE big ADD secret int; UPDATE big SET secret = -id");
    db.run("SELECT koios.add_column('c', 'big', 'secret'); ALTER TABLE big DROP secret");
    cluster.run("pg_dump", &["--format=directory", "--jobs=2", "--file=dump"]);
    db.run("CREATE DATABASE copy");
    assert_eq!(cluster.run("pg_restore", &["--jobs=3", "--dbname=copy", "dump"]), "");

    let mut copy = cluster.connect_to("copy", "postgres");
    copy.check(PIECE_COUNT, "24");
    copy.check(THREE_KINDS, THREE_KINDS_FOUND);
    assert_eq!(refresh(&mut copy), "0|0|0 0|0|0");
}

#[test]
fn a_set_of_the_first_release_stays_whole_until_its_values_change() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios VERSION '0.1.0'");
    db.run(BIG_TABLE);
    // That release kept the values in another order.
    db.run(
        "UPDATE koios.stored_set SET elements = (SELECT string_agg(n::text::bytea || '\\x00', '') FROM generate_series(1, 20000) n)
         WHERE name = 'public.big.id'",
    );
    db.check("SELECT * FROM koios.refresh('c')", "0|0|0");
    db.run("ALTER EXTENSION koios UPDATE");
    let described = "SELECT count(row_count), count(spellings), count(pieces) FROM koios.stored_set";
    db.check(described, "0|0|0");

    assert_eq!(refresh(&mut db), "0|0|0 0|0|0");
    db.check(described, "3|3|0");
    db.run("INSERT INTO big (id) VALUES (0)");
    assert_eq!(refresh(&mut db), "0|1|0 1|8|0");
    db.check(described, "3|2|1");
}

#[test]
fn a_damaged_or_missing_piece_is_an_error_with_a_cure() {
    let (_cluster, mut db) = server_with_big_table();
    let first_piece = "id = (SELECT pieces[1] FROM koios.stored_set WHERE name = 'public.big.key')";
    db.run(&format!("DELETE FROM koios.set_piece WHERE {first_piece}"));
    assert_hint(&db.fails("SELECT koios.build_index('c')", "XX001", "missing"), "Refresh");
    assert_eq!(refresh(&mut db), "0|1|0 1|1|0");

    db.run(&format!("UPDATE koios.set_piece SET elements = substr(elements, 1, 20) WHERE {first_piece}"));
    assert_hint(&db.fails("SELECT koios.build_index('c')", "XX001", "damaged"), "Remove the set");
    db.run(
        "SELECT koios.remove_column('c', 'big', 'key'), koios.add_column('c', 'big', 'key'), koios.build_index('c')",
    );
    db.check(THREE_KINDS, THREE_KINDS_FOUND);
}
