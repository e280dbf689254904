//! The steps of docs/install.md leave nothing behind.

use std::fs;
use std::process::Command;

use koios_tests::{Cluster, wait_until};
use tempfile::TempDir;

use super::checkout::succeeds;
use super::*;

/// The content of the page's block that is marked `mark`.
fn step(mark: &str) -> String {
    let page = fs::read_to_string(root().join("docs/install.md")).unwrap();
    let (_, from_block) = page.split_once(&format!("```{mark}\n")).unwrap();
    from_block.split_once("```").unwrap().0.to_owned()
}

fn psql(cluster: &Cluster, script: &str) -> String {
    let file = cluster.write_file("script.sql", script);
    cluster.run("psql", &["-XAtq", "-vON_ERROR_STOP=1", "--file", &file])
}

/// Without the lines that hold a random key.
fn dump(cluster: &Cluster) -> Vec<String> {
    cluster.run("pg_dumpall", &[]).lines().filter(|line| !line.contains("restrict ")).map(String::from).collect()
}

/// The files and folders of the data directory that are named after koios, and its lines in the configuration.
fn traces(cluster: &Cluster) -> Vec<String> {
    let paths = succeeds(Command::new("find").arg(".").current_dir(cluster.data())).result;
    let settings = fs::read_to_string(cluster.data().join("postgresql.auto.conf")).unwrap();
    let settings = settings.lines().filter(|line| !line.starts_with("primary_conninfo"));
    paths.lines().chain(settings).filter(|line| line.contains("koios")).map(String::from).collect()
}

fn catch_up(standby: &Cluster, primary: &Cluster) {
    let position = primary.connect().run("SELECT pg_current_wal_lsn()");
    let mut db = standby.connect();
    wait_until("the standby has caught up", || {
        db.run(&format!("SELECT pg_last_wal_replay_lsn() >= '{position}'")) == "t"
    });
}

#[test]
fn the_servers_are_as_they_were() {
    let primary = Cluster::start(&[]);
    psql(
        &primary,
        r#"CREATE ROLE "Ann Lee"; ALTER ROLE "Ann Lee" SET work_mem = '8MB';
           CREATE TABLE towns AS SELECT 'town ' || n AS name FROM generate_series(1, 100) n"#,
    );
    let before = dump(&primary);
    psql(
        &primary,
        r#"CREATE EXTENSION koios;
           SELECT koios.index_schema('public');
           CREATE FUNCTION town(value text) RETURNS text LANGUAGE sql
           AS $$ SELECT right_value FROM koios.lookup('public', 'towns', 'name', value) $$;
           ALTER SYSTEM SET koios.max_memory = '1GB';
           ALTER DATABASE postgres SET koios.max_memory = '2GB';
           ALTER ROLE ALL SET koios.probes = 3;
           ALTER ROLE "Ann Lee" SET koios.probes = 4;
           ALTER ROLE "Ann Lee" IN DATABASE postgres SET koios.probes = 5"#,
    );
    let standby = primary.standby();
    for cluster in [&primary, &standby] {
        psql(cluster, "SELECT koios.search('public', ARRAY['town 1', 'Oslo'])");
        assert!(traces(cluster).iter().any(|trace| trace.contains("/pgsql_tmp/pgsql_tmp_koios_")));
    }

    assert_eq!(psql(&primary, &step("sql uninstall-callers")), "town(text)\n");
    psql(&primary, "DROP FUNCTION town");
    psql(&primary, &step("sql uninstall-database"));
    psql(&primary, &step("sql uninstall-settings"));
    catch_up(&standby, &primary);
    psql(&standby, &step("sql uninstall-settings"));

    assert_eq!(dump(&primary), before);
    for cluster in [&primary, &standby] {
        succeeds(Command::new("sh").current_dir(cluster.data()).args(["-c", &step("sh uninstall-cache")]));
        assert_eq!(traces(cluster), [""; 0]);
        cluster.connect().check("SELECT count(*) FROM pg_db_role_setting WHERE setconfig::text ~ 'koios'", "0");
    }
}

#[test]
fn the_files_of_every_version_go_and_others_stay() {
    let destination = TempDir::new().unwrap();
    let run = |script| succeeds(Command::new(root().join(script)).env("DESTDIR", destination.path()));
    run("scripts/install.sh");
    let control = files_under(destination.path()).into_iter().find(|file| file.ends_with("koios.control")).unwrap();
    fs::write(control.with_file_name("koios--0.0.9.sql"), "").unwrap();
    let another_extension = control.with_file_name("koios_extras.control");
    fs::write(&another_extension, "").unwrap();

    run("scripts/uninstall.sh");
    assert_eq!(files_under(destination.path()), [another_extension]);
}
