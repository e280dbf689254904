//! Models that hold data, and the built-in ones.

use super::*;

#[test]
fn the_default_model_gives_its_known_scores() {
    let (_cluster, mut db) = server();
    db.load_english();
    let path = literal(&koios_tests::required_path("KOIOS_MODEL").to_string_lossy());
    db.run(&format!("SELECT koios.load_model('loose', {path}, fold => false, numbers_must_agree => false)"));
    db.check(
        "SELECT round(koios.similarity('english', a, b)::numeric, 2),
                round(koios.similarity('english', b, a)::numeric, 2)
         FROM (VALUES ('United States of America', 'united states'),
                      ('Russia', 'Russian Federation'),
                      ('NYC', 'New York City'),
                      ('blaine', 'blain'),
                      ('ab-1234', 'ab-4321'),
                      ('São  Paulo', 'SAO PAULO'),
                      ('x', ''),
                      ('x', NULL)) v (a, b)",
        "0.84|0.84\n0.75|0.75\n0.70|0.70\n0.20|0.20\n0.00|0.00\n1.00|1.00\n0.00|0.00\n|",
    );
    db.check(
        "SELECT koios.similarity('loose', 'ab-1234', 'ab-4321'), koios.similarity('loose', 'Paris', 'paris') < 1",
        "1|t",
    );
    db.check(
        "SELECT name, kind, fold, numbers_must_agree, entries, dimensions FROM koios.models WHERE owner IS NOT NULL",
        "english|static|t|t|32000|256\nloose|static|f|f|32000|256",
    );
}

#[test]
fn semantic_overlap_is_the_best_matching_and_not_the_greedy_one() {
    let (_cluster, mut db) = server();
    // a~c and b~a are 0.9, and b~c is 0.62.
    db.run(
        "SELECT koios.create_vector_model('v', $$VALUES ('a', ARRAY[1, 0]::float8[]),
                                                        ('b', ARRAY[0.9, sqrt(0.19)]),
                                                        ('c', ARRAY[0.9, -sqrt(0.19)])$$)",
    );
    for exhaustive in ["off", "on"] {
        db.run(&format!("SET koios.exhaustive = {exhaustive}"));
        db.check(
            "SELECT koios.semantic_overlap('v', '{a,b,B,NULL,\"\"}', '{a,c}', alpha)
             FROM unnest('{0.8,0.9,0.900001}'::float8[]) alpha",
            "1.8\n1.8\n1",
        );
    }
    db.check("SELECT koios.semantic_overlap('v', '{}', '{a}'), koios.semantic_overlap('v', NULL, '{a}')", "0|");
}

#[test]
fn trigram_equals_pg_trgm_on_folded_ascii() {
    let (_cluster, mut db) = server();
    if !db.create_extension("pg_trgm") {
        return;
    }
    // The values mix letters, digits, spaces and punctuation, and are folded already.
    db.check(
        "WITH v AS (
             SELECT DISTINCT btrim(regexp_replace(
                 translate(left(md5(n::text), 1 + n % 14), '0123456', ' _-.''ab'), ' +', ' ', 'g')) AS t
             FROM generate_series(1, 200) n)
         SELECT count(*) FILTER (WHERE similarity(a.t, b.t) > 0) > 1000,
                max(abs(koios.similarity('trigram', a.t, b.t) - similarity(a.t, b.t))) < 1e-6
         FROM v a JOIN v b ON a.t <> b.t",
        "t|t",
    );
}

#[test]
fn word_vector_files_load_or_leave_nothing_behind() {
    let (cluster, mut db) = server_with(&["koios.text_rules = 1"]);
    let path = cluster.write_file("w.vec", b"4 2\nNew_York 1 0\nnyc 0.8 0.6\ncaf\xe9 1 1\ncity 0 1\n");
    db.run(&format!("SELECT koios.load_model('w', '{path}'), koios.load_model('few', '{path}', 1)"));
    assert_eq!(db.notices(), "WARNING: 1 of 4 words are not valid UTF-8 and were skipped");
    db.check(
        "SELECT koios.similarity('w', 'new york', 'NYC'),
                koios.similarity('w', 'big city', 'nyc'),
                koios.similarity('few', 'new york', 'nyc')",
        "0.8|0.6|0",
    );

    // Long enough for chunks to have been written when the fault is met.
    let rows: String = (0..3000).map(|n| format!("w{n}{}\n", " 0.5".repeat(100))).collect();
    let path = cluster.write_file("bad.txt", rows + "short 0.5\n");
    let chunks = db.run("SELECT count(*) FROM koios.model_chunk");
    db.fails(&format!("SELECT koios.load_model('bad', '{path}')"), "22000", "line 3001: expected 100 numbers, found 1");
    db.check("SELECT count(*) FROM koios.model_chunk", &chunks);
    db.check("SELECT count(*) FROM koios.models WHERE name = 'bad'", "0");
}

