//! Values and blocks that are equal in SQL are equal in koios, whatever their types and the session's settings.

use super::*;

const ODD_SETTINGS: &str = "
    SET datestyle = 'SQL, DMY'; SET timezone = 'Asia/Tokyo'; SET intervalstyle = iso_8601;
    SET extra_float_digits = -3; SET bytea_output = escape";

/// Makes the tables `a` and `b`, each with one row of a name and the given value.
fn make_tables(db: &mut Db, left: &str, right: &str) {
    db.run(&format!(
        "DROP TABLE IF EXISTS a, b;
         CREATE TABLE a AS SELECT 'Hill School' AS name, {left} AS x;
         CREATE TABLE b AS SELECT 'Hill Schol' AS name, {right} AS x"
    ));
}

/// Asserts how many rows a join on `x` gives, as a value and as a block, and that they hold `x::text`.
#[track_caller]
fn assert_joins(db: &mut Db, left: &str, right: &str, rows: usize) {
    make_tables(db, left, right);
    let on_value = db.run(
        "SELECT count(*) FROM koios.match_columns('exact', 'a', 'x', 'b', 'x'), a, b
         WHERE left_value = a.x::text AND right_value = b.x::text",
    );
    let on_block = db.run(
        "SELECT count(*) FROM koios.match_columns('edit', 'a', 'name', 'b', 'name', left_block => '{x}', right_block => '{x}'), a
         WHERE block = ARRAY[a.x::text]",
    );
    assert_eq!([on_value, on_block], [rows.to_string(), rows.to_string()], "{left} and {right}");
}

#[test]
fn equal_values_of_any_type_join() {
    let (_cluster, mut db) = server();
    db.run("CREATE DOMAIN price AS numeric(7, 2)");
    for settings in ["RESET ALL", ODD_SETTINGS] {
        db.run(settings);
        for (left, right) in [
            ("5::numeric(7, 2)", "5"),
            ("5.5::price", "5.5::float8"),
            ("1e15::float8", "1000000000000000"),
            ("'-0'::float4", "0"),
            ("date '2024-03-05'", "timestamp '2024-03-05'"),
            ("date '0044-03-15 BC'", "timestamp '0044-03-15 BC'"),
            ("timestamptz '2024-03-05 12:00+02'", "timestamptz '2024-03-05 10:00Z'"),
            ("interval '1 day'", "interval '24 hours'"),
            ("interval '1 month -1 day'", "interval '29 days'"),
            ("'ab'::char(5)", "'ab'::varchar"),
            ("'{1.50, 2}'::numeric[]", "'{1.5, 2.0}'::numeric[]"),
            (r#"'{"a": 1.0}'::jsonb"#, r#"'{"a": 1}'::jsonb"#),
        ] {
            assert_joins(&mut db, left, right, 1);
        }
        for (left, right) in [
            ("50", "5.0"),
            ("date '2024-03-05'", "timestamp '2024-03-05 00:00:01'"),
            ("1.0000000000001::float8", "1"),
            (r#"'"1.0"'::jsonb"#, r#"'"1"'::jsonb"#),
        ] {
            assert_joins(&mut db, left, right, 0);
        }
    }
}

#[test]
fn a_text_column_matches_both_the_canonical_form_and_the_cast() {
    let (_cluster, mut db) = server();
    db.run(ODD_SETTINGS);
    for (typed, text) in [
        ("5::numeric(7, 2)", "text '5'"),
        ("5::numeric(7, 2)", "text '5.00'"),
        ("date '2024-03-05'", "text '2024-03-05'"),
        ("date '2024-03-05'", "text '05/03/2024'"),
    ] {
        assert_joins(&mut db, typed, text, 1);
        assert_joins(&mut db, text, typed, 1);
    }
}

#[test]
fn blocks_ignore_case_where_their_type_or_collation_does() {
    let (_cluster, mut db) = server();
    if db.create_extension("citext") {
        assert_joins(&mut db, "'fr'::citext", "'FR'::citext", 1);
        // Each spelling of the left block gets its row, so that a join on `block` finds them all.
        db.check(
            "INSERT INTO a VALUES ('Hill School', 'Fr'); INSERT INTO b VALUES ('Hill Schol', 'fR');
             SELECT block FROM koios.match_columns('edit', 'a', 'name', 'b', 'name', left_block => '{x}', right_block => '{x}')
             ORDER BY block",
            "{Fr}\n{fr}",
        );
    }
    if db
        .try_run("CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)")
        .is_err()
    {
        return koios_tests::skipped("this PostgreSQL has no ICU");
    }
    assert_joins(&mut db, "text 'fr' COLLATE caseless", "text 'FR'", 1);
}

#[test]
fn blocks_that_leave_nothing_to_compare_get_a_notice() {
    let (_cluster, mut db) = server();
    let join = "SELECT count(*) FROM koios.match_columns('edit', 'a', 'name', 'b', 'name', left_block => '{x}', right_block => '{x}')";
    for (left, right) in [("text 'fr'", "text 'FR'"), ("NULL::int", "1")] {
        make_tables(&mut db, left, right);
        db.notices();
        db.check(join, "0");
        assert_eq!(db.notices(), "NOTICE: no block is on both sides, so nothing was compared");
    }
    db.check(&format!("UPDATE a SET x = 1; {join}"), "1");
    assert_eq!(db.notices(), "");
}

#[test]
fn a_stored_set_does_not_depend_on_the_session() {
    let (_cluster, mut db) = server();
    db.run(
        r"CREATE TABLE t AS
          SELECT date '2024-03-05' AS d, timestamptz '2024-03-05 22:30Z' AS tz, interval '36 hours' AS i,
                 pi() AS f, bytea '\x00ff' AS b, ARRAY[date '2024-03-05'] AS ds, daterange('2024-03-05', NULL) AS r;
          SELECT koios.create_collection('c', 'exact');
          SELECT koios.add_column('c', 't', col) FROM unnest('{d,tz,i,f,b,ds,r}'::name[]) col",
    );
    db.run(ODD_SETTINGS);
    db.check("SELECT * FROM koios.refresh('c')", "0|0|0");
    db.check("SELECT set_name FROM koios.search('c', '{2024-03-05, 2024-03-05 22:30:00}')", "public.t.d\npublic.t.tz");
    db.check("SELECT set_name FROM koios.joinable_columns('c', 't', 'd') WHERE overlap > 0", "");
    db.check("SELECT d, i FROM t", "05/03/2024|PT36H");
}

#[test]
fn version_1_reads_every_column_as_its_cast() {
    let (_cluster, mut db) = server();
    db.run("SET koios.text_rules = 1");
    assert_joins(&mut db, "5::numeric(7, 2)", "5", 0);
}
