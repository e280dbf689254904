//! `trigram` and `exact` search against plain SQL. The SQL gets its values already folded, and only
//! counts the query values that have a match.

use koios_tests::Db;
use koios_tests::lake::{Hit, Lake, Search, add_sets};

use crate::baseline::fold;
use crate::measure::{at_least, median};
use crate::server::{settle, start_server};

const EXACT_SQL: &str = "
    SELECT name, overlap FROM (
        SELECT set_id, count(*) AS overlap FROM postings WHERE value = ANY ($1)
        GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT $2::int
    ) best JOIN names ON id = set_id ORDER BY 2 DESC, set_id";

/// The GIN index is over distinct values, which is faster than one over the postings.
const TRIGRAM_SQL: &str = "
    SELECT name, overlap FROM (
        SELECT set_id, count(DISTINCT n) AS overlap
        FROM unnest($1::text[]) WITH ORDINALITY query (element, n),
             LATERAL (SELECT value FROM vocabulary WHERE value % element OFFSET 0) similar_values
             JOIN postings USING (value)
        GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT $2::int
    ) best JOIN names ON id = set_id ORDER BY 2 DESC, set_id";

/// What any answer costs: the round trip, with a query going in and k rows coming out.
const IDLE_SQL: &str = "SELECT ($1::text[])[1], 1::float8 FROM generate_series(1, $2)";

/// The seconds of all searches: in plain SQL, in koios, and as statements that search nothing.
#[derive(Default)]
struct Totals {
    theirs: f64,
    ours: f64,
    idle: f64,
}

impl Totals {
    fn print(&self, model: &str, target: f64) {
        let Self { theirs, ours, idle } = self;
        let what =
            format!("{model} search ({:.1} ms in all, against {:.1} ms), times faster", 1000.0 * ours, 1000.0 * theirs);
        at_least(&what, theirs / ours, target);
        let ceiling = theirs / idle;
        let net = (theirs - idle) / (ours - idle);
        println!(
            "  statements that search nothing take {:.1} ms and would be {ceiling:.1} times faster; \
             net of them, {net:.1}",
            1000.0 * idle
        );
    }
}

/// Makes the tables `names` and `postings`, with sets numbered in order of name.
pub fn load_postings(db: &mut Db, lake: &Lake) {
    let mut sets: Vec<_> = lake.sets.iter().collect();
    sets.sort_by_key(|set| &set.name);
    let mut values = Vec::new();
    let mut ids = Vec::new();
    for (id, set) in (1..).zip(&sets) {
        values.extend(fold(&set.values).iter().map(String::from));
        ids.resize(values.len(), id);
    }
    let names: Vec<&str> = sets.iter().map(|set| set.name.as_str()).collect();
    db.run(
        "CREATE TABLE names (name text, id int PRIMARY KEY);
         CREATE TABLE postings (value text COLLATE \"C\", set_id int)",
    );
    db.client.execute("INSERT INTO names SELECT * FROM unnest($1::text[]) WITH ORDINALITY", &[&names]).unwrap();
    db.client
        .execute("INSERT INTO postings SELECT * FROM unnest($1::text[], $2::int[]) ORDER BY 1, 2", &[&values, &ids])
        .unwrap();
    db.run("CREATE INDEX ON postings (value, set_id)");
}

pub fn run(lake: &Lake) {
    let (_cluster, mut db) = start_server();
    if !db.create_extension("pg_trgm") {
        return;
    }
    load_postings(&mut db, lake);
    db.run(
        "CREATE TABLE vocabulary AS SELECT DISTINCT value FROM postings;
         CREATE INDEX ON vocabulary USING gin (value gin_trgm_ops)",
    );
    for model in ["exact", "trigram"] {
        db.run(&format!("SELECT koios.create_collection('{model}', '{model}')"));
        add_sets(&mut db, model, &lake.sets);
        db.run(&format!("SELECT koios.build_index('{model}')"));
    }
    settle(&mut db);
    db.run("SET random_page_cost = 1");

    let ours = db.client.prepare(Search::SQL).unwrap();
    let idle = db.client.prepare(IDLE_SQL).unwrap();
    for (model, sql, target) in [("exact", EXACT_SQL, 5.0), ("trigram", TRIGRAM_SQL, 10.0)] {
        let theirs = db.client.prepare(sql).unwrap();
        let mut totals = Totals::default();
        for search in lake.searches.iter().filter(|search| search.query.len() <= 750) {
            db.run(&format!("SET pg_trgm.similarity_threshold = {}", search.alpha));
            let folded: Vec<String> = fold(&search.query).iter().map(String::from).collect();
            let (counts, their_time) = median(|| db.client.query(&theirs, &[&folded, &search.k]).unwrap());
            let (rows, our_time) = median(|| search.run(&mut db, &ours, model));
            if model == "exact" {
                let counted: Vec<Hit> =
                    counts.iter().map(|row| Hit { name: row.get(0), overlap: row.get::<_, i64>(1) as f64 }).collect();
                assert_eq!(rows, counted);
            }
            let (_, idle_time) = median(|| db.client.query(&idle, &[&search.query, &search.k]).unwrap());
            totals.theirs += their_time;
            totals.ours += our_time;
            totals.idle += idle_time;
        }
        totals.print(model, target);
    }
}
