//! An index in several segments: what a change costs, and that no cut into segments changes an answer.

use super::compatibility::portable_dump;
use super::*;

/// Large sets of keys and of words, which differ from one seed to the next in a few values. A query holds some of each.
const LARGE_SETS: &str = "
    CREATE FUNCTION large(kind int, seed int) RETURNS text[] IMMUTABLE RETURN (
        SELECT array_agg(CASE kind WHEN 0 THEN n::text WHEN 1 THEN md5(n::text)::uuid::text ELSE word(n) END)
        FROM (SELECT generate_series(20, 17000) UNION SELECT seed % 20) numbers (n)
    ) || CASE WHEN seed % 3 = 0 THEN words(seed) END;
    CREATE FUNCTION query(seed int) RETURNS text[] IMMUTABLE
    RETURN words(seed) || ARRAY[(seed % 20)::text, '0077', '77', 'mcmxciv', md5('99')::uuid::text, word(16000) || 's']";

fn segment_count(db: &mut Db) -> usize {
    db.number("SELECT count(*) FROM koios.segment") as usize
}

/// The bytes of the segments that `sql` writes, including those that it merges again.
fn segment_bytes_written_by(db: &mut Db, sql: &str) -> f64 {
    let start = db.run("SELECT clock_timestamp()");
    db.run(sql);
    db.number(&format!("SELECT coalesce(sum(size_bytes), 0) FROM koios.segment WHERE written_at > '{start}'"))
}

fn searches_in(collection: &str, seed: u32) -> String {
    format!(
        "SELECT mode, s.* FROM unnest('{{one_to_one,many_to_one}}'::text[]) mode,
                               koios.search('{collection}', query({seed}), 6, 0.75 + {seed} % 3 / 20.0, mode => mode) s"
    )
}

#[test]
fn random_changes_builds_and_merges_give_the_answers_of_a_fresh_build() {
    let (_cluster, mut db) = server_in_small_segments("standard", 60);
    db.run(LARGE_SETS);
    db.run(
        "SET koios.max_segment_values = 6000;
         SELECT koios.build_index('c')",
    );
    let mut rng = fastrand::Rng::with_seed(15);
    let mut most_segments = 0;
    for round in 0..3 {
        for step in 0..14 {
            let seed = rng.u16(..);
            let kind = step % 3;
            db.run(&match rng.u8(..8) {
                _ if step < 3 => format!(
                    "INSERT INTO mirror VALUES ('large {kind}', large({kind}, {seed}))
                     ON CONFLICT (name) DO UPDATE SET elements = excluded.elements;
                     SELECT koios.add_set('c', 'large {kind}', large({kind}, {seed}))"
                ),
                0..4 => {
                    format!("SELECT put((n % 90)::text, n) FROM generate_series({seed}, {seed} + {}) n", rng.u8(..9))
                }
                4 => format!("SELECT take('{}')", seed % 90),
                5 => format!("SET koios.max_pending_values = {}", rng.choice([10, 100_000]).unwrap()),
                _ => "SELECT koios.build_index('c')".to_owned(),
            });
            most_segments = most_segments.max(segment_count(&mut db));
        }

        db.run(
            "BEGIN;
             SET LOCAL koios.max_segment_values = 1000000;
             SELECT koios.create_collection('fresh', 'standard');
             SELECT koios.add_set('fresh', name, elements) FROM mirror;
             SELECT koios.build_index('fresh', NULL)",
        );
        db.check("SELECT koios.verify_index('c')", "t");
        db.run(&format!("SET LOCAL koios.min_parallel_work = {}", [0, 100, 100][round]));
        for seed in rng.choose_multiple(0..90, 3) {
            let expected = db.run(&searches_in("fresh", seed));
            assert!(expected.contains("large"), "{expected}");
            db.check(&searches_in("c", seed), &expected);
        }
        db.run("ROLLBACK");
    }
    assert!(most_segments > 4);
}

