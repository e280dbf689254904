//! Owners and grants, and that a caller learns nothing about columns that they cannot read.

use super::*;

/// Alice owns `c`, with one column that Bob may read and one that would outrank it.
/// The model `nosy` tells its caller every value that it is shown.
fn shared_collection(model: &str) -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(&format!(
        "CREATE ROLE alice;
         CREATE ROLE bob;
         CREATE SCHEMA a AUTHORIZATION alice;
         SET ROLE alice;
         GRANT USAGE ON SCHEMA a TO bob;
         CREATE TABLE a.open AS SELECT 'apple' AS x, 'apples' AS y;
         GRANT SELECT ON a.open TO bob;
         CREATE TABLE a.classified AS SELECT unnest('{{apple,applet,topsecret}}'::text[]) AS hidden, 1 AS n;
         CREATE FUNCTION a.score(x text, y text) RETURNS real LANGUAGE plpgsql AS $$
         BEGIN
             RAISE NOTICE '% %', x, y;
             RETURN 0.9;
         END $$;
         SELECT koios.create_function_model('nosy', 'a.score(text, text)');
         SELECT koios.create_collection('c', '{model}'),
                koios.add_table('c', 'a.open'),
                koios.grant_usage('collection', 'c', 'bob');
         SELECT koios.build_index('c')"
    ));
    (cluster, db)
}

/// All that Bob can get out of the collection.
fn bobs_view(db: &mut Db) -> String {
    db.notices();
    let query = "'c', '{apple,applet,topsecrets}', 1";
    let calls = [
        format!("SELECT * FROM koios.search({query})"),
        format!("SELECT * FROM koios.search({query}, mode => 'many_to_one')"),
        format!(
            "SET koios.min_parallel_work = 0;
             SET parallel_leader_participation = off;
             SELECT * FROM koios.search({query})"
        ),
        "SELECT * FROM koios.related_sets('c', 1)".into(),
        format!(
            "RESET ALL;
             SET koios.exhaustive = on;
             SELECT * FROM koios.search({query})"
        ),
        format!(
            "RESET ALL;
             SELECT koios.explain_search({query}) - 'time_ms'"
        ),
        "SELECT * FROM koios.joinable_columns('c', 'a.open', 'x', 1)".into(),
        "SELECT koios.join_graph('c')".into(),
        "SELECT collection, name, source_table, source_column, size, indexed FROM koios.sets".into(),
        "SELECT name, sets, elements, pending_changes, index_bytes FROM koios.collections".into(),
        // Like time, the pages read depend on hidden sets. PostgreSQL 18 shows them by default.
        "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, BUFFERS OFF, SUMMARY OFF) SELECT * FROM koios.sets".into(),
    ];
    db.run("SET ROLE bob");
    let rows = calls.map(|call| db.run(&call)).join("\n");
    let seen = rows + &db.notices();
    db.run("SET ROLE alice");
    seen
}

