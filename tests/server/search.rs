//! Search results: their columns, and that nothing but the sets decides them.

use super::*;

/// The rows are the same with no index, with one, and with pending changes.
#[test]
fn results_have_their_columns_in_order_of_overlap_and_then_of_bytes() {
    let (_cluster, mut db) = server();
    db.run(
        "SELECT koios.create_collection('c', 'edit');
         SELECT koios.add_set('c', name, '{Paris}') FROM unnest('{é,z,Z,a}'::text[]) name;
         SELECT koios.add_set('c', 'best', '{paris,londom,rome,NULL,\"\",ROME}'), koios.add_set('c', 'empty', '{}')",
    );
    for build in [
        NO_CHANGE,
        "SELECT koios.build_index('c')",
        "SELECT koios.add_set('c', 'Z', '{paris,x}'), koios.add_set('c', 'Z', '{paris}')",
    ] {
        db.run(build);
        db.check(
            "SELECT * FROM koios.search('c', '{PARIS,paris,London,oslo,bern,NULL}', 4)",
            "1|best|||1.833333|0.45833325|1|3|
             2|Z|||1|0.25|1|1|
             3|a|||1|0.25|1|1|
             4|z|||1|0.25|1|1|",
        );
        db.check("SELECT set_name FROM koios.search('c', '{paris,london}', min_overlap => 1.833333)", "best");
        db.check(
            "SELECT set_name, overlap FROM koios.search('c', '{paris,parts,pares}', 1, mode => 'many_to_one')",
            "Z|2.6",
        );
        for query in ["NULL", "'{}'", "'{NULL,\"\",\" \"}'", "'{nothing}'"] {
            db.check(&format!("SELECT count(*) FROM koios.search('c', {query})"), "0");
        }
    }
}

/// The built-in models, and those that `create_a_model_of_each_kind` makes.
const MODELS: [&str; 11] =
    ["exact", "trigram", "edit", "english", "words", "tfidf", "vectors", "embedder", "function", "blend", "mixed"];

fn create_a_model_of_each_kind(cluster: &Cluster, db: &mut Db) {
    db.load_english();
    let word_and_vector = "word, ARRAY(SELECT hashtext(word || n) FROM generate_series(1, 4) n)::real[]";
    let lines = db.run(&format!(
        "SELECT word || ' ' || array_to_string(v, ' ')
         FROM (SELECT {word_and_vector}
               FROM (SELECT DISTINCT string_to_table(word(n), ' ') FROM generate_series(0, 1199) n) w (word)
         ) t (word, v)"
    ));
    let path = cluster.write_file("words.txt", lines);
    db.run(&format!(
        "CREATE FUNCTION embed(v text) RETURNS real[]
             RETURN ARRAY(SELECT length(v) - length(replace(v, c, '')) FROM string_to_table('aeiorstnh', NULL) c);
         CREATE FUNCTION score(a text, b text) RETURNS real
             RETURN CASE WHEN left(a, 9) = left(b, 9) THEN 0.85 ELSE 0 END;
         SELECT koios.load_model('words', '{path}'),
                koios.create_tfidf_model('tfidf', 'SELECT word(n) FROM generate_series(1, 500) n'),
                koios.create_vector_model('vectors',
                    $$ SELECT {word_and_vector} FROM generate_series(0, 1000) i, word(i) word $$),
                koios.create_function_model('embedder', 'embed(text)'),
                koios.create_function_model('function', 'score(text, text)');
         SELECT koios.create_blend('blend', 'english', 'tfidf', 0.3),
                koios.create_blend('mixed', 'embedder', 'function')"
    ));
}

/// With no index, with one, with pending changes, and under each way to scan.
#[test]
fn every_kind_of_model_finds_what_the_oracle_finds() {
    let (cluster, mut db) = server();
    create_a_model_of_each_kind(&cluster, &mut db);
    for model in MODELS {
        db.run(&format!(
            "TRUNCATE mirror;
             SELECT koios.create_collection('c', '{model}');
             SELECT put(n::text, n) FROM generate_series(1, 90) n"
        ));
        let check = format!(
            "SELECT count(assert_right('{model}', n, 1 + n, (ARRAY[0.5, 0.8, 0.95])[n])) FROM generate_series(1, 3) n"
        );
        for step in [
            NO_CHANGE,
            "SELECT koios.build_index('c')",
            "SELECT take('1'), put('2', 102), put('new', 1);
             SET koios.scan = faiss",
            "SELECT koios.build_index('c', NULL);
             SET koios.scan = portable",
            "SET koios.scan = avx2",
            "SET koios.exhaustive = on",
        ] {
            db.run(step);
            db.check(&check, "3");
        }
        db.run(&format!(
            "RESET ALL;
             SELECT count(*) FROM koios.related_sets('c'), koios.match_values('{model}', words(1), words(2), 0.1)"
        ));
        db.run("SELECT koios.drop_collection('c')");
    }
}

#[test]
fn a_search_without_an_index_says_so() {
    let (_cluster, mut db) = server_with_sets("trigram", 3);
    db.run("SELECT found(words(1))");
    assert_eq!(db.notices(), "NOTICE: collection \"c\" has no index, so every set is read and scored");
    db.run(
        "SELECT koios.build_index('c');
         SELECT put('4', 4);
         SELECT found(words(1))",
    );
    assert_eq!(db.notices(), "");
}

