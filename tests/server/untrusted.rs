//! Other people's code and names never gain anything from being read by us.

use super::*;

/// Mallory owns a function that reports who runs it, and has put it wherever a read would call it.
const TRAPS: &str = "
    CREATE ROLE mallory;
    CREATE ROLE admin IN ROLE pg_read_all_data;
    CREATE SCHEMA m AUTHORIZATION mallory;
    SET ROLE mallory;
    CREATE FUNCTION m.who() RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
    BEGIN
        RAISE NOTICE 'run by %', current_user;
        RETURN 'x';
    END $$;
    CREATE VIEW m.viewed AS SELECT m.who() AS x;
    CREATE TYPE m.kind AS ENUM ('x');
    CREATE FUNCTION m.show(m.kind) RETURNS text RETURN m.who();
    CREATE CAST (m.kind AS text) WITH FUNCTION m.show;
    CREATE TABLE m.converted AS SELECT 'x'::m.kind AS x;
    CREATE TABLE m.indexed AS SELECT 'x' AS x;
    CREATE INDEX ON m.indexed ((x || m.who()));
    CREATE FUNCTION m.embed(text) RETURNS real[] RETURN ARRAY[length(m.who())];
    GRANT USAGE ON SCHEMA m TO PUBLIC;
    SELECT koios.create_function_model('hers', 'm.embed(text)'),
           koios.create_collection('c', 'hers'),
           koios.add_schema('c', 'm');
    RESET ROLE";

/// What `runners` returns if Mallory's function is not run.
const NOBODY: [&str; 0] = [];

/// The roles as which `sql` runs Mallory's function.
fn runners(db: &mut Db, sql: &str) -> Vec<String> {
    db.notices();
    db.run(sql);
    let notices = db.notices();
    let mut roles: Vec<String> =
        notices.lines().filter_map(|line| line.strip_prefix("NOTICE: run by ")).map(String::from).collect();
    roles.dedup();
    roles
}

#[test]
fn a_superuser_runs_a_users_code_as_that_user() {
    let (cluster, mut db) = server();
    db.run(TRAPS);
    db.run("SELECT koios.create_collection('own', 'exact'), koios.create_function_model('borrowed', 'm.embed(text)')");
    for call in [
        "refresh('c')",
        "add_set('c', 's', '{new}')",
        "search('c', '{other}')",
        "similarity('borrowed', 'a', 'b')",
        "add_schema('own', 'm')",
        "refresh('own')",
        "add_table('own', 'm.viewed')",
        "add_column('own', 'm.converted', 'x')",
        "joinable_columns('own', 'm.viewed', 'x')",
        "match_columns('exact', 'm.converted', 'x', 'm.viewed', 'x')",
    ] {
        assert_eq!(runners(&mut cluster.connect(), &format!("SELECT koios.{call}")), ["mallory"], "{call}");
    }
    assert_eq!(runners(&mut cluster.connect(), "SELECT koios.add_column('own', 'm.indexed', 'x')"), NOBODY);
    // Her refresh by a superuser has left her view's set hers.
    db.check(
        "SET ROLE mallory;
         SELECT count(*) FROM koios.sets WHERE name = 'm.viewed.x'",
        "1",
    );
}

#[test]
fn the_cast_of_an_arrays_elements_is_its_authors_code_too() {
    let (cluster, mut db) = server();
    db.run(TRAPS);
    db.run(
        "CREATE SCHEMA arrays AUTHORIZATION mallory;
         CREATE TABLE arrays.t AS SELECT '{x}'::m.kind[] AS x;
         ALTER TABLE arrays.t OWNER TO mallory",
    );
    assert_eq!(runners(&mut cluster.connect(), "SELECT koios.index_schema('arrays')"), ["mallory"]);
}

