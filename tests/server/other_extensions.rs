//! A read gives what a SELECT would, where another extension changes queries. stand_in.c plays that extension.

use std::process::Command;

use super::*;

fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

fn server_with_stand_in() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    let pg_config = std::env::var("PG_CONFIG").unwrap_or("pg_config".into());
    let headers = output_of(Command::new(pg_config).arg("--includedir-server"));
    let library = cluster.folder().join("stand_in.so");
    let options = ["-shared", "-fPIC", "-D_GNU_SOURCE", "-Wall", "-Wextra", "-Werror", "-isystem", &headers];
    output_of(Command::new("cc").args(options).arg(root().join("tests/server/stand_in.c")).arg("-o").arg(&library));
    db.run(&format!(
        "ALTER DATABASE postgres SET session_preload_libraries = '{}';
         CREATE TABLE asked AS SELECT unnest('{{Oslo,Rome,Bern,hidden}}'::text[]) AS city",
        library.display()
    ));
    let db = cluster.connect();
    (cluster, db)
}

/// The table's own storage holds Bern. A SELECT gives Oslo and Rome.
fn table_with_rows_elsewhere(table: &str) -> String {
    format!(
        "CREATE SCHEMA IF NOT EXISTS s;
         CREATE SCHEMA IF NOT EXISTS elsewhere;
         CREATE TABLE s.{table} AS SELECT 'Bern' AS city;
         CREATE TABLE elsewhere.{table} AS SELECT unnest('{{Oslo,Rome}}'::text[]) AS city"
    )
}

fn linked(table: &str) -> String {
    format!(
        "SELECT right_value FROM koios.link('asked', 'city', '{table}', 'city') WHERE left_value = right_value ORDER BY 1"
    )
}

#[track_caller]
fn assert_read_as_selected(db: &mut Db, table: &str) {
    db.check(&format!("TABLE s.{table}"), "Oslo\nRome");
    db.check(&linked(&format!("s.{table}")), "Oslo\nRome");
    db.run(&format!("SELECT koios.index_schema('s', 'c', 'exact'); INSERT INTO elsewhere.{table} VALUES ('Lima')"));
    db.check(&format!("SELECT size, stale FROM koios.sets WHERE source_table = 's.{table}'"), "2|t");
    db.check("SELECT * FROM koios.refresh_stale('c')", "0|1|0");
}

#[test]
fn a_distributed_table_is_read_through_a_query_and_is_always_stale() {
    let (_cluster, mut db) = server_with_stand_in();
    db.run(&table_with_rows_elsewhere("distributed"));
    db.run(
        "CREATE TABLE s.local AS SELECT 'Bern' AS city;
         CREATE TABLE pg_dist_partition AS SELECT 's.distributed'::regclass AS logicalrelid;
         ALTER TABLE pg_dist_partition SET SCHEMA pg_catalog",
    );
    assert_read_as_selected(&mut db, "distributed");
    db.check("SELECT stale FROM koios.sets WHERE source_table = 's.local'", "f");
}

#[test]
fn a_hypertable_and_its_chunks_are_read_through_a_query_and_are_always_stale() {
    let (_cluster, mut db) = server_with_stand_in();
    db.run(&[table_with_rows_elsewhere("hyper"), table_with_rows_elsewhere("chunk")].join(";"));
    db.run(
        "ALTER TABLE s.chunk INHERIT s.hyper;
         CREATE SCHEMA _timescaledb_catalog;
         CREATE TABLE _timescaledb_catalog.hypertable AS SELECT 's'::name AS schema_name, 'hyper'::name AS table_name",
    );
    assert_read_as_selected(&mut db, "hyper");
    assert_read_as_selected(&mut db, "chunk");

    // A list that cannot be understood may hold any table.
    db.run("ALTER TABLE _timescaledb_catalog.hypertable DROP table_name");
    db.run(&table_with_rows_elsewhere("unlisted"));
    assert_read_as_selected(&mut db, "unlisted");
}

#[test]
fn an_ordinary_roles_namesake_of_an_extensions_catalog_is_not_read() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE ROLE ann;
         CREATE TABLE t AS SELECT 'Bern' AS city;
         CREATE SCHEMA _timescaledb_catalog AUTHORIZATION ann
             CREATE TABLE hypertable (schema_name name, table_name name);
         INSERT INTO _timescaledb_catalog.hypertable VALUES ('public', 't');
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 't')",
    );
    db.check("SELECT stale FROM koios.sets", "f");
}

#[test]
fn other_access_methods_and_on_request_all_tables_are_read_through_a_query() {
    let (_cluster, mut db) = server_with_stand_in();
    db.run(
        "CREATE ACCESS METHOD other TYPE TABLE HANDLER heap_tableam_handler; SET default_table_access_method = other",
    );
    db.run(&table_with_rows_elsewhere("columnar"));
    assert_read_as_selected(&mut db, "columnar");

    db.run("RESET default_table_access_method; SET koios.read_by_query = on");
    db.run(&table_with_rows_elsewhere("unknown"));
    assert_read_as_selected(&mut db, "unknown");
    db.fails("CREATE ROLE ann; SET ROLE ann; SET koios.read_by_query = off", "42501", "permission denied");
}

#[test]
fn a_masked_role_gets_only_masked_values() {
    let (cluster, mut db) = server_with_stand_in();
    db.run(
        "CREATE ROLE ann LOGIN IN ROLE pg_read_all_data;
         CREATE SCHEMA s;
         CREATE TABLE s.t AS SELECT unnest('{Oslo,Rome}'::text[]) AS city;
         CREATE TABLE s.u AS TABLE s.t;
         SECURITY LABEL FOR anon ON COLUMN s.t.city IS 'hidden';
         CREATE MATERIALIZED VIEW s.emptied AS TABLE s.u;
         SELECT koios.index_schema('s', 'c'), koios.add_table('c', 's.emptied');
         REFRESH MATERIALIZED VIEW s.emptied WITH NO DATA;
         SELECT koios.grant_usage('collection', 'c', 'ann')",
    );
    let mut ann = cluster.connect_to("postgres", "ann");
    let look_up = "SELECT right_value FROM koios.lookup('c', 's.t', 'city', 'oslo')";
    ann.check(look_up, "Oslo");

    db.run("SECURITY LABEL FOR anon ON ROLE ann IS 'MASKED'");
    ann.check("SELECT DISTINCT city FROM s.t", "hidden");
    ann.check(look_up, "");
    ann.check(&linked("s.t"), "hidden");
    ann.check("SELECT right_value FROM koios.match_columns('exact', 'asked', 'city', 's.t', 'city')", "hidden");
    ann.check("SELECT found('{Oslo}'), found('{hidden}')", "s.u.city=1|s.t.city=1");
    ann.check("SELECT count(*) FROM koios.suggest_joins('c', min_score => 0)", "0");
    ann.check("SELECT size, stale FROM koios.sets", "1|t\n2|t");
    let dump = cluster.run("pg_dump", &["--username=ann", "--dbname=postgres", "--data-only"]);
    assert!(dump.contains("COPY koios.stored_set") && !dump.contains("s.t.city"), "{dump}");

    // What she stores is nobody else's idea of the column.
    ann.run("SELECT koios.create_collection('hers', 'exact'), koios.add_table('hers', 's.t')");
    db.check("SELECT count(*) FROM koios.search('hers', '{hidden,Oslo}')", "0");
    db.check(look_up, "Oslo");
}
