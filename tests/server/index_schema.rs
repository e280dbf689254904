//! `index_schema`: what it takes, what it keeps, and whose collection it fills.

use koios_tests::keys::{Database, PrimaryKeys};
use koios_tests::{data_folder, identifier};

use super::*;

const INDEX: &str = "SELECT * FROM koios.index_schema('s', 'c')";
const TAKEN: &str = "SELECT string_agg(substr(name, 3), ' ' ORDER BY name) FROM koios.sets";
const SKIPPED: &str = "SELECT source_column, reason FROM koios.skipped";

/// Gives a different text of `count` words for each `n`.
const RAMBLE: &str = "
    CREATE FUNCTION ramble(n int, count int) RETURNS text
    RETURN (SELECT string_agg(split_part(word(n + 8 * place), ' ', 2), ' ') FROM generate_series(1, count) place)";

fn server_with_schema() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(&format!("CREATE SCHEMA s; {RAMBLE}"));
    (cluster, db)
}

/// One table with a key, a name, prose and a measurement.
fn server_with_table() -> (Cluster, Db) {
    let (cluster, mut db) = server_with_schema();
    db.run(
        "CREATE TABLE s.t AS
         SELECT n AS id, word(n) AS name, ramble(n, 30) AS notes, n / 7.0::float8 AS weight FROM generate_series(1, 50) n",
    );
    (cluster, db)
}

#[test]
fn it_takes_what_could_be_a_key_and_says_why_it_left_out_the_rest() {
    let (_cluster, mut db) = server();
    db.run(
        "DROP TABLE mirror CASCADE;
         CREATE TYPE mood AS ENUM ('glad', 'sad');
         CREATE DOMAIN code AS int;
         CREATE DOMAIN codes AS code[];
         CREATE TABLE t AS
         SELECT n::int2 AS small, n::int8 AS big, md5(n::text)::uuid AS token, date '2020-01-01' + n AS day,
                n::numeric AS whole, 'glad'::mood AS mood, n::code AS code, ARRAY[n]::codes AS codes,
                ARRAY[word(n), 'Paris'] AS tags, inet '10.0.0.0' + n AS host, word(n)::char(20) AS padded,
                n / 4.0 AS price, n::real AS weight, n::money AS cost, now() AS seen, interval '1 day' AS span,
                true AS flag, '\\x00'::bytea AS blob, '{}'::jsonb AS doc, point(1, 2) AS spot, ARRAY[0.5::float8] AS vector
         FROM generate_series(1, 20) n;
         CREATE VIEW v AS SELECT padded AS shown FROM t;
         CREATE MATERIALIZED VIEW m AS SELECT padded AS copied FROM t;
         CREATE TABLE parted (k int) PARTITION BY LIST (k);
         CREATE TABLE part PARTITION OF parted DEFAULT;
         INSERT INTO parted VALUES (700)",
    );
    db.notices();
    db.check("SELECT * FROM koios.index_schema()", "public|2|12|12");
    assert_eq!(db.notices(), "NOTICE: skipped 12 columns of schema \"public\"");
    db.check(
        "SELECT string_agg(source_column, ' ' ORDER BY name), bool_and(indexed) FROM koios.sets",
        "k big code codes day host mood padded small tags token whole|t",
    );
    db.check(
        SKIPPED,
        "copied|materialized view
         blob|binary or structured data (bytea)
         cost|measurement (money)
         doc|binary or structured data (jsonb)
         flag|boolean
         price|measurement (numbers with fractions)
         seen|measurement (timestamptz)
         span|measurement (interval)
         spot|binary or structured data (point)
         vector|measurement (float8)
         weight|measurement (float4)
         shown|view",
    );
    db.check("SELECT model, pending_changes, neighbor_alpha FROM koios.collections", "standard|0|0.8");
    db.check("SELECT set_name FROM koios.search('public', '{700}')", "public.parted.k");
    db.check("SELECT set_name, exact_overlap FROM koios.search('public', '{paris}', alpha => 1)", "public.t.tags|1");
}

