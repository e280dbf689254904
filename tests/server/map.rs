//! `koios.join_map`. The tests of crates/map show its three formats in real programs.

use super::*;

/// A chain: lines refer to orders, orders to customers, and customers to regions.
const CHAIN: &str = "
    CREATE TABLE regions (region_id int PRIMARY KEY);
    INSERT INTO regions SELECT generate_series(101, 120);
    CREATE TABLE customers (customer_id int PRIMARY KEY, region_id int);
    INSERT INTO customers SELECT n, 101 + n % 20 FROM generate_series(1001, 1100) n;
    CREATE TABLE orders (order_id int PRIMARY KEY, customer_id int REFERENCES customers);
    INSERT INTO orders SELECT n, 1001 + n % 100 FROM generate_series(5001, 5300) n;
    CREATE TABLE lines AS SELECT 5001 + n % 300 AS order_id FROM generate_series(1, 900) n;
    CREATE TABLE notes AS SELECT md5(n::text) AS note FROM generate_series(1, 10) n;
    CREATE EXTENSION koios;
    SELECT koios.index_schema()";

fn chain() -> (Cluster, Db) {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(CHAIN);
    (cluster, db)
}

/// The tables on the map that these further arguments give.
fn tables(arguments: &str) -> String {
    format!(
        "SELECT string_agg(found[1], ' ')
         FROM regexp_matches(koios.join_map('public', format => 'dot', {arguments}), '<b>(.*?)</b>', 'g') found"
    )
}

#[test]
fn the_whole_map_has_every_table_with_its_joining_columns() {
    let (_cluster, mut db) = chain();
    let expected = r#"flowchart LR
  n0["`**customers**
customer_id
region_id`"]
  n1["`**lines**
order_id`"]
  n2["`**notes**`"]
  n3["`**orders**
customer_id
order_id`"]
  n4["`**regions**
region_id`"]
  n3 ==>|"`customer_id = customer_id
declared key`"| n0
"#;
    let map = db.run("SELECT koios.join_map('public')");
    assert!(map.starts_with(expected), "{map}");
    assert!(map.contains("n1 -->|\"`order_id = order_id\nkey`\"| n3"), "{map}");
    assert_eq!(map.matches("-->").count(), 2, "{map}");
    assert_eq!(db.run("SELECT koios.join_map('public', min_score => 1)").matches(">|").count(), 1);
}

#[test]
fn hops_is_the_distance_from_the_source_table_in_either_direction() {
    let (_cluster, mut db) = chain();
    db.check(&tables("source_table => 'customers'"), "customers orders regions");
    db.check(&tables("source_table => 'regions', hops => 0"), "regions");
    db.check(&tables("source_table => 'regions', hops => 2::bigint"), "customers orders regions");
    db.check(&tables("source_table => 'regions', hops => 2147483647"), "customers lines orders regions");
    db.check(&tables("source_table => 'notes'"), "notes");
}

#[test]
fn bad_arguments_are_named() {
    let (_cluster, mut db) = chain();
    db.run("CREATE TABLE later (id int)");
    for (arguments, sqlstate, words) in [
        ("'nowhere'", "42704", "\"nowhere\""),
        ("'public', 'later'", "42704", "public.later has no set"),
        ("'public', 'orders', -1", "22023", "hops must be at least 0"),
        ("'public', hops => NULL", "22004", "hops"),
        ("'public', min_score => 'NaN'", "22023", "min_score"),
        ("'public', format => 'svg'", "22023", "format \"svg\""),
    ] {
        db.fails(&format!("SELECT koios.join_map({arguments})"), sqlstate, words);
    }
}

/// The role's map is the same whether the tables that it cannot read are there or not.
#[test]
fn a_role_learns_nothing_of_what_it_cannot_read() {
    let (_cluster, mut db) = chain();
    db.run(
        "CREATE ROLE analyst;
         GRANT SELECT ON regions, orders, lines TO analyst;
         SELECT koios.grant_usage('collection', 'public', 'analyst');
         SET ROLE analyst",
    );
    db.check(&tables("hops => 1"), "lines orders regions");
    db.check(&tables("source_table => 'regions', hops => 9"), "regions");
    db.fails("SELECT koios.join_map('public', 'customers')", "42501", "permission denied");

    let page = "SELECT koios.join_map('public', format => 'html')";
    let before = db.run(page);
    db.run(
        "RESET ROLE;
         DROP TABLE customers, notes CASCADE;
         SELECT koios.index_schema();
         SET ROLE analyst",
    );
    assert_eq!(db.run(page), before);
}

#[test]
fn psql_saves_the_page_of_a_latin1_database_whole() {
    let cluster = Cluster::start(&[]);
    cluster.connect().run("CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0");
    let mut db = cluster.connect_to("latin", "postgres");
    db.run(
        "CREATE TABLE \"Größe</script>\" (\"clé\n\" text PRIMARY KEY);
         INSERT INTO \"Größe</script>\" SELECT 'é<!--' || n FROM generate_series(1, 30) n;
         CREATE TABLE users (size text REFERENCES \"Größe</script>\");
         INSERT INTO users TABLE \"Größe</script>\";
         CREATE EXTENSION koios;
         SELECT koios.index_schema()",
    );
    cluster
        .run("psql", &["-XAt", "-o", "map.html", "-c", "SELECT koios.join_map('public', format => 'html')", "latin"]);

    let page = std::fs::read_to_string(cluster.folder().join("map.html")).unwrap();
    assert!(page.is_ascii() && page.starts_with("<!DOCTYPE html>") && page.trim_end().ends_with("</html>"));
    let (_, from_json) = page.split_once("type=\"application/json\">").unwrap();
    let map: serde_json::Value = serde_json::from_str(from_json.split_once("</script>").unwrap().0).unwrap();
    assert_eq!(map[0]["tables"][0], "\"Größe</script>\"");
    assert_eq!(map[1]["rightColumns"], "clé\n");
    assert!(map[1]["examples"][0].as_str().unwrap().starts_with("é<!--"), "{map}");
    assert_eq!(db.run(map[1]["sql"].as_str().unwrap()).lines().count(), 30);

    assert!(db.run("SELECT koios.join_map('public', format => 'dot')").contains("Größe&lt;/script&gt;"));
    assert!(db.run("SELECT koios.join_map('public')").contains("Größe#60;#47;script#62;"));
}
