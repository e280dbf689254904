//! `koios.link` as its user meets it. The rules themselves are tested in crates/link.

use super::*;

const COUNTRIES: &str = "
    CREATE TABLE countries (name text);
    INSERT INTO countries VALUES
        ('Canada'), ('France'), ('Germany'), ('India'), ('Namibia'), ('Philippines'), ('Sudan'), ('United States'), ('Vietnam')";

/// Makes the table `name`, whose column `v` holds the elements of the array literal `values`.
fn column(db: &mut Db, name: &str, values: &str) {
    db.run(&format!(
        "DROP TABLE IF EXISTS {name}; CREATE TABLE {name} AS SELECT unnest({}::text[]) AS v",
        literal(values)
    ));
}

fn pairs(arguments: &str) -> String {
    format!("SELECT left_value, right_value, method FROM koios.link({arguments})")
}

#[test]
fn one_call_finds_equal_bridged_and_similar_values_and_leaves_the_rest() {
    let (_cluster, mut db) = server();
    db.run(COUNTRIES);
    column(
        &mut db,
        "orders",
        "{FRANCE, Sudan, South Sudan, Phillippines, DE, DEU, Deutschland, Германия, NA, N/A, NULL, Atlantis}",
    );
    db.check(
        "SELECT left_value, right_value, method, via, confidence = 1 FROM koios.link('orders', 'v', 'countries', 'name')",
        "DE|Germany|bridge|ISO 3166-1 countries (alpha_2, name)|f
         DEU|Germany|bridge|ISO 3166-1 countries (alpha_3, name)|f
         Deutschland|Germany|bridge|ISO 3166-1 countries (name in de, name)|f
         FRANCE|France|equal||t
         NA|Namibia|bridge|ISO 3166-1 countries (alpha_2, name)|f
         Phillippines|Philippines|similar||f
         Sudan|Sudan|equal||t
         Германия|Germany|bridge|ISO 3166-1 countries (name in bg, name)|f",
    );
    db.check(
        "SELECT count(*) FROM koios.link('orders', 'v', 'countries', 'name', bridges => 'none') WHERE via IS NOT NULL",
        "0",
    );
    db.check(&pairs("'orders', 'v', 'countries', 'name', 1"), "FRANCE|France|equal\nSudan|Sudan|equal");
    db.check("SELECT count(*) FROM koios.link('orders', 'v', 'countries', 'name', 0)", "10");
}

#[test]
fn unrelated_columns_give_no_rows() {
    let (_cluster, mut db) = server();
    db.run(COUNTRIES);
    column(&mut db, "things", "{canal, fence, germs, index, Allada, sedan, unit tests, 42, vitamin}");
    db.check(&pairs("'things', 'v', 'countries', 'name'"), "");
    db.check(&pairs("'countries', 'name', 'things', 'v'"), "");
}

#[test]
fn several_columns_with_nulls_join_back_to_both_tables() {
    let (_cluster, mut db) = server();
    db.run(
        r#"CREATE TABLE visits (id int, name text, "Post Code" text, town text);
           INSERT INTO visits VALUES
               (1, 'Golden Dragon Restaurant', 'EC1 4AB', 'London'), (2, 'Trattoria Roma', NULL, 'London'),
               (3, 'Golden Dragon', 'LS2 7QT', 'Leeds'), (4, NULL, NULL, 'Leeds'), (5, 'Trattoria Roma', NULL, NULL);
           CREATE TABLE places (id int, title text, zip text, town text);
           INSERT INTO places VALUES
               (10, 'Golden Dragon', 'EC1 4AB', 'London'), (20, 'Golden Dragon', 'N7 9XY', 'London'),
               (30, 'Trattoria Roma', 'W1 2CD', 'London'), (40, 'Golden Dragon', 'LS2 7QT', 'Leeds')"#,
    );
    db.check(
        r#"SELECT v.id, p.id, m.left_value
           FROM visits v
           JOIN koios.link('visits', 'NAME, "Post Code"', 'places', 'title,zip', left_block => '{town}', right_block => '{town}') m
             ON m.left_values = ARRAY[v.name, v."Post Code"] AND m.block = ARRAY[v.town]
           JOIN places p ON ARRAY[p.title, p.zip] = m.right_values AND p.town = v.town
           ORDER BY 1"#,
        "1|10|Golden Dragon Restaurant
         2|30|Trattoria Roma
         3|40|Golden Dragon",
    );
    db.check("SELECT count(*) FROM koios.link('visits', 'Post Code', 'places', 'zip') WHERE block IS NULL", "2");
}