#[test]
fn a_column_of_a_key_is_taken_whatever_it_holds() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE TABLE s.parent (at timestamp PRIMARY KEY, rate numeric UNIQUE, notes text, flag boolean);
         CREATE TABLE s.child (at timestamp REFERENCES s.parent, other timestamp);
         INSERT INTO s.parent SELECT date '2020-01-01' + n, n / 8.0, ramble(n, 40) || n FROM generate_series(1, 20) n",
    );
    db.check(INDEX, "c|2|3|3");
    db.check(TAKEN, "child.at parent.at parent.rate");

    db.run("CREATE UNIQUE INDEX ON s.parent (notes) INCLUDE (flag); ALTER TABLE s.child DROP CONSTRAINT child_at_fkey");
    db.check("SELECT * FROM koios.refresh_stale('c')", "1|0|1");
    db.check(TAKEN, "parent.at parent.notes parent.rate");
    db.check("SELECT string_agg(source_column, ' ') FROM koios.skipped", "at other flag");
}

#[test]
fn prose_is_told_from_names_by_its_shape() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE TABLE s.t AS
         SELECT initcap(ramble(n, 3)) || ' Inc.' AS company,
                ramble(n, 11) AS title,
                n || ' N. ' || initcap(ramble(n, 2)) || ' Blvd., Suite 4, ' || replace(ramble(n, 13), ' ', ', ') AS address,
                replace(ramble(n, 3), ' ', '.') || '@example.org' AS email,
                'https://example.org/' || replace(ramble(n, 25), ' ', '/') AS url,
                '東京都千代田区丸の内' || n || '丁目' AS place,
                ramble(n, 20) AS long_text,
                initcap(word(n)) || ' ' || ramble(n, 8) || '.' AS sentence,
                substr(ramble(n, 3) || '. ' || ramble(n + 1, 3), 3) AS piece,
                repeat('客户来电询问退款进度，', 5) || n AS unspaced,
                repeat(md5(n::text), 40) AS encoded
         FROM generate_series(1, 200) n",
    );
    db.run(INDEX);
    db.check(TAKEN, "t.address t.company t.email t.place t.title t.url");
    db.check(
        SKIPPED,
        "encoded|very long values
         long_text|prose
         piece|prose
         sentence|prose
         unspaced|prose",
    );
}

#[test]
fn only_clear_evidence_changes_a_decision() {
    let (_cluster, mut db) = server_with_schema();
    db.check(&format!("CREATE TABLE s.t (v text); {INDEX}"), "c|1|1|0");
    for (words, counts) in [(16, "0|0|1"), (13, "0|0|0"), (5, "1|0|0"), (16, "0|1|0"), (30, "0|0|1")] {
        db.run(&format!("DELETE FROM s.t; INSERT INTO s.t SELECT ramble(n, {words}) FROM generate_series(1, 20) n"));
        db.check("SELECT * FROM koios.refresh('c')", counts);
        db.check("SELECT (SELECT count(*) FROM koios.sets) + (SELECT count(*) FROM koios.skipped)", "1");
    }
}

#[test]
fn a_column_is_left_out_without_being_read_to_its_end() {
    let (_cluster, mut db) = server_with_schema();
    db.run("CREATE TABLE s.t AS SELECT n / 8.0 AS price FROM generate_series(1, 50000) n; BEGIN");
    let rows_read = "SELECT pg_stat_get_xact_tuples_returned('s.t'::regclass)";
    db.check(INDEX, "c|0|0|1");
    let sampled = db.number(rows_read);
    assert!((1.0..=1000.0).contains(&sampled), "{sampled}");
    db.check(INDEX, "c|0|0|1");
    assert_eq!(db.number(rows_read), sampled);
}

#[test]
fn refresh_follows_new_tables_and_columns_in_the_same_way() {
    let (_cluster, mut db) = server_with_table();
    db.check(INDEX, "c|1|2|2");
    db.run(
        "ALTER SCHEMA s RENAME TO z;
         ALTER TABLE z.t ADD ref bigint, ADD seen timestamp, DROP name, DROP weight;
         CREATE TABLE z.u AS SELECT 1 AS id, ramble(1, 30) AS remark",
    );
    db.check(SKIPPED, "notes|prose");
    db.check("SELECT * FROM koios.refresh('c')", "2|0|1");
    db.check(TAKEN, "t.id t.ref u.id");
    db.check("SELECT string_agg(source_column, ' ') FROM koios.skipped", "notes seen remark");

    db.check("DROP TABLE z.t; SELECT * FROM koios.refresh_stale('c')", "0|0|2");
    db.check("SELECT (SELECT count(*) FROM koios.source_stamp), (SELECT count(*) FROM koios.skipped_source)", "2|1");
    db.check("SELECT koios.drop_collection('c'); SELECT count(*) FROM koios.source_stamp", "0");
}

