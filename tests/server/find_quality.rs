//! How right `koios.find` is: on small cases, among the demo's cities, and on the public tasks.

use koios_tests::find;
use koios_tests::link::figures::Published;
use koios_tests::link::{Score, Task, sql};

use super::*;

/// The wanted value, the table's values, and the right one. The labels are a model's.
const CASES: [(&str, &[&str], &str); 15] = [
    ("Corvane Capsules 20 mg", &["Corvane Capsules 20 mcg"], ""),
    ("Flat 3, 8 Ash Grove", &["Flat 8, 3 Ash Grove"], ""),
    ("2751 N 63rd St", &["2715 N 63RD ST", "Bristol City"], ""),
    ("(206) 555-0177", &["206-555-0177", "206-555-0178"], "206-555-0177"),
    ("978-3-16-148410-0", &["9783161484100"], "9783161484100"),
    ("4 Oak Dr", &["4 Oak Drive", "4 Oak Road"], "4 Oak Drive"),
    ("BogotÃ¡", &["Bogotá"], "Bogotá"),
    ("Penn &amp; Wyatt", &["Penn & Wyatt"], "Penn & Wyatt"),
    ("H&ocirc;tel C&eacute;leste", &["Hôtel Céleste"], "Hôtel Céleste"),
    ("Madang", &["Madang Airport", "Bolton Wanderers", "Ohio"], "Madang Airport"),
    ("Bolton", &["Madang Airport", "Bolton Wanderers", "Ohio"], "Bolton Wanderers"),
    ("Perry Muni", &["Perry Municipal Airport", "Madang Airport"], "Perry Municipal Airport"),
    (
        "Torvik Mills",
        &["Torvik Mills, Inc. - Class B Common Stock", "Ohio"],
        "Torvik Mills, Inc. - Class B Common Stock",
    ),
    ("ohio state", &["Ohio", "Ohio St", "Michigan"], "Ohio St"),
    ("western michigan", &["Michigan", "W Michigan", "Ohio"], "W Michigan"),
];

#[test]
fn each_case_gets_its_right_answer() {
    let (_cluster, mut db) = server();
    db.run("CREATE TABLE known (v text PRIMARY KEY); CREATE INDEX ON known USING gin (koios.terms(v))");
    let mut mistakes = Vec::new();
    for (wanted, values, right) in CASES {
        db.run("TRUNCATE known");
        db.client.execute("INSERT INTO known SELECT unnest($1::text[])", &[&values]).unwrap();
        let found = db.run(&format!("SELECT id FROM koios.find('known', 'v', {})", literal(wanted)));
        mistakes.extend((found != right).then_some((wanted, found)));
    }
    assert!(mistakes.is_empty(), "{mistakes:#?}");
}

#[test]
fn everyday_typing_errors_among_the_demos_cities_are_forgiven() {
    let cluster = docs::demo_cluster(&["tables.sql"]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION IF NOT EXISTS koios; CREATE INDEX ON geo_cities USING gin (koios.terms(name)); ANALYZE geo_cities");
    let mut mistakes = Vec::new();
    for (wanted, right) in [
        ("Rio de Janiero", "Rio de Janeiro"),
        ("Ft Worth", "Fort Worth"),
        ("new york", "New York City"),
        ("San Fransisco", "San Francisco"),
        ("Edinbrugh", "Edinburgh"),
        ("Cincinatti", "Cincinnati"),
        ("Amsterdamm", "Amsterdam"),
        ("Johanesburg", "Johannesburg"),
        ("Buenos Aries", "Buenos Aires"),
        ("Kuala Lumper", "Kuala Lumpur"),
    ] {
        let found = db.run(&format!("SELECT row_values[1] FROM koios.find('geo_cities', 'name', '{wanted}')"));
        mistakes.extend((found != right).then_some((wanted, found)));
    }
    assert!(mistakes.is_empty(), "{mistakes:#?}");
    // Two cities are one letter from this, so neither is sure.
    db.check("SELECT row_values[1] FROM koios.find('geo_cities', 'name', 'Chicgo', 0, 2)", "Chicago\nChico");
}

#[test]
fn it_agrees_with_a_link_of_one_left_row() {
    let Some(data) = koios_tests::data_folder() else { return };
    let (_cluster, mut db) = server();
    let mut asked = 0;
    let mut agreed = 0;
    for mut task in find::tasks(&data).into_iter().filter(|task| task.references.len() < 5000) {
        task.lookups.truncate(20);
        let found = find::find(&task, &mut db);
        let columns = sql::load(&task, &mut db);
        for (id, lookup) in (1..).zip(&task.lookups) {
            db.run(&format!("CREATE OR REPLACE VIEW one AS SELECT * FROM lookup WHERE id = {id}"));
            let linked =
                format!("SELECT right_values FROM koios.link('one', '{columns}', 'reference', '{columns}', 0.5)");
            let values = db.client.query_opt(&linked, &[]).unwrap().map(|row| row.get::<_, Vec<Option<String>>>(0));
            let linked: Option<Vec<_>> =
                values.map(|values| values.into_iter().map(Option::unwrap_or_default).collect());
            asked += 1;
            agreed += usize::from(linked.as_ref() == found.get(&lookup.row).map(|(row, _)| &row.values));
        }
        db.run("DROP VIEW one");
    }
    println!("{agreed} of {asked} agree");
    assert!(asked >= 200 && 100 * agreed >= 95 * asked, "{agreed} of {asked}");
}

#[test]
fn the_published_figures_hold() {
    let Some(data) = koios_tests::data_folder() else { return };
    let (_cluster, mut db) = server();
    let tasks = find::tasks(&data);
    let score = |task: &Task| Score::of(task, &find::find(task, &mut db));
    let scores: Vec<Score> = tasks.iter().map(score).collect();
    Published::ThroughSql.assert_held_by(&find::figures(&tasks, &scores));
}
