//! Acting on suggested joins: `koios.explain_join` and `koios.join_path`.

use super::suggestions::{COUNTRIES, indexed};
use super::*;

/// Lines lead to countries through customers, and also through the products that suppliers offer.
const TRADE: &str = "
    CREATE TABLE countries AS SELECT n AS id, md5('country' || n) AS name FROM generate_series(1, 12) n;
    CREATE TABLE customers AS SELECT n AS id, md5('customer' || n) AS name, 1 + n % 12 AS country_id FROM generate_series(1, 90) n;
    CREATE TABLE orders AS SELECT n AS id, 1 + n * 7 % 90 AS customer_id FROM generate_series(1, 300) n;
    CREATE TABLE products AS SELECT n AS id FROM generate_series(1, 40) n;
    CREATE TABLE lines AS SELECT n AS id, 1 + n % 300 AS order_id, 1 + n * 3 % 40 AS product_id FROM generate_series(1, 800) n;
    CREATE TABLE offers AS SELECT 1 + n % 40 AS product_id, 1 + n % 11 AS country_id FROM generate_series(1, 120) n;
    CREATE TABLE island AS SELECT md5(n::text) AS name FROM generate_series(1, 5) n";

/// How many rows a table made of the best path has.
fn rows_of_best(db: &mut Db, ends: &str) -> String {
    let sql = db.run(&format!("SELECT join_sql FROM koios.join_path('public', {ends}, 1)"));
    db.run(&format!("DROP TABLE IF EXISTS aside.made; CREATE TABLE aside.made AS {sql}"));
    db.run("SELECT count(*) FROM aside.made")
}

#[test]
fn a_path_prefers_joins_that_do_not_multiply_rows() {
    let (_cluster, mut db) = indexed(TRADE);
    let paths = "SELECT rank, tables::regclass[], multiplies_rows, score BETWEEN 0.5 AND 1 FROM koios.join_path";
    db.check(
        &format!("{paths}('public', 'lines', 'countries', 1::bigint)"),
        "1|{lines,orders,customers,countries}|f|t",
    );
    db.check(
        "SELECT bool_and(multiplies_rows), bool_or('public.offers' = ANY (tables)) FROM koios.join_path('public', 'lines', 'countries') WHERE rank > 1",
        "t|t",
    );
    db.check(
        "SELECT join_sql FROM koios.join_path('public', 'customers', 'orders', 1) WHERE multiplies_rows",
        "SELECT t0.id AS customers_id, t0.name AS customers_name, t0.country_id AS customers_country_id, t1.id AS orders_id, \
         t1.customer_id AS orders_customer_id FROM public.customers t0 JOIN public.orders t1 ON t1.customer_id = t0.id",
    );
    assert_eq!(rows_of_best(&mut db, "'lines', 'countries'"), "800");
    for sql in db.run("SELECT join_sql FROM koios.join_path('public', 'countries', 'lines', 100, 0.1)").lines() {
        db.run(&format!("CREATE VIEW aside.way AS {sql}; SELECT FROM aside.way LIMIT 1; DROP VIEW aside.way"));
    }

    db.notices();
    db.check(&format!("{paths}('public', 'lines', 'island')"), "");
    assert!(db.notices().contains("no joins lead from public.lines to public.island"));
}

#[test]
fn a_path_prefers_the_surer_join() {
    let (_cluster, mut db) = indexed(
        "CREATE TABLE ports (id int PRIMARY KEY); INSERT INTO ports SELECT generate_series(1, 30);
         CREATE TABLE voyages AS SELECT 1 + n % 30 AS from_port_id, 1 + n * 7 % 30 AS to_port_id FROM generate_series(1, 90) n",
    );
    for (declared, other) in [("from_port_id", "to_port_id"), ("to_port_id", "from_port_id")] {
        db.run(&format!(
            "ALTER TABLE voyages DROP CONSTRAINT IF EXISTS sure, ADD CONSTRAINT sure FOREIGN KEY ({declared}) REFERENCES ports"
        ));
        db.check(
            r"SELECT substring(join_sql FROM ' ON t0\.(\w+)'), score = 1 FROM koios.join_path('public', 'voyages', 'ports')",
            &format!("{declared}|t\n{other}|f"),
        );
    }
}