#[test]
fn what_was_removed_stays_removed_and_what_was_added_stays() {
    let (_cluster, mut db) = server_with_table();
    db.run(&format!(
        "CREATE TABLE s.log AS SELECT 1 AS id, now() AS at;
         CREATE VIEW s.v AS SELECT id, name FROM s.t;
         {INDEX};
         SELECT koios.remove_column('c', 's.t', 'id'), koios.remove_table('c', 's.log');
         SELECT koios.add_column('c', 's.t', 'notes'), koios.add_column('c', 's.v', 'id');
         ALTER TABLE s.log ADD other int"
    ));
    db.check(INDEX, "c|2|3|2");
    db.check(TAKEN, "t.name t.notes v.id");
    db.check(SKIPPED, "weight|measurement (float8)\nname|view");

    db.check("SELECT koios.remove_schema('c', 's'); SELECT * FROM koios.refresh('c')", "0|0|0");
    db.check(&format!("{TAKEN} UNION ALL SELECT reason FROM koios.skipped"), "");
    db.check(INDEX, "c|1|1|4");
}

#[test]
fn it_adds_to_what_add_schema_takes_in_either_order() {
    let (_cluster, mut db) = server_with_table();
    db.run(
        "CREATE VIEW s.v AS SELECT name FROM s.t;
         SELECT koios.create_collection('c', 'trigram'), koios.add_schema('c', 's')",
    );
    db.check(TAKEN, "t.name t.notes v.name");
    db.check(INDEX, "c|2|4|1");
    db.check("SELECT model FROM koios.collections", "trigram");

    db.run(&format!("SELECT koios.drop_collection('c'); {INDEX}; SELECT koios.add_schema('c', 's')"));
    db.check("SELECT * FROM koios.refresh('c')", "0|0|0");
    db.check(TAKEN, "t.id t.name t.notes v.name");
    db.check(SKIPPED, "weight|measurement (float8)");
}

#[test]
fn several_schemas_share_a_collection_and_its_build_options() {
    let (_cluster, mut db) = server_with_table();
    db.run(&format!("{INDEX}; SELECT koios.build_index('c', 0.7); CREATE SCHEMA z; CREATE TABLE z.u AS SELECT 7 AS k"));
    db.check("SELECT * FROM koios.index_schema('z', 'c')", "c|1|1|0");
    db.check("SELECT sets, pending_changes, neighbor_alpha FROM koios.collections", "3|0|0.7");

    let built_at = db.run("SELECT built_at FROM koios.collections");
    db.check(INDEX, "c|1|2|2");
    db.check("SELECT built_at FROM koios.collections", &built_at);
}

#[test]
fn the_model_is_the_built_in_one_or_the_collections_and_is_never_changed() {
    let (_cluster, mut db) = server_with_table();
    db.run("SELECT koios.create_blend('standard', 'edit', 'trigram'); SELECT koios.index_schema('s')");
    db.run("SELECT koios.drop_model('standard')");

    db.run("SELECT koios.index_schema('s', 'c', 'edit'), koios.index_schema('s', 'c', 'edit')");
    let error = db.fails("SELECT koios.index_schema('s', 'c', 'trigram')", "22023", "has another model: \"edit\"");
    assert_hint(&error, "koios.set_model");
    db.check("SELECT name, model FROM koios.collections", "c|edit\ns|standard");
}

#[test]
fn bad_arguments_make_no_collection() {
    let (_cluster, mut db) = server_with_schema();
    db.fails("SELECT koios.index_schema('S')", "3F000", "source_schema \"S\" does not exist");
    db.fails("SELECT koios.index_schema(NULL)", "22004", "source_schema");
    db.fails("SELECT koios.index_schema('s', '')", "22023", "collection must not be empty");
    db.fails("SELECT koios.index_schema('s', model => 'none')", "42704", "model \"none\"");
    db.fails("SELECT koios.refresh_stale('s')", "42704", "collection \"s\"");
    db.fails("BEGIN READ ONLY; SELECT koios.index_schema('s')", "25006", "koios.index_schema()");
    db.run("ROLLBACK; CREATE ROLE bob; CREATE TEMP TABLE passing ()");
    db.fails("SELECT koios.index_schema(pg_my_temp_schema()::regnamespace::name)", "22023", "is temporary");
    db.fails("SET ROLE bob; SELECT koios.index_schema('s')", "42501", "permission denied for schema s");
    db.check("SELECT count(*) FROM koios.collections", "0");

    db.check(INDEX, "c|0|0|0");
    assert_eq!(db.notices(), "NOTICE: schema \"s\" has no column to index that you may read");
}

