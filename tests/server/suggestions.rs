//! `koios.suggest_joins` as its user meets it.

use koios_tests::suggestions::suggestions;

use super::*;

/// A shop whose counters all start at 1, beside numbers and flags that only coincide with them.
const SHOP: &str = "
    CREATE TABLE customers (id int PRIMARY KEY, name text, is_active text, age int);
    INSERT INTO customers SELECT n, 'Customer ' || md5(n::text), (ARRAY['yes', 'no'])[1 + n % 2], 18 + n % 60
    FROM generate_series(1, 200) n;
    CREATE TABLE categories (id int PRIMARY KEY, title text);
    INSERT INTO categories SELECT n, md5('c' || n) FROM generate_series(1, 5) n;
    CREATE TABLE products (id int PRIMARY KEY, category_id smallint, rating int, in_stock text, note text);
    INSERT INTO products SELECT n, 1 + n % 5, 1 + n * 7 % 5, (ARRAY['yes', 'no'])[1 + n % 2], 'N/A' FROM generate_series(1, 100) n;
    CREATE TABLE orders (id bigint PRIMARY KEY, customer_id int, product_id int, quantity int, percent int, note text);
    INSERT INTO orders SELECT n, 1 + n * 7 % 150, 1 + n * 13 % 90, 1 + n % 5, 1 + n % 100, 'N/A' FROM generate_series(1, 600) n";

pub const COUNTRIES: &str = "
    CREATE TABLE known (name text, respelled text, code text);
    INSERT INTO known VALUES
        ('Canada', 'CANADA', 'CA'), ('France', 'France', 'FR'), ('Germany', 'Germany', 'DE'), ('India', 'India', 'IN'),
        ('Namibia', 'Namibia', 'NA'), ('Philippines', 'Phillippines', 'PH'), ('Sudan', 'Sudan', 'SD'), ('Mexico', 'México', 'MX'),
        ('Portugal', 'Portugal', 'PT'), ('Argentina', 'Argentina', 'AR'), ('Norway', 'Norway', 'NO'), ('Kenya', 'Kenya', 'KE')";

pub fn indexed(tables: &str) -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(tables);
    db.run("CREATE SCHEMA aside; ALTER TABLE mirror SET SCHEMA aside; SELECT koios.index_schema()");
    (cluster, db)
}

/// The joins of `suggest_joins('public' arguments)`, one on a line.
pub fn joins(arguments: &str) -> String {
    format!(
        "SELECT format('%s%s %s %s%s', left_table::regclass, left_columns, kind, right_table::regclass, right_columns), cardinality
         FROM koios.suggest_joins('public'{arguments})"
    )
}

#[track_caller]
pub fn assert_borne_out(db: &mut Db, arguments: &str) {
    let all = suggestions(db, &format!("'public'{arguments}"));
    assert!(!all.is_empty());
    for suggestion in all {
        suggestion.bear_out(db).unwrap();
    }
}

#[test]
fn keys_are_found_with_their_direction_and_coincidences_are_not() {
    let keys = "orders{customer_id} key customers{id}|many_to_one
                orders{product_id} key products{id}|many_to_one
                products{category_id} key categories{id}|many_to_one";
    for tables in [SHOP.to_owned(), SHOP.replace(" PRIMARY KEY", "")] {
        let (_cluster, mut db) = indexed(&tables);
        db.check(&joins(""), keys);
        assert_borne_out(&mut db, "");
    }
}

#[test]
fn names_count_in_any_language() {
    let (_cluster, mut db) = indexed(
        r#"CREATE TABLE "Kunden" AS SELECT generate_series(1, 40) AS "Nr";
           CREATE TABLE клиенты AS SELECT generate_series(1, 40) AS код;
           CREATE TABLE 客户 AS SELECT generate_series(1, 40) AS 编号;
           CREATE TABLE paises AS SELECT generate_series(1, 40) AS id;
           CREATE TABLE t AS SELECT n, 1 + n % 9 AS "KundenNr", 1 + n % 9 AS код_клиента, 1 + n % 9 AS 客户编号,
                                    1 + n % 9 AS id_pais, 1 + n % 9 AS menge
           FROM generate_series(1, 100) n"#,
    );
    db.check(
        "SELECT left_columns[1], right_table FROM koios.suggest_joins('public')",
        r#"KundenNr|public."Kunden"
           код_клиента|public."клиенты"
           客户编号|public."客户"
           id_pais|public.paises"#,
    );
}