#[test]
fn one_to_one_uses_a_right_value_once() {
    let (_cluster, mut db) = server();
    column(&mut db, "a", "{Margaret Hamilton, Margaret Hamiltonn, Alan M. Turing}");
    column(&mut db, "b", "{Margaret Hamilton, Alan Turing}");
    db.check("SELECT count(*) FROM koios.link('a', 'v', 'b', 'v', 0)", "3");
    db.check(
        &pairs("'a', 'v', 'b', 'v', 0, one_to_one => true"),
        "Alan M. Turing|Alan Turing|similar
         Margaret Hamilton|Margaret Hamilton|equal",
    );
}

#[test]
fn a_setting_lists_the_placeholders() {
    let (_cluster, mut db) = server();
    column(&mut db, "a", r#"{N/A, "null", NaN, -, NA, tbd}"#);
    let matched = "SELECT string_agg(left_value, ' ') FROM koios.link('a', 'v', 'a', 'v', 0)";
    db.check(matched, "NA tbd");
    db.run("SET koios.placeholders = 'TBD , na'");
    db.check(matched, "- N/A NaN null");
    db.run("SET koios.placeholders = ''");
    db.check(matched, "- N/A NA NaN null tbd");
}

#[test]
fn dates_and_numbers_join_across_spellings_and_settings() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE days (day date, amount numeric, whole int);
         INSERT INTO days VALUES ('2021-04-03', 1.0, 2), ('2021-03-04', 2.50, 1), ('2021-12-25', 3, 7);
         SET DateStyle = 'SQL, MDY'",
    );
    column(&mut db, "typed", r#"{3.4.2021, 25.12.2021, "March 4th, 2021", 26.12.2021}"#);
    db.check(
        &pairs("'typed', 'v', 'days', 'day', 0"),
        "25.12.2021|12/25/2021|equal
         3.4.2021|04/03/2021|equal
         March 4th, 2021|03/04/2021|equal",
    );
    db.check(&pairs("'days', 'amount', 'days', 'whole', 0"), "1.0|1|equal");
    column(&mut db, "typed", "{3.4.2021, 4.3.2021}");
    let error = db.fails(&pairs("'typed', 'v', 'days', 'day'"), "22023", "day and month are ambiguous");
    assert!(error.hint().unwrap().contains("to_date"));
}

#[test]
fn a_stored_result_with_one_more_column_holds_the_decisions() {
    let (_cluster, mut db) = server();
    db.run(COUNTRIES);
    column(&mut db, "orders", "{France, Phillippines, Bharat Ganarajya, Sudan}");
    db.run(
        "CREATE TABLE review AS SELECT *, NULL::boolean AS is_match FROM koios.link('orders', 'v', 'countries', 'name', 0);
         UPDATE review SET is_match = false WHERE left_value = 'Sudan';
         UPDATE review SET is_match = true, right_value = 'India' WHERE left_value LIKE 'Bharat%'",
    );
    db.check(
        &pairs("'orders', 'v', 'countries', 'name', decisions => 'review'"),
        "Bharat Ganarajya|India|decision
         France|France|equal
         Phillippines|Philippines|similar",
    );
}

