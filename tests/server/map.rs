//! `koios.join_map`. The tests of crates/map show its drawings in real programs.

use serde_json::json;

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

/// What a page holds: its heading, and then its joins.
fn json_of(page: &str) -> serde_json::Value {
    let (_, from_json) = page.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(from_json.split_once("</script>").unwrap().0).unwrap()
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

    let maps = "SELECT koios.join_map('public', format => format) FROM unnest('{html,sql,dbml}'::text[]) format";
    let before = db.run(maps);
    db.run(
        "RESET ROLE;
         DROP TABLE customers, notes CASCADE;
         SELECT koios.index_schema();
         SET ROLE analyst",
    );
    assert_eq!(db.run(maps), before);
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
    let map = json_of(&page);
    assert_eq!(map[0]["tables"][0], "\"Größe</script>\"");
    assert_eq!(map[1]["rightColumns"], "clé\n");
    assert!(map[1]["examples"][0].as_str().unwrap().starts_with("é<!--"), "{map}");
    assert_eq!(db.run(map[1]["sql"].as_str().unwrap()).lines().count(), 30);

    assert!(db.run("SELECT koios.join_map('public', format => 'dot')").contains("Größe&lt;/script&gt;"));
    assert!(db.run("SELECT koios.join_map('public')").contains("Größe#60;#47;script#62;"));
}

#[test]
fn a_table_has_the_columns_key_and_row_count_that_the_caller_may_read() {
    let (_cluster, mut db) = chain();
    db.run(
        "CREATE TABLE visits (gone int, day date, guest int, photo bytea NOT NULL, fee numeric(6,2), PRIMARY KEY (guest, day));
         ALTER TABLE visits DROP gone;
         INSERT INTO visits SELECT date '2020-01-01' + n, n, '', n FROM generate_series(1, 77) n;
         SELECT koios.index_schema();
         CREATE ROLE analyst;
         GRANT SELECT (day, fee) ON visits TO analyst;
         SELECT koios.grant_usage('collection', 'public', 'analyst')",
    );
    let map = |format: &str| format!("SELECT koios.join_map('public', 'visits', 0, format => '{format}')");
    let facts = |db: &mut Db| {
        let visits = &json_of(&db.run(&map("html")))[0]["definitions"][0];
        json!([visits["columns"], visits["primaryKey"], visits["rows"]])
    };
    let all_columns = [["day", "date"], ["guest", "integer"], ["photo", "bytea"], ["fee", "numeric(6,2)"]];
    assert_eq!(facts(&mut db), json!([all_columns, ["guest", "day"], 77]));
    let expected = r#"Project "public" {
  database_type: 'PostgreSQL'
}

Table "public"."visits" {
  "day" "date" [not null]
  "guest" "integer" [not null]
  "photo" "bytea" [not null]
  "fee" "numeric(6,2)"
  indexes {
    ("guest", "day") [pk]
  }
  Note: 'Rows: 77'
}
"#;
    assert_eq!(db.run(&map("dbml")), expected);

    let readable = [["day", "date"], ["fee", "numeric(6,2)"]];
    db.run("SET ROLE analyst");
    assert_eq!(facts(&mut db), json!([readable, [], 77]));
    db.run(
        "RESET ROLE;
         ALTER TABLE visits ENABLE ROW LEVEL SECURITY;
         CREATE POLICY few ON visits USING (fee < 30);
         SET ROLE analyst",
    );
    assert_eq!(facts(&mut db), json!([readable, [], null]));
}

/// Has psql run the map's SQL, and returns that.
fn declare_keys(cluster: &Cluster, db: &mut Db) -> String {
    let script = db.run("SELECT koios.join_map('public', format => 'sql')");
    cluster.run("psql", &["-X", "-vON_ERROR_STOP=1", "--file", &cluster.write_file("keys.sql", &script)]);
    script
}

const UNVALIDATED_KEYS: &str = "
    SELECT conrelid::regclass || ' ' || pg_get_constraintdef(oid) FROM pg_constraint
    WHERE contype = 'f' AND NOT convalidated ORDER BY 1";

#[test]
fn the_sql_declares_the_undeclared_keys() {
    let (cluster, mut db) = chain();
    db.run("INSERT INTO lines VALUES (5301); SELECT koios.index_schema()");
    let script = declare_keys(&cluster, &mut db);
    assert!(script.contains("NOT VALID skips the rows that are there now, but still checks new rows"), "{script}");
    assert!(script.contains("so VALIDATE CONSTRAINT would fail.\nALTER TABLE public.lines "), "{script}");
    db.check(
        UNVALIDATED_KEYS,
        "customers FOREIGN KEY (region_id) REFERENCES regions(region_id) NOT VALID\n\
         lines FOREIGN KEY (order_id) REFERENCES orders(order_id) NOT VALID",
    );
    db.fails("INSERT INTO lines VALUES (1)", "23503", "violates foreign key");
    assert!(declare_keys(&cluster, &mut db).ends_with("\n-- No undeclared key was found.\n"));
}

