//! `koios.find` as its user meets it: its arguments, its rows and its notices.

use super::*;

/// Six customers among 3,000 others.
pub const CUSTOMERS: &str = "
    CREATE TABLE customers (id int PRIMARY KEY, name varchar(80), street text, born date, town int);
    INSERT INTO customers VALUES
        (1, 'William Tennyson', '9 Elm Drive', '1970-03-02', 1), (2, 'Jill Tennyson', '41 Mill Lane', '1974-06-09', 1),
        (100, 'Ana Quiroga', '7 Quay Street', '1988-11-30', 2), (20, 'Ana Quiroga', '7 Quay Street', '1988-11-30', 1),
        (5, 'Ruth Sandell', NULL, '1949-08-23', 2), (6, 'Harbour Freight Logistics', '2 Dock Road', NULL, 2);
    INSERT INTO customers
    SELECT n, word(n) || ' ' || word(n + 5000), n % 90 || ' ' || word(n % 300) || ' Road', date '1950-01-01' + 7 * n, n % 3
    FROM generate_series(1000, 3999) n";

pub const INDEX: &str = "CREATE INDEX by_name ON customers USING gin (koios.terms(name)) WITH (fastupdate = off)";

pub fn ids(arguments: &str) -> String {
    format!("SELECT id FROM koios.find('customers', {arguments})")
}

/// Runs `check` without an index, and then with `indexes`, which must serve.
fn with_and_without(indexes: &str, check: impl Fn(&mut Db)) {
    let (_cluster, mut db) = server();
    db.run(CUSTOMERS);
    check(&mut db);
    assert!(db.notices().contains("reads the table"));
    db.run(indexes);
    db.notices();
    check(&mut db);
    assert_eq!(db.notices(), "");
}

#[test]
fn a_record_finds_its_row_with_its_values_and_reasons() {
    with_and_without("CREATE INDEX ON customers USING gin (koios.terms(born, street, name))", |db| {
        db.check(
            "SELECT id, row_values, match_rank, method, why #>> '{name,verdict}', why #>> '{born,verdict}'
             FROM koios.find('customers', 'name, street, born', ARRAY['Bill Tennyson', '9 Elm Dr', 'March 2, 1970'])",
            r#"1|{"William Tennyson","9 Elm Drive",1970-03-02}|1|similar|short form|equal"#,
        );
        db.check(&ids("'{name,born}', ARRAY['Ruth Sandel', NULL]"), "5");
        db.check(&ids("'name, born', ARRAY['Ruth Sandel', 'unknown']"), "5");
        db.check(
            "SELECT id, why #>> '{born,verdict}', (why #> '{born,weight}')::float8 < 0
             FROM koios.find('customers', 'name, born', ARRAY['Ruth Sandell', '2001-01-15'], 0)",
            "5|differs|t",
        );
        db.check(&ids("'name, born', ARRAY[NULL, NULL]"), "");
        db.check(&ids("'name', NULL"), "");
        db.check(&ids("'name', 'Zebulon Okonkwo'"), "");
        db.check(&ids("'name', 'HFL', 0"), "6");
    });
}

#[test]
fn repeats_come_in_the_order_of_their_keys_and_runners_up_only_behind_a_sure_row() {
    with_and_without(INDEX, |db| {
        db.check(&ids("'name', 'ana quiroga'"), "20");
        db.check(&ids("'name', 'ana quiroga', best_n => 2::bigint"), "20\n100");
        db.check(&ids("'name', 'ana quiroga', exclude_id => '20'"), "100");
        db.check(&ids("'name', 'ana quiroga', key => 'town, id'"), "(1,20)");
        db.check(&ids("'name', 'Jill Tennyson', best_n => 2"), "2\n1");
        db.check(&ids("'name', 'Jill Tenyson', 1, 2"), "");
    });
}

