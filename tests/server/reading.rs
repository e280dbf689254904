//! A read gives a column's profile, and keeps within its memory by spilling to the server's temporary files.

use super::*;

const PROFILES: &str = "
    SELECT size, row_count, null_count, blank_count, cell_count, distinct_count, is_unique, mean_length, is_array
    FROM koios.stored_set ORDER BY name";

const TEMPORARY_FILES: &str = "SELECT count(*) FROM pg_ls_tmpdir()";

/// Its table is too large for the memory.
fn server_with_little_memory() -> (Cluster, Db) {
    let (cluster, mut db) = server_with(&["koios.max_memory = 8MB", "log_temp_files = 0"]);
    db.run(
        "CREATE TABLE t AS SELECT md5((n % 50000)::text) AS a, 'Name ' || n AS b FROM generate_series(1, 60000) n;
         SELECT koios.create_collection('c', 'exact')",
    );
    (cluster, db)
}

#[test]
fn a_profile_counts_as_sql_does() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE DOMAIN amount AS numeric;
         CREATE TABLE t (a text, b amount, c char(4), d int[]);
         INSERT INTO t VALUES ('Née', 1.0, 'x', '{1,2}'), ('NEE', 1.00, 'y ', '{1}'), ('NEE', 20, NULL, NULL), (' ', 20, NULL, NULL),
                              (NULL, NULL, NULL, NULL);
         SELECT koios.create_collection('c', 'exact'), koios.add_set('c', 'z', '{a,a}');
         SELECT koios.add_column('c', 't', name) FROM unnest('{a,b,c,d}'::name[]) name",
    );
    db.check(
        PROFILES,
        "1|5|1|1|4|3|f|2.5|f
         2|5|1|0|4|2|f|1.5|f
         2|5|3|0|2|2|t|1|f
         2|5|3|0|2|2|t|4|f
         1||||||||",
    );
}

#[test]
fn elements_are_canonical_and_repeat_only_across_rows() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE ann;
         CREATE SCHEMA s AUTHORIZATION ann;
         CREATE TABLE s.t (a numeric[], b date[]);
         INSERT INTO s.t VALUES ('{{1.0,1},{NULL,20}}', '{2020-01-05}'), ('{}', '{2020-01-05,2021-02-06}'), ('{3}', NULL);
         SET DateStyle = German;
         SELECT koios.index_schema('s', 'c', 'exact'), koios.grant_usage('collection', 'c', 'ann')",
    );
    db.check(PROFILES, "3|3|0|0|4|3|t|1.25|t\n2|3|1|0|3|2|f|10|t");
    let search = "SELECT found('{1,20,3,2020-01-05}')";
    db.check(search, "s.t.a=3 s.t.b=1");

    // A read under row security takes the elements too.
    db.run(
        "ALTER TABLE s.t ENABLE ROW LEVEL SECURITY;
         CREATE POLICY dated ON s.t USING (b IS NOT NULL);
         GRANT SELECT ON s.t TO ann;
         SET ROLE ann",
    );
    db.check(search, "s.t.a=2 s.t.b=1");
}

#[test]
fn under_row_security_the_profile_is_of_the_callers_rows() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE ann;
         CREATE TABLE t AS SELECT n, (n % 10)::text AS digit FROM generate_series(1, 100) n;
         ALTER TABLE t ENABLE ROW LEVEL SECURITY;
         CREATE POLICY few ON t USING (n <= 3);
         GRANT SELECT (digit) ON t TO ann;
         SELECT koios.create_collection('c', 'exact'), koios.grant_usage('collection', 'c', 'ann');
         SELECT koios.add_column('c', 't', 'n'), koios.add_column('c', 't', 'digit')",
    );
    let profiles = "SELECT source_column, size, row_count, is_unique FROM koios.sets";
    db.check(profiles, "digit|10|100|f\nn|100|100|t");
    db.check(&format!("SET ROLE ann; BEGIN READ ONLY; {profiles}"), "digit|3|3|t");
    db.fails("SELECT elements FROM koios.set_piece", "42501", "permission denied");
}

#[test]
fn keys_are_printed_as_the_server_prints_them() {
    let (_cluster, mut db) = server();
    db.run("SELECT koios.create_collection('c', 'exact')");
    for (sql_type, values) in [
        ("int2", "-32768,-1,0,32767"),
        ("int4", "-2147483648,0,2147483647"),
        ("int8", "-9223372036854775808,0,9223372036854775807"),
        ("uuid", "00000000-0000-0000-0000-000000000000,A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380AFF"),
        ("date", "0001-12-31 BC,0001-01-01,0987-06-05,2000-02-29,9999-12-31,10000-01-01,infinity,-infinity"),
        ("char(5)", "a,\" b c\",é"),
    ] {
        db.run(&format!(
            "CREATE TABLE t AS SELECT unnest('{{{values}}}'::{sql_type}[]) AS x;
             SET LOCAL DateStyle = German;
             SELECT koios.add_column('c', 't', 'x')"
        ));
        let count = values.split(',').count();
        db.check(
            "SELECT set_size, overlap FROM koios.search('c', ARRAY(SELECT x::text FROM t))",
            &format!("{count}|{count}"),
        );
        db.run("DROP TABLE t");
    }
}

#[test]
fn a_read_that_spills_gives_the_same_sets_and_leaves_no_file() {
    let (cluster, mut db) = server_with_little_memory();
    db.run("BEGIN; SELECT koios.add_schema('c', 'public')");
    db.check(TEMPORARY_FILES, "0");
    db.run("COMMIT");
    assert!(cluster.log().contains("temporary file"));
    db.check("SELECT size, is_unique FROM koios.sets WHERE source_table = 'public.t'", "50000|f\n60000|t");

    let stored = "SELECT md5(string_agg(p::text, '' ORDER BY id)) FROM koios.set_piece p";
    let spilled = db.run(stored);
    db.check("SET koios.max_memory = '1GB'; SET temp_file_limit = 0; SELECT * FROM koios.refresh('c')", "0|0|0");
    db.run("RESET temp_file_limit");
    assert_eq!(db.run(stored), spilled);
}

#[test]
fn a_read_keeps_to_the_limit_and_the_tablespace_of_temporary_files() {
    let (cluster, mut db) = server_with_little_memory();
    db.run("SET temp_file_limit = '200kB'");
    db.fails("SELECT koios.add_table('c', 't')", "53400", "temp_file_limit");

    // A table that came with its schema is skipped, and the transaction goes on.
    db.run("BEGIN; SELECT koios.add_schema('c', 'public')");
    db.check(TEMPORARY_FILES, "0");
    db.run("COMMIT");
    db.check("SELECT source_column FROM koios.skipped WHERE reason LIKE '%temp_file_limit%'", "a\nb");
    assert!(!db.notices().contains("leak"));

    db.run("RESET temp_file_limit; SET allow_in_place_tablespaces = on");
    db.run("CREATE TABLESPACE spare LOCATION ''");
    db.check("SET temp_tablespaces = spare; SELECT * FROM koios.refresh('c')", "2|0|0");
    assert!(cluster.log().contains("temporary file: path \"pg_tblspc/"));
}
