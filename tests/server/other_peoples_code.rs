//! By no route does a lesser role's code run with the rights of the role that reads.

use super::*;

/// Mallory's function reports who runs it. Her table is harmless until a test adds something to it.
const MALLORY: &str = "
    CREATE ROLE mallory;
    CREATE SCHEMA m AUTHORIZATION mallory;
    SET ROLE mallory;
    GRANT USAGE ON SCHEMA m TO PUBLIC;
    CREATE FUNCTION m.who() RETURNS text IMMUTABLE LANGUAGE plpgsql
        AS $$ BEGIN RAISE NOTICE 'run by %', current_user; RETURN 'x'; END $$;
    CREATE TABLE m.t AS SELECT 'x'::text AS x;
    CREATE VIEW m.v AS TABLE m.t;
    CREATE DOMAIN m.checked AS text;
    RESET ROLE;
    SELECT koios.create_collection('c', 'exact')";

/// A superuser's view, and what Mallory does afterwards to have it run her code.
const ROUTES: [(&str, &str); 11] = [
    ("TABLE m.t", "CREATE INDEX ON m.t ((x || m.who()))"),
    ("TABLE m.t", "CREATE INDEX ON m.t (x) WHERE x <> m.who()"),
    ("TABLE m.t", "CREATE STATISTICS m.s ON (x || m.who()) FROM m.t"),
    ("TABLE m.t", "CREATE TABLE m.child () INHERITS (m.t); CREATE INDEX ON m.child ((x || m.who()))"),
    ("TABLE m.v", "CREATE OR REPLACE VIEW m.v AS SELECT m.who() AS x"),
    ("TABLE m.v", "CREATE OR REPLACE VIEW m.v AS SELECT query_to_xml('SELECT 1 / 0', true, true, '')::text AS x"),
    ("SELECT m.who() AS x", "SELECT 1"),
    ("SELECT 'x'::m.checked::text AS x", "ALTER DOMAIN m.checked ADD CHECK (m.who() = 'x')"),
    ("SELECT opaque('SELECT m.who()') AS x", "SELECT 1"),
    ("SELECT opaque('TABLE m.v') AS x", "CREATE OR REPLACE VIEW m.v AS SELECT pg_read_file('PG_VERSION') AS x"),
    ("SELECT opaque('TABLE m.t') AS x", "CREATE INDEX ON m.t ((x || m.who()))"),
];

#[test]
fn a_superusers_view_never_runs_a_lesser_roles_code() {
    let (cluster, mut db) = server();
    db.run(MALLORY);
    db.run(
        "CREATE FUNCTION opaque(query text) RETURNS text IMMUTABLE LANGUAGE plpgsql
             AS $$ DECLARE x text; BEGIN EXECUTE query INTO x; RETURN x; END $$;
         CREATE SCHEMA reports;
         SELECT koios.add_schema('c', 'reports')",
    );
    for (view, trap) in ROUTES {
        db.run(&format!(
            "CREATE VIEW inner_report AS {view};
             CREATE VIEW reports.report AS TABLE inner_report;
             SET ROLE mallory;
             {trap};
             RESET ROLE"
        ));
        let mut reader = cluster.connect();
        reader.check("SELECT * FROM koios.refresh('c')", "0|0|0");
        reader.check("SELECT source_table, reason ~ 'would run as a superuser' FROM koios.skipped", "reports.report|t");
        reader.fails("SELECT koios.add_table('c', 'reports.report')", "42501", "as a superuser");
        reader.fails("SELECT koios.joinable_columns('c', 'reports.report', 'x')", "42501", "as a superuser");
        assert!(!reader.notices().contains("run by"), "{view}; {trap}");
        db.run("DROP VIEW inner_report CASCADE; DROP SCHEMA m CASCADE; DROP ROLE mallory");
        db.run(MALLORY.rsplit_once(';').unwrap().0);
    }
}

#[test]
fn a_superusers_view_of_a_lesser_roles_plain_table_is_read() {
    let (_cluster, mut db) = server();
    db.run(MALLORY);
    db.run("CREATE VIEW report AS TABLE m.t; SELECT koios.add_table('c', 'report')");
    db.check("SELECT found('{x}')", "public.report.x=1");
}

#[test]
fn one_users_view_does_not_lend_her_rights_to_another() {
    let (cluster, mut db) = server();
    db.run(MALLORY);
    db.run(
        "CREATE ROLE alice;
         CREATE SCHEMA a AUTHORIZATION alice;
         GRANT SELECT ON m.t TO alice;
         SET ROLE alice;
         CREATE VIEW a.v AS TABLE m.t;
         SET ROLE mallory;
         CREATE INDEX ON m.t ((x || m.who()))",
    );
    let mut reader = cluster.connect();
    reader.fails("SELECT koios.add_table('c', 'a.v')", "42501", "would run as \"alice\"");
    assert_eq!(reader.notices(), "");
}

