//! koios never stops a publication of all tables.

use super::*;

const USE_KOIOS: &str = "
    SELECT koios.create_tfidf_model('m', $$VALUES ('a')$$), koios.create_collection('c', 'm');
    SELECT koios.add_schema('c', 'public'), koios.add_set('c', 'own', ARRAY[current_setting('cluster_name')]);
    SELECT koios.build_index('c');
    SELECT koios.create_collection('keys', 'exact');
    SELECT koios.add_set('keys', 'large', ARRAY(SELECT generate_series(1, 20000)::text))";

struct Pair {
    publisher_cluster: Cluster,
    _subscriber_cluster: Cluster,
    publisher: Db,
    subscriber: Db,
}

impl Pair {
    /// Both sides have the user's table `t`, and nothing flows yet.
    fn new() -> Self {
        let publisher_cluster = Cluster::start(&["wal_level = logical", "cluster_name = publisher"]);
        let subscriber_cluster = Cluster::start(&["cluster_name = subscriber", "wal_retrieve_retry_interval = 100"]);
        let mut publisher = publisher_cluster.connect();
        let mut subscriber = subscriber_cluster.connect();
        publisher.run("CREATE TABLE t (x text PRIMARY KEY)");
        subscriber.run("CREATE TABLE t (x text PRIMARY KEY)");
        Self { publisher_cluster, _subscriber_cluster: subscriber_cluster, publisher, subscriber }
    }

    fn subscribe(&mut self, options: &str) {
        self.publisher.run("CREATE PUBLICATION everything FOR ALL TABLES");
        let folder = self.publisher_cluster.folder().display();
        self.subscriber.run(&format!(
            "CREATE SUBSCRIPTION s CONNECTION 'host={folder} dbname=postgres user=postgres' PUBLICATION everything WITH ({options})"
        ));
        wait_for(&mut self.subscriber, "SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel");
    }

    /// A row that is written after all else arrives only if all else has been applied.
    #[track_caller]
    fn assert_rows_flow(&mut self, value: &str) {
        self.publisher.run(&format!("INSERT INTO t VALUES ('{value}')"));
        wait_for(&mut self.subscriber, &format!("SELECT EXISTS (SELECT FROM t WHERE x = '{value}')"));
    }
}

#[test]
fn installing_and_updating_publish_nothing_and_the_first_write_warns() {
    let mut pair = Pair::new();
    pair.subscribe("binary = false");
    pair.publisher.run("CREATE EXTENSION koios; SELECT koios.similarity('edit', 'a', 'b')");
    pair.assert_rows_flow("installed");

    // 0.1.0 published its built-in models, so its rows go in where no publication sees them.
    pair.publisher.run(
        "DROP EXTENSION koios;
         ALTER PUBLICATION everything SET (publish = 'update, delete');
         CREATE EXTENSION koios VERSION '0.1.0';
         ALTER PUBLICATION everything SET (publish = 'insert, update, delete')",
    );
    pair.publisher.run("ALTER EXTENSION koios UPDATE");
    pair.assert_rows_flow("updated");
    assert_eq!(pair.publisher.notices(), "");

    pair.publisher.run("SELECT koios.create_collection('c', 'exact')");
    assert!(pair.publisher.notices().starts_with("WARNING: publication \"everything\" includes the tables of koios"));
    pair.publisher.run("SELECT koios.add_set('c', 's', '{a}')");
    assert_eq!(pair.publisher.notices(), "");

    // The cure that the warning names.
    pair.subscriber.run("CREATE EXTENSION koios");
    pair.assert_rows_flow("cured");
}

#[test]
fn with_koios_on_both_sides_rows_flow_and_each_side_keeps_its_own_collections() {
    for options in ["binary = false", "binary = true"] {
        let mut pair = Pair::new();
        for db in [&mut pair.publisher, &mut pair.subscriber] {
            db.run("CREATE EXTENSION koios");
            db.run(USE_KOIOS);
        }
        pair.subscribe(options);
        pair.publisher.run(
            "SELECT koios.create_collection('new', 'exact'), koios.add_table('new', 't'), koios.build_index('new');
             SELECT koios.add_set('c', 'own', '{changed}'), koios.grant_usage('collection', 'c', 'public');
             SELECT koios.drop_collection('c'), koios.drop_model('m'), koios.drop_collection('keys')",
        );
        pair.assert_rows_flow("arrived");

        let missing = pair.subscriber.fails("SELECT koios.search('new', '{a}')", "42704", "does not exist");
        assert!(missing.detail().unwrap().contains("Logical replication does not carry collections"));
        pair.subscriber.check(
            "SELECT koios.refresh('c'), koios.verify_index('c');
             SELECT set_name FROM koios.search('c', '{subscriber,arrived}')",
            "own\npublic.t.x",
        );
        pair.subscriber.check("SELECT overlap, set_size FROM koios.search('keys', '{1,20000}')", "2|20000");
    }
}

#[test]
fn a_subscription_of_an_ordinary_role_goes_on_after_the_cure_that_the_warning_names() {
    let mut pair = Pair::new();
    pair.publisher.run("CREATE EXTENSION koios");
    pair.subscriber.run("CREATE EXTENSION koios; CREATE ROLE feed LOGIN SUPERUSER; ALTER TABLE t OWNER TO feed");
    let asks_for_passwords = pair.subscriber.number("SHOW server_version_num") >= 160_000.0;
    pair.subscribe(if asks_for_passwords { "password_required = false" } else { "binary = false" });
    pair.subscriber.run("ALTER SUBSCRIPTION s OWNER TO feed; ALTER ROLE feed NOSUPERUSER");
    pair.assert_rows_flow("as an ordinary role");

    pair.publisher.run("SELECT koios.index_schema()");
    assert!(pair.publisher.notices().contains("whose subscription is not a superuser's"));
    wait_for(&mut pair.subscriber, "SELECT apply_error_count > 0 FROM pg_stat_subscription_stats");
    pair.subscriber.run("ALTER SUBSCRIPTION s OWNER TO postgres");
    pair.assert_rows_flow("cured");
    pair.subscriber.check("SELECT count(*) FROM koios.collections", "0");
}

#[test]
fn a_restore_that_acts_as_a_replica_keeps_its_rows() {
    let (_cluster, mut db) = server();
    db.run("SET session_replication_role = replica");
    db.run(
        "SELECT koios.create_collection('c', 'exact'), koios.add_set('c', 'a', '{x}'), koios.add_set('c', 'b', '{x}')",
    );
    db.check("SELECT koios.remove_set('c', 'b'); SELECT found('{x}')", "a=1");
}

#[test]
fn references_go_through_binary_copy_by_name() {
    let (cluster, mut db) = server();
    let file = cluster.folder().join("references").display().to_string();
    let objects = "CREATE ROLE ann; CREATE TABLE \"é\" (x text)";
    db.run(&format!(
        r#"{objects};
           CREATE TABLE refs (c koios.column_ref, r koios.role_ref[]);
           INSERT INTO refs VALUES ('public.é.x', '{{ann,public,-}}');
           COPY refs TO '{file}' (FORMAT binary);
           TRUNCATE refs;
           DROP ROLE ann;
           DROP TABLE "é";
           {objects};
           COPY refs FROM '{file}' (FORMAT binary)"#
    ));
    db.check("TABLE refs", r#""public"."é"."x"|{"\"ann\"",public,-}"#);
}