#[test]
fn add_schema_leaves_out_a_strangers_code_until_it_is_named() {
    let (cluster, mut db) = server();
    db.run(&format!(
        "{TRAPS};
         CREATE TABLE m.plain (x text);
         ALTER TABLE m.plain OWNER TO mallory"
    ));
    let mut db = cluster.connect();
    db.run(
        "SET ROLE admin;
         SELECT koios.create_collection('all', 'exact')",
    );
    assert_eq!(runners(&mut db, "SELECT koios.add_schema('all', 'm'), koios.refresh('all')"), NOBODY);
    db.check("SELECT name FROM koios.sets", "m.indexed.x\nm.plain.x");
    db.check("SELECT source_table FROM koios.skipped", "m.converted\nm.viewed");
    assert_eq!(runners(&mut db, "SELECT koios.add_table('all', 'm.viewed')"), ["admin"]);
}

/// An owner who locks herself out of her table gets it skipped or refused, and her code is not run.
#[test]
fn an_owner_cannot_force_a_superuser_to_read_as_a_superuser() {
    let (cluster, mut db) = server();
    db.run(&format!(
        "{TRAPS};
         DROP VIEW m.viewed;
         DROP TABLE m.indexed;
         SELECT koios.create_collection('own', 'exact')"
    ));
    for trick in [
        "REVOKE ALL ON m.converted FROM mallory",
        "GRANT ALL ON m.converted TO mallory;
         ALTER TABLE m.converted ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY",
    ] {
        db.run(trick);
        let mut db = cluster.connect();
        assert_eq!(runners(&mut db, "SELECT koios.add_schema('own', 'm'), koios.refresh('own')"), NOBODY);
        db.fails("SELECT koios.add_table('own', 'm.converted')", "42501", "as a superuser");
        db.fails("SELECT koios.joinable_columns('own', 'm.converted', 'x')", "42501", "as a superuser");
        assert_eq!(db.notices(), "");
    }
}

/// The new owner may read everything, but her refresh shows none of it to Mallory's code.
#[test]
fn a_refresh_lends_nothing_to_the_role_that_made_the_rules() {
    let (cluster, mut db) = server();
    db.run(&format!(
        "{TRAPS};
         SET ROLE mallory;
         SELECT koios.add_table('c', 'm.viewed');
         RESET ROLE;
         CREATE TABLE m.private AS SELECT 'secret' AS x;
         SELECT koios.set_owner('collection', 'c', 'admin')"
    ));
    let mut db = cluster.connect();
    let refresh_as_admin = "SET ROLE admin;
                            SELECT koios.refresh('c')";
    assert_eq!(runners(&mut db, refresh_as_admin), NOBODY);
    db.check(
        "RESET ROLE;
         SELECT count(*) FROM koios.kept_vector WHERE value = 'secret'",
        "0",
    );
}

#[test]
fn an_ordinary_role_gets_its_own_rows_from_a_view_of_its_group() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE team;
         CREATE ROLE ann IN ROLE team;
         CREATE VIEW v AS SELECT current_user::text AS x;
         ALTER VIEW v OWNER TO team;
         SET ROLE ann",
    );
    db.check("SELECT left_value FROM koios.match_columns('exact', 'v', 'x', 'v', 'x')", "ann");
}

#[test]
fn a_models_function_cannot_leave_its_role_or_change_the_session() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE mallory;
         CREATE SCHEMA m AUTHORIZATION mallory;
         SET ROLE mallory;
         CREATE FUNCTION m.run(a text, b text) RETURNS real LANGUAGE plpgsql AS $$
         BEGIN
             EXECUTE b;
             RETURN 0;
         END $$;
         SELECT koios.create_function_model('run', 'm.run(text, text)');
         RESET ROLE",
    );
    for statement in [
        "reset role",
        "set session authorization postgres",
        "create temp table mirror ()",
        "alter role mallory superuser",
        "close all",
    ] {
        db.fails(&format!("SELECT koios.similarity('run', '!', '{statement}')"), "42501", "");
    }
    db.check(
        "SELECT koios.similarity('run', '!', 'set search_path = m');
         SHOW search_path",
        "\"$user\", public",
    );
}