/// `semantic_overlap` knows nothing of pieces or segments.
#[test]
fn a_set_in_pieces_is_matched_as_one_set() {
    let (_cluster, mut db) = server_in_small_segments("standard", 0);
    db.run(LARGE_SETS);
    db.run(
        "SET koios.max_segment_values = 1000;
         SELECT koios.add_set('c', 'keys', large(0, 3)), koios.add_set('c', 'few', query(3)), koios.build_index('c')",
    );
    assert!(segment_count(&mut db) > 2);
    db.check(
        "SELECT overlap = koios.semantic_overlap('standard', query(3), large(0, 3)),
                exact_overlap = (SELECT count(DISTINCT v) FROM unnest(query(3)) v WHERE v = ANY (large(0, 3))),
                set_size = (SELECT count(DISTINCT v) FROM unnest(large(0, 3)) v)
         FROM koios.search('c', query(3)) WHERE set_name = 'keys'",
        "t|t|t",
    );
    db.check("SELECT overlap, exact_overlap FROM koios.search('c', '{78,078,mcmxcv}')", "1.99|1");
    db.check(
        "SET koios.min_parallel_work = 0;
         SELECT count(*), bool_and(overlap = koios.semantic_overlap('standard', query(3), large(0, 3)))
         FROM koios.related_sets('c', min_containment => 0)",
        "2|t",
    );
}

#[test]
fn related_sets_are_the_same_in_one_segment_and_in_many() {
    let (_cluster, mut db) = server_in_small_segments("trigram", 100);
    db.run(
        "SELECT koios.build_index('c');
         SELECT put(n::text, n + 500), take((n + 20)::text) FROM generate_series(1, 12) n;
         SELECT koios.add_set('c', 'pending', words(501, 3))",
    );
    assert!(segment_count(&mut db) > 2);
    let related = "SELECT r.* FROM unnest('{0.6,0.8}'::float8[]) a, koios.related_sets('c', 3, a, 0.1) r
                   UNION ALL SELECT r.* FROM koios.related_sets('c', 1, 1, 0) r";
    let in_many = db.run(related);
    db.check(&format!("SET koios.min_parallel_work = 0; {related}"), &in_many);
    db.run(
        "SET koios.max_segment_values = 1000000;
         SELECT koios.build_index('c', 0.5)",
    );
    assert_eq!(segment_count(&mut db), 1);
    assert!(in_many.contains("pending"));
    db.check(related, &in_many);
}

#[test]
fn one_new_row_costs_one_piece_and_no_search_has_to_index_it() {
    let (cluster, mut db) = server_with_sets("english", 60);
    db.run("CREATE TABLE orders AS SELECT md5(n::text)::uuid::text AS id FROM generate_series(1, 100000) n");
    let first_build =
        segment_bytes_written_by(&mut db, "SELECT koios.add_table('c', 'orders'), koios.build_index('c')");
    assert!(first_build < 100_000.0 * 20.0 + 1e6);

    db.run("INSERT INTO orders VALUES (md5('new')::uuid), (md5('newer')::uuid)");
    assert!(segment_bytes_written_by(&mut db, "SELECT koios.refresh('c')") < first_build / 10.0);
    db.run(
        "INSERT INTO orders VALUES ('x');
         SELECT koios.refresh('c')",
    );
    let mut other = cluster.connect();
    assert_eq!(explain(&mut other, "'c', words(1)", "pending_sets"), "0");
    assert_eq!(
        explain(&mut other, "'c', words(1)", "listed_values"),
        explain(&mut other, "'c', words(1)", "query_size")
    );
    let search = "SELECT set_name, overlap, set_size FROM koios.search('c', ARRAY['x', md5('new')::uuid::text, md5('7')::uuid::text])";
    other.check(search, "public.orders.id|3|100003");

    // The views count from the last build, which has nothing left to write.
    let state = "SELECT pending_changes, (SELECT count(*) FROM koios.sets WHERE NOT indexed) FROM koios.collections";
    db.check(state, "1|1");
    assert_eq!(segment_bytes_written_by(&mut db, "SELECT koios.build_index('c')"), 0.0);
    db.check(state, "0|0");
    other.check(search, "public.orders.id|3|100003");
}

