//! `koios.terms`, whose result users' indexes hold.

use super::*;

/// Each line has some arguments, a tab, and their terms. A line may be added, and none may ever change.
const RECORDED: &str = include_str!("find_terms.tsv");

#[test]
fn the_terms_are_those_that_were_recorded_whatever_the_settings() {
    let (_cluster, mut db) = server();
    for settings in [
        "RESET ALL",
        "SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = 'SQL, DMY'; SET extra_float_digits = -10;
         SET koios.text_rules = 1; SET koios.placeholders = 'york'",
    ] {
        db.run(settings);
        for line in RECORDED.lines() {
            let (arguments, terms) = line.split_once('\t').unwrap();
            db.check(&format!("SELECT koios.terms({arguments})"), terms);
        }
    }
}

/// Pinned crates bring the tables behind this, and a new version of one must not slip in.
#[test]
fn every_character_has_the_terms_that_it_was_released_with() {
    let (_cluster, mut db) = server();
    db.check(
        "SELECT md5(string_agg(koios.terms('a' || chr(n) || 'b')::text, '' ORDER BY n))
         FROM generate_series(1, 205743) n WHERE n NOT BETWEEN 55296 AND 57343",
        "71f27765d5a998084aca711556e1c648",
    );
}

#[test]
fn a_typed_value_has_the_terms_of_its_plain_text() {
    let (_cluster, mut db) = server();
    db.run("CREATE DOMAIN code AS varchar(9); CREATE DOMAIN short_code AS code; CREATE TYPE mood AS ENUM ('glad')");
    for (typed, text) in [
        ("-7::int2", "-7"),
        ("1200.500", "1200.5"),
        ("0.00004200", "0.000042"),
        ("1e20", "100000000000000000000"),
        ("0.1::float4", "0.1"),
        ("'NaN'::numeric, '-inf'::float8", "NaN', '-Infinity"),
        ("date '0044-03-15 BC'", "0044-03-15 BC"),
        ("timestamp '1969-07-20 00:00'", "1969-07-20"),
        ("timestamptz '1969-07-21 04:56:15.25+02'", "1969-07-21 02:56:15.25"),
        ("md5('a')::uuid", "0cc175b9-c0f1-b6a8-31c3-99e269772661"),
        ("'Ab 1'::short_code, 'x'::char(5), 'y'::name", "ab 1', 'x', 'y"),
        ("VARIADIC ARRAY['York', NULL]", "york"),
        ("NULL, 'glad'::mood, true, '{1}'::int[], '{}'::jsonb, ROW(1)", ""),
    ] {
        assert_eq!(
            db.run(&format!("SELECT koios.terms({typed})")),
            db.run(&format!("SELECT koios.terms('{text}')")),
            "{typed}"
        );
    }
    if db.create_extension("citext") {
        db.check("SELECT koios.terms('York'::citext) = koios.terms('york')", "t");
    }
}

#[test]
fn no_value_fails_an_insert() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE t (v text, n numeric, d date, s timestamp, f float8);
         CREATE INDEX ON t USING gin (koios.terms(v, n, d, s, f));
         INSERT INTO t (v) VALUES (''), (repeat('ﷺ', 100000)), (repeat('a1', 5000000)), (repeat('&amp;', 999)), ('9999-99-99');
         INSERT INTO t (v) SELECT string_agg(chr(1 + (random() ^ 4 * 55000)::int), '') FROM generate_series(1, 60000) n GROUP BY n % 3000;
         INSERT INTO t (n, d, s, f) VALUES (1e131071, '5874897-12-31', '294276-12-31 23:59:59', 1e308),
             (1e-16383, '4714-11-24 BC', '4714-11-24 BC', 5e-324), ('-inf', '-infinity', 'infinity', 'NaN')",
    );
    db.check("SELECT max(cardinality(koios.terms(v, n, d, s, f))) < 1000 FROM t", "t");

    let cafe = db.run("SELECT koios.terms('Café')");
    for (encoding, spelling) in [("WIN1252", r"Caf\xe9"), ("SQL_ASCII", r"Caf\xc3\xa9")] {
        db.run(&format!("CREATE DATABASE \"{encoding}\" ENCODING '{encoding}' TEMPLATE template0"));
        let mut other = cluster.connect_to(encoding, "postgres");
        other.run("CREATE EXTENSION koios");
        other.check(&format!("SELECT koios.terms(E'{spelling}')"), &cafe);
        other.check(r"SELECT koios.terms(E'ab\x81cd') && koios.terms('ab')", "t");
    }
}