#[test]
fn a_database_that_has_not_been_updated_gets_every_format() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(&CHAIN.replace("EXTENSION koios", "EXTENSION koios VERSION '0.2.0'"));
    let maps =
        "SELECT koios.join_map('public', format => format) FROM unnest('{mermaid,dot,html,sql,dbml}'::text[]) format";
    let before = db.run(maps);
    assert!(before.contains("ALTER TABLE public.lines") && before.contains("Note: 'Rows: 900'"), "{before}");
    db.run("ALTER EXTENSION koios UPDATE");
    assert_eq!(db.run(maps), before);
}

#[test]
fn a_key_of_several_columns_is_declared_in_its_order() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run(
        "CREATE TABLE seats (hall text, seat int, PRIMARY KEY (seat, hall));
         INSERT INTO seats SELECT md5(h::text), s FROM generate_series(1, 12) h, generate_series(101, 140) s
         WHERE (h + s) % 3 = 0;
         CREATE TABLE tickets AS SELECT hall, seat::bigint FROM seats, generate_series(1, 3);
         CREATE EXTENSION koios;
         SELECT koios.index_schema()",
    );
    let script = declare_keys(&cluster, &mut db);
    assert_eq!(script.matches("\nALTER TABLE public.tickets").count(), 1, "{script}");
    db.check("SELECT cardinality(conkey) FROM pg_constraint WHERE conrelid = 'tickets'::regclass", "2");
    let name = db.run("SELECT conname FROM pg_constraint WHERE conrelid = 'tickets'::regclass");
    db.run(&format!("ALTER TABLE tickets VALIDATE CONSTRAINT {name}"));
}

#[test]
fn names_stay_text_in_the_sql() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios; CREATE TABLE bystander ()");
    let names = ["a\nDROP TABLE bystander; --", "b\r\\q\\000a \"\" */ '", "select", "Größe :x $$"];
    for name in names {
        let [parent, child] = [name, &format!("{name} uses")].map(koios_tests::identifier);
        db.run(&format!(
            "CREATE TABLE {parent} ({parent} uuid PRIMARY KEY);
             INSERT INTO {parent} SELECT gen_random_uuid() FROM generate_series(1, 30);
             CREATE TABLE {child} AS SELECT p.* FROM {parent} p, generate_series(1, 2)"
        ));
    }
    db.run("SELECT koios.index_schema()");
    let script = declare_keys(&cluster, &mut db);
    let is_whole = |line: &str| line.is_empty() || line.starts_with("--") || line.ends_with(" NOT VALID;");
    assert!(script.split(['\n', '\r']).all(is_whole), "{script}");
    db.check(
        "SELECT count(*) FROM pg_constraint JOIN pg_class c ON c.oid = conrelid JOIN pg_class p ON p.oid = confrelid
         WHERE c.relname = p.relname || ' uses'",
        "4",
    );
    db.run("TABLE bystander");
}