#[test]
fn a_few_changed_rows_of_a_text_column_leave_its_other_values_where_they_are() {
    let (cluster, mut db) = server_with_sets("standard", 1);
    db.run("CREATE TABLE towns AS SELECT word(n) AS name FROM generate_series(1, 50000) n");
    let index = "SELECT koios.add_table('c', 'towns'), koios.build_index('c')";
    let first_build = segment_bytes_written_by(&mut db, index);
    assert!(first_build < 50_000.0 * 400.0, "{first_build}");

    db.run(
        "INSERT INTO towns SELECT 'new ' || word(n) FROM generate_series(1, 40) n;
         DELETE FROM towns WHERE name IN (SELECT word(n) FROM generate_series(1, 20) n)",
    );
    let written = segment_bytes_written_by(&mut db, "SELECT koios.refresh('c'), koios.build_index('c')");
    assert!(written < first_build / 20.0, "{written} after {first_build}");
    db.run("SELECT koios.verify_index('c')");

    let mut other = cluster.connect();
    let values = "ARRAY(SELECT prefix || word(n) FROM unnest(ARRAY['', 'new ']) prefix, generate_series(1, 50) n)";
    other.check(
        &format!(
            "SELECT exact_overlap, set_size FROM koios.search('c', {values}) WHERE set_name = 'public.towns.name'"
        ),
        "70|50020",
    );
    let lookups = format!("SELECT m.* FROM unnest({values}) v, koios.lookup('c', 'towns', 'name', v) m ORDER BY 1");
    let before = other.run(&lookups);
    db.run("SELECT koios.build_index('c', 0.9)");
    assert_eq!(segment_count(&mut db), 2, "one for the column, and one for the other set");
    other.check(&lookups, &before);
}

#[test]
fn a_build_with_nothing_to_do_reads_no_values_and_writes_one_row() {
    let (cluster, mut db) = server_in_small_segments("trigram", 100);
    db.run("SELECT koios.build_index('c')");
    cluster.connect().check(
        "BEGIN;
         SELECT koios.build_index('c');
         SELECT sum(n_tup_ins + n_tup_upd + n_tup_del),
                sum(seq_tup_read + idx_tup_fetch) FILTER (WHERE relname IN ('image_chunk', 'set_piece'))
         FROM pg_stat_xact_user_tables WHERE schemaname = 'koios'",
        "1|0",
    );
}

#[test]
fn many_calls_of_add_set_leave_few_segments_and_few_values_to_each_search() {
    let (cluster, mut db) = server_with_sets("trigram", 10);
    db.run(
        "SELECT koios.build_index('c');
         SELECT put(n::text, n) FROM generate_series(11, 1500) n",
    );
    for n in 1501..1520 {
        cluster.connect().run(&format!("SELECT put(n::text, n) FROM generate_series({n} * 10, {n} * 10 + 9) n"));
    }
    assert!((2..6).contains(&segment_count(&mut db)));
    assert!(explain(&mut db, "'c', '{x}'", "pending_sets").parse::<u32>().unwrap() < 200);
    db.check(
        "SELECT pending_changes, assert_right('trigram', 15015) <> '', koios.verify_index(name) FROM koios.collections",
        "1680|t|t",
    );
}

#[test]
fn a_search_needs_no_memory_for_what_has_changed() {
    let (_cluster, mut db) = server_with_sets("standard", 5);
    db.check(
        "SELECT koios.build_index('c');
         SELECT koios.add_set('c', 'keys', array_agg(n::text)) FROM generate_series(1, 300000) n;
         SET koios.max_memory = '256kB';
         SELECT found('{7,299999,x}')",
        "keys=2",
    );
}

