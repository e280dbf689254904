//! What `koios.find` sees: under snapshots, beside other sessions, in any state of its index, and for whom.

use koios_tests::find::{MISSED_PEOPLE, SIGN_UP, SIGN_UPS};

use super::find::{CUSTOMERS, INDEX, ids};
use super::*;

const NEWCOMER: &str = "INSERT INTO customers (id, name, town) VALUES (9, 'Odile Marchetti', 1)";

fn indexed_server() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(CUSTOMERS);
    db.run(INDEX);
    (cluster, db)
}

fn odile() -> String {
    ids("'name', 'Odile Marcheti'")
}

#[test]
fn it_sees_exactly_the_rows_of_its_snapshot() {
    let (cluster, mut db) = indexed_server();
    let mut earlier = cluster.connect();
    earlier.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SELECT 1");
    db.run(&format!("BEGIN; {NEWCOMER}; DELETE FROM customers WHERE id = 5"));
    db.check(&odile(), "9");
    db.check(&ids("'name', 'Ruth Sandell'"), "");
    cluster.connect().check(&odile(), "");
    db.run("COMMIT");
    db.run("VACUUM customers");
    cluster.connect().check(&odile(), "9");
    earlier.check(&odile(), "");
    earlier.check(&ids("'name', 'Ruth Sandell'"), "5");
    db.run("BEGIN; UPDATE customers SET name = 'Piet Vos' WHERE id = 9");
    db.check(&odile(), "");
    db.run("ROLLBACK");
    db.check(&odile(), "9");
}

#[test]
fn it_works_in_an_update_and_on_a_standby() {
    let (cluster, mut db) = indexed_server();
    db.run(
        "ALTER TABLE customers ADD twin int;
         UPDATE customers c SET twin = (SELECT id::int FROM koios.find('customers', 'name', c.name, exclude_id => c.id::text))
         WHERE id <= 100",
    );
    db.check("SELECT id, twin FROM customers WHERE twin IS NOT NULL ORDER BY id", "20|100\n100|20");
    let standby = cluster.standby();
    let mut reader = standby.connect();
    db.run(NEWCOMER);
    wait_for(&mut reader, "SELECT count(*) = 1 FROM customers WHERE id = 9");
    reader.check(&odile(), "9");
    assert_eq!(reader.notices(), "");
}

#[test]
fn any_valid_index_serves_and_spares_the_table() {
    let (_cluster, mut db) = server_with(&["autovacuum = off"]);
    db.run(CUSTOMERS);
    db.run("CREATE INDEX CONCURRENTLY by_name ON customers USING gin (koios.terms(street), koios.terms(name))");
    db.run(NEWCOMER);
    let scans = "SELECT pg_stat_get_xact_numscans('customers'::regclass)";
    for upkeep in
        ["SELECT 1", "ANALYZE customers", "SELECT gin_clean_pending_list('by_name')", "REINDEX TABLE customers"]
    {
        db.run(upkeep);
        db.run("BEGIN");
        let before = db.run(scans);
        db.check(&odile(), "9");
        db.check(scans, &before);
        db.run("COMMIT");
    }
    db.run("UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'by_name'::regclass");
    db.check(&odile(), "9");
    assert!(db.notices().contains("reads the table"));
}

#[test]
fn an_index_that_lacks_the_versions_of_an_old_snapshot_is_not_used() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE customers (id int PRIMARY KEY, name text); INSERT INTO customers VALUES (9, 'Odile Marchetti')",
    );
    db.run("INSERT INTO customers SELECT n, word(n) FROM generate_series(100, 160) n");
    let mut earlier = cluster.connect();
    earlier.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    db.run("UPDATE customers SET name = 'Piet Vos' WHERE id = 9");
    db.run(INDEX);
    earlier.check(&odile(), "9");
    assert!(earlier.notices().contains("reads the table"));
}

#[test]
fn partitions_and_children_are_searched_whatever_the_order_of_their_columns() {
    let (_cluster, mut db) = server();
    db.run(CUSTOMERS);
    db.run(
        "CREATE TABLE parted (id int, name text, town int) PARTITION BY LIST (town);
         CREATE TABLE first PARTITION OF parted FOR VALUES IN (0, 1);
         CREATE TABLE empty PARTITION OF parted FOR VALUES IN (5);
         CREATE TABLE second (town int, name text, id int); ALTER TABLE parted ATTACH PARTITION second DEFAULT;
         INSERT INTO parted SELECT id, name, town FROM customers;
         CREATE INDEX ON parted USING gin (koios.terms(name)); CREATE INDEX ON parted (town); ANALYZE first",
    );
    let call = "SELECT id FROM koios.find('parted', 'name', 'Ana Quirogga', key => 'id'";
    db.check(&format!("{call}, best_n => 2)"), "20\n100");
    db.check(&format!("{call}, block => 'town', block_values => '{{2}}')"), "100");
    assert_eq!(db.notices(), "");

    db.run(&format!(
        "{INDEX}; CREATE TABLE more () INHERITS (customers); INSERT INTO more VALUES (9, 'Odile Marchetti')"
    ));
    db.check(&odile(), "9");
    assert!(db.notices().contains("reads the table"));
    db.run("CREATE INDEX ON more USING gin (koios.terms(name))");
    db.check(&odile(), "9");
    assert_eq!(db.notices(), "");
}