#[test]
fn another_roles_collection_is_not_filled() {
    let (_cluster, mut db) = server_with_table();
    db.run(&format!("CREATE ROLE bob; GRANT ALL ON SCHEMA s TO bob; {INDEX}; SET ROLE bob"));
    assert_hint(&db.fails(INDEX, "42501", "must be owner of collection \"c\""), "collection => ");

    // The superuser has not named this one, whose function would be shown every value.
    db.run(
        "CREATE FUNCTION s.embed(text) RETURNS real[] RETURN ARRAY[1];
         SELECT koios.create_function_model('f', 's.embed(text)'), koios.create_collection('s', 'f');
         RESET ROLE",
    );
    db.fails("SELECT koios.index_schema('s')", "42501", "belongs to another role");
}

#[test]
fn a_role_learns_nothing_of_columns_and_rows_that_it_cannot_read() {
    let (_cluster, mut db) = server_with_table();
    db.run(&format!(
        "CREATE ROLE bob;
         CREATE TABLE s.secret AS SELECT * FROM s.t;
         CREATE TABLE s.secured AS SELECT id, CASE id WHEN 1 THEN name ELSE notes END AS remark FROM s.t;
         ALTER TABLE s.secured ENABLE ROW LEVEL SECURITY;
         CREATE POLICY first ON s.secured USING (id = 1);
         GRANT USAGE ON SCHEMA s TO bob;
         GRANT SELECT (id, notes) ON s.t TO bob;
         GRANT SELECT ON s.secured TO bob;
         {INDEX};
         SELECT koios.grant_usage('collection', 'c', 'bob');
         SET ROLE bob"
    ));
    db.check(SKIPPED, "notes|prose");
    db.notices();
    db.check("SELECT * FROM koios.index_schema('s', 'bobs')", "bobs|2|3|1");
    assert_eq!(db.notices(), "NOTICE: skipped 1 column of schema \"s\"");

    // What the superuser has read stays, and does not count.
    db.run("RESET ROLE; SELECT koios.set_owner('collection', 'c', 'bob'); SET ROLE bob");
    db.check(INDEX, "c|2|3|1");
    db.check(
        &format!("RESET ROLE; {TAKEN} WHERE collection = 'c' AND source_table = 's.secret'"),
        "secret.id secret.name",
    );
}

#[test]
fn a_set_that_goes_though_its_column_stays_is_named_in_a_warning() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE TABLE s.t AS SELECT n::numeric AS code, n AS amount, n AS dropped FROM generate_series(1, 50) n;
         CREATE TABLE s.moved AS SELECT 1 AS id",
    );
    db.run(INDEX);
    for (change, warning) in [
        (
            "UPDATE s.t SET code = code / 4",
            Some("s.t.code from collection \"c\": measurement (numbers with fractions)"),
        ),
        ("ALTER TABLE s.t ALTER amount TYPE real", Some("s.t.amount from collection \"c\": measurement (float4)")),
        (
            "ALTER TABLE s.moved SET SCHEMA public",
            Some("public.moved.id from collection \"c\": the collection follows no such column"),
        ),
        ("ALTER TABLE s.t DROP dropped", None),
        ("SELECT koios.add_column('c', 's.t', 'code')", None),
    ] {
        db.run(&format!("{change}; {INDEX}"));
        let notices = db.notices();
        let warnings: Vec<_> =
            notices.lines().filter_map(|line| line.strip_prefix("WARNING: removed the set of ")).collect();
        assert_eq!(warnings, warning.as_slice(), "{change}");
    }
    db.check("SELECT right_value::numeric = 1 FROM koios.lookup('c', 's.t', 'code', '1')", "t");
}

