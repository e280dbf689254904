//! Calls as people write them: with a bigint for a count, or an array of integers for values.

use super::*;

fn server_with_numbers() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE t AS SELECT n, n AS m FROM generate_series(1, 3) n;
         SELECT koios.create_collection('c', 'exact'), koios.add_column('c', 't', 'n');
         SELECT koios.add_set('c', 'two', ARRAY[1, 2])",
    );
    (cluster, db)
}

#[test]
fn a_count_may_be_of_any_integer_type() {
    let (_cluster, mut db) = server_with_numbers();
    for one in ["1", "'1'", "1::smallint", "1::bigint", "(SELECT count(*) FROM t WHERE n = 1)"] {
        for (name, model) in [("'c'", "'exact'"), ("text 'c'", "text 'exact'"), ("varchar 'c'", "name 'exact'")] {
            for (call, rows) in [
                (format!("search({name}, '{{1}}', {one})"), "1"),
                (format!("search({name}, ARRAY['1'], alpha => 0.5, k => {one})"), "1"),
                (format!("search({name}, ARRAY[1], {one})"), "1"),
                (format!("explain_search({name}, '{{1}}', {one})"), "1"),
                (format!("joinable_columns({name}, 't', 'm', {one})"), "1"),
                (format!("related_sets({name}, {one})"), "2"),
                (format!("join_graph({name}, {one})"), "1"),
                (format!("match_values({model}, '{{a}}', '{{a}}', mode => 'many_to_one', best_n => {one})"), "1"),
                (format!("match_columns({model}, 't', 'n', 't', 'm', mode => 'many_to_one', best_n => {one})"), "3"),
            ] {
                db.check(&format!("SELECT count(*) FROM koios.{call}"), rows);
            }
        }
    }
    db.fails("SELECT koios.search('c', '{1}', 5000000000)", "22003", "out of range");
}

#[test]
fn values_may_be_integers() {
    let (_cluster, mut db) = server_with_numbers();
    for values in ["ARRAY[1, 2]", "'{1, 2}'::smallint[]", "'{1, 2, NULL}'::bigint[]", "'{1, 2}'", "'{1, 2}'::varchar[]"]
    {
        db.check(&format!("SELECT sum(overlap) FROM koios.search('c', {values})"), "4");
        db.check(&format!("SELECT koios.explain_search('c', {values}) -> 'results'"), "2");
        db.check(&format!("SELECT koios.semantic_overlap('exact', {values}, {values})"), "2");
        db.check(&format!("SELECT count(*) FROM koios.match_values('exact', {values}, {values})"), "2");
    }
}

#[test]
fn parameters_without_types_get_those_of_the_released_functions() {
    let (_cluster, mut db) = server_with_numbers();
    db.check(
        "PREPARE a AS SELECT koios.search($1, $2, $3);
         PREPARE b AS SELECT koios.match_values($1, $2, $3, best_n => $4);
         PREPARE c AS SELECT koios.add_set($1, $2, $3), koios.related_sets($1), koios.search($1, NULL, NULL);
         SELECT parameter_types FROM pg_prepared_statements ORDER BY name",
        "{text,text[],integer}\n{text,text[],text[],integer}\n{text,text,text[]}",
    );
}

#[test]
fn a_collection_in_place_of_a_model_is_named_as_such() {
    let (cluster, mut db) = server_with_numbers();
    let error = db.fails("SELECT koios.similarity('c', 'a', 'b')", "42704", "\"c\" is a collection, not a model");
    assert!(error.hint().unwrap().contains("\"exact\""), "{error:?}");
    db.fails("SELECT koios.search('edit', '{a}')", "42704", "\"edit\" is a model, not a collection");

    // The model of a collection is none of a stranger's business.
    db.run("CREATE ROLE alice LOGIN");
    cluster.connect_to("postgres", "alice").fails("SELECT koios.similarity('c', 'a', 'b')", "42704", "does not exist");
}