#[test]
fn values_find_keys_whose_names_say_nothing() {
    let (_cluster, mut db) = indexed(
        "CREATE TABLE a AS SELECT md5(n::text)::uuid AS p, 1000 + n * 37 AS q FROM generate_series(1, 30) n;
         CREATE TABLE staff AS SELECT n AS id, nullif(n / 3, 0) AS boss, nullif(n % 6, 0) AS stars FROM generate_series(1, 60) n;
         CREATE TABLE users AS SELECT generate_series(1, 500) AS id;
         CREATE TABLE b AS SELECT n AS id, md5((1 + n % 4)::text)::uuid AS x, 1 + n * 7 % 500 AS author_id
         FROM generate_series(1, 2000) n",
    );
    db.check(
        &joins(""),
        "b{x} key a{p}|many_to_one
         b{author_id} key users{id}|many_to_one
         staff{boss} key staff{id}|many_to_one",
    );
}

#[test]
fn a_composite_key_must_hold_on_rows() {
    let tables = "
        CREATE TABLE bins (hall int, shelf int, PRIMARY KEY (hall, shelf));
        INSERT INTO bins SELECT h, s FROM generate_series(1, 10) h, generate_series(1, 10) s WHERE (h + s) % 2 = 0;
        CREATE TABLE boxes AS SELECT row_number() OVER () AS id, shelf, hall FROM bins, generate_series(1, 2);
        CREATE TABLE lamps AS SELECT row_number() OVER () AS id, shelf, 11 - hall AS hall FROM bins";
    for tables in [tables.to_owned(), tables.replace(", PRIMARY KEY (hall, shelf)", "")] {
        let (_cluster, mut db) = indexed(&tables);
        let key = "boxes{hall,shelf} key bins{hall,shelf}|many_to_one";
        db.check(&joins(""), key);
        db.check(&joins(", 'boxes', 'shelf'"), key);
        assert_borne_out(&mut db, "");
    }
}

#[test]
fn keys_that_share_a_tenants_column_are_all_listed_and_drawn() {
    const PARENTS: [&str; 5] = ["buyer", "carrier", "depot", "product", "seller"];
    for is_declared in [true, false] {
        let mut tables = String::from(
            "CREATE TABLE orders AS SELECT n AS id, 1 + n % 7 AS tenant_id FROM generate_series(1, 900) n;",
        );
        for (step, parent) in (3..).step_by(2).zip(PARENTS) {
            tables += &format!(
                "CREATE TABLE {parent} AS SELECT tenant_id, {parent}_id
                 FROM generate_series(1, 7) tenant_id, generate_series(1, 47) {parent}_id;
                 ALTER TABLE {parent} ADD PRIMARY KEY (tenant_id, {parent}_id);
                 ALTER TABLE orders ADD {parent}_id int;
                 UPDATE orders SET {parent}_id = 1 + id * {step} % 47;"
            );
            if is_declared {
                tables += &format!("ALTER TABLE orders ADD FOREIGN KEY (tenant_id, {parent}_id) REFERENCES {parent};");
            }
        }
        let (_cluster, mut db) = indexed(&tables);
        let keys = PARENTS.map(|parent| format!("{{tenant_id,{parent}_id}}|public.{parent}"));
        db.check(
            "SELECT left_columns, right_table FROM koios.suggest_joins('public', 'orders') WHERE kind = 'key'",
            &keys.join("\n"),
        );
        let map = db.run("SELECT koios.join_map('public', 'orders')");
        assert!(PARENTS.iter().all(|parent| map.contains(&format!("**{parent}**"))), "{map}");
    }
}

#[test]
fn a_declared_key_is_shown_as_such_even_against_the_names() {
    let (_cluster, mut db) = indexed(&format!(
        "{SHOP};
         ALTER TABLE orders ADD FOREIGN KEY (product_id) REFERENCES customers, ADD coupon int REFERENCES categories;
         CREATE TABLE lines (a int, b int, PRIMARY KEY (a, b));
         INSERT INTO lines VALUES (1, 1), (1, 2);
         CREATE TABLE returns (x int, y int, FOREIGN KEY (y, x) REFERENCES lines);
         INSERT INTO returns VALUES (2, 1), (NULL, 7)"
    ));
    db.check(
        "SELECT left_columns, right_table, right_columns, score, coverage FROM koios.suggest_joins('public') WHERE declared",
        "{product_id}|public.customers|{id}|1|1
         {coupon}|public.categories|{id}|1|
         {y,x}|public.lines|{a,b}|1|1",
    );
    db.check(&joins(", 'orders', 'product_id'"), "orders{product_id} key customers{id}|many_to_one");
    assert_borne_out(&mut db, "");
}