#[test]
fn a_path_runs_through_links_casts_and_json_in_either_direction_whatever_the_names() {
    let long = "é".repeat(31);
    let (_cluster, mut db) = indexed(&format!(
        r#"{COUNTRIES};
           CREATE TABLE "{long}" AS SELECT name AS "select", 1.5 AS "it's ""odd""" FROM known;
           CREATE TABLE shops AS SELECT 5000 + row_number() OVER () AS id, respelled AS land FROM known, generate_series(1, 3);
           CREATE TABLE tills AS SELECT 100 + n AS id, 5001 + n % 36 || '.0' AS shop_id FROM generate_series(1, 72) n;
           CREATE TABLE beeps AS SELECT jsonb_build_object('till_id', 101 + n % 72) AS body FROM generate_series(1, 144) n;
           CREATE TABLE staff AS SELECT n AS id, nullif(n / 3, 0) AS parent_id FROM generate_series(1, 60) n;
           DROP TABLE known"#
    ));
    assert_eq!(rows_of_best(&mut db, &format!("'beeps', '{long}'")), "144");
    assert_eq!(rows_of_best(&mut db, &format!("'{long}', 'beeps'")), "144");
    assert_eq!(rows_of_best(&mut db, "'staff', 'staff'"), "58");
}

#[test]
fn a_path_and_an_explanation_keep_to_what_the_caller_may_read() {
    let (_cluster, mut db) = indexed(TRADE);
    db.run(
        "CREATE ROLE analyst;
         GRANT SELECT ON lines, orders, countries TO analyst;
         GRANT SELECT (id, country_id) ON customers TO analyst;
         SELECT koios.grant_usage('collection', 'public', 'analyst');
         CREATE TABLE later (id int);
         GRANT SELECT ON later TO analyst;
         SET ROLE analyst",
    );
    let sql = db.run("SELECT join_sql FROM koios.join_path('public', 'lines', 'countries', 100)");
    db.check(&format!("SELECT count(*) FROM ({sql}) joined"), "800");
    db.check(
        "SELECT count(*) FROM koios.explain_join('public', 'lines', 'product_id') e WHERE e::text ~ 'products|offers'",
        "0",
    );
    for (call, sqlstate, words) in [
        ("join_path('public', 'lines', 'products')", "42501", "permission denied"),
        ("join_path('public', 'lines', 'later')", "42704", "has no set"),
        ("join_path('public', NULL, 'lines')", "22004", "from_table"),
        ("join_path('public', 'lines', 'orders', 0)", "22023", "k must be"),
        ("join_path('public', 'lines', 'orders', min_score => 2)", "22023", "min_score"),
        ("explain_join('public', 'customers', 'name')", "42501", "permission denied"),
        ("explain_join('public', 'lines', 'nothing')", "42703", "source_column"),
        ("explain_join('public', 'lines', NULL)", "22004", "source_column"),
        ("explain_join('nothing', 'lines', 'id')", "42704", "does not exist"),
    ] {
        db.fails(&format!("SELECT * FROM koios.{call}"), sqlstate, words);
    }
}

#[test]
fn an_explanation_says_why_each_candidate_won_or_lost() {
    let (_cluster, mut db) = indexed(&format!(
        "{TRADE};
         CREATE TABLE customers_old AS TABLE customers;
         CREATE TABLE customer_notes AS SELECT id AS customer_id FROM customers;
         CREATE TABLE customer_groups AS SELECT generate_series(1, 200) AS id"
    ));
    let explained = "koios.explain_join('public', 'orders', 'customer_id')";
    db.check(
        &format!(
            "SELECT right_table, score > 0.5, reasons[1] FROM {explained} WHERE kind = 'key' AND right_table ~ 'customer' ORDER BY 1"
        ),
        "public.customer_groups|f|lost to public.customers.id
         public.customer_notes|f|ruled out: that column itself refers to public.customers
         public.customers|t|for: the column is named after that table or its key
         public.customers_old|f|ruled out: that table is a copy of public.customers",
    );
    db.check(
        &format!("SELECT 'against: the table''s name goes on with other words' = ANY (reasons) FROM {explained} WHERE right_table ~ 'groups'"),
        "t",
    );
    db.check(
        &format!(
            "SELECT (SELECT score FROM {explained} LIMIT 1) = score, (SELECT sum(score) FROM {explained} WHERE kind = 'key') <= 1.005
             FROM koios.suggest_joins('public', 'orders', 'customer_id', k => 1)"
        ),
        "t|t",
    );
}