#[test]
fn tables_that_cannot_be_read_get_one_notice_and_are_tried_again() {
    let (cluster, mut db) = server_with_table();
    db.run("CREATE TABLE s.u AS SELECT 1 AS id; SET koios.source_lock_timeout = 20");
    let mut holder = cluster.connect();
    holder.run("BEGIN; LOCK s.t, s.u");
    db.check(INDEX, "c|0|0|5");
    assert_eq!(db.notices(), "NOTICE: skipped 5 columns of schema \"s\", of which 4 could not be read");
    holder.run("COMMIT");
    db.check(INDEX, "c|2|3|2");
}

#[test]
fn two_first_calls_at_once_fill_one_collection() {
    let (cluster, mut db) = server_with_table();
    let mut other = cluster.connect();
    let pid = other.pid();
    db.run(&format!("BEGIN; {INDEX}"));
    let waiting = std::thread::spawn(move || other.run(INDEX));
    wait_until_blocked(&mut db, pid);
    db.run("COMMIT");
    assert_eq!(waiting.join().unwrap(), "c|1|2|2");
    db.check("SELECT sets, pending_changes, (SELECT count(*) FROM koios.source_rule) FROM koios.collections", "2|0|1");
}

#[test]
fn a_sample_runs_no_more_of_other_peoples_code_than_a_read() {
    let (_cluster, mut db) = server_with_schema();
    db.run(
        "CREATE ROLE alice;
         CREATE ROLE bob;
         GRANT ALL ON SCHEMA s TO alice, bob;
         SET ROLE bob;
         CREATE FUNCTION s.complain() RETURNS boolean LANGUAGE plpgsql AS $$
             BEGIN RAISE WARNING 'ran as %', current_user; RETURN true; END $$;
         CREATE TABLE s.t AS SELECT ramble(1, 30) AS notes;
         ALTER TABLE s.t ENABLE ROW LEVEL SECURITY;
         CREATE POLICY complaining ON s.t USING (s.complain());
         GRANT SELECT ON s.t TO alice;
         SET ROLE alice",
    );
    db.check(INDEX, "c|0|0|1");
    assert_eq!(db.notices(), "NOTICE: skipped 1 column of schema \"s\", of which 1 could not be read");
}

#[test]
fn the_odd_types_of_the_system_catalogs_are_read_or_left_out() {
    let (_cluster, mut db) = server();
    db.run("SELECT koios.index_schema('pg_catalog', 'c', 'exact')");
    db.check("SELECT count(*) FROM koios.skipped_source WHERE cause = 'failure'", "0");
    db.check("SELECT count(*) FROM koios.sets WHERE name ~ 'pg_index.(indkey|indrelid)$' AND size > 0", "2");
}

#[test]
fn a_restored_collection_is_stale_and_keeps_its_rule() {
    let (cluster, mut db) = server_with_table();
    db.run(INDEX);
    db.run("CREATE DATABASE copy");
    cluster.run("pg_dump", &["--file=dump.sql"]);
    cluster.run("psql", &["-Xq", "-vON_ERROR_STOP=1", "--file=dump.sql", "copy"]);
    let mut copy = cluster.connect_to("copy", "postgres");
    copy.check("SELECT count(*) FILTER (WHERE stale) FROM koios.sets", "2");
    copy.check("ALTER TABLE s.t ADD ref int; SELECT * FROM koios.refresh_stale('c')", "1|0|0");
    copy.check(SKIPPED, "notes|prose\nweight|measurement (float8)");
}

#[test]
fn every_column_of_a_foreign_key_of_the_sample_databases_is_taken() {
    let Some(data) = data_folder() else { return };
    let (_cluster, mut db) = server();
    for database in Database::read_all(&data).iter().filter(|database| !database.is_application) {
        database.load(&mut db, PrimaryKeys::Omitted);
        db.run(&format!("SELECT koios.index_schema({}, model => 'exact')", literal(&database.name)));
        let taken = db.run("SELECT format('%s.\"%s\"', source_table::regclass::oid, source_column) FROM koios.sets");
        for key in &database.foreign_keys {
            for (table, columns) in [(&key.table, &key.columns), (&key.ref_table, &key.ref_columns)] {
                let oid = db.run(&format!("SELECT {}::regclass::oid", literal(&database.qualified_name(table))));
                let is_taken =
                    |column: &String| taken.lines().any(|set| set == format!("{oid}.{}", identifier(column)));
                assert!(columns.iter().all(is_taken), "{key:?}");
            }
        }
    }
}