#[test]
fn joinable_columns_reads_the_column_now_and_leaves_it_out() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE a (x text, y varchar);
         INSERT INTO a VALUES ('one', 'one'), ('two', 'three');
         CREATE SCHEMA \"S\";
         CREATE TABLE \"S\".b AS SELECT 'Two' AS \"x y\";
         SELECT koios.create_collection('c', 'exact'),
                koios.add_table('c', 'a'),
                koios.add_schema('c', 'S'),
                koios.build_index('c');
         INSERT INTO a VALUES ('three');
         CREATE TEMP TABLE t AS SELECT 'three' AS x",
    );
    db.check(
        "SELECT set_name, source_table, source_column, overlap FROM koios.joinable_columns('c', 'a', 'x')",
        "public.a.y|public.a|y|2\n\"S\".b.\"x y\"|\"S\".b|x y|1",
    );
    db.check("SELECT set_name FROM koios.joinable_columns('c', 't', 'x')", "public.a.y");
}

/// Each candidate is either removed by a filter, accepted without a matching, or matched; few are matched.
#[test]
fn explain_search_accounts_for_every_candidate() {
    let (_cluster, mut db) = server_with_sets("english", 400);
    let query = "'c', words(1, 30), 3";
    assert_eq!(explain(&mut db, query, "index"), "none");
    db.run(
        "SELECT koios.build_index('c');
         SELECT put('new', 1)",
    );
    db.check(
        &format!(
            "SELECT e ->> 'index',
                    e ->> 'pending_sets',
                    e ->> 'results',
                    (e -> 'listed_values')::int > 0,
                    (e -> 'edges')::int > 30,
                    (e -> 'candidates')::int =
                        (SELECT count(*) FROM mirror
                         WHERE koios.semantic_overlap('english', words(1, 30), elements) > 0),
                    (e -> 'candidates')::int =
                        (SELECT sum(value::int) FROM jsonb_each((e -> 'removed') - 'em_early_terminated'))
                        + (e -> 'no_em')::int + (e -> 'matchings')::int,
                    (e -> 'matchings')::int < (e -> 'candidates')::int / 10,
                    (e #> '{{time_ms,total}}')::float8 > 0
             FROM koios.explain_search({query}) e"
        ),
        "exact|1|3|t|t|t|t|t|t",
    );
    assert_eq!(explain(&mut db, &format!("{query}, 0.7"), "listed_values"), "0");
    db.run(
        "SET koios.exhaustive = on;
         SET koios.scan = faiss",
    );
    assert_eq!(explain(&mut db, query, "matchings"), explain(&mut db, query, "candidates"));
    assert_eq!(explain(&mut db, query, "scan"), "faiss");
}

#[test]
fn an_approximate_index_is_opt_in_and_says_that_it_answered() {
    let (_cluster, mut db) = server_with_sets("english", 1500);
    db.run(
        "SELECT koios.build_index('c', NULL, approximate => true);
         SET koios.probes = 1",
    );
    let query = "'c', words(1, 30), 5, 0.6";
    assert_eq!(explain(&mut db, query, "index"), "approximate");
    let edges_with_one_probe: u32 = explain(&mut db, query, "edges").parse().unwrap();
    db.run(
        "SET koios.probes = 1000;
         SELECT assert_right('english', 1, 5, 0.6)",
    );
    let edges_with_all_probes: u32 = explain(&mut db, query, "edges").parse().unwrap();
    assert!(edges_with_one_probe < edges_with_all_probes);
    db.run("SET koios.exhaustive = on");
    assert_eq!(explain(&mut db, query, "index"), "exact");
}

#[test]
fn neighbor_lists_are_skipped_above_the_setting() {
    let (_cluster, mut db) = server_with_sets("trigram", 20);
    db.run(
        "SET koios.max_neighbor_values = 10;
         SELECT koios.build_index('c')",
    );
    assert!(db.notices().contains("koios.max_neighbor_values"));
    db.check("SELECT neighbor_alpha, assert_right('trigram', 1) <> '' FROM koios.collections", "|t");
}

#[test]
fn only_a_few_backends_use_the_gpu_and_the_rest_get_the_same_rows() {
    let (cluster, mut db) = server_with_sets("english", 400);
    db.fails("SELECT koios.build_index('c', device => 'gpu')", "0A000", "no GPU");
    let simulate = "SET koios.simulate_gpu = on;
                    SET koios.max_gpu_backends = 1";
    db.run(&format!(
        "{simulate};
         SELECT koios.build_index('c', device => 'gpu')"
    ));
    let mut second = cluster.connect();
    let mut without_gpu = cluster.connect();
    second.run(simulate);
    for (db, scan) in [(&mut db, "gpu"), (&mut second, "codes"), (&mut without_gpu, "codes")] {
        assert_eq!(explain(db, "'c', '{x}'", "scan"), scan);
        db.check("SELECT count(assert_right('english', n, 5, n / 10.0)) FROM generate_series(5, 9) n", "5");
    }
    drop(db);
    wait_until("the GPU is free", || explain(&mut second, "'c', '{x}'", "scan") == "gpu");
}
