//! `koios.link_rows` as its user meets it. The rules themselves are tested in crates/link.

use super::*;

const PEOPLE: &str = "
    CREATE TABLE signups (id int PRIMARY KEY, name text, born date, town text);
    INSERT INTO signups VALUES
        (1, 'Bill Tennyson', '1970-03-02', 'Leeds'), (2, 'Ana Quiroga', '1988-11-30', 'York'),
        (3, 'Ana Quiroga', '1988-11-30', 'York'), (4, 'Ruth Sandell', '2001-01-15', 'Leeds'), (5, NULL, NULL, 'York');
    CREATE TABLE members (id int PRIMARY KEY, name text, born text, town text);
    INSERT INTO members VALUES
        (100, 'Ana Quiroga', '30 Nov 1988', 'York'), (20, 'Ana Quiroga', '30 Nov 1988', 'York'),
        (30, 'William Tennyson', '2 Mar 1970', 'Leeds'), (40, 'Jill Tennyson', '9 Jun 1974', 'Leeds'),
        (50, 'Ruth Sandell', '23 Aug 1949', 'Leeds')";

const BY_NAME_AND_BIRTH: &str = "'signups', 'name, born', 'members', 'name, born'";

fn ids(arguments: &str) -> String {
    format!("SELECT left_id, right_id, method FROM koios.link_rows({arguments})")
}

#[test]
fn each_left_row_gets_one_right_row_and_the_smallest_key_among_equal_ones() {
    let (_cluster, mut db) = server();
    db.run(PEOPLE);
    db.check(&ids(BY_NAME_AND_BIRTH), "1|30|similar\n2|20|equal\n3|20|equal");
    db.check(&ids(&format!("{BY_NAME_AND_BIRTH}, one_to_one => true")), "1|30|similar\n2|20|equal\n3|100|equal");
    db.check(&ids("'signups', '{name, born}', 'members', '{name,born}', left_block => '{town}', right_block => 'town', min_precision => 1"), "2|20|equal\n3|20|equal");
}

#[test]
fn runners_up_come_with_a_returned_row_whatever_their_confidence() {
    let (_cluster, mut db) = server();
    db.run(PEOPLE);
    db.check(
        &format!("SELECT left_id, right_id, match_rank, confidence < 0.1 FROM koios.link_rows({BY_NAME_AND_BIRTH}, best_n => 2::bigint)"),
        "1|30|1|f\n1|40|2|t\n2|20|1|f\n2|100|2|f\n3|20|1|f\n3|100|2|f",
    );
}

#[test]
fn why_gives_each_columns_verdict_and_weight() {
    let (_cluster, mut db) = server();
    db.run(PEOPLE);
    db.check(
        &format!(
            "SELECT left_id, key, value ->> 'verdict', sign((value -> 'weight')::float8)
             FROM koios.link_rows({BY_NAME_AND_BIRTH}, 0), jsonb_each(why) WHERE left_id <> '3' ORDER BY 1, 2"
        ),
        "1|born|equal|1\n1|name|short form|1\n2|born|equal|1\n2|name|equal|1\n4|born|differs|-1\n4|name|equal|1",
    );
    db.run("CREATE TABLE codes AS SELECT 1 AS id, unnest('{DE}'::text[]) AS v; CREATE TABLE lands (id, v) AS VALUES (1, 'Germany'), (2, 'Peru'), (3, 'Chile')");
    db.check(
        "SELECT method, why #>> '{v,verdict}' FROM koios.link_rows('codes', 'v', 'lands', 'v')",
        "bridge|paired by a bridge",
    );
    db.check(
        "SELECT DISTINCT jsonb_object_keys(why) FROM koios.link_rows('signups', 'name, town', 'members', 'name', 0)",
        "name, town",
    );
}

