//! The lake under `standard` beside the lake under `english`, both as a new database has them.

use koios_base::{Control, Folding, TextRules, Vocabulary};
use koios_tests::Db;
use koios_tests::lake::{Lake, Search, add_sets};

use crate::measure::{at_most, geometric_mean, median, once};
use crate::server::{settle, start_server};

const MODELS: [&str; 2] = ["standard", "english"];
const MOST_TIMES_AS_LONG: f64 = 2.0;

fn compare(what: &str, unit: &str, [standard, english]: [f64; 2]) {
    let what = format!("{what} ({standard:.2} {unit} under standard, {english:.2} under english), times as long");
    at_most(&what, standard / english, MOST_TIMES_AS_LONG);
}

/// The geometric mean of the milliseconds of `searches` under each model.
fn search_times<'a>(db: &mut Db, searches: impl Iterator<Item = &'a Search>) -> [f64; 2] {
    let statement = db.client.prepare(Search::SQL).unwrap();
    let mut time = |search: &Search, model| {
        let (hits, seconds) = median(|| search.run(db, &statement, model));
        assert!(search.kind != "stored" || !hits.is_empty(), "a stored column does not find itself");
        1000.0 * seconds
    };
    let times: Vec<[f64; 2]> = searches.map(|search| MODELS.map(|model| time(search, model))).collect();
    [0, 1].map(|model| geometric_mean(times.iter().map(|times| times[model])))
}

pub fn run(lake: &Lake) {
    let (_cluster, mut db) = start_server();
    db.run("SET koios.text_rules = 2; SELECT koios.drop_model('english')");
    db.load_english();
    let seconds = MODELS.map(|model| {
        let ((), seconds) = once(|| {
            db.run(&format!("SELECT koios.create_collection('{model}', '{model}')"));
            add_sets(&mut db, model, &lake.sets);
            db.run(&format!("SELECT koios.build_index('{model}')"));
        });
        settle(&mut db);
        seconds
    });
    compare("Loading and indexing with neighbour lists, two cores", "s", seconds);
    println!("{}", db.run("SELECT name, (index_bytes >> 20) || ' MB' FROM koios.collections ORDER BY 1"));
    let bytes = db.number("SELECT index_bytes FROM koios.collections WHERE name = 'standard'");
    let values =
        Vocabulary::of(lake.sets.iter().flat_map(|set| &set.values), Folding::On(TextRules::V2), &Control::unlimited());
    at_most("The index under standard, bytes a value", bytes / f64::from(values.unwrap().len()), 400.0);
    for kind in ["stored", "respelled"] {
        let times = search_times(&mut db, lake.searches.iter().filter(|search| search.kind == kind));
        compare(&format!("Searches for {kind} columns"), "ms", times);
    }
}
