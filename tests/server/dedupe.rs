//! `koios.dedupe` as its user meets it.

use koios_tests::duplicates::{self, Labelled};
use koios_tests::link::figures::Published;

use super::*;

const CUSTOMERS: &str = "
    CREATE TABLE customers (id int PRIMARY KEY, name text, street text, born date);
    INSERT INTO customers VALUES
        (10, 'Margaret Ashdown', '14 Orchard Lane', NULL), (9, 'Margret Ashdown', '14 Orchard Lane', '1961-04-12'),
        (3, 'Tobias Wrenfield', '2 Quarry Road', '1985-09-30'), (4, 'WRENFIELD, Tobias', '2 Quarry Rd', '1985-09-30'),
        (5, 'Imogen Patel', '77 Station Approach', '1992-01-08'), (6, 'Casper Lindqvist', '5 Mill Yard', '1978-06-21')";

const COLUMNS: &str = "'customers', 'name, street, born'";

/// The ids of the clusters with several rows.
fn clusters(arguments: &str) -> String {
    format!(
        "SELECT cluster_id, string_agg(id, ' ' ORDER BY id::int) FROM koios.dedupe({arguments})
         WHERE cluster_size > 1 GROUP BY 1 ORDER BY 1"
    )
}

#[test]
fn each_row_comes_once_in_the_cluster_of_the_smallest_key() {
    let (_cluster, mut db) = server();
    db.run(CUSTOMERS);
    db.check(
        &format!("SELECT id, cluster_id, cluster_size, canonical_id, matched_id, confidence > 0.5 FROM koios.dedupe({COLUMNS})"),
        "3|3|2|3|4|t\n4|3|2|3|3|t\n5|5|1|5||t\n6|6|1|6||t\n9|9|2|9|10|t\n10|9|2|9|9|t",
    );
    db.check(
        &format!("SELECT key, value ->> 'verdict' FROM koios.dedupe({COLUMNS}), jsonb_each(why) WHERE id = '10' AND key <> 'name' ORDER BY 1"),
        "born|missing\nstreet|equal",
    );
    db.check(&clusters(&format!("{COLUMNS}, min_confidence => 1")), "");
    db.check(&clusters(&format!("{COLUMNS}, block => 'street'")), "9|9 10");
}

#[test]
fn households_twins_neighbours_and_branches_stay_apart_in_a_table_of_six_rows() {
    let (_cluster, mut db) = server();
    db.run(CUSTOMERS);
    for rows in [
        "'Helen Brackley', '8 Fern Close', '1959-02-11'), (2, 'Martin Brackley', '8 Fern Close', '1956-10-03'",
        "'Oliver Maddox', '31 Beacon Hill', '2004-07-19'), (2, 'Samuel Maddox', '31 Beacon Hill', '2004-07-19'",
        "'Peter Nolan', '12 Canal Street', '1970-05-05'), (2, 'Priya Raman', '14 Canal Street', '1983-12-24'",
        "'Copper Kettle Cafe', '120 High Street', NULL), (2, 'Copper Kettle Cafe', '6 Harbour Walk', NULL",
        "'Hartwell Stores 114', 'Northgate', NULL), (2, 'Hartwell Stores 236', 'Northgate', NULL",
    ] {
        db.run(&format!("DELETE FROM customers WHERE id IN (1, 2, 9, 10); INSERT INTO customers VALUES (1, {rows})"));
        assert_eq!(db.run(&clusters(COLUMNS)), "3|3 4", "{rows}");
    }
}

/// 600 people, with a surname and a street of their own and one of twelve given names.
const RESIDENTS: &str = "
    CREATE FUNCTION word(n int) RETURNS text RETURN initcap(translate(left(md5(n::text), 8), '0123456789', 'oiuslmnrtk'));
    CREATE FUNCTION given(n int) RETURNS text
        RETURN ('{Agnes,Boris,Carmen,Dennis,Elena,Felix,Gloria,Howard,Irene,Julian,Karen,Leonard}'::text[])[1 + n % 12];
    CREATE TABLE t AS SELECT n AS id, n AS entity, given(n) AS given, word(n) AS surname,
        1 + n % 90 || ' ' || word(-n) || ' Road' AS street, '1940-01-01'::date + n * 37 AS born
    FROM generate_series(1, 600) n";

