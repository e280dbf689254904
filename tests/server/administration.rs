//! What a DBA does: limits, changes of ownership, and dumps without a superuser.

use super::*;

#[test]
fn no_user_can_pass_the_memory_ceiling() {
    let (cluster, mut db) = server_with(&["koios.memory_ceiling = '1MB'"]);
    db.run("CREATE ROLE ann LOGIN");
    let dense_join = "SELECT koios.semantic_overlap('edit', words(1, 900), words(2, 900), 0.01)";
    let large_set = "
        SELECT koios.create_collection('c', 'exact');
        SELECT koios.add_set('c', 's', ARRAY(SELECT md5(n::text) FROM generate_series(1, 100000) n))";

    // Until the library is loaded, the server lets anyone set anything under its name.
    let mut ann = cluster.connect_to("postgres", "ann");
    ann.run("SET koios.memory_ceiling = 0; SET koios.max_memory = '1GB'; SET koios.max_build_memory = '1GB'");
    ann.fails(dense_join, "53200", "koios.memory_ceiling");
    ann.fails(large_set, "53200", "koios.memory_ceiling");
    ann.fails("SET koios.memory_ceiling = 0", "42501", "permission denied");

    let mut psql = cluster.client("psql");
    let output = psql
        .env("PGOPTIONS", "-c koios.memory_ceiling=0")
        .args(["-XUann", "postgres", "-c", dense_join])
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("permission denied to set parameter \"koios.memory_ceiling\"")
    );

    db.run(&format!("SET koios.memory_ceiling = 0; {dense_join}"));
}

#[test]
fn the_documented_grants_limit_who_may_create_and_outlast_an_update() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios VERSION '0.1.0'; CREATE ROLE ann");
    db.run(&docs::block("docs/privileges.md", "sql creators"));
    db.run("ALTER EXTENSION koios UPDATE; SET ROLE ann");
    let constructors = db.run(
        "SELECT proname FROM pg_proc
         WHERE pronamespace = 'koios'::regnamespace AND proname ~ '^(create|load)_' AND has_function_privilege(oid, 'EXECUTE')",
    );
    assert_eq!(constructors, "");
    db.fails("SELECT koios.create_collection('c', 'exact')", "42501", "permission denied");
    db.run("RESET ROLE; GRANT koios_creator TO ann; SET ROLE ann; SELECT koios.create_collection('c', 'exact')");
}

#[test]
fn index_schema_makes_a_collection_only_for_a_role_that_may_create_one() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios VERSION '0.2.0'; CREATE ROLE ann");
    db.run("SELECT koios.create_collection('given', 'exact'), koios.set_owner('collection', 'given', 'ann')");
    db.run(&docs::block("docs/privileges.md", "sql creators"));
    for step in [NO_CHANGE, "ALTER EXTENSION koios UPDATE"] {
        db.run(&format!("RESET ROLE; {step}"));
        db.run("SET ROLE ann");
        assert_hint(&db.fails("SELECT koios.index_schema()", "42501", "permission denied"), "create_collection");
        db.check("SELECT collection FROM koios.index_schema('public', 'given')", "given");
    }
    db.check(
        "RESET ROLE; GRANT koios_creator TO ann; SET ROLE ann; SELECT collection FROM koios.index_schema()",
        "public",
    );
}

/// Ann's model reads Ann's table.
const ANNS_MODEL: &str = "
    CREATE ROLE ann;
    CREATE ROLE ben;
    CREATE ROLE guest;
    CREATE SCHEMA a AUTHORIZATION ann;
    SET ROLE ann;
    GRANT USAGE ON SCHEMA a TO PUBLIC;
    CREATE TABLE a.scores AS SELECT 0.5::real AS score;
    CREATE FUNCTION a.score(text, text) RETURNS real RETURN (SELECT score FROM a.scores);
    SELECT koios.create_function_model('f', 'a.score(text, text)'), koios.grant_usage('model', 'f', 'guest');
    SELECT koios.create_collection('c', 'f');
    RESET ROLE";

#[test]
fn a_function_model_goes_with_its_function_to_a_new_owner() {
    let (_cluster, mut db) = server();
    db.run(ANNS_MODEL);
    for step in ["REASSIGN OWNED BY ann TO ben", "DROP OWNED BY ann; DROP ROLE ann"] {
        db.run(&format!("RESET ROLE; {step}; SET ROLE guest"));
        db.check("SELECT owner, koios.similarity(name, 'a', 'b') FROM koios.models WHERE name = 'f'", "ben|0.5");
    }
    db.run("SET ROLE ben; SELECT koios.revoke_usage('model', 'f', 'guest')");
}

#[test]
fn a_function_that_goes_to_a_superuser_runs_with_its_callers_rights() {
    let (_cluster, mut db) = server();
    db.run(ANNS_MODEL);
    db.run("REASSIGN OWNED BY ann TO postgres; DROP OWNED BY ann; DROP ROLE ann");
    db.check("SELECT koios.similarity('f', 'a', 'b')", "0.5");
    db.fails("SET ROLE guest; SELECT koios.similarity('f', 'a', 'b')", "42501", "table scores");
}

