//! Databases that are not in UTF-8.

use super::*;

/// Names and values beyond ASCII, under several models, in searches, a join and a graph.
const SCRIPT: &str = r#"
    CREATE TABLE "città" AS SELECT unnest('{São Paulo,5 µm,Straße,½ price,ÿ}'::text[]) AS "né";
    CREATE FUNCTION same_start(a text, b text) RETURNS real RETURN (left(a, 2) = left(b, 2))::int * 0.9;
    SELECT koios.create_function_model('départ', 'same_start(text, text)'),
           koios.create_tfidf_model('t', 'TABLE "città"');
    SELECT koios.create_collection(name, name),
           koios.add_table(name, '"città"'),
           koios.add_set(name, 'é', '{SAO PAULO,5 µM}'),
           koios.add_set(name, 'z', '{sao paulo,5 µm}'),
           koios.build_index(name),
           koios.add_set(name, 'ÿ', '{strasse,Ý}')
    FROM unnest('{english,edit,départ,t}'::text[]) name;
    SELECT c.name, s::text
    FROM koios.collections c, koios.search(c.name, '{sao paolo,5 µm,STRASSE,½ prices}', 9, 0.5) s
    UNION ALL SELECT 'join', m::text FROM koios.match_columns('english', '"città"', 'né', '"città"', 'né') m
    UNION ALL SELECT 'graph', koios.join_graph('edit')"#;

/// A new database in this encoding, with koios and the default model.
fn database(cluster: &Cluster, encoding: &str) -> Db {
    cluster.connect().run(&format!("CREATE DATABASE \"{encoding}\" ENCODING '{encoding}' TEMPLATE template0"));
    let mut db = cluster.connect_to(encoding, "postgres");
    install(&mut db);
    db.load_english();
    db
}

#[test]
fn other_encodings_give_the_same_answers() {
    let cluster = Cluster::start(&[]);
    let expected = database(&cluster, "UTF8").run(SCRIPT);
    assert!(expected.lines().count() > 20 && expected.contains("5 µm"));
    for encoding in ["LATIN1", "WIN1252", "SQL_ASCII"] {
        let mut db = database(&cluster, encoding);
        assert_eq!(db.run(SCRIPT), expected, "{encoding}");
        // Our errors, one that quotes folded text, and the server's own on their way through us.
        db.fails("SELECT koios.search('où', '{}')", "42704", "\"où\"");
        db.run(
            "CREATE FUNCTION nothing(text) RETURNS real[] RETURN NULL::real[];
             SELECT koios.create_function_model('n', 'nothing(text)')",
        );
        db.fails("SELECT koios.similarity('n', 'µ', 'µµ')", "22004", "returned NULL");
        db.fails("SELECT koios.create_tfidf_model('x', 'TABLE \"là\"')", "42P01", "\"là\"");
    }
}

#[test]
fn sql_ascii_refuses_bytes_that_are_not_utf8() {
    let cluster = Cluster::start(&[]);
    let mut db = database(&cluster, "SQL_ASCII");
    db.fails(
        "SELECT koios.similarity('edit', 'caf' || chr(233), 'x')",
        "22021",
        "invalid byte sequence for encoding \"UTF8\"",
    );
}