/// However the column is kept from him, he gets the same rows, counts, plans and notices as before it was added.
#[test]
fn a_set_that_bob_may_not_read_changes_nothing_that_he_sees() {
    let grant = "GRANT SELECT ON a.classified TO bob";
    let add = "SELECT koios.add_table('c', 'a.classified')";
    let secure = "ALTER TABLE a.classified ENABLE ROW LEVEL SECURITY;
                  CREATE POLICY p ON a.classified USING (current_user = 'alice')";
    let ways_to_hide = [
        // He was never granted anything.
        add.to_owned(),
        // His grant is revoked after he has searched.
        format!(
            "{grant};
             {add};
             SET ROLE bob;
             SELECT found('{{topsecret}}');
             SET ROLE alice;
             REVOKE ALL ON a.classified FROM bob"
        ),
        // He may read only another column.
        format!(
            "GRANT SELECT (n) ON a.classified TO bob;
             {add}"
        ),
        // Row security is switched on after the column was read.
        format!(
            "{grant};
             {add};
             {secure}"
        ),
        // The column was read under row security, which is off now.
        format!(
            "{grant};
             {secure};
             ALTER TABLE a.classified FORCE ROW LEVEL SECURITY;
             {add};
             ALTER TABLE a.classified DISABLE ROW LEVEL SECURITY"
        ),
        // He may read a view, which shows him none of the rows that Alice got.
        "CREATE VIEW a.v AS SELECT hidden FROM a.classified WHERE current_user = 'alice';
         GRANT SELECT ON a.v TO bob;
         SELECT koios.add_table('c', 'a.v')"
            .into(),
        // The table moves to a schema that he may not use.
        format!(
            "{grant};
             {add};
             RESET ROLE;
             CREATE SCHEMA closed AUTHORIZATION alice;
             ALTER TABLE a.classified SET SCHEMA closed;
             SET ROLE alice"
        ),
    ];
    for model in ["edit", "nosy"] {
        let (_cluster, mut db) = shared_collection(model);
        let without = bobs_view(&mut db);
        assert!(without.contains("a.open.x"));
        for way in &ways_to_hide {
            db.run(&format!(
                "BEGIN;
                 {way}"
            ));
            for step in [NO_CHANGE, "SELECT koios.build_index('c')"] {
                let alices_best = db.run(&format!(
                    "{step};
                     SELECT found('{{apple,applet,topsecret}}', 1)"
                ));
                assert!(alices_best.ends_with("hidden=3"), "{way}");
                assert_eq!(bobs_view(&mut db), without, "{model}: {way}; {step}");
            }
            db.run("ROLLBACK");
        }
    }
}

#[test]
fn a_column_grant_shows_the_set_at_once() {
    let (_cluster, mut db) = shared_collection("edit");
    db.run(
        "SELECT koios.add_table('c', 'a.classified'), koios.build_index('c');
         GRANT SELECT (hidden) ON a.classified TO bob",
    );
    db.check(
        "SET ROLE bob;
         SELECT found('{topsecret}')",
        "a.classified.hidden=1",
    );
}

#[test]
fn an_owner_who_loses_a_column_learns_no_more_of_it() {
    let (_cluster, mut db) = shared_collection("edit");
    db.run(
        "GRANT SELECT ON a.classified TO bob;
         SET ROLE bob;
         SELECT koios.create_collection('mine', 'edit'), koios.add_schema('mine', 'a'), koios.build_index('mine');
         SET ROLE alice;
         REVOKE ALL ON a.classified FROM bob;
         INSERT INTO a.classified VALUES ('more');
         SET ROLE bob",
    );
    db.check("SELECT * FROM koios.refresh('mine')", "0|0|0");
    db.check("SELECT sets, index_bytes, koios.verify_index(name) FROM koios.collections WHERE name = 'mine'", "2||t");
    db.fails("SELECT koios.remove_set('mine', 'a.classified.hidden')", "42704", "does not exist");
    for call in [
        "add_table('mine', 'a.classified')",
        "add_column('mine', 'a.classified', 'hidden')",
        "joinable_columns('mine', 'a.classified', 'hidden')",
        "match_columns('edit', 'a.open', 'x', 'a.classified', 'hidden')",
        "create_tfidf_model('m', 'SELECT hidden FROM a.classified')",
    ] {
        db.fails(&format!("SELECT koios.{call}"), "42501", "permission denied");
    }
}

#[test]
fn the_tables_are_closed_even_under_generous_default_privileges() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(
        "CREATE ROLE bob;
         ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO bob, PUBLIC;
         ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO bob",
    );
    db.fails(
        "CREATE SCHEMA koios AUTHORIZATION bob;
         CREATE EXTENSION koios",
        "42501",
        "not owned by a superuser",
    );
    let tables = db.run(
        "CREATE EXTENSION koios;
         ANALYZE;
         SELECT oid::regclass FROM pg_class WHERE relnamespace = 'koios'::regnamespace AND relkind IN ('r', 'S')",
    );
    assert!(tables.lines().count() > 10);
    db.run("SET ROLE bob");
    for table in tables.lines() {
        db.fails(&format!("TABLE {table}"), "42501", "permission denied");
    }
    db.check("SELECT count(*) FROM pg_stats WHERE schemaname = 'koios'", "0");
}