#[test]
fn the_documented_statements_hand_over_all_that_a_role_owns() {
    let (_cluster, mut db) = server();
    db.run(ANNS_MODEL);
    db.run(&docs::block("docs/privileges.md", "sql reassign"));
    db.check(
        "SELECT owner FROM koios.collections UNION ALL SELECT owner FROM koios.models WHERE name = 'f'",
        "ben\nben",
    );
}

#[test]
fn calls_work_once_the_installing_role_is_no_superuser() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(
        "CREATE ROLE installer SUPERUSER;
         SET ROLE installer;
         CREATE EXTENSION koios;
         RESET ROLE;
         ALTER ROLE installer NOSUPERUSER;
         CREATE SCHEMA s;
         CREATE TABLE s.t AS SELECT 'Paris' AS x;
         CREATE VIEW s.v AS TABLE s.t;
         CREATE FUNCTION s.score(text, text) RETURNS real RETURN 0.9;
         ANALYZE s.t",
    );
    db.run(
        "SELECT koios.create_function_model('f', 's.score(text, text)'), koios.create_collection('c', 'f');
         SELECT koios.add_schema('c', 's'), koios.build_index('c');
         ALTER SCHEMA s RENAME TO t;
         SELECT * FROM koios.refresh('c'), koios.models, koios.collections, koios.sets, koios.skipped, koios.shards",
    );
    db.check("SELECT similarity FROM koios.match_columns('f', 't.t', 'x', 't.v', 'x')", "1");
    db.check("SELECT set_name FROM koios.joinable_columns('c', 't.t', 'x')", "t.v.x");
    db.check("SELECT function_schema FROM koios.model", "t");
    db.fails("SELECT koios.search('nope', '{a}')", "42704", "does not exist");
    db.run("SELECT koios.build_index_async('c')");
    wait_for(&mut db, "SELECT state = 'done' FROM koios.builds");
    assert!(cluster.run("pg_dump", &[]).contains("t.t.x"));
}

#[test]
fn the_databases_owner_can_dump_it_and_gets_nothing_that_is_not_theirs() {
    let cluster = Cluster::start(&[]);
    cluster.connect().run("CREATE ROLE shop LOGIN");
    cluster.connect().run("CREATE DATABASE shop OWNER shop");
    let mut admin = cluster.connect_to("shop", "postgres");
    let mut owner = cluster.connect_to("shop", "shop");
    let dump = |options: &[&str]| cluster.run("pg_dump", &[&["--username=shop", "--dbname=shop"], options].concat());
    admin.run("CREATE EXTENSION koios");
    assert!(admin.notices().starts_with("WARNING: a pg_dump by the database's owner"));
    assert!(!dump(&["--verbose", "--schema-only"]).contains("WARNING"));
    assert!(!dump(&["--verbose"]).contains("WARNING"));

    owner.run(
        "CREATE TABLE t AS SELECT 'x' AS x;
         SELECT koios.create_collection('own', 'exact'), koios.add_table('own', 't')",
    );
    for options in [&[][..], &["--inserts"], &["--column-inserts"]] {
        assert!(dump(options).contains("public.t.x"), "{options:?}");
    }

    admin.run("SELECT koios.create_collection('classified', 'exact'), koios.add_set('classified', 'secret', '{x}')");
    // Only a verbose pg_dump passes on the server's warnings.
    let partial = dump(&["--verbose"]);
    assert!(
        partial.contains("CREATE TABLE public.t") && !partial.contains("secret") && !partial.contains("classified")
    );
    owner.fails("SELECT name FROM koios.stored_set", "42501", "permission denied");
    owner.check("SELECT count(*) FROM koios._dumped_rows('stored_set', NULL::koios.stored_set)", "0");

    let cure = partial.lines().find_map(|line| line.split_once("For complete dumps: ")).unwrap().1;
    admin.run(cure);
    assert!(dump(&[]).contains("classified"));
    assert_eq!(dump(&["--jobs=2", "--format=directory", "--file=parallel"]), "");
}

#[test]
fn caught_errors_and_notices_leave_no_memory_behind() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE FUNCTION fail(text, text) RETURNS real LANGUAGE plpgsql AS $$ BEGIN RAISE DEBUG 'a'; RETURN 1 / 0; END $$;
         SELECT koios.create_function_model('f', 'fail(text, text)')",
    );
    let mut bytes_after_errors = || {
        db.run(
            "DO $$ BEGIN
                 FOR n IN 1..2000 LOOP
                     BEGIN PERFORM koios.similarity('f', 'a', 'b'); EXCEPTION WHEN division_by_zero THEN END;
                 END LOOP;
             END $$",
        );
        db.number(
            "SELECT sum(used_bytes) FROM pg_backend_memory_contexts WHERE name IN ('TopMemoryContext', 'koios error')",
        )
    };
    let warm = bytes_after_errors();
    let later = bytes_after_errors();
    assert!(later < warm + 10_000.0, "{warm} bytes grew to {later}");
}