#[test]
fn the_smallest_key_wins_among_thousands_of_repeats_and_dead_rows_hide_nothing() {
    let (_cluster, mut db) = server();
    db.run(CUSTOMERS);
    db.run(INDEX);
    db.run(
        "INSERT INTO customers (id, name) SELECT -n, 'John Smith' FROM generate_series(1, 6000) n; ANALYZE customers",
    );
    db.check(&ids("'name', 'John Smith'"), "-6000");
    db.check(&ids("'name', 'Smith, John'"), "-6000");
    db.run("DELETE FROM customers WHERE id < 0; INSERT INTO customers (id, name) VALUES (9, 'John A. Smith')");
    db.check(&ids("'name', 'John Smith', 0"), "9");
}

#[test]
fn a_block_is_applied_before_the_budget() {
    with_and_without(&format!("{INDEX}; CREATE INDEX ON customers (town, born)"), |db| {
        db.run("INSERT INTO customers (id, name, town) SELECT -n, 'Ana Quiroga ' || n % 500, 7 FROM generate_series(1, 5000) n");
        db.check(&ids("'name', 'Ana Quirogga', block => 'town', block_values => ARRAY[2]"), "100");
        db.check(&ids("'name', 'Ana Quiroga', best_n => 1::bigint, block => 'town', block_values => '{01}'"), "20");
        db.check(&ids("'name', 'Ana Quiroga', block => 'born, town', block_values => '{30 Nov 1988, 2}'"), "100");
        db.check(&ids("'name', 'Ana Quiroga', block => 'town', block_values => '{99}'"), "");
        db.check(&ids("'name', 'Ana Quiroga', block => 'town', block_values => '{NULL}'"), "");
        db.run("DELETE FROM customers WHERE id < 0");
    });
}

#[test]
fn a_small_block_of_a_large_table_gives_a_row_that_shares_only_common_terms() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "CREATE TABLE customers (id int PRIMARY KEY, name text, town int);
         INSERT INTO customers SELECT n, 'Marchetti ' || word(n), 1 FROM generate_series(100, 15000) n;
         INSERT INTO customers SELECT n, word(n), 2 FROM generate_series(10, 69) n;
         INSERT INTO customers VALUES (99, 'Marchetti', 2);
         {INDEX}; CREATE INDEX ON customers (town); ANALYZE customers"
    ));
    db.check(&ids("'name', 'Marcheti', 0, block => 'town', block_values => '{2}'"), "99");
}

#[test]
fn columns_of_any_type_are_weighed() {
    let indexes =
        "CREATE INDEX ON orders USING gin (koios.terms(total, at, ticket, state)); CREATE INDEX ON orders (state)";
    with_and_without(indexes, |db| {
        if db.run("SELECT to_regclass('orders') IS NULL") == "t" {
            db.run(
                "CREATE TYPE state AS ENUM ('open', 'paid'); CREATE DOMAIN amount AS numeric(9, 2) CHECK (VALUE > 0);
                 CREATE TABLE orders (id int PRIMARY KEY, total amount, at timestamptz, ticket uuid, state state);
                 INSERT INTO orders SELECT n, n * 12.5, timestamptz '2020-01-01 10:00+00' + n * interval '1 day', md5(n::text)::uuid,
                     CASE WHEN n % 2 = 0 THEN 'open'::state ELSE 'paid' END FROM generate_series(1, 900) n",
            );
        }
        db.run("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'German'");
        let found = |arguments: &str| format!("SELECT id, method FROM koios.find('orders', {arguments})");
        db.check(&found("'total, at, state', '{1.25e3, 10.04.2020 19:00, open}'::text[]"), "100|equal");
        db.check(&found("'total, at', '{1251, 10.04.2020 19:00}'::text[]"), "100|similar");
        db.check(&found("'total', '-77777'"), "");
        db.check(&found("'ticket', upper(md5('7'))"), "7|equal");
        db.check(&found("'total', '87.5', block => 'state', block_values => '{paid}'"), "7|equal");
        db.check(
            &found("'total, state', '{NULL, paid}'::text[], 0, block => 'id', block_values => '{7}'"),
            "7|similar",
        );
    });
}