/// How many clusters are not of one entity, and how many entities are not in one cluster.
fn mistakes(columns: &str) -> String {
    format!(
        "WITH placed AS (SELECT entity, cluster_id FROM koios.dedupe('t', '{columns}', key => 'id') d JOIN t ON t.id = d.id::int)
         SELECT (SELECT count(*) FROM (SELECT FROM placed GROUP BY cluster_id HAVING count(DISTINCT entity) > 1) mixed),
                (SELECT count(*) FROM (SELECT FROM placed GROUP BY entity HAVING count(DISTINCT cluster_id) > 1) split)"
    )
}

#[test]
fn households_and_twins_stay_apart_where_they_outnumber_the_duplicates() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "{RESIDENTS};
         INSERT INTO t SELECT id + 1000, id + 1000, given(id + 1), surname, street, born + 400 * (id % 2) FROM t WHERE id <= 300;
         INSERT INTO t SELECT -id, id, given, surname || 'e', street, born FROM t WHERE id % 20 = 0"
    ));
    db.check(&mistakes("given, surname, street, born"), "0|0");
}

#[test]
fn a_table_of_look_alikes_without_duplicates_has_no_clusters() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "{RESIDENTS}; INSERT INTO t SELECT -id, -id, given, overlay(surname PLACING 'v' FROM 2) FROM t WHERE id <= 200"
    ));
    db.check(&mistakes("surname"), "0|0");
}

#[test]
fn empty_rows_stay_alone_and_copies_are_one_cluster() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t (id serial PRIMARY KEY, a text, b text);
         INSERT INTO t (a, b) VALUES (NULL, NULL), (NULL, NULL), ('N/A', ''), ('N/A', '');
         INSERT INTO t (a, b) SELECT 'Ana Quiroga', 'York' FROM generate_series(1, 50000)",
    );
    db.check(
        "SELECT cluster_id, count(*), min(cluster_size), min(confidence) FROM koios.dedupe('t', 'a, b') GROUP BY 1 ORDER BY 1",
        "1|1|1|1\n2|1|1|1\n3|1|1|1\n4|1|1|1\n5|50000|50000|1",
    );
    db.check("TRUNCATE t; SELECT count(*) FROM koios.dedupe('t', 'a, b')", "0");
}

#[test]
fn decisions_win_and_contradictory_ones_are_named() {
    let (_cluster, mut db) = server();
    db.run(&format!("{CUSTOMERS}; CREATE TABLE d (left_id int, right_id int, is_match boolean)"));
    let decided = clusters(&format!("{COLUMNS}, decisions => 'd'"));
    db.run("INSERT INTO d VALUES (4, 3, false), (5, 6, true), (9, 10, NULL), (9, 999, false)");
    db.check(&decided, "5|5 6\n9|9 10");
    db.check(
        &format!("SELECT confidence > 0.9, matched_id FROM koios.dedupe({COLUMNS}, decisions => 'd') WHERE id = '3'"),
        "t|",
    );
    db.run("INSERT INTO d VALUES (10, NULL, false)");
    db.check(&decided, "5|5 6");
    db.run("INSERT INTO d VALUES (4, 5, true), (6, 3, true)");
    db.fails(&decided, "22023", "reject \"4\" with \"3\", but confirm \"4\" = \"5\" = \"6\" = \"3\"");
    db.run("TRUNCATE d; INSERT INTO d VALUES (4, 4, false)");
    db.fails(&decided, "22023", "with itself");
    db.run("TRUNCATE d; INSERT INTO d VALUES (4, NULL, false), (3, 4, true)");
    db.fails(&decided, "22023", "alone, but confirm it");
}

#[test]
fn previous_clusters_keep_their_ids_and_only_new_rows_are_placed() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "{CUSTOMERS}; CREATE TABLE last_night AS SELECT * FROM koios.dedupe({COLUMNS});
         UPDATE last_night SET cluster_id = id WHERE id = '10';
         INSERT INTO customers VALUES (1, 'Imogen Patel', '77 Station Aproach', '1992-01-08')"
    ));
    let again = clusters(&format!("{COLUMNS}, previous => 'last_night'"));
    db.check(&again, "3|3 4\n5|1 5");
    db.run("DELETE FROM customers WHERE id = 3; INSERT INTO customers SELECT 7, name, street, born FROM customers WHERE id = 4");
    db.check(&again, "3|4 7\n5|1 5");
    db.run("INSERT INTO last_night (id, cluster_id) VALUES (4, 6)");
    db.fails(&again, "22023", "in two clusters");
}

