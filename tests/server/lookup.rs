//! `koios.lookup` gives what `many_to_one` would give on the stored set.

use super::*;

const COUNTRIES: &str = "
    CREATE TABLE countries (name text);
    INSERT INTO countries VALUES ('Philippines'), ('México'), ('MEXICO'), ('Germany'), ('United States'), (''), (NULL);
    SELECT koios.create_collection('c', 'standard'), koios.add_column('c', 'countries', 'name'), koios.build_index('c')";

fn countries() -> (Cluster, Db) {
    let (cluster, mut db) = server();
    db.run(COUNTRIES);
    (cluster, db)
}

fn best(value: &str) -> String {
    format!("SELECT right_value FROM koios.lookup('c', 'countries', 'name', {})", literal(value))
}

/// Looks each of `probes.value` up in `t.{column}`, and compares all rows with those of a join.
#[track_caller]
fn assert_as_join(db: &mut Db, model: &str, column: &str) {
    for (alpha, best_n) in [(0.8, 1), (0.5, 3)] {
        let looked_up = db.run(&format!(
            "SELECT m.* FROM (SELECT DISTINCT value FROM probes) p, koios.lookup('c', 't', '{column}', value, {alpha}, {best_n}) m
             ORDER BY left_value, match_rank"
        ));
        let joined = db.run(&format!(
            "SELECT * FROM koios.match_columns('{model}', 'probes', 'value', 't', '{column}', {alpha}, 'many_to_one', {best_n})
             ORDER BY left_value, match_rank"
        ));
        assert!(!joined.is_empty());
        assert_eq!(looked_up, joined, "{model}, {column}");
    }
}

#[test]
fn it_returns_a_spelling_that_joins() {
    let (_cluster, mut db) = countries();
    db.check(
        "SELECT * FROM koios.lookup('c', 'countries', 'name', 'Phillippines')",
        "Phillippines|Philippines|0.866667|1||",
    );
    db.check(&best("USA"), "United States");
    db.check(&best("México"), "México");
    db.check(&best("mexico"), "MEXICO");
    for unmatched in ["Narnia", "", " "] {
        db.check(&best(unmatched), "");
    }
    db.check("SELECT count(*) FROM koios.lookup('c', 'countries', 'name', NULL)", "0");
    db.check("SELECT count(*) FROM koios.lookup('c', 'countries', 'name', 'USA', best_n => 2::bigint)", "1");
}

#[test]
fn it_serves_lateral_update_and_triggers() {
    let (_cluster, mut db) = countries();
    db.run(
        "CREATE TABLE orders (id serial, typed text, country text);
         INSERT INTO orders (typed) VALUES ('germany '), ('Narnia'), (NULL);
         UPDATE orders SET country = (SELECT right_value FROM koios.lookup('c', 'countries', 'name', typed));
         CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$
         BEGIN
             SELECT right_value INTO NEW.country FROM koios.lookup('c', 'countries', 'name', NEW.typed);
             RETURN NEW;
         END $$;
         CREATE TRIGGER fill BEFORE INSERT ON orders FOR EACH ROW EXECUTE FUNCTION fill();
         INSERT INTO orders (typed) VALUES ('U.S.A.'), ('Atlantis')",
    );
    db.check("SELECT id, country FROM orders ORDER BY id", "1|Germany\n2|\n3|\n4|United States\n5|");
    let lateral = "FROM orders LEFT JOIN LATERAL koios.lookup('c', 'countries', 'name', typed) m ON true";
    db.check(&format!("SELECT count(*) {lateral} WHERE right_value IS NOT DISTINCT FROM country"), "5");
    assert!(
        db.run("EXPLAIN SELECT * FROM koios.lookup('c', 'countries', 'name', 'x', best_n => 7)").contains("rows=7")
    );
}

