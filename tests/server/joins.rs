//! `match_values`, `match_columns`, `related_sets` and `join_graph`.

use super::*;

/// `one_to_one` takes the best matching, `many_to_one` the best for each left value, and `all` every pair.
/// Each spelling of a value gets a row of its own.
#[test]
fn the_three_modes() {
    let (_cluster, mut db) = server();
    let join = |arguments: &str| {
        format!(
            "SELECT * FROM koios.match_values(
                 'edit', '{{Paris,parts,NULL,\"\",zzz}}', '{{paris,PARIS,pariz,NULL,\"\"}}', {arguments})"
        )
    };
    db.check(&join("0.7"), "Paris|pariz|0.8|1|1|\nparts|PARIS|0.8|1||\nparts|paris|0.8|1||");
    db.check(&join("0.7, 'many_to_one'"), "Paris|PARIS|1|1|0.8|\nparts|PARIS|0.8|1||");
    db.check(
        &join("0.6, 'many_to_one', 2"),
        "Paris|PARIS|1|1|0.8|\nParis|pariz|0.8|2||\nparts|PARIS|0.8|1|0.6|\nparts|pariz|0.6|2||",
    );
    db.check(&join("0.9, 'all'"), "Paris|PARIS|1|1||\nParis|paris|1|1||");
    db.check("SELECT count(*) FROM koios.match_values('edit', NULL, '{a}')", "0");
}

#[test]
fn one_to_one_sums_to_semantic_overlap() {
    let (_cluster, mut db) = server();
    db.load_english();
    db.check(
        "SELECT count(*) FROM generate_series(1, 8) n, words(n, 60) a, words(-n, 80) b
         WHERE koios.semantic_overlap('english', a, b, 0.7)::numeric
               = (SELECT sum(similarity::numeric) FROM koios.match_values('english', a, b, 0.7))",
        "8",
    );
}

#[test]
fn matches_join_back_to_enums_integers_and_case_insensitive_columns() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TYPE size AS ENUM ('Small', '42');
         CREATE TABLE e AS SELECT unnest(enum_range(NULL::size)) AS v;
         CREATE TABLE i AS SELECT 42 AS v;
         CREATE TABLE padded AS SELECT 'small'::char(9) AS v;
         CREATE TABLE t (v text);
         INSERT INTO t VALUES ('small'), ('SMALL'), ('42'), (NULL)",
    );
    let count = |left: &str, right: &str| {
        format!(
            "SELECT count(*) FROM {left} l
             JOIN koios.match_columns('edit', '{left}', 'v', '{right}', 'v', mode => 'many_to_one') m
                 ON m.left_value = l.v::text COLLATE \"C\"
             JOIN {right} r ON r.v::text COLLATE \"C\" = m.right_value"
        )
    };
    for (left, right, rows) in
        [("t", "e", "3"), ("e", "t", "2"), ("i", "e", "1"), ("t", "i", "1"), ("padded", "t", "1"), ("t", "padded", "2")]
    {
        db.check(&count(left, right), rows);
    }
    let collation = "CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";
    if db.try_run(collation).is_err() {
        return koios_tests::skipped("this PostgreSQL has no ICU");
    }
    db.run("CREATE TABLE ci AS SELECT v COLLATE nocase FROM t");
    db.check(&count("ci", "ci"), "3");
    db.check("SELECT count(DISTINCT left_value) FROM koios.match_columns('edit', 'ci', 'v', 'e', 'v')", "3");
}

/// Blocks are compared unfolded. NULL is in no block, and the empty string is a block like any other.
#[test]
fn blocking_columns_must_be_equal() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE a (city text, country text, year int);
         CREATE TABLE b (name text, land text, year bigint);
         INSERT INTO a VALUES
             ('Pariss', 'FR', 1), ('Pariss', 'US', 1), ('Pariss', 'US', 2),
             ('Pariss', NULL, 1), ('Pariss', 'us', 1), ('Rome', '', 1);
         INSERT INTO b VALUES
             ('Paris', 'FR', 1), ('Parish', 'US', 1), ('Pariss', 'DE', 1), ('Pariss', NULL, 1), ('rome', '', 1)",
    );
    db.check(
        "SELECT left_value, right_value, block
         FROM koios.match_columns('edit', 'a', 'city', 'b', 'name',
                                  left_block => '{country,year}', right_block => '{land,year}')",
        "Rome|rome|{\"\",1}\nPariss|Paris|{FR,1}\nPariss|Parish|{US,1}",
    );
}

#[test]
fn a_dense_join_finishes_or_gets_the_memory_error() {
    let (_cluster, mut db) = server();
    let join = |arguments: &str| {
        let side = |mark: char| {
            format!("ARRAY(SELECT 'all of them very much alike {mark}' || n FROM generate_series(1, 700) n)")
        };
        format!("SELECT count(*) FROM koios.match_values('trigram', {}, {}, 0.1, {arguments})", side('a'), side('b'))
    };
    db.check(&join("'one_to_one'"), "700");
    db.run("SET koios.max_memory = '3MB'");
    assert_hint(&db.fails(&join("'one_to_one'"), "53200", "koios.max_memory"), "higher alpha");
    db.check(&join("'many_to_one'"), "700");
}

#[test]
fn related_sets_is_a_search_for_each_set() {
    let (_cluster, mut db) = server_with_sets("english", 120);
    let by_searching = "
        SELECT name, row_number() OVER (PARTITION BY name ORDER BY rank),
               set_name, overlap, containment, exact_overlap, set_size
        FROM mirror,
             LATERAL (SELECT * FROM koios.search('c', elements, 3, 0.7)
                      WHERE set_name <> name AND containment >= 0.3 LIMIT 2) s
        ORDER BY 1, 2";
    for step in [
        NO_CHANGE,
        "SELECT koios.build_index('c')",
        "SELECT koios.build_index('c', 0.6)",
        "SELECT take('1'), put('new', 2)",
    ] {
        db.run(step);
        let expected = db.run(by_searching);
        assert!(expected.lines().count() > 100);
        db.check(
            "SELECT query_set, rank, set_name, overlap, containment, exact_overlap, set_size
             FROM koios.related_sets('c', 2, 0.7, 0.3)",
            &expected,
        );
    }
}

#[test]
fn join_graph_draws_tables_and_keeps_names_as_text() {
    let (_cluster, mut db) = server();
    db.run(
        r#"CREATE TABLE "a""]; x" AS SELECT 'v' AS "<b>\";
           CREATE TABLE b AS SELECT unnest('{v,w}'::text[]) AS y;
           SELECT koios.create_collection('c', 'exact'), koios.add_table('c', '"a""]; x"'), koios.add_table('c', 'b')"#,
    );
    assert_eq!(
        db.run("SELECT koios.join_graph('c')"),
        r#"digraph joins {
  rankdir=LR;
  node [shape=box];
  n0 [label="public.\"a\"\"]; x\""];
  n1 [label="public.b"];
  n0 -> n1 [label="<b>\\ ~ y (1.00)"];
}
"#
    );
    assert_eq!(
        db.run("SELECT koios.join_graph('c', format => 'mermaid')"),
        r##"flowchart LR
  n0["public#46;#34;a#34;#34;#93;#59;#32;x#34;"]
  n1["public.b"]
  n0 -->|"#60;b#62;#92; ~ y (1.00)"| n1
"##
    );
}