#[test]
fn other_spellings_and_codes_are_joined_through_link() {
    let (_cluster, mut db) = indexed(&format!(
        "{COUNTRIES};
         CREATE TABLE sales AS SELECT name AS land FROM known, generate_series(1, 3);
         CREATE TABLE visits AS SELECT name AS origin FROM known, generate_series(1, 2) WHERE code <> 'KE';
         CREATE TABLE rates AS SELECT respelled AS place FROM known;
         CREATE TABLE flags AS SELECT code FROM known;
         DROP TABLE known"
    ));
    db.check(
        "SELECT right_table, kind, round(coverage::numeric, 2), cardinality, join_sql LIKE '%koios.link%'
         FROM koios.suggest_joins('public', 'sales') ORDER BY 1",
        "public.flags|bridge|1.00|many_to_one|t
         public.rates|semantic|1.00|many_to_one|t
         public.visits|equal|0.92|many_to_many|f",
    );
    db.check(
        "SELECT examples[1], examples @> '{Canada ~ CANADA, Mexico ~ México}' FROM koios.suggest_joins('public', 'sales')
         WHERE kind = 'semantic'",
        "Philippines ~ Phillippines|t",
    );
    assert_borne_out(&mut db, "");
}

#[test]
fn a_table_of_the_collection_is_a_bridge() {
    let (_cluster, mut db) = indexed(
        "CREATE TABLE parts AS SELECT 'P' || 1000 + n AS code, translate(md5(n::text), '0123456789', 'ghijklmnop') AS title
         FROM generate_series(1, 30) n;
         CREATE TABLE stock AS SELECT code AS item FROM parts, generate_series(1, 2);
         CREATE TABLE offers AS SELECT title AS article FROM parts LIMIT 25",
    );
    db.check(
        &joins(", 'stock'"),
        "stock{item} key parts{code}|many_to_one
         stock{item} bridge offers{article}|many_to_one",
    );
    assert_borne_out(&mut db, "");
}

/// The two children have identifiers that look alike, and an invoice has a copy of its customer's address.
#[test]
fn what_follows_from_a_key_is_not_suggested_beside_it() {
    let (_cluster, mut db) = indexed(
        "CREATE TABLE players (player_id text PRIMARY KEY, address text);
         INSERT INTO players
         SELECT translate(left(md5((n / 2)::text), 10), '0123456789', 'ghijklmnop') || chr(97 + n % 2), md5(n || 'street')
         FROM generate_series(0, 199) n;
         CREATE TABLE invoices AS SELECT player_id, address AS billing_address FROM players, generate_series(1, 2)
         WHERE player_id LIKE '%a' OR player_id < 'h';
         CREATE TABLE awards AS SELECT player_id FROM players, generate_series(1, 2) WHERE player_id LIKE '%b' OR player_id < 'h'",
    );
    db.check(
        &joins(""),
        "awards{player_id} key players{player_id}|many_to_one
         invoices{player_id} key players{player_id}|many_to_one",
    );
}

#[test]
fn a_link_with_a_much_larger_column_says_that_it_is_estimated() {
    let (_cluster, mut db) = indexed(&format!(
        "{COUNTRIES};
         CREATE TABLE sales AS SELECT respelled AS land FROM known, generate_series(1, 2);
         CREATE TABLE few AS SELECT name FROM known;
         CREATE TABLE many AS SELECT name FROM known UNION ALL SELECT md5(n::text) FROM generate_series(1, 1000) n;
         DROP TABLE known"
    ));
    db.check(
        "SELECT right_table, kind, coverage, estimated FROM koios.suggest_joins('public', 'sales') ORDER BY 1",
        "public.few|semantic|1|f
         public.many|semantic|1|t",
    );
}