#[test]
fn decisions_on_several_columns_may_hold_any_text_and_nulls() {
    let (_cluster, mut db) = server();
    db.run(
        r#"CREATE TABLE a (x text, y text, k int);
           INSERT INTO a VALUES ('say "{hi}", \', NULL, 1), ('NULL', '', 1), ('NULL', '', 2);
           CREATE TABLE b AS SELECT 'one' AS x, 'two' AS y, k FROM generate_series(1, 2) k;
           CREATE VIEW review AS
               SELECT ARRAY[x, y] AS left_values, '[0:1]={one,two}'::text[] AS right_values, ARRAY[k] AS block, k = 1 AS is_match FROM a"#,
    );
    db.check(
        "SELECT left_values, block, method
         FROM koios.link('a', 'x, y', 'b', 'x, y', 0, left_block => '{k}', right_block => '{k}', decisions => 'review')",
        r#"{"NULL",""}|{1}|decision
           {"say \"{hi}\", \\",NULL}|{1}|decision"#,
    );
}

#[test]
fn another_model_brings_its_own_meanings_and_folding() {
    let (cluster, mut db) = server();
    let vectors = cluster.write_file(
        "words.vec",
        "6 3\ncar 1 0 0\nautomobile 1 0.1 0\nsofa 0 1 0\ncouch 0 1 0.1\nyacht 0 0 1\nboat 0.1 0 1\n",
    );
    db.run(&format!("SELECT koios.load_model('mine', {})", literal(&vectors)));
    column(&mut db, "a", "{car, sofa, yacht}");
    column(&mut db, "b", "{automobile, boat, couch}");
    db.check(
        &pairs("'a', 'v', 'b', 'v', model => 'mine'"),
        "car|automobile|similar\nsofa|couch|similar\nyacht|boat|similar",
    );
    column(&mut db, "b", "{CAR, sofas}");
    db.check(&pairs("'a', 'v', 'b', 'v', 0, model => 'exact'"), "car|CAR|equal");
}

#[test]
fn bad_arguments_are_named() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t (a text, b text); INSERT INTO t VALUES ('x', 'y'); CREATE SEQUENCE s;
         CREATE VIEW no_verdict AS SELECT a AS left_value, b AS right_value FROM t;
         CREATE VIEW text_verdict AS SELECT *, 'yes' AS is_match FROM no_verdict;
         CREATE VIEW short AS SELECT '{x}'::text[] AS left_values, '{x,y}'::text[] AS right_values, true AS is_match;
         CREATE VIEW torn AS SELECT 'x' AS left_value, 'y' AS right_value, unnest('{t,f}'::boolean[]) AS is_match",
    );
    for (arguments, sqlstate, words) in [
        ("NULL, 'a', 't', 'a'", "22004", "left_table"),
        ("'t', 'a', 't', NULL", "22004", "right_columns"),
        ("'s', 'a', 't', 'a'", "22023", "not a table"),
        ("'t', 'a, c', 't', 'a'", "42703", r#"column "c""#),
        ("'t', '', 't', 'a'", "42703", "left_columns"),
        (r#"'t', 'a', 't', 'a, "b'"#, "42703", "right_columns"),
        ("'t', 'a; DROP TABLE t', 't', 'a'", "42703", "left_columns"),
        ("'t', 'ctid', 't', 'a'", "42703", "ctid"),
        ("'t', repeat('a,', 32) || 'a', 't', 'a'", "54000", "more than 32"),
        ("'t', 'a', 't', 'a', 1.1", "22023", "min_precision"),
        ("'t', 'a', 't', 'a', 'NaN'", "22023", "min_precision"),
        ("'t', 'a', 't', 'a', NULL", "22004", "min_precision"),
        ("'t', 'a', 't', 'a', one_to_one => NULL", "22004", "one_to_one"),
        ("'t', 'a, b', 't', 'a', weights => '{1,1}'", "22023", "same number of columns"),
        ("'t', 'a, b', 't', 'a, b', weights => '{1}'", "22023", "length of weights"),
        ("'t', 'a, b', 't', 'a, b', weights => '{1,-1}'", "22023", "weights"),
        ("'t', 'a, b', 't', 'a, b', weights => '{1,Infinity}'", "22023", "weights"),
        ("'t', 'a, b', 't', 'a, b', weights => '{0,0}'", "22023", "all be 0"),
        ("'t', 'a, b', 't', 'a, b', weights => '{1,NULL}'", "22004", "weights"),
        ("'t', 'a', 't', 'a', left_block => '{b}'", "22023", "same number of columns"),
        ("'t', 'a', 't', 'a', bridges => 'nowhere'", "42704", "nowhere"),
        ("'t', 'a', 't', 'a', model => 'nothing'", "42704", "nothing"),
        ("'t', 'a', 't', 'b', decisions => 'no_verdict'", "42703", "is_match"),
        ("'t', 'a', 't', 'b', decisions => 'text_verdict'", "42804", "boolean"),
        ("'t', 'a, b', 't', 'a, b', decisions => 'torn'", "42703", "left_values"),
        ("'t', 'a, b', 't', 'a, b', decisions => 'short'", "22023", "2 elements"),
        ("'t', 'a', 't', 'b', decisions => 'torn'", "22023", "both confirm and reject"),
    ] {
        assert!(db.fails(&pairs(arguments), sqlstate, words).hint().is_some(), "{arguments}");
    }
}