#[test]
fn a_new_cluster_never_gets_the_id_of_an_old_one() {
    let (_cluster, mut db) = server();
    db.run(&format!("{CUSTOMERS}; CREATE VIEW last_night (id, cluster_id) AS VALUES (6, 5)"));
    db.check(
        &format!("SELECT id, cluster_id FROM koios.dedupe({COLUMNS}, previous => 'last_night') WHERE id IN ('5', '6')"),
        "5|5+\n6|5",
    );
}

#[test]
fn the_order_of_the_rows_and_the_number_of_workers_do_not_matter() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t AS SELECT n AS id, overlay(md5((n / 3)::text) PLACING ' ' FROM 4 + n % 3) AS a, n / 3 % 97 AS b
         FROM generate_series(1, 6000) n;
         CREATE TABLE shuffled AS SELECT * FROM t ORDER BY md5(id::text)",
    );
    let digest = |table: &str| {
        format!(
            "SELECT md5(string_agg(d::text, '')), max(cluster_size) > 1 FROM koios.dedupe('{table}', 'a, b', key => 'id') d"
        )
    };
    db.run("SET koios.max_parallel_workers = 0");
    let alone = db.run(&digest("t"));
    assert!(alone.ends_with("|t"));
    db.run("SET koios.max_parallel_workers = 2; SET koios.min_parallel_work = 0");
    db.check(&digest("shuffled"), &alone);
}

#[test]
fn the_table_is_read_under_the_callers_privileges_and_limits() {
    let (_cluster, mut db) = server();
    db.run(&format!("{CUSTOMERS}; CREATE TABLE old (id int, cluster_id int); CREATE ROLE guest; SET ROLE guest"));
    db.fails(&clusters(COLUMNS), "42501", "permission denied");
    db.run(
        "RESET ROLE; GRANT SELECT ON customers TO guest; ALTER TABLE customers ENABLE ROW LEVEL SECURITY;
         CREATE POLICY p ON customers USING (id <> 3); SET ROLE guest",
    );
    db.check(&clusters(COLUMNS), "9|9 10");
    db.fails(&clusters(&format!("{COLUMNS}, previous => 'old'")), "42501", "permission denied");

    db.run("RESET ROLE; CREATE TABLE many AS SELECT n AS id, md5(n::text) AS a FROM generate_series(1, 200000) n");
    let large = "SELECT count(*) FROM koios.dedupe('many', 'a', key => 'id')";
    db.run("SET statement_timeout = 300");
    db.fails(large, "57014", "statement timeout");
    db.run("RESET statement_timeout");
    let error = db.fails(&format!("SET koios.max_memory = '4MB'; {large}"), "53200", "koios.max_memory");
    assert_eq!(error.hint(), Some("Use fewer rows or columns, or raise koios.max_memory."));
}

#[test]
fn bad_arguments_are_named() {
    let (_cluster, mut db) = server();
    db.run(&format!("{CUSTOMERS}; CREATE TABLE bare AS TABLE customers; CREATE VIEW v AS TABLE customers"));
    for (arguments, sqlstate, words) in [
        ("'customers', 'nothing'", "42703", "source_columns"),
        ("'customers', 'name', 0", "22023", "min_confidence"),
        ("'customers', 'name', 'NaN'", "22023", "min_confidence"),
        ("'customers', 'name', key => 'street'", "22023", "not unique"),
        ("'v', 'name'", "22023", "no primary key"),
        ("'customers', 'name', previous => 'bare'", "42703", "cluster_id"),
        ("'bare', 'name', previous => 'bare'", "22023", "needs a key"),
    ] {
        assert!(db.fails(&clusters(arguments), sqlstate, words).hint().is_some(), "{arguments}");
    }
}

#[test]
fn the_published_figures_hold() {
    let Some(data) = koios_tests::data_folder() else { return };
    let (_cluster, mut db) = server();
    Published::ThroughSql.assert_held_by(&duplicates::measure(&data, &mut |table: &Labelled| table.dedupe(&mut db)));
}