#[test]
fn the_smallest_key_is_that_of_its_own_type_and_an_id_is_its_text() {
    let (_cluster, mut db) = server();
    db.run("CREATE TABLE l AS SELECT 1 AS id, 'x' AS v; CREATE TYPE size AS ENUM ('small', 'large'); SET DateStyle = 'SQL, DMY'");
    for (keys, smallest) in [
        ("(10.5), (9.50), (100)", "9.50"),
        ("('2021-01-31'::date), ('2021-02-01')", "31/01/2021"),
        ("('large'::size), ('small')", "small"),
        ("('10.0.0.1'::inet), ('9.0.0.1')", "9.0.0.1/32"),
        ("('a'), ('B')", "B"),
        ("(2::bigint), (-11), (-3)", "-11"),
    ] {
        db.run(&format!("DROP TABLE IF EXISTS r; CREATE TABLE r AS SELECT k, 'x' AS v FROM (VALUES {keys}) t (k)"));
        db.check(
            "SELECT right_id FROM koios.link_rows('l', 'v', 'r', 'v', left_key => 'id', right_key => 'k')",
            smallest,
        );
    }
    db.run(
        r#"CREATE TABLE wide (a text, b boolean, c char(3), d inet, v text, PRIMARY KEY (a, b, c, d));
           INSERT INTO wide VALUES ('say "hi", \', true, 'x', '::1', 'one'), ('', false, 'xyz', '10.0.0.0/8', 'two')"#,
    );
    db.check(
        "SELECT count(*) FROM koios.link_rows('wide', 'v', 'wide', 'v') JOIN wide ON left_id = (a, b, c, d)::text",
        "2",
    );
}

#[test]
fn a_table_without_a_key_has_its_ctids_with_one_notice() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t AS SELECT word(n) AS v FROM generate_series(1, 300) n; CREATE MATERIALIZED VIEW m AS TABLE t",
    );
    db.notices();
    db.check(
        "SELECT count(*) FROM koios.link_rows('t', 'v', 't', 'v') JOIN t l ON l.ctid = left_id::tid JOIN t r ON r.ctid = right_id::tid
         WHERE l.v = r.v",
        "300",
    );
    assert_eq!(db.notices().matches("ids are its ctids").count(), 1);
    db.check("SELECT left_id, right_id FROM koios.link_rows('m', 'v', 't', 'v') OFFSET 9 LIMIT 1", "(0,10)|(0,10)");
}

#[test]
fn columns_of_any_type_need_no_cast() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE payments (id int PRIMARY KEY, payee text, paid_at timestamptz, amount numeric);
         INSERT INTO payments VALUES (1, 'HOLLIS PAPER', '2024-03-04 00:00+00', 1180.00), (2, 'HOLLIS PAPER', '2024-07-02 00:00+00', 94.2);
         CREATE TABLE invoices (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), supplier varchar(40), due_on date, total money);
         INSERT INTO invoices (supplier, due_on, total) VALUES
             ('Hollis Paper Ltd', '2024-03-01', 1180), ('Hollis Paper Ltd', '2024-07-01', 94.20), ('Hollis Paper Ltd', '2024-11-01', 610)",
    );
    db.check(
        "SELECT left_id, i.due_on FROM koios.link_rows('payments', 'payee, paid_at, amount', 'invoices', 'supplier, due_on, total')
         JOIN invoices i ON i.id = right_id::uuid ORDER BY 1",
        "1|2024-03-01\n2|2024-07-01",
    );
}

#[test]
fn synonyms_are_words_or_phrases_that_mean_the_same() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE l (id, v) AS VALUES (1, 'Aubergine seeds'), (2, 'Big Smoke office');
         CREATE TABLE r (id, v) AS VALUES (1, 'Eggplant seeds'), (2, 'Pumpkin seeds'), (3, 'London office'), (4, 'Leeds office');
         CREATE VIEW words AS VALUES ('eggplant', 'aubergine'), ('Big Smoke', 'London'), (NULL, 'seeds'), ('', '')",
    );
    let call = "'l', 'v', 'r', 'v', left_key => 'id', right_key => 'id'";
    db.check(&ids(call), "");
    db.check(&ids(&format!("{call}, synonyms => 'words'")), "1|1|similar\n2|3|similar");
}

#[test]
fn a_stored_result_with_one_more_column_holds_the_decisions() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "{PEOPLE};
         CREATE TABLE review AS SELECT *, NULL::boolean AS is_match FROM koios.link_rows({BY_NAME_AND_BIRTH}, 0);
         UPDATE review SET is_match = (left_id = '4') WHERE left_id IN ('2', '4');
         INSERT INTO review (left_id, right_id, is_match) VALUES (1, NULL, false), (5, 40, true), (99, 20, true), (3, 99, true)"
    ));
    db.check(
        &ids(&format!("{BY_NAME_AND_BIRTH}, decisions => 'review'")),
        "2|100|equal\n3|20|equal\n4|50|decision\n5|40|decision",
    );
}

#[test]
fn many_withheld_guesses_get_a_notice() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE l AS SELECT n AS id, word(n) || ' ' || word(n + 50) AS v FROM generate_series(1, 20) n;
         CREATE TABLE r AS SELECT id, v || ' ' || word(id + 100) AS v FROM l",
    );
    for function in ["link(", "link_rows(left_key => 'id', right_key => 'id', "] {
        let call = format!(
            "SELECT count(*) FROM koios.{function}left_table => 'l', left_columns => 'v', right_table => 'r', right_columns => 'v', min_precision =>"
        );
        db.check(&format!("{call} 0.99999)"), "0");
        assert!(db.notices().contains("20 more left rows have a guess"));
        db.check(&format!("{call} 0)"), "20");
        db.check(&format!("{call} 1)"), "0");
        assert_eq!(db.notices(), "");
    }
}