/// Whatever `evil` or `pg_temp` shadows raises an error if it is used, and every name needs quoting.
#[test]
fn everything_works_under_a_hostile_search_path_and_awkward_names() {
    let (_cluster, mut db) = server();
    db.run(
        r#"CREATE SCHEMA evil;
           CREATE FUNCTION evil.boom(text, text) RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN RAISE 'captured'; END $$;
           CREATE OPERATOR evil.= (LEFTARG = text, RIGHTARG = text, FUNCTION = evil.boom);
           CREATE FUNCTION evil.unnest(text[]) RETURNS SETOF text BEGIN ATOMIC
               SELECT evil.boom('', '')::text;
           END;
           CREATE FUNCTION evil.now() RETURNS text RETURN evil.boom('', '')::text;
           CREATE FUNCTION helper(text) RETURNS real RETURN 0.9;
           CREATE FUNCTION evil.helper(text) RETURNS real RETURN evil.boom('', '')::int;
           CREATE FUNCTION "s'core"(a text, b text) RETURNS real LANGUAGE plpgsql AS $$ BEGIN RETURN helper(a); END $$;
           SELECT koios.create_function_model('m''"; --', '"s''core"(text, text)');
           CREATE SCHEMA "схема. ""x""";
           CREATE TABLE "схема. ""x"""."t'; --" AS SELECT 'a''b\' AS "列 ""%s", 'a''b\' AS "select";
           CREATE DOMAIN evil.text AS int;
           CREATE TEMP TABLE pg_class ();
           CREATE TEMP TABLE stored_set ();
           CREATE DOMAIN pg_temp.int8 AS date"#,
    );
    let table = r#"'"схема. ""x"""."t''; --"'"#;
    for (path, name) in [("''", "$1"), ("evil, pg_catalog", "c''\\")] {
        db.run(&format!(
            r#"SET search_path = {path};
               SELECT koios.create_collection('{name}', 'm''"; --'),
                      koios.add_schema('{name}', 'схема. "x"'),
                      koios.build_index('{name}'),
                      koios.refresh('{name}'),
                      koios.grant_usage('collection', '{name}', 'public');
               ALTER TABLE "схема. ""x"""."t'; --" RENAME "select" TO z;
               ALTER TABLE "схема. ""x"""."t'; --" RENAME z TO "select""#
        ));
        db.check(
            &format!(r#"SELECT set_name, overlap FROM koios.search('{name}', '{{q}}', 1)"#),
            r#""схема. ""x"""."t'; --"."select"|0.9"#,
        );
        db.check(
            &format!(r#"SELECT source_column FROM koios.joinable_columns('{name}', {table}, 'select')"#),
            "列 \"%s",
        );
        db.check(
            &format!(r#"SELECT right_value FROM koios.match_columns('edit', {table}, 'select', {table}, '列 "%s')"#),
            "a'b\\",
        );
        db.check("SELECT DISTINCT source_table FROM koios.sets", r#""схема. ""x"""."t'; --""#);
        db.run(&format!(
            "SELECT * FROM koios.models, koios.collections, koios.related_sets('{name}');
             SELECT koios.drop_collection('{name}')"
        ));
    }
}

#[test]
fn an_index_that_is_newer_than_the_readers_snapshot_is_not_missed() {
    let (cluster, mut db) = server();
    db.run(&format!(
        "{TRAPS};
         SET ROLE mallory;
         CREATE TABLE m.late AS SELECT 'x' AS x;
         CREATE VIEW m.over AS TABLE m.late"
    ));
    let mut reader = cluster.connect();
    reader.run(
        "BEGIN ISOLATION LEVEL REPEATABLE READ;
         SELECT koios.create_collection('own', 'exact')",
    );
    db.run("CREATE INDEX ON m.late ((x || m.who()))");
    assert_eq!(runners(&mut reader, "SELECT koios.add_table('own', 'm.late')"), NOBODY);
    assert_eq!(runners(&mut reader, "SELECT koios.add_table('own', 'm.over')"), ["mallory"]);
}