/// Each case changes two plain tables, whose key is found. The server is then asked whether it agrees with the script.
#[test]
fn a_key_is_a_comment_exactly_if_the_server_would_refuse_it() {
    const KEY: &str = "ALTER TABLE public.uses ADD FOREIGN KEY (part_id) REFERENCES public.parts (part_id) NOT VALID;";
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios");
    let is_before_18 = db.number("SHOW server_version_num") < 180_000.0;
    let unkeyed = |then: &str| format!("ALTER TABLE parts DROP CONSTRAINT parts_pkey; {then}");
    let retyped = |child: &str, parent: &str| {
        format!("ALTER TABLE uses ALTER part_id TYPE {child}; ALTER TABLE parts ALTER part_id TYPE {parent}")
    };
    let partitioned = |table: &str, key: &str| {
        format!(
            "ALTER TABLE {table} RENAME TO piece;
             CREATE TABLE {table} (part_id int NOT NULL {key}) PARTITION BY LIST (part_id);
             ALTER TABLE piece ALTER part_id SET NOT NULL;
             ALTER TABLE {table} ATTACH PARTITION piece DEFAULT"
        )
    };
    let viewed = |table: &str, kind: &str| {
        format!("ALTER TABLE {table} SET SCHEMA aside; CREATE {kind} {table} AS TABLE aside.{table}")
    };
    let no_index = Some("needs a primary key or a unique index");
    let mut cases = vec![
        (String::new(), None),
        (unkeyed(""), no_index),
        (unkeyed("CREATE UNIQUE INDEX ON parts (part_id)"), None),
        (unkeyed("ALTER TABLE parts ADD extra int; CREATE UNIQUE INDEX ON parts (part_id) INCLUDE (extra)"), None),
        (unkeyed("CREATE UNIQUE INDEX ON parts (part_id) WHERE part_id > 0"), no_index),
        (unkeyed("ALTER TABLE parts ADD PRIMARY KEY (part_id) DEFERRABLE"), no_index),
        (retyped("bigint", "smallint"), None),
        (retyped("int", "numeric"), None),
        (retyped("varchar(9)", "text"), None),
        (format!("CREATE DOMAIN number AS bigint; {}", retyped("number", "int")), None),
        (retyped("numeric", "int"), Some("type numeric cannot refer to one of type integer")),
        (retyped("int[] USING ARRAY[part_id]", "int"), Some("type integer[] cannot refer to one of type integer")),
        ("ALTER TABLE parts SET UNLOGGED".into(), Some("public.parts is unlogged")),
        ("ALTER TABLE uses SET UNLOGGED".into(), None),
        (viewed("uses", "MATERIALIZED VIEW"), Some("public.uses is a materialized view")),
        (viewed("parts", "VIEW"), Some("public.parts is a view")),
        (partitioned("parts", "PRIMARY KEY"), None),
        (partitioned("uses", ""), is_before_18.then_some("public.uses is partitioned")),
    ];
    if !is_before_18 {
        let computed =
            "ALTER TABLE uses RENAME part_id TO stored; ALTER TABLE uses ADD part_id int GENERATED ALWAYS AS (stored)";
        cases.push((computed.into(), Some("part_id is a virtual generated column")));
    }
    // A server may be built without ICU.
    if db.try_run("CREATE COLLATION loose (provider = icu, locale = 'und', deterministic = false)").is_ok() {
        let change = retyped("text COLLATE loose", "text");
        cases.push((change, (!is_before_18).then_some("differ in collation")));
    }
    for (change, reason) in cases {
        db.run(&format!(
            "BEGIN;
             CREATE SCHEMA aside;
             CREATE TABLE parts (part_id int PRIMARY KEY);
             INSERT INTO parts SELECT 1000 + n * n FROM generate_series(1, 60) n;
             CREATE TABLE uses AS SELECT part_id FROM parts, generate_series(1, 3);
             {change};
             SELECT koios.index_schema();
             SELECT koios.add_column('public', oid::regclass, 'part_id') FROM pg_class WHERE relkind IN ('m', 'v') AND relname IN ('parts', 'uses')"
        ));
        let script = db.run("SELECT koios.join_map('public', format => 'sql')");
        assert_eq!(script.contains(KEY), reason.is_none(), "{change}\n{script}");
        assert!(script.contains(reason.unwrap_or(KEY)), "{change}\n{script}");
        db.run(&script.replace(KEY, ""));
        assert_eq!(db.try_run(KEY).is_ok(), reason.is_none(), "{change}");
        db.run("ROLLBACK");
    }
}

#[test]
fn a_parent_whose_rows_lie_in_heirs_gets_no_key() {
    let (cluster, mut db) = chain();
    db.run(
        "CREATE SCHEMA aside;
         CREATE TABLE aside.islands () INHERITS (regions);
         INSERT INTO aside.islands VALUES (121);
         SELECT koios.index_schema()",
    );
    let script = declare_keys(&cluster, &mut db);
    assert!(script.contains("would not see the rows that inherit from public.regions"), "{script}");
    db.run("INSERT INTO customers VALUES (1, 121)");
}

#[test]
fn shared_values_that_take_a_cast_are_no_key() {
    let (_cluster, mut db) = super::suggestions::indexed(
        "CREATE TABLE calls AS SELECT 7000000 + 37 * (n % 50) AS phone FROM generate_series(1, 200) n;
         CREATE TABLE texts AS SELECT (7000000 + 37 * (n % 50))::text AS phone FROM generate_series(1, 200) n",
    );
    db.check(
        "SELECT DISTINCT kind, cardinality, join_sql ~ '::text' FROM koios.suggest_joins('public', min_score => 0.3)",
        "equal|many_to_many|t",
    );
    let mut map =
        |format: &str| db.run(&format!("SELECT koios.join_map('public', format => '{format}', min_score => 0.3)"));
    let dbml = map("dbml");
    assert!(dbml.contains(" <> ") && dbml.contains("::text"), "{dbml}");
    assert!(map("sql").contains("No undeclared key was found"));
    // The heading, and one line for both directions.
    assert_eq!(json_of(&map("html")).as_array().unwrap().len(), 2);
}
