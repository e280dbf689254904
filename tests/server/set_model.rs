//! `set_model` moves a collection to another model.

use super::*;

#[test]
fn sets_and_index_follow_the_new_model_and_its_rules() {
    let (_cluster, mut db) = server();
    db.run(
        "SET koios.text_rules = 1;
         CREATE TABLE brands AS SELECT 'Nutella™' AS name;
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 'brands');
         SELECT koios.add_set('c', 'places', '{Łódź, Lodz, USA}'), koios.build_index('c', neighbor_alpha => 0.7);
         RESET ALL",
    );
    let search = "SELECT set_name, set_size FROM koios.search('c', '{Nutella, United States}')";
    db.check(search, "");

    db.run("SELECT koios.set_model('c', 'standard')");
    db.check(search, "public.brands.name|1\nplaces|2");
    db.check(
        "SELECT model, text_rules, pending_changes, neighbor_alpha, koios.verify_index(name) FROM koios.collections",
        "standard|2|0|0.7|t",
    );
    db.check("SELECT * FROM koios.refresh('c')", "0|0|0");
}

#[test]
fn searches_are_right_after_each_move() {
    let (_cluster, mut db) = server_with_sets("trigram", 100);
    db.run(
        "SELECT koios.build_index('c'), put('late', 500);
         CREATE FUNCTION lengths(text) RETURNS real[] IMMUTABLE RETURN ARRAY[length($1), ascii($1) - 110];
         SELECT koios.create_function_model('embedder', 'lengths(text)')",
    );
    for model in ["edit", "embedder", "standard"] {
        db.run(&format!(
            "SELECT koios.set_model('c', '{model}'); SELECT assert_right('{model}', 1), assert_right('{model}', 500)"
        ));
    }
    db.run("SELECT koios.drop_model('embedder')");
    db.run("BEGIN; SELECT koios.set_model('c', 'exact'); ROLLBACK; SELECT assert_right('standard', 2)");
}

#[test]
fn a_writer_waits_for_the_move_and_then_folds_by_the_new_rules() {
    let (cluster, mut db) = server();
    db.run("SET koios.text_rules = 1; SELECT koios.create_collection('c', 'exact'); RESET ALL");
    db.run("BEGIN; SELECT koios.set_model('c', 'exact')");
    let mut writer = cluster.connect();
    let pid = writer.pid();
    std::thread::scope(|scope| {
        scope.spawn(|| writer.run("SELECT koios.add_set('c', 'towns', '{Łódź}')"));
        wait_until_blocked(&mut cluster.connect(), pid);
        db.run("COMMIT");
    });
    db.check("SELECT set_name FROM koios.search('c', '{Lodz}')", "towns");
}

#[test]
fn it_takes_the_collections_owner_and_a_model_that_they_may_use() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE ROLE alice LOGIN;
         SELECT koios.create_collection('c', 'exact'), koios.grant_usage('collection', 'c', 'alice');
         SELECT koios.create_tfidf_model('private', 'VALUES (''a'')')",
    );
    let mut alice = cluster.connect_to("postgres", "alice");
    alice.run("SELECT koios.create_collection('own', 'exact')");
    alice.fails("SELECT koios.set_model('c', 'edit')", "42501", "\"c\"");
    alice.fails("SELECT koios.set_model('own', 'private')", "42501", "\"private\"");
    alice.fails("SELECT koios.set_model('own', 'nothing')", "42704", "\"nothing\"");
    alice.fails("SELECT koios.set_model('own', NULL)", "22004", "model");
}