/// The late writer's segment holds a set that has been built and removed by the time that it commits.
#[test]
fn writers_wait_neither_for_each_other_nor_for_a_build() {
    let (cluster, mut db) = server_in_small_segments("trigram", 40);
    let mut late = cluster.connect();
    let mut repeatable = cluster.connect();
    let put_some = |first: u32| format!("SELECT put(n::text, n) FROM generate_series({first}, {first} + 7) n");
    let check = "SELECT count(assert_right('trigram', n)), koios.verify_index('c')
                 FROM unnest('{1,50,100,107,200,207,300,400}'::int[]) n";
    db.run("SELECT koios.build_index('c')");
    db.run(&put_some(100));
    db.run("SET lock_timeout = '10s'; SET koios.max_pending_values = 1000; SELECT put('50', 50); RESET koios.max_pending_values");
    repeatable.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL lock_timeout = '10s'; SELECT 1");
    late.run(&format!("BEGIN; {}", put_some(200)));
    db.run(&put_some(300));
    db.run("SELECT koios.build_index('c'), take('50'), take('100'), koios.build_index('c')");
    repeatable.run(&put_some(400));
    for session in [&mut late, &mut repeatable] {
        db.check(check, "8|t");
        session.check(check, "8|t");
        session.run("COMMIT");
    }
    db.check(check, "8|t");
    db.run("SELECT koios.build_index('c')");
    db.check(check, "8|t");
    db.check("SELECT count(DISTINCT blob) = (SELECT count(*) FROM koios.segment) FROM koios.image_chunk", "t");
}

#[test]
fn a_build_mends_just_the_segment_that_was_found_damaged() {
    let (cluster, mut db) = server_in_small_segments("trigram", 100);
    let answer = db.run("SELECT koios.build_index('c'); SELECT assert_right('trigram', 1)");
    let damage = "
        CREATE TEMP TABLE before AS SELECT blob FROM koios.segment;
        UPDATE koios.image_chunk SET data = set_byte(data, length(data) / 2, 255 - get_byte(data, length(data) / 2))
        WHERE blob = (SELECT blob FROM koios.segment ORDER BY size_bytes DESC LIMIT 1)";
    let rebuild = "
        SELECT koios.build_index('c');
        SELECT count(*), koios.verify_index('c') FROM before WHERE blob NOT IN (SELECT blob FROM koios.segment)";

    db.run(damage);
    db.fails("SELECT koios.verify_index('c')", "XX001", "fails its checksum");
    db.check(rebuild, "1|t");

    // A build that has to make the cache files finds the damage by itself.
    db.run(&format!("DROP TABLE before; {damage}"));
    for path in cluster.cache_files() {
        std::fs::remove_file(path).unwrap();
    }
    db.check(rebuild, "1|t");
    db.check("SELECT assert_right('trigram', 1)", &answer);

    db.run("SELECT take('2'), put('new', 1); DELETE FROM koios.set_change");
    db.fails("SELECT koios.verify_index('c')", "XX001", "does not match the sets");
    db.check(
        "SELECT koios.build_index('c'); SELECT koios.verify_index('c'), assert_right('trigram', 1) ~ 'new='",
        "t|t",
    );
    assert_eq!(cluster.cache_files().len(), segment_count(&mut db));
}

#[test]
fn a_build_removes_a_dropped_columns_values_even_where_they_were_masked_already() {
    let (_cluster, mut db) = server_with_sets("trigram", 600);
    db.run(
        "CREATE TABLE t AS SELECT 'topsecret' AS y, 'open' AS x;
         SELECT koios.add_table('c', 't'), koios.build_index('c');
         UPDATE t SET y = 'harmless';
         SELECT koios.refresh('c'), koios.build_index('c')",
    );
    let copies = "SELECT count(*) FROM koios.image_chunk WHERE position('topsecret' IN data) > 0";
    db.check(copies, "1");
    db.run("ALTER TABLE t DROP y; SELECT koios.build_index('c')");
    db.check(copies, "0");
    db.check("SELECT found('{open,harmless}'), koios.verify_index('c')", "public.t.x=1|t");
}

#[test]
fn other_arguments_or_another_model_rewrite_every_segment() {
    let (_cluster, mut db) = server_in_small_segments("english", 200);
    db.run(
        "SET koios.max_segment_values = 600;
         SET koios.simulate_gpu = on;
         SET koios.probes = 1000;
         SELECT koios.build_index('c')",
    );
    for (change, model, scan) in [
        ("build_index('c', 0.7)", "english", "codes"),
        ("build_index('c', 0.7, 'gpu')", "english", "gpu"),
        ("build_index('c', NULL, approximate => true)", "english", "faiss"),
        ("set_model('c', 'trigram')", "trigram", "faiss"),
    ] {
        let written = segment_bytes_written_by(&mut db, &format!("SELECT koios.{change}"));
        assert_eq!(written, db.number("SELECT index_bytes FROM koios.collections"), "{change}");
        db.run("SELECT put((n % 300)::text, n) FROM generate_series(1000, 1005) n, take((n % 300)::text)");
        assert!(segment_count(&mut db) > 2);
        assert_eq!(explain(&mut db, "'c', '{x}'", "scan"), scan);
        db.check(&format!("SELECT count(assert_right('{model}', n, 5, 0.7)) FROM generate_series(1000, 1002) n"), "3");
    }
}

