//! How right `koios.find` is on the labelled tasks, a row at a time, beside pg_trgm.

use std::path::Path;

use fastrand::Rng;

use crate::connection::Db;
use crate::link::figures::Figure;
use crate::link::{Links, Row, Score, Task, sample, sql};

/// So many lookups of each task are asked.
const LOOKUPS: usize = 600;

/// In these, pg_trgm finds nothing, so they would flatter a mean.
const OTHER_SCRIPTS: [&str; 2] = ["cities_cyrillic", "cities_han"];

/// The tasks of `records`, each with a fixed sample of its lookups.
pub fn tasks(data: &Path) -> Vec<Task> {
    let sampled = |task: Task| Task { lookups: sample(task.lookups, LOOKUPS, &mut Rng::with_seed(1)), ..task };
    Task::read_all(&data.join("records")).into_iter().map(sampled).collect()
}

/// Whether a task counts in the means over those of one column.
pub fn is_in_mean(task: &Task) -> bool {
    task.columns() == 1 && !OTHER_SCRIPTS.contains(&task.name.as_str())
}

/// Calls `koios.find` for each lookup, through an index and with default arguments.
pub fn find(task: &Task, db: &mut Db) -> Links {
    let columns = sql::load(task, db);
    db.run(&format!(
        "CREATE INDEX ON reference USING gin (koios.terms({columns})) WITH (fastupdate = off); ANALYZE reference"
    ));
    let call = format!("koios.find('reference', '{columns}', ARRAY[{columns}])");
    links(&format!("SELECT ARRAY[{columns}], row_values, confidence FROM lookup, {call}"), db)
}

/// pg_trgm's best match of each lookup in a task of one column, at its default threshold.
pub fn best_by_trigrams(task: &Task, db: &mut Db) -> Links {
    sql::load(task, db);
    db.run("CREATE INDEX ON reference USING gin (c0 gin_trgm_ops); ANALYZE reference");
    let best = "SELECT r.c0, similarity(r.c0, l.c0)::float8 AS score FROM reference r WHERE r.c0 % l.c0 ORDER BY 2 DESC, id LIMIT 1";
    links(&format!("SELECT ARRAY[l.c0], ARRAY[best.c0], score FROM lookup l, LATERAL ({best}) best"), db)
}

fn links(sql: &str, db: &mut Db) -> Links {
    let as_row = |values: Vec<Option<String>>| Row::of(values.into_iter().map(Option::unwrap_or_default));
    let rows = db.client.query(sql, &[]).unwrap();
    rows.iter().map(|row| (as_row(row.get(0)), (as_row(row.get(1)), row.get(2)))).collect()
}

/// The F1 of each of `tasks`, and the means of F1 and precision.
pub fn figures(tasks: &[Task], scores: &[Score]) -> Vec<Figure> {
    let figure = |name: String, value| Figure { name, value, target: None };
    let scored = || tasks.iter().zip(scores);
    let mut figures: Vec<_> =
        scored().map(|(task, score)| figure(format!("`find` on {}: F1", task.name), score.f1())).collect();
    let counted: Vec<&Score> = scored().filter(|(task, _)| is_in_mean(task)).map(|(_, score)| score).collect();
    let mean = |of: fn(&Score) -> f64| counted.iter().map(|score| of(score)).sum::<f64>() / counted.len() as f64;
    figures.push(figure("`find` on one column: mean F1".to_owned(), mean(Score::f1)));
    figures.push(figure("`find` on one column: mean precision".to_owned(), mean(Score::precision)));
    figures
}

/// A trigger that notes in `known_as` the row that a new one means, under the lock that the docs give.
pub const SIGN_UPS: &str = "
    CREATE TABLE people (id bigserial PRIMARY KEY, town int, name text, known_as text);
    CREATE INDEX ON people USING gin (koios.terms(name)) WITH (fastupdate = off);
    CREATE INDEX ON people (town);
    CREATE FUNCTION recognise() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        PERFORM pg_advisory_xact_lock('people'::regclass::int, NEW.town);
        SELECT id INTO NEW.known_as
        FROM koios.find('people', 'name', NEW.name, 1, block => 'town', block_values => ARRAY[NEW.town]);
        RETURN NEW;
    END $$;
    CREATE TRIGGER recognise BEFORE INSERT ON people FOR EACH ROW EXECUTE FUNCTION recognise()";

/// Inserts the person numbered `$1` into that table.
pub const SIGN_UP: &str = "
    INSERT INTO people (town, name)
    VALUES ($1::int % 16, translate(substr(md5($1::text), 1, 7) || ' ' || substr(md5($1::text), 8, 9), '0123456789', 'ioulmnrstp'))";

/// Counts the people of whom not just one row came first.
pub const MISSED_PEOPLE: &str =
    "SELECT count(*) FROM (SELECT FROM people GROUP BY town, name HAVING count(*) - count(known_as) <> 1) missed";