#[test]
fn a_table_lists_the_keys_that_refer_to_it_and_the_arguments_narrow_the_result() {
    let (_cluster, mut db) = indexed(&format!(
        "{SHOP};
         CREATE SCHEMA archive;
         CREATE TABLE archive.orders AS SELECT * FROM orders WHERE id <= 50"
    ));
    db.run("SELECT koios.index_schema('archive', 'public')");
    db.check(
        &format!("{} ORDER BY 1", joins(", 'customers'")),
        "customers{id} equal archive.orders{customer_id}|one_to_one
         customers{id} equal orders{customer_id}|one_to_many",
    );
    db.check(
        &joins(", 'customers', schemas => '{archive}'"),
        "customers{id} equal archive.orders{customer_id}|one_to_one",
    );
    db.check("SELECT count(*) FROM koios.suggest_joins('public', 'customers', k => 1::bigint)", "1");
    db.check("SELECT count(*) FROM koios.suggest_joins('public', schemas => '{public}')", "3");
    db.check("SELECT count(*) FROM koios.suggest_joins('public', min_score => 1)", "0");
    assert_borne_out(&mut db, ", 'customers', min_score => 0");

    db.run("CREATE TABLE later (id int); SELECT koios.remove_column('public', 'orders', 'customer_id')");
    for (arguments, sqlstate, words) in [
        ("'nothing'", "42704", "does not exist"),
        ("NULL", "22004", "collection"),
        ("'public', 'later'", "42704", "has no set"),
        ("'public', 'orders', 'customer_id'", "42704", "has no set"),
        ("'public', 'orders', 'nothing'", "42703", "source_column"),
        ("'public', source_column => 'id'", "22023", "needs a source_table"),
        ("'public', k => 0", "22023", "k must be"),
        ("'public', min_score => 'NaN'", "22023", "min_score"),
        ("'public', schemas => '{nothing}'", "3F000", "does not exist"),
        ("'public', schemas => '{NULL}'", "22004", "schemas"),
        ("'public', alpha => 0", "22023", "alpha"),
    ] {
        db.fails(&format!("SELECT * FROM koios.suggest_joins({arguments})"), sqlstate, words);
    }
}

#[test]
fn the_sql_runs_whatever_the_names_types_and_settings() {
    let (_cluster, mut db) = indexed(&format!(
        r#"{COUNTRIES};
           CREATE TABLE "it's; \ ""odd""" AS SELECT respelled AS "a, 'b' \" FROM known;
           CREATE TABLE "select" AS SELECT name::char(20) COLLATE "C" AS "from" FROM known;
           CREATE TABLE posix AS SELECT name COLLATE "POSIX" AS v FROM known, generate_series(1, 2) UNION ALL VALUES (''), ('');
           INSERT INTO known VALUES (''), (' ');
           CREATE TABLE days AS SELECT '2020-01-01'::date + n AS day FROM generate_series(0, 99) n;
           CREATE TABLE accounts AS SELECT n::numeric(10, 2) AS id FROM generate_series(1, 50) n;
           CREATE TABLE log AS SELECT to_char(day, 'YYYY-MM-DD') AS day, (1 + extract(doy FROM day) % 50)::text AS account_id
           FROM days, generate_series(1, 2)"#
    ));
    db.run("SET DateStyle = 'German'; SET standard_conforming_strings = off; SET search_path = ''");
    db.check("SELECT right_table FROM koios.suggest_joins('public', 'public.log')", "public.days\npublic.accounts");
    assert_borne_out(&mut db, ", k => 10");
}

#[test]
fn the_elements_of_an_array_refer_to_a_key() {
    let (_cluster, mut db) = indexed(
        "CREATE TABLE tags AS SELECT generate_series(1, 30) AS id;
         CREATE TABLE posts AS SELECT n AS id, ARRAY[1 + n % 10, 11 + n % 20] AS tag_ids FROM generate_series(1, 100) n",
    );
    db.check(&joins(""), "posts{tag_ids} key tags{id}|many_to_many");
    for table in ["posts", "tags"] {
        let sql = db.run(&format!("SELECT join_sql FROM koios.suggest_joins('public', '{table}')"));
        db.check(&format!("SELECT count(*) FROM ({sql}) joined"), "200");
    }
}

#[test]
fn sets_in_pieces_are_measured_exactly() {
    let (_cluster, mut db) = indexed(
        "CREATE TABLE events AS SELECT generate_series(1, 60000) AS id;
         CREATE TABLE alerts AS SELECT n AS id, n * 3 + n / 19000 * 9000 AS event_id FROM generate_series(1, 19500) n;
         CREATE TABLE notes AS SELECT n AS id, n % 5 * 11111 + 1 AS event_id FROM generate_series(1, 20) n",
    );
    db.check(
        &joins(""),
        "alerts{event_id} key events{id}|one_to_one
         notes{event_id} key events{id}|many_to_one",
    );
    assert_borne_out(&mut db, "");
}