#[test]
fn a_long_call_shows_in_build_progress_to_its_own_role() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE ROLE ann; CREATE ROLE bob;
         CREATE VIEW slow AS SELECT n AS id, word(n) AS v FROM generate_series(1, 6000) n
         WHERE CASE n WHEN 1 THEN pg_sleep(0.2)::text WHEN 5999 THEN pg_advisory_xact_lock(1)::text ELSE '' END = '';
         GRANT SELECT ON slow TO ann; SELECT pg_advisory_lock(1)",
    );
    let mut caller = cluster.connect();
    let pid = caller.pid();
    std::thread::scope(|scope| {
        scope.spawn(|| caller.run("SET ROLE ann; SELECT FROM koios.link_rows('slow', 'v', 'slow', 'v', left_key => 'id', right_key => 'id')"));
        wait_until_blocked(&mut db, pid);
        let seen = ["postgres", "ann", "bob"].map(|role| {
            db.run(&format!("SET ROLE {role}; SELECT collection IS NULL, phase FROM koios.build_progress"))
        });
        db.run("SELECT pg_advisory_unlock(1)");
        assert_eq!(seen, ["t|reading rows", "t|reading rows", ""]);
    });
    db.check("RESET ROLE; SELECT count(*) FROM koios.build_progress", "0");
}

#[test]
fn keys_and_synonyms_are_read_under_the_callers_privileges() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "{PEOPLE}; CREATE ROLE guest; GRANT SELECT (name, born) ON signups, members TO guest; SET ROLE guest"
    ));
    db.fails(&ids(BY_NAME_AND_BIRTH), "42501", "permission denied");
    db.run(
        "RESET ROLE; GRANT SELECT (id) ON signups, members TO guest; CREATE TABLE words (a text, b text);
         ALTER TABLE members ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON members USING (id > 20); SET ROLE guest",
    );
    db.check(&ids(BY_NAME_AND_BIRTH), "1|30|similar\n2|100|equal\n3|100|equal");
    db.fails(&ids(&format!("{BY_NAME_AND_BIRTH}, synonyms => 'words'")), "42501", "permission denied");
}

#[test]
fn bad_arguments_are_named() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t (id int PRIMARY KEY, a text, n numeric); INSERT INTO t VALUES (1, 'x', 1.0), (2, NULL, 1.00);
         CREATE VIEW v AS TABLE t; CREATE TABLE bare AS TABLE t; CREATE TABLE parent (a text); CREATE TABLE child () INHERITS (parent);
         CREATE VIEW narrow AS SELECT 1;
         CREATE VIEW two (left_id, right_id, is_match) AS VALUES (1, 1, true), (1, 2, true);
         CREATE VIEW torn (left_id, right_id, is_match) AS VALUES (1, 2, true), (1, 2, false)",
    );
    for (arguments, sqlstate, words) in [
        ("'v', 'a', 't', 'a'", "22023", "no primary key"),
        ("'t', 'a', 'parent', 'a'", "22023", "no primary key"),
        ("'v', 'a', 't', 'a', left_key => 'a'", "22004", "NULL in its key"),
        ("'v', 'a', 't', 'a', left_key => 'n'", "22023", "not unique"),
        ("'t', 'a', 't', 'a', right_key => 'nothing'", "42703", "right_key"),
        ("'t', '{}', 't', 'a'", "42703", "left_columns"),
        ("'t', '{a,NULL}', 't', 'a'", "42703", "left_columns"),
        ("'t', 'a', 't', 'a', best_n => 0", "22023", "best_n"),
        ("'t', 'a', 't', 'a', left_block => 'n'", "22023", "same number of columns"),
        ("'t', 'a', 't', 'a', synonyms => 'narrow'", "42703", "two columns"),
        ("'t', 'a', 't', 'a', decisions => 'narrow'", "42703", "left_id"),
        ("'bare', 'a', 't', 'a', decisions => 'two'", "22023", "needs a key"),
        ("'t', 'a', 't', 'a', decisions => 'two'", "22023", "two partners"),
        ("'t', 'a', 't', 'a', decisions => 'torn'", "22023", "both confirm and reject"),
    ] {
        assert!(db.fails(&ids(arguments), sqlstate, words).hint().is_some(), "{arguments}");
    }
}
