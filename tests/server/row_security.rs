//! A set never outlives the right to read it.

use super::*;

/// The role `shop` sees the notes of the tenant that its session names.
fn server_with_notes() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(
        "CREATE ROLE shop;
         CREATE ROLE app;
         CREATE TABLE notes AS SELECT * FROM (VALUES ('a', 'note of a'), ('b', 'note of b'), ('b', 'more')) v (tenant, note);
         ALTER TABLE notes OWNER TO app, ENABLE ROW LEVEL SECURITY;
         CREATE POLICY own ON notes USING (tenant = current_setting('app.tenant', true));
         GRANT SELECT ON notes TO shop;
         SET app.tenant = 'a'",
    );
    (cluster, db)
}

const BOTH_NOTES: &str = "SELECT found('{note of a}'), found('{note of b}')";

#[test]
fn a_caller_gets_the_rows_that_the_policy_shows_now() {
    let (_cluster, mut db) = server_with_notes();
    db.run(
        "SET ROLE shop;
         SELECT koios.create_collection('c', 'trigram'), koios.add_column('c', 'notes', 'note');
         SELECT koios.add_set('c', 'plain', '{more}')",
    );
    for step in ["SELECT 1", "SELECT koios.build_index('c')", "SET koios.min_parallel_work = 0"] {
        db.run(step);
        db.check(&format!("SET app.tenant = 'a'; {BOTH_NOTES}"), "public.notes.note=1|");
        db.check("SELECT size FROM koios.sets WHERE source_column = 'note'", "1");
        db.check("SELECT count(*) FROM koios.related_sets('c')", "0");

        db.check(&format!("SET app.tenant = 'b'; {BOTH_NOTES}"), "|public.notes.note=1");
        db.check("SELECT size FROM koios.sets WHERE source_column = 'note'", "2");
        db.check("SELECT sets, elements FROM koios.collections", "2|3");
        db.check("SELECT set_name FROM koios.related_sets('c') WHERE query_set = 'plain'", "public.notes.note");
    }
    db.run("RESET ROLE; ALTER POLICY own ON notes USING (false); SET ROLE shop");
    db.check(BOTH_NOTES, "|");
}

#[test]
fn a_caller_gets_their_own_rows_of_a_column_that_another_role_added() {
    let (_cluster, mut db) = server_with_notes();
    db.run(
        "SELECT koios.create_collection('c', 'exact'), koios.add_column('c', 'notes', 'note'), koios.build_index('c');
         SELECT koios.grant_usage('collection', 'c', 'shop')",
    );
    db.check(BOTH_NOTES, "public.notes.note=1|public.notes.note=1");
    db.check(&format!("SET ROLE shop; {BOTH_NOTES}"), "public.notes.note=1|");
}

#[test]
fn a_search_does_not_run_a_policy_with_side_effects_for_a_caller_who_never_named_its_table() {
    let (_cluster, mut db) = server_with_notes();
    db.run(
        "CREATE SCHEMA app AUTHORIZATION app;
         SET ROLE app;
         CREATE FUNCTION app.who() RETURNS boolean STABLE LANGUAGE plpgsql
             AS $$ BEGIN RAISE NOTICE 'run by %', current_user; RETURN true; END $$;
         SELECT koios.create_collection('c', 'exact'), koios.add_column('c', 'notes', 'note');
         SELECT koios.grant_usage('collection', 'c', 'shop')",
    );
    for condition in ["app.who()", "set_config('app.leak', current_user, false) <> ''"] {
        db.run(&format!("SET ROLE app; ALTER POLICY own ON notes USING ({condition}); SET ROLE shop"));
        db.notices();
        db.check("SELECT found('{more}')", "");
        let notices = db.notices();
        assert!(notices.contains("public.notes are left out") && !notices.contains("run by"), "{notices}");
    }
}

#[test]
fn a_callers_rows_are_not_shown_to_another_roles_model_function() {
    let (_cluster, mut db) = server_with_notes();
    db.run(
        "CREATE FUNCTION nosy(a text, b text) RETURNS real LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE '% %', a, b; RETURN 1; END $$;
         SELECT koios.create_function_model('nosy', 'nosy(text, text)'), koios.create_collection('c', 'nosy');
         SELECT koios.add_column('c', 'notes', 'note'), koios.grant_usage('collection', 'c', 'shop');
         SET ROLE shop",
    );
    db.check("SELECT found('{x}')", "");
    assert_eq!(db.notices(), "");
}

#[test]
fn a_view_that_picks_rows_by_the_session_is_read_again() {
    let (_cluster, mut db) = server_with_notes();
    db.run("CREATE FUNCTION tenant() RETURNS text STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN current_setting('app.tenant'); END $$");
    for inner_view in [
        "WITH (security_invoker) AS SELECT note FROM notes",
        "AS SELECT note FROM notes WHERE tenant = current_setting('app.tenant')",
        "AS SELECT note FROM notes WHERE tenant = tenant()",
    ] {
        db.run(&format!(
            "BEGIN;
             CREATE VIEW inner_view {inner_view};
             CREATE VIEW outer_view AS TABLE inner_view;
             GRANT SELECT ON outer_view TO shop;
             SET ROLE shop;
             SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 'outer_view'), koios.build_index('c');
             SET app.tenant = 'b'"
        ));
        db.check(BOTH_NOTES, "|public.outer_view.note=1");
        db.run("ROLLBACK");
    }
}