#[test]
fn it_needs_select_on_the_columns_that_it_uses_and_nothing_else() {
    let (cluster, mut db) = server();
    db.run(CUSTOMERS);
    db.run("CREATE INDEX ON customers USING gin (koios.terms(name, street)); CREATE ROLE clerk LOGIN");
    let mut clerk = cluster.connect_to("postgres", "clerk");
    let ruth = ids("'name', 'Ruth Sandel'");
    db.run("GRANT SELECT (name) ON customers TO clerk");
    clerk.fails(&ruth, "42501", "customers");
    db.run("GRANT SELECT (id) ON customers TO clerk");
    clerk.check(&ruth, "5");
    assert!(clerk.notices().contains("reads the table"), "an index of a hidden column must not sway the answer");
    db.run(INDEX);
    clerk.check(&ruth, "5");
    assert_eq!(clerk.notices(), "");
    clerk.fails(&ids("'name', 'Ruth', block => 'town', block_values => '{2}'"), "42501", "customers");
    clerk.fails(&ids("'name', 'Ruth', synonyms => 'customers', key => 'street'"), "42501", "customers");
}

#[test]
fn under_row_security_the_answer_is_that_of_the_visible_rows_alone() {
    let (cluster, mut db) = indexed_server();
    db.run(
        "INSERT INTO customers (id, name, town) SELECT -n, 'Ana Quiroga ' || word(n), 1 FROM generate_series(1, 500) n;
         ANALYZE customers; CREATE TABLE visible AS SELECT * FROM customers WHERE town = 2;
         CREATE ROLE clerk LOGIN; GRANT SELECT ON customers, visible TO clerk;
         ALTER TABLE customers ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON customers USING (town = 2)",
    );
    let mut clerk = cluster.connect_to("postgres", "clerk");
    let answers = |table: &str| {
        format!(
            "SELECT f.* FROM unnest('{{Ana Quirogga, Jill Tennyson, Ruth Sandel}}'::text[]) v,
             koios.find('{table}', 'name', v, 0, 3, 'id') f"
        )
    };
    let secured = clerk.run(&answers("customers"));
    assert_eq!(clerk.notices(), "");
    assert!(secured.starts_with("100|") && !secured.contains("Tennyson"), "{secured}");
    assert_eq!(secured, clerk.run(&answers("visible")));
    clerk.check(&ids("'name', 'Ana Quiroga', block => 'town', block_values => '{1}'"), "");
}

#[test]
fn under_serializable_two_inserts_cannot_both_miss_each_other() {
    let (cluster, mut db) = indexed_server();
    let mut other = cluster.connect();
    for session in [&mut db, &mut other] {
        session.run("BEGIN ISOLATION LEVEL SERIALIZABLE");
        session.check(&odile(), "");
    }
    db.run(NEWCOMER);
    other.run(&NEWCOMER.replace('9', "10"));
    db.run("COMMIT");
    other.fails("COMMIT", "40001", "could not serialize");
}

#[test]
fn clients_that_insert_through_a_trigger_beside_vacuum_miss_no_row() {
    let (cluster, mut db) = server();
    db.run(SIGN_UPS);
    std::thread::scope(|scope| {
        let sign_up = |mut client: Db| {
            for person in 0..250 {
                client.client.execute(SIGN_UP, &[&person]).unwrap();
            }
        };
        let connections = (0..8).map(|_| cluster.connect());
        let clients: Vec<_> = connections.map(|client| scope.spawn(move || sign_up(client))).collect();
        while !clients.iter().all(|client| client.is_finished()) {
            db.run("DELETE FROM people WHERE known_as IS NOT NULL AND id % 3 = 0");
            db.run("VACUUM ANALYZE people");
            std::thread::sleep(std::time::Duration::from_millis(100));
        }
    });
    db.check("SELECT count(DISTINCT name) FROM people", "250");
    db.check(MISSED_PEOPLE, "0");
}

#[test]
fn a_cursor_outlives_its_index() {
    let (_cluster, mut db) = indexed_server();
    db.run(
        "BEGIN; DECLARE found CURSOR FOR
         SELECT id FROM unnest('{Ruth Sandell, Jill Tennyson}'::text[]) v, koios.find('customers', 'name', v)",
    );
    db.check("FETCH found", "5");
    db.run("DROP INDEX by_name");
    db.check("FETCH found", "2");
}