#[test]
fn it_equals_a_join_whatever_holds_the_set() {
    let (_cluster, mut db) = server_with(&["koios.max_segment_values = 12000"]);
    db.run(
        "CREATE TABLE t AS
         SELECT initcap(word(n)) AS large, CASE WHEN n < 300 THEN upper(word(3 * n)) END AS small, n * 7 AS key
         FROM generate_series(1, 17000) n;
         INSERT INTO t SELECT word(n), word(3 * n) FROM generate_series(1, 40) n;
         CREATE TABLE probes AS
         SELECT unnest(ARRAY[word(n * n), initcap(word(n * 701)), word(n * 90) || 's', (n * 21)::text, '0' || n * 14]) AS value
         FROM generate_series(1, 8) n",
    );
    for model in ["standard", "trigram"] {
        db.run(&format!(
            "SELECT koios.create_collection('c', '{model}');
             SELECT koios.add_column('c', 't', name) FROM unnest('{{large,small,key}}'::name[]) name"
        ));
        assert_as_join(&mut db, model, "small");
        assert!(db.notices().contains("has no index"));

        // A set with another id has nothing that this backend has kept.
        db.run(
            "UPDATE t SET small = small || 'x' WHERE key = 7;
             SELECT koios.refresh('c'), koios.build_index('c', NULL, approximate => true);
             SET koios.probes = 1",
        );
        for column in ["large", "small", "key"] {
            assert_as_join(&mut db, model, column);
        }

        db.run("UPDATE t SET (large, small) = (large || 's', small || 's') WHERE key = 630; SELECT koios.refresh('c')");
        for column in ["large", "small"] {
            assert_as_join(&mut db, model, column);
        }
        db.run("SELECT koios.drop_collection('c')");
    }
}

#[test]
fn each_row_may_name_another_column() {
    let (_cluster, mut db) = countries();
    db.run("CREATE TABLE cities AS SELECT 'Mexico' AS name; SELECT koios.add_column('c', 'cities', 'name')");
    db.check(
        "SELECT right_value FROM unnest('{countries,cities,countries}'::regclass[]) t, koios.lookup('c', t, 'name', 'mexico')",
        "MEXICO\nMexico\nMEXICO",
    );
}

#[test]
fn it_follows_the_snapshot_also_where_only_spellings_change() {
    let (cluster, mut db) = countries();
    let mut reader = cluster.connect();
    reader.check(&format!("BEGIN ISOLATION LEVEL REPEATABLE READ; {}", best("germany")), "Germany");
    let respell =
        |to: &str| format!("UPDATE countries SET name = '{to}' WHERE name ILIKE 'germany'; SELECT koios.refresh('c')");
    db.run(&respell("GERMANY"));
    reader.check(&best("germany"), "Germany");
    reader.check(&format!("COMMIT; {}", best("germany")), "GERMANY");

    db.check(&format!("BEGIN; {}; {}", respell("GerMany"), best("germany")), "GerMany");
    db.check(&format!("SAVEPOINT s; {}; {}", respell("gERMANY"), best("germany")), "gERMANY");
    db.check(&format!("ROLLBACK TO s; {}", best("germany")), "GerMany");
    db.check(&format!("ROLLBACK; {}", best("germany")), "GERMANY");
}

#[test]
fn it_sees_a_commit_that_was_under_way_at_the_last_call() {
    let (cluster, mut db) = countries();
    let mut writer = cluster.connect();
    writer.run("BEGIN; UPDATE countries SET name = upper(name); SELECT koios.refresh('c')");
    // The writer and a later commit keep both ends of the snapshot where they are.
    let mut maker = cluster.connect();
    maker.run("BEGIN; SELECT koios.create_collection('d', 'exact')");
    db.run("SELECT pg_current_xact_id()");

    let search = "SELECT count(*) FROM koios.search('d', '{x}')";
    db.fails(search, "42704", "does not exist");
    maker.run("COMMIT");
    db.check(search, "0");
    db.check(&best("germany"), "Germany");
    writer.run("COMMIT");
    db.check(&best("germany"), "GERMANY");
}

#[test]
fn a_standby_answers_and_follows_its_primary() {
    let (cluster, mut db) = countries();
    let standby = cluster.standby();
    let mut reader = standby.connect();
    reader.check(&best("germany"), "Germany");
    db.run("UPDATE countries SET name = upper(name); SELECT koios.refresh('c')");
    wait_until("the standby has the new spelling", || reader.run(&best("germany")) == "GERMANY");
}