/// The role's answer is the same whether the things that it cannot read are there or not.
#[test]
fn a_role_learns_nothing_of_what_it_cannot_read() {
    let (_cluster, mut db) = indexed(&format!(
        "{SHOP};
         {COUNTRIES};
         CREATE TABLE trips AS SELECT respelled AS goal, code AS secret FROM known, generate_series(1, 2);
         CREATE TABLE customer AS SELECT generate_series(1, 150) AS customer_id;
         ALTER TABLE orders ADD FOREIGN KEY (product_id) REFERENCES products;
         CREATE ROLE analyst;
         GRANT SELECT ON customers, orders, known TO analyst;
         GRANT SELECT (goal) ON trips TO analyst;
         ALTER TABLE customers ENABLE ROW LEVEL SECURITY;
         CREATE POLICY low ON customers USING (id <= 140)"
    ));
    db.run("SELECT koios.grant_usage('collection', 'public', 'analyst'); SET ROLE analyst");
    let everything = "SELECT * FROM koios.suggest_joins('public', k => 100, min_score => 0)";
    let before = db.run(everything);
    assert!(before.contains("public.customers") && before.contains("SELECT l.goal, r.*"), "{before}");
    for suggestion in suggestions(&mut db, "'public', k => 100, min_score => 0") {
        db.run(&suggestion.join_sql);
    }
    db.fails("SELECT * FROM koios.suggest_joins('public', 'products')", "42501", "permission denied");
    db.fails("SELECT * FROM koios.suggest_joins('public', 'trips', 'secret')", "42501", "permission denied");

    db.run(
        "RESET ROLE;
         DROP TABLE customer, products, categories CASCADE;
         ALTER TABLE trips DROP secret;
         DELETE FROM customers WHERE id > 140;
         SELECT koios.refresh('public'), koios.build_index('public');
         SET ROLE analyst",
    );
    assert_eq!(db.run(everything), before);
}

#[test]
fn a_temporal_key_joins_its_periods_by_overlap() {
    let (_cluster, mut db) = server();
    if db.number("SHOW server_version_num") < 180_000.0 {
        return koios_tests::skipped("temporal keys need PostgreSQL 18");
    }
    // Without btree_gist only a range can be the rest of such a key.
    db.run(
        "CREATE SCHEMA s;
         CREATE TABLE s.rates (room int4range, valid daterange, PRIMARY KEY (room, valid WITHOUT OVERLAPS));
         CREATE TABLE s.stays (room int4range, during daterange, FOREIGN KEY (room, PERIOD during) REFERENCES s.rates);
         INSERT INTO s.rates
         SELECT int4range(n, n + 1), daterange(start, start + 100)
         FROM generate_series(1, 40) n, unnest(ARRAY[date '2024-01-01' + n, date '2024-01-01' + n + 100]) start;
         INSERT INTO s.stays SELECT room, daterange(lower(valid) + 1, lower(valid) + 5) FROM s.rates;
         INSERT INTO s.stays SELECT * FROM s.rates;
         INSERT INTO s.stays VALUES ('[1,2)', '[2024-02-01,2024-06-01)');
         SELECT koios.index_schema('s')",
    );
    let declared = "FROM koios.suggest_joins('s') WHERE declared";
    db.check(
        &format!("SELECT left_columns, right_columns, coverage, estimated {declared}"),
        "{room,during}|{room,valid}|1|t",
    );
    let join = db.run(&format!("SELECT join_sql {declared}"));
    assert!(join.ends_with("ON l.room = r.room AND l.during && r.valid"), "{join}");
    db.check(&format!("SELECT count(*) FROM ({join}) joined"), "162");
    db.check(
        "SELECT join_sql FROM unnest('{s.rates,s.stays}'::regclass[]) t, koios.suggest_joins('s', t, k => 9, min_score => 0)
         WHERE join_sql ~ '(during|valid)(::text)? = '",
        "",
    );
}

#[test]
fn codes_that_all_look_alike_join_only_where_they_are_equal() {
    let table = |name: &str, numbers: &str| {
        format!(
            "CREATE TABLE {name} AS SELECT 'QQQQQQQQQQQQ' || translate(lpad(n::text, 4, '0'), '0123456789', 'ABCDEFGHIJ') AS {name}_id
             FROM generate_series({numbers}) n;"
        )
    };
    let tables =
        [table("visitor", "1, 1500"), table("coupon", "2001, 2400"), table("visit", "1, 600"), table("till", "1, 6")]
            .concat();
    let (_cluster, mut db) = indexed(&tables);
    db.check(
        "SELECT left_table, right_table, coverage FROM koios.suggest_joins('public')",
        "public.till|public.visitor|1
         public.visit|public.visitor|1",
    );
    // A search still takes every similar pair.
    db.check(
        "SELECT source_table, exact_overlap, overlap > 320 FROM koios.joinable_columns('public', 'visit', 'visit_id')",
        "public.visitor|600|t
         public.coupon|0|t
         public.till|6|f",
    );
}