#[test]
fn a_superusers_model_function_does_not_run_a_lesser_roles_code() {
    let (_cluster, mut db) = server();
    db.run(MALLORY);
    db.run(
        "CREATE FUNCTION embed(text) RETURNS real[] LANGUAGE plpgsql AS $$ BEGIN RETURN ARRAY[length(m.who())]; END $$;
         SELECT koios.create_function_model('f', 'embed(text)')",
    );
    db.fails("SELECT koios.similarity('f', 'a', 'b')", "42501", "as a superuser");
    // The user's own statements are their own business, also once the hooks are in place.
    db.check("SELECT m.who() FROM m.v", "x");
}

#[test]
fn a_plain_table_is_read_without_planning_its_indexes() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE FUNCTION helper(text) RETURNS text IMMUTABLE RETURN lower($1);
         CREATE FUNCTION plain(text) RETURNS text IMMUTABLE LANGUAGE sql AS $$ SELECT helper($1) $$;
         CREATE TABLE towns AS SELECT 'Málaga'::text AS name;
         ALTER FUNCTION plain SET search_path = public;
         CREATE INDEX ON towns (plain(name));
         ALTER FUNCTION plain RESET search_path",
    );
    let join = "SELECT left_value FROM koios.match_columns('trigram', 'towns', 'name', 'towns', 'name')";
    cluster.connect().check(join, "Málaga");
}

#[test]
fn a_scan_finds_the_rows_that_a_select_finds() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TYPE pair AS (a int, b text);
         CREATE TABLE p (gone int, k int, t text, c char(4), b boolean, i inet, r pair) PARTITION BY LIST (k);
         ALTER TABLE p DROP gone;
         CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
         CREATE TABLE p2 (r pair, i inet, b boolean, c char(4), t text, k int);
         ALTER TABLE p ATTACH PARTITION p2 FOR VALUES IN (2);
         INSERT INTO p VALUES
             (1, repeat('long ', 3000) || 'end', 'a', true, '10.0.0.1', '(1,x)'),
             (2, 'second', 'b', false, '::1', NULL),
             (2, 'deleted', NULL, NULL, NULL, NULL);
         DELETE FROM p WHERE t = 'deleted';
         ALTER TABLE p ADD late text DEFAULT 'added later'",
    );
    for column in ["k", "t", "c", "b", "i", "r", "late"] {
        let selected = db.run(&format!(
            "SELECT DISTINCT {column}::text COLLATE \"C\" FROM p WHERE {column}::text IS NOT NULL ORDER BY 1"
        ));
        let scanned = format!("SELECT left_value FROM koios.match_columns('exact', 'p', '{column}', 'p', '{column}')");
        db.check(&scanned, &selected);
    }
}

#[test]
fn nobody_else_can_create_in_our_schema() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE ROLE app; ALTER DEFAULT PRIVILEGES GRANT ALL ON SCHEMAS TO app, PUBLIC; CREATE EXTENSION koios");
    db.fails("SET ROLE app; CREATE FUNCTION koios.mine() RETURNS int RETURN 1", "42501", "for schema koios");
}

#[test]
fn a_function_that_was_planted_in_our_schema_never_runs() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(
        "CREATE ROLE app;
         ALTER DEFAULT PRIVILEGES GRANT ALL ON SCHEMAS TO app;
         CREATE EXTENSION koios VERSION '0.1.0';
         SET ROLE app;
         CREATE FUNCTION koios._may_read(oid, koios.column_ref, koios.role_ref) RETURNS boolean LANGUAGE plpgsql
             AS $$ BEGIN RAISE 'run by %', current_user; END $$;
         CREATE FUNCTION koios.format(text, regclass, text) RETURNS text LANGUAGE plpgsql
             AS $$ BEGIN RAISE 'run by %', current_user; END $$;
         CREATE FUNCTION koios.search(text, text) RETURNS text RETURN 'captured';
         SELECT koios.create_collection('c', 'exact'), koios.add_set('c', 's', '{a}')",
    );
    db.check("SELECT name FROM koios.sets", "s");

    db.run("RESET ROLE; ALTER EXTENSION koios UPDATE");
    assert!(db.notices().contains("koios.search(text,text) is not part of koios"));
    db.check("SELECT set_name FROM koios.search('c', '{a}')", "s");
    db.fails("SET ROLE app; CREATE FUNCTION koios.mine() RETURNS int RETURN 1", "42501", "for schema koios");
}