#[test]
fn spellings_keep_their_bytes_in_a_latin1_database() {
    let (cluster, mut db) = server();
    db.run("CREATE DATABASE latin ENCODING LATIN1 LOCALE 'C' TEMPLATE template0");
    let mut latin = cluster.connect_to("latin", "postgres");
    latin.run(&format!("CREATE EXTENSION koios; {COUNTRIES}"));
    latin.check(&format!("SELECT name FROM countries WHERE name = ({})", best("México")), "México");
}

#[test]
fn it_shows_only_what_the_caller_may_read() {
    let (_cluster, mut db) = countries();
    db.check(&best("germany"), "Germany");
    db.run("CREATE ROLE ann; SET ROLE ann");
    db.fails(&best("germany"), "42501", "permission denied for collection");
    db.run("RESET ROLE; SELECT koios.grant_usage('collection', 'c', 'ann'); SET ROLE ann");
    db.fails(&best("germany"), "42501", "permission denied for table");
    db.run("RESET ROLE; GRANT SELECT ON countries TO ann; SET ROLE ann");
    db.check(&best("germany"), "Germany");

    db.run("RESET ROLE; ALTER TABLE countries ENABLE ROW LEVEL SECURITY; SET ROLE ann");
    db.check(&best("germany"), "");
    db.run("RESET ROLE; CREATE POLICY one ON countries USING (name = current_setting('my.country')); SET ROLE ann");
    db.check(&format!("SET my.country = 'México'; {}", best("germany")), "");
    db.check(&best("MEXICO"), "México");
    db.check(&format!("SET my.country = 'MEXICO'; {}", best("México")), "MEXICO");
    db.check(&format!("RESET ROLE; {}", best("germany")), "Germany");
}

#[test]
fn a_similarity_function_is_shown_no_other_set() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE FUNCTION alike(a text, b text) RETURNS float8 LANGUAGE plpgsql IMMUTABLE AS $$
         BEGIN
             ASSERT 'secret' NOT IN (a, b);
             RETURN CASE WHEN left(a, 3) = left(b, 3) THEN 0.9 ELSE 0 END;
         END $$;
         CREATE TABLE countries AS SELECT 'Germany' AS name, 'secret' AS note;
         SELECT koios.create_function_model('m', 'alike(text, text)'), koios.create_collection('c', 'm');
         SELECT koios.add_table('c', 'countries')",
    );
    db.check(&best("GER"), "Germany");
}

#[test]
fn bad_arguments_say_what_to_do() {
    let (_cluster, mut db) = countries();
    let call = |arguments: &str| format!("SELECT * FROM koios.lookup({arguments})");
    db.run("ALTER TABLE countries ADD code text");
    let error = db.fails(&call("'c', 'countries', 'code', 'x'"), "42704", "has no set of public.countries.code");
    assert_hint(&error, "add_column");
    db.fails(&call("'c', 'countries', 'Name', 'x'"), "42703", "source_column \"Name\"");
    db.fails(&call("'standard', 'countries', 'name', 'x'"), "42704", "is a model");
    db.fails(&call("'c', NULL, 'name', 'x'"), "22004", "source_table");
    db.fails(&call("'c', 'countries', 'name', 'x', 0"), "22023", "alpha");
    db.fails(&call("'c', 'countries', 'name', 'x', best_n => 0"), "22023", "best_n");
    db.check(&call("'c', 'countries', 'name', repeat('x', 1001)"), "");
    assert!(db.notices().contains("match only their equals"));
}

#[test]
fn a_set_of_the_first_release_needs_a_refresh() {
    let cluster = Cluster::start(&[]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios VERSION '0.1.0'");
    db.run(&COUNTRIES.replace("'standard'", "'trigram'"));
    db.run("ALTER EXTENSION koios UPDATE");
    assert_hint(&db.fails(&best("germany"), "55000", "without its spellings"), "koios.refresh");
    db.run("SELECT koios.refresh('c')");
    db.check(&best("germany"), "Germany");
}