#[test]
fn only_the_owner_changes_and_only_grantees_use() {
    let (_cluster, mut db) = shared_collection("edit");
    db.run("SET ROLE bob");
    for call in [
        "add_set('c', 's', '{x}')",
        "remove_set('c', 'a.open.x')",
        "add_table('c', 'a.open')",
        "add_column('c', 'a.open', 'x')",
        "add_schema('c', 'a')",
        "remove_table('c', 'a.open')",
        "remove_column('c', 'a.open', 'x')",
        "remove_schema('c', 'a')",
        "refresh('c')",
        "build_index('c')",
        "build_index_async('c')",
        "verify_index('c')",
        "drop_collection('c')",
        "add_shard('c', 's', 'c')",
        "remove_shard('c', 's')",
        "grant_usage('collection', 'c', 'public')",
        "revoke_usage('collection', 'c', 'bob')",
        "set_owner('collection', 'c', 'bob')",
        "drop_model('nosy')",
    ] {
        db.fails(&format!("SELECT koios.{call}"), "42501", "must be owner");
    }
    db.fails("SELECT koios.load_model('m', '/no/such/file')", "42501", "permission denied");

    // Without a grant, Bob can neither use the collection or the model, nor see them listed.
    db.run(
        "SET ROLE alice;
         SELECT koios.revoke_usage('collection', 'c', 'bob');
         SET ROLE bob",
    );
    for call in [
        "search('c', '{x}')",
        "explain_search('c', '{x}')",
        "joinable_columns('c', 'a.open', 'x')",
        "related_sets('c')",
        "join_graph('c')",
        "join_map('c')",
        "_shard_search('c', 'edit', '', 1, 1, 0, 'one_to_one')",
        "similarity('nosy', 'a', 'b')",
        "semantic_overlap('nosy', '{a}', '{b}')",
        "match_values('nosy', '{a}', '{b}')",
        "create_collection('d', 'nosy')",
        "create_blend('d', 'edit', 'nosy')",
    ] {
        db.fails(&format!("SELECT koios.{call}"), "42501", "permission denied");
    }
    db.check(
        "SELECT (SELECT count(*) FROM koios.collections),
                (SELECT count(*) FROM koios._list_sets('c')),
                (SELECT count(*) FROM koios._collection_state('c')),
                count(*)
         FROM koios.models",
        "0|0|0|4",
    );
}

#[test]
fn ownership_follows_membership_renames_and_drops() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE team;
         CREATE ROLE ann IN ROLE team;
         CREATE ROLE ben IN ROLE team;
         SET ROLE ann;
         SELECT koios.create_collection('c', 'exact')",
    );
    db.fails("SELECT koios.set_owner('collection', 'c', 'postgres')", "42501", "SET ROLE");
    db.run(
        "SELECT koios.set_owner('collection', 'c', 'team'), koios.grant_usage('collection', 'c', 'PUBLIC');
         SET ROLE ben;
         SELECT koios.add_set('c', 's', '{x}')",
    );
    db.check(
        "RESET ROLE;
         ALTER ROLE team RENAME TO crew;
         SELECT owner, grantees FROM koios.collections",
        "crew|{public}",
    );
    db.check(
        "DROP ROLE crew;
         CREATE ROLE crew;
         SET ROLE crew;
         SELECT owner, found('{x}') FROM koios.collections",
        "|s=1",
    );
    db.fails("SELECT koios.drop_collection('c')", "42501", "must be owner");
    db.run(
        "RESET ROLE;
         SELECT koios.drop_collection('c')",
    );
}