#[test]
fn synonyms_and_bridges_are_applied_to_the_wanted_record() {
    with_and_without(&format!("{INDEX}; CREATE INDEX ON countries USING gin (koios.terms(name))"), |db| {
        db.run(
            "SET client_min_messages = warning;
             CREATE TABLE IF NOT EXISTS other_names (a, b) AS VALUES ('Quickship', 'Harbour Freight Logistics');
             CREATE TABLE IF NOT EXISTS countries AS SELECT unnest('{Germany, France, Italy, Peru, New Zealand}'::text[]) AS name;
             RESET client_min_messages",
        );
        db.check(&ids("'name', 'Quickship'"), "");
        db.check(&ids("'name', 'Quickship', synonyms => 'other_names'"), "6");
        db.check(
            "SELECT id, method FROM koios.find('countries', 'name', 'Deutschland', key => 'name')",
            "Germany|bridge",
        );
    });
}

#[test]
fn the_notice_comes_once_and_its_hint_runs() {
    let (cluster, mut db) = server();
    db.run(
        r#"CREATE TABLE "Odd Names" (id int PRIMARY KEY, "Full Name" text, town int);
           INSERT INTO "Odd Names" VALUES (1, 'Ana Quiroga', 1);
           CREATE INDEX ON "Odd Names" USING gin (koios.terms("Full Name")) WHERE id > 1;
           CREATE INDEX ON "Odd Names" USING gin (koios.terms(upper("Full Name")))"#,
    );
    let sql = r#"SELECT count(id) FROM generate_series(1, 3) n,
                 koios.find('"Odd Names"', 'Full Name', 'Ana Quiroga', block => 'town', block_values => ARRAY[n])"#;
    let output = cluster.client("psql").args(["-XAtc", sql]).output().unwrap();
    let printed = String::from_utf8(output.stderr).unwrap();
    assert_eq!(printed.matches("NOTICE").count(), 1, "{printed}");
    db.run(printed.split_once("HINT:").unwrap().1);
    db.notices();
    db.check(sql, "1");
    assert_eq!(db.notices(), "");
}

#[test]
fn without_a_key_the_id_is_the_ctid_of_the_rows_present_version() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t (name text, visits int); CREATE INDEX ON t USING gin (koios.terms(name));
         INSERT INTO t VALUES ('Ana Quiroga', 0); UPDATE t SET visits = 1",
    );
    db.check("SELECT visits FROM koios.find('t', 'name', 'Ana Quiroga') f JOIN t ON t.ctid = f.id::tid", "1");
    assert!(db.notices().contains("ctids"));
}

#[test]
fn bad_arguments_get_clear_errors() {
    let (_cluster, mut db) = server();
    db.run(CUSTOMERS);
    db.run("CREATE VIEW named AS SELECT *, '{}'::json AS extra FROM customers");
    assert_hint(&db.fails(&ids("'name, street', '{a,b}'"), "22023", "2, not 1"), "::text[]");
    for (arguments, sqlstate, words) in [
        ("'name', ARRAY['a', 'b']", "22023", "1, not 2"),
        ("'nmae', 'a'", "42703", "source_columns"),
        ("NULL, 'a'", "22004", "source_columns"),
        ("'name', 'a', 1.5", "22023", "min_confidence"),
        ("'name', 'a', 'NaN'", "22023", "min_confidence"),
        ("'name', 'a', best_n => 0", "22023", "best_n"),
        ("'name', 'a', block => 'town'", "22023", "block_values"),
        ("'name', 'a', block_values => '{1}'", "22023", "block_values"),
        ("'name', 'a', block => 'town', block_values => '{x}'", "22P02", "integer"),
        ("'name', 'Ana Quiroga', key => 'name'", "22023", "not unique"),
        ("'name', 'Ruth Sandell', key => 'street'", "22004", "NULL in its key"),
    ] {
        db.fails(&ids(arguments), sqlstate, words);
    }
    db.check(&ids("'name', 'Jill Tennyson', key => 'street'"), "41 Mill Lane");
    db.fails("SELECT koios.find('named', 'name', 'a')", "22023", "no primary key");
    db.fails(
        "SELECT koios.find('named', 'name', 'a', key => 'id', block => 'extra', block_values => '{1}')",
        "42804",
        "json",
    );
    db.fails("SELECT koios.find('customers_pkey', 'id', 'a')", "22023", "not a table");
}