#[test]
fn vector_models_take_arrays_of_any_magnitude() {
    let (_cluster, mut db) = server();
    for (name, rows) in [
        (
            "single",
            "('A', '{3,4}'::real[]), ('a', '{0,1}'), ('b', '{1,0}'), ('zero', '{0,0}'), ('far', '{-1,0}'),
             (NULL, '{1,1}'), ('none', NULL)",
        ),
        ("double", "('a', '{3e300,4e300}'::float8[]), ('b', '{1e-300,0}'), ('zero', '{0,0}'), ('far', '{-1,0}')"),
        ("numeric", "('a', ARRAY[0.6, 0.8]), ('b', ARRAY[1, 0]), ('zero', ARRAY[0, 0]), ('far', ARRAY[-1, 0])"),
    ] {
        db.run(&format!("SELECT koios.create_vector_model('{name}', $$VALUES {rows}$$)"));
        let scores = format!(
            "SELECT koios.similarity('{name}', 'a', other) FROM unnest('{{b,zero,far,none,a b}}'::text[]) other"
        );
        db.check(&scores, "0.6\n0\n0\n0\n0");
        db.check(
            &format!("SELECT koios.similarity('{name}', 'zero', 'ZERO'), koios.similarity('{name}', 'none', 'none')"),
            "1|1",
        );
    }

    // Rows that make no model.
    for (rows, sqlstate, words) in [
        (
            "VALUES ('a', '{1,0}'::real[]), ('b', '{1,0,0}')",
            "22023",
            "for \"b\", returned a vector of 3 dimensions after one of 2",
        ),
        ("VALUES ('a', '{NaN}'::real[])", "22023", "NaN"),
        ("VALUES ('a', '{1,NULL}'::real[])", "22023", "NULL"),
        ("VALUES ('a', '{}'::real[])", "22023", "empty"),
        ("VALUES ('a', array_fill(1::real, '{4097}'))", "54000", "4096"),
        ("VALUES ('a', 1)", "42804", "type int4"),
        ("VALUES ('a')", "42804", "1 columns"),
        ("SELECT 'a', '{1}'::real[] WHERE false", "22023", "no vectors"),
        ("DELETE FROM mirror RETURNING name, '{1}'::real[]", "0A000", "DELETE"),
    ] {
        db.fails(&format!("SELECT koios.create_vector_model('bad', $${rows}$$)"), sqlstate, words);
    }
}

#[test]
fn pgvector_columns_and_embedders_work() {
    let (_cluster, mut db) = server();
    if !db.create_extension("vector") {
        return;
    }
    for kind in ["vector", "halfvec", "sparsevec"] {
        db.run(&format!(
            "CREATE TABLE {kind}s AS
                 SELECT value, v::vector::{kind} FROM (VALUES ('a', '[3,0,4]'), ('b', '[1,0,0]')) t (value, v);
             CREATE FUNCTION embed_{kind}(text) RETURNS {kind} RETURN (SELECT v FROM {kind}s WHERE value = $1);
             SELECT koios.create_vector_model('{kind}', 'TABLE {kind}s'),
                    koios.create_function_model('f{kind}', 'embed_{kind}(text)')"
        ));
        db.check(
            &format!("SELECT koios.similarity('{kind}', 'a', 'b'), koios.similarity('f{kind}', 'a', 'b')"),
            "0.6|0.6",
        );
    }
}

/// A word that every value holds counts for little, and the weights outlive the table that taught them.
#[test]
fn tfidf_weights_are_learned_once() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE firms AS SELECT word(n) || ' holdings' AS name FROM generate_series(1, 80) n;
         SELECT koios.create_tfidf_model('t', 'TABLE firms')",
    );
    let scores = "SELECT koios.similarity('t', 'acme holdings', 'acme'),
                         koios.similarity('t', 'acme holdings', 'zeta holdings')";
    db.check(&format!("SELECT rare > 0.9 AND common < 0.1 FROM ({scores}) s (rare, common)"), "t");
    let before = db.run(scores);
    db.run("DROP TABLE firms");
    db.check(scores, &before);
    db.fails("SELECT koios.create_tfidf_model('empty', 'SELECT NULL::text')", "22023", "no text");
}

#[test]
fn blends_mix_their_parts_and_hold_on_to_them() {
    let (_cluster, mut db) = server();
    db.run(
        "SELECT koios.create_tfidf_model('raw', $$VALUES ('a')$$, fold => false),
                koios.create_tfidf_model('strict', $$VALUES ('a')$$, true, true);
         SELECT koios.create_blend('b', 'strict', 'edit', 0.2);
         SELECT koios.create_collection('c', 'b')",
    );
    db.check(
        "SELECT koios.similarity('b', 'route 66', 'route 61'), definition FROM koios.models WHERE name = 'b'",
        "0.7|0.2 * strict + 0.8 * edit",
    );
    db.fails("SELECT koios.create_blend('x', 'raw', 'edit')", "22023", "fold differently");
    db.fails("SELECT koios.drop_model('strict')", "2BP01", "uses it");
    db.fails("SELECT koios.drop_model('b')", "2BP01", "uses it");
    db.run(
        "SELECT koios.drop_collection('c'),
                koios.drop_model('b'),
                koios.drop_model('strict'),
                koios.drop_model('raw')",
    );
    db.check(
        "SELECT (SELECT count(*) FROM koios.model_chunk) + (SELECT count(*) FROM koios.blend), string_agg(name, ',')
         FROM koios.models",
        "0|edit,exact,standard,trigram",
    );
}