#[test]
fn lists_that_were_skipped_come_with_the_next_build_that_may_have_them() {
    let (_cluster, mut db) = server_with_sets("trigram", 20);
    db.run("SET koios.max_neighbor_values = 10; SELECT koios.build_index('c'); RESET koios.max_neighbor_values");
    db.check("SELECT koios.build_index('c'); SELECT neighbor_alpha FROM koios.collections", "0.8");
    assert_ne!(explain(&mut db, "'c', words(1)", "listed_values"), "0");
}

#[test]
fn a_dump_and_a_copy_of_the_database_give_the_same_answers() {
    let (cluster, mut db) = server_in_small_segments("trigram", 100);
    let search = "SELECT found(words(n)) FROM generate_series(500, 512) n";
    let answers = db.run(&format!(
        "SELECT koios.build_index('c');
         SELECT put(n::text, n + 500) FROM generate_series(1, 12) n;
         {search}"
    ));
    let dump = portable_dump(&cluster);
    db.run("CREATE DATABASE copy TEMPLATE postgres");
    db.run("CREATE DATABASE restored");
    cluster.connect_to("restored", "postgres").run(&dump);
    for database in ["copy", "restored"] {
        let mut db = cluster.connect_to(database, "postgres");
        db.check(search, &answers);
        db.check(&format!("SELECT koios.build_index('c'); {search}"), &answers);
    }
}

#[test]
fn an_image_of_the_first_release_becomes_the_first_segment() {
    let cluster = Cluster::start(&["koios.max_pending_values = 20"]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios VERSION '0.1.0'");
    db.run(include_str!("helpers.sql"));
    let image = db.run(
        "SELECT koios.create_collection('c', 'trigram');
         SELECT put(n::text, n) FROM generate_series(1, 600) n;
         SELECT koios.build_index('c'), take('1'), koios.build_index('c'), take('2');
         SELECT blob FROM koios.image",
    );
    let check = "SELECT count(assert_right('trigram', n)), koios.verify_index('c') FROM unnest('{2,3,703}'::int[]) n";
    for step in [
        "ALTER EXTENSION koios UPDATE",
        "SELECT put(n::text, n) FROM generate_series(700, 790) n",
        "SELECT koios.build_index('c')",
    ] {
        db.run(step);
        db.check(check, "3|t");
    }
    db.check("SELECT blob FROM koios.segment ORDER BY size_bytes DESC LIMIT 1", &image);
}

#[test]
fn a_change_that_cannot_be_indexed_within_the_limit_is_stored_all_the_same() {
    let (_cluster, mut db) = server_with_sets("trigram", 5);
    db.run(
        "SELECT koios.build_index('c');
         SET koios.max_pending_values = 1000000;
         SELECT koios.add_set('c', n::text, words(n, 200, 1000000)) FROM generate_series(1, 100) n;
         RESET koios.max_pending_values;
         SET koios.max_build_memory = '2MB';
         SELECT koios.add_set('c', 'last', '{atlantis}')",
    );
    assert!(db.notices().contains("the change is stored"));
    db.check("SELECT found('{atlantis}'), count(DISTINCT blob) FROM koios.image_chunk", "last=1|1");

    // Smaller segments keep a build within that limit.
    assert_hint(&db.fails("SELECT koios.build_index('c')", "53200", "max_build_memory"), "max_segment_values");
    db.check(
        "SET koios.max_segment_values = 1000;
         SELECT koios.build_index('c', NULL);
         SELECT found('{atlantis}'), koios.verify_index('c')",
        "last=1|t",
    );
}