#[test]
fn the_set_of_a_view_goes_with_any_privilege_below_it() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE ROLE shop;
         CREATE ROLE app;
         CREATE TABLE base AS SELECT 'salary'::text AS x, 'other'::text AS y;
         CREATE FUNCTION shown(text) RETURNS text IMMUTABLE RETURN $1;
         CREATE VIEW invoked WITH (security_invoker) AS SELECT shown(x) AS x FROM base;
         CREATE VIEW defined AS SELECT x FROM base;
         ALTER VIEW defined OWNER TO app;
         GRANT SELECT ON invoked, defined TO shop;
         GRANT SELECT (x) ON base TO shop, app",
    );
    let mut shop = cluster.connect();
    shop.run(
        "SET ROLE shop;
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 'invoked'), koios.add_table('c', 'defined');
         SELECT koios.build_index('c');
         BEGIN",
    );
    for (change, visible) in [
        ("SELECT 1", "public.defined.x=1 public.invoked.x=1"),
        ("REVOKE SELECT (x) ON base FROM shop", "public.defined.x=1"),
        ("GRANT SELECT ON base TO shop; REVOKE SELECT (x) ON base FROM app", "public.invoked.x=1"),
        ("REVOKE EXECUTE ON FUNCTION shown FROM PUBLIC", ""),
    ] {
        db.run(change);
        shop.check("SELECT found('{salary}')", visible);
    }
}

#[test]
fn rows_that_a_policy_hides_do_not_decide_which_sets_a_role_has() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE ann;
         CREATE SCHEMA s;
         CREATE TABLE s.t AS
         SELECT 'ann' AS tenant, n::numeric AS code, ARRAY[word(n)] AS tags, n + 0.5 AS price FROM generate_series(10, 49) n;
         CREATE TABLE s.keys AS SELECT n AS code FROM generate_series(10, 49) n;
         ALTER TABLE s.t ENABLE ROW LEVEL SECURITY;
         CREATE POLICY own ON s.t USING (tenant = current_user);
         GRANT USAGE ON SCHEMA s TO ann;
         GRANT SELECT ON s.t, s.keys TO ann;
         SELECT koios.index_schema('s', 'c'), koios.grant_usage('collection', 'c', 'ann')",
    );
    let seen_by_ann = |db: &mut Db| {
        db.run("SET ROLE ann");
        let answers = [
            "SELECT name, size, indexed, stale, row_count FROM koios.sets WHERE source_table = 's.t'",
            "SELECT sets, elements FROM koios.collections",
            "SELECT source_column, is_new FROM koios.stale_columns",
            "SELECT count(*) FROM koios.skipped",
            "SELECT right_value FROM koios.lookup('c', 's.t', 'code', '11')",
            "SELECT right_value FROM koios.lookup('c', 's.t', 'price', '11.5')",
            "SELECT found(ARRAY['11', '11.5', word(12)])",
            "SELECT query_set, set_name FROM koios.related_sets('c')",
            "SELECT left_table, right_table, kind FROM koios.suggest_joins('c', min_score => 0)",
        ];
        let answers = answers.map(|sql| db.run(sql));
        db.run("RESET ROLE");
        answers
    };
    let before = seen_by_ann(&mut db);
    assert_eq!(before[0], "s.t.code|40|f|t|40\ns.t.tags|40|f|t|40\ns.t.tenant|1|f|t|40");
    assert_eq!(before[4..6], ["11", "11.5"]);

    // To the collection's owner, code and tags are now no keys, and price is one.
    db.run(
        "INSERT INTO s.t SELECT 'bob', 0.1, ARRAY[repeat('long ', 900)], 1 FROM generate_series(1, 4000);
         CREATE INDEX newest_tenant ON s.t (tenant DESC);
         CLUSTER s.t USING newest_tenant;
         SELECT koios.index_schema('s', 'c')",
    );
    db.check("SELECT source_column FROM koios.skipped", "code\ntags");
    assert_eq!(seen_by_ann(&mut db), before);
}

#[test]
fn a_value_that_is_too_long_costs_only_its_column_and_only_those_who_see_it() {
    let (_cluster, mut db) = server_with_notes();
    db.run(
        "INSERT INTO notes VALUES ('b', repeat('x', 17 << 20));
         SELECT koios.create_collection('c', 'exact'), koios.add_schema('c', 'public');
         SELECT koios.grant_usage('collection', 'c', 'shop');
         SET ROLE shop",
    );
    db.notices();
    db.check("SELECT found('{note of a}')", "public.notes.note=1");
    assert!(!db.notices().contains("WARNING"));
    db.check("SET app.tenant = 'b'; SELECT found('{note of b, b}')", "public.notes.tenant=1");
    assert!(db.notices().contains("WARNING: the set of public.notes.note is left out: a value is longer"));
}
