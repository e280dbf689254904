//! `koios.find` beside pg_trgm's best match through a GIN index: how right, how fast, and what its index costs.

use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use koios_tests::find::{self, MISSED_PEOPLE, SIGN_UP, SIGN_UPS};
use koios_tests::lake::Lake;
use koios_tests::link::figures::DEFAULT_PRECISION;
use koios_tests::link::{Score, Task, sql};
use koios_tests::{Db, process};

use crate::measure::{at_least, at_most, mean, median_of, once};
use crate::server::{settle, start_server};

/// So many names are looked for in a round, and the two sides take so many turns.
const CALLS: usize = 60;
const ROUNDS: usize = 3;

const INSERTED_ROWS: usize = 4000;
const BLOCK_SIZES: [usize; 2] = [1000, 50_000];

const CLIENTS: usize = 8;
const STRESS_TIME: Duration = Duration::from_secs(60);

fn start() -> (koios_tests::Cluster, Db) {
    let (cluster, mut db) = start_server();
    db.run("CREATE EXTENSION pg_trgm; SET client_min_messages = warning; SET synchronous_commit = off");
    (cluster, db)
}

pub fn quality(data: &Path) {
    let (_cluster, mut db) = start();
    let tasks = find::tasks(data);
    let mut ours = Vec::new();
    let mut by_trigrams = Vec::new();
    for (task, whole) in tasks.iter().zip(Task::read_all(&data.join("records"))) {
        let score = Score::of(task, &find::find(task, &mut db));
        let what = format!("{}: F1 at a precision of {:.3}", task.name, score.precision());
        if task.columns() == 1 {
            let theirs = Score::of(task, &find::best_by_trigrams(task, &mut db));
            println!("{what}: {:.3}, against pg_trgm's {:.3} at {:.3}", score.f1(), theirs.f1(), theirs.precision());
            by_trigrams.extend(find::is_in_mean(task).then_some(theirs));
        } else {
            let linked = Score::of(task, &sql::link(&whole, DEFAULT_PRECISION, &mut db).unwrap()).f1();
            let target = if task.name == "payments" { 0.0 } else { (1e3 * (linked - 0.05)).round() / 1e3 };
            at_least(&format!("{what}, against link's {linked:.3}"), score.f1(), target);
        }
        ours.push(score);
    }
    let their_mean =
        |of: fn(&Score) -> f64| (1e3 * mean(&by_trigrams.iter().map(of).collect::<Vec<_>>())).round() / 1e3;
    let [.., f1, precision] = &find::figures(&tasks, &ours)[..] else { panic!("the means come last") };
    at_least(&f1.name, f1.value, their_mean(Score::f1));
    at_least(&format!("{}, against {}", precision.name, their_mean(Score::precision)), precision.value, 0.88);
}

pub fn speed(lake: &Lake) {
    let (_cluster, mut db) = start();
    let is_plain = |word: &&str| word.len() > 2 && word.bytes().all(|byte| byte.is_ascii_alphabetic());
    let mut values: Vec<&str> = lake.sets.iter().flat_map(|set| &set.values).map(String::as_str).collect();
    values.sort_unstable();
    values.dedup();
    values.retain(|value| value.split(' ').all(|word| is_plain(&word)));
    let mut rng = Rng::with_seed(1);
    rng.shuffle(&mut values);

    let short: Vec<String> = values.iter().filter(|value| value.len() <= 14).map(|&value| value.into()).collect();
    compare("short names", &short[..short.len().min(100_000 + ROUNDS * INSERTED_ROWS)], 1.0, &mut db);
    // Words are as common here as they are in the lake's values.
    let words: Vec<&str> = values.iter().flat_map(|value| value.split(' ')).collect();
    let mut name = || (0..rng.usize(3..=4)).map(|_| words[rng.usize(..words.len())]).collect::<Vec<_>>().join(" ");
    for (rows, target) in [(100_000, 3.0), (1_000_000, 10.0)] {
        let names: Vec<String> = (0..rows + ROUNDS * INSERTED_ROWS).map(|_| name()).collect();
        compare("names of several words", &names, target, &mut db);
    }
    within_blocks(&mut db);
}

/// The median seconds of each of two statements, which take turns.
fn race(mut run: impl FnMut(usize, usize)) -> [f64; 2] {
    let (first, second) = (0..ROUNDS).map(|round| (once(|| run(0, round)).1, once(|| run(1, round)).1)).unzip();
    [median_of(first), median_of(second)]
}

/// The last of `names` are inserted once the indexes are there. Half the calls look for one of those.
fn compare(what: &str, names: &[String], target: f64, db: &mut Db) {
    let (stored, later) = names.split_at(names.len() - ROUNDS * INSERTED_ROWS);
    let what = format!("{} {what}", stored.len());
    let tables = ["ours", "theirs"];
    for (table, indexed) in tables.into_iter().zip(["koios.terms(name)", "name gin_trgm_ops"]) {
        db.run(&format!("DROP TABLE IF EXISTS {table}; CREATE TABLE {table} (id serial PRIMARY KEY, name text)"));
        db.client.execute(&format!("INSERT INTO {table} (name) SELECT unnest($1::text[])"), &[&stored]).unwrap();
        db.run(&format!("CREATE INDEX {table}_index ON {table} USING gin ({indexed}) WITH (fastupdate = off)"));
    }
    settle(db);
    let sizes = db.number("SELECT pg_relation_size('ours_index')::float8 / pg_relation_size('theirs_index')");
    at_most(&format!("{what}: the index, times as large"), sizes, 2.5);

    let mistyped =
        stored[..CALLS / 2].iter().map(|name| format!("{}{}", &name[..name.len() / 2], &name[name.len() / 2 + 1..]));
    let wanted: Vec<String> = mistyped.chain(later[..CALLS / 2].iter().cloned()).collect();
    let calls = [
        "SELECT id::int FROM koios.find('ours', 'name', $1::text)",
        "SELECT id FROM theirs WHERE name % $1 ORDER BY similarity(name, $1) DESC LIMIT 1",
    ];
    let statements = calls.map(|sql| db.client.prepare(sql).unwrap());
    let mut right = [0; 2];
    let [ours, theirs] = race(|side, round| {
        for (id, name) in (1..).zip(&wanted) {
            let found = db.client.query_opt(&statements[side], &[name]).unwrap();
            right[side] += usize::from(round == 0 && found.is_some_and(|row| row.get::<_, i32>(0) == id));
        }
    });
    let [our_ms, their_ms] = [ours, theirs].map(|seconds| 1e3 * seconds / CALLS as f64);
    println!("{what}: of {} mistyped ones, {} are found, against {}", CALLS / 2, right[0], right[1]);
    at_least(
        &format!("{what}: a call ({our_ms:.2} ms, against {their_ms:.2} ms), times faster"),
        theirs / ours,
        target,
    );

    let [ours, theirs] = race(|side, round| {
        let sql = format!("INSERT INTO {} (name) SELECT unnest($1::text[])", tables[side]);
        db.client.execute(&sql, &[&&later[round * INSERTED_ROWS..][..INSERTED_ROWS]]).unwrap();
    });
    at_most(&format!("{what}: inserts, times as long"), ours / theirs, 2.0);
}

/// In the table that was compared last, with blocks that are spread over it.
fn within_blocks(db: &mut Db) {
    let [small, large] = BLOCK_SIZES.map(|size| db.number("SELECT count(*) FROM ours") as usize / size);
    db.run(&format!(
        "ALTER TABLE ours ADD small int GENERATED ALWAYS AS (id % {small}) STORED, ADD large int GENERATED ALWAYS AS (id % {large}) STORED;
         CREATE INDEX ON ours (small); CREATE INDEX ON ours (large); ANALYZE ours;
         CREATE ROLE clerk; GRANT SELECT ON ours TO clerk;
         ALTER TABLE ours ENABLE ROW LEVEL SECURITY; CREATE POLICY every_row ON ours USING (true)"
    ));
    let [small, large] = [("small", BLOCK_SIZES[0]), ("large", BLOCK_SIZES[1])];
    for (role, (column, size)) in [("NONE", small), ("NONE", large), ("clerk", small)] {
        let blocking = format!(", block => '{column}', block_values => ARRAY[t.{column}]");
        let mut right = String::new();
        let [whole, blocked] = race(|side, _| {
            let (role, blocking) = [("NONE", ""), (role, &blocking)][side];
            right = db.run(&format!(
                "SET ROLE {role}; SELECT count(*) FROM (SELECT * FROM ours LIMIT {CALLS}) t,
                 koios.find('ours', 'name', overlay(name PLACING '' FROM 5 FOR 1){blocking}) f WHERE f.id::int = t.id"
            ));
        });
        let security = if role == "NONE" { "" } else { " under row security" };
        println!(
            "In a block of {size} rows{security} ({right} of {CALLS} found), a call takes {:.2} times as long",
            blocked / whole
        );
    }
}

pub fn stress() {
    let (cluster, mut db) = start();
    db.run(SIGN_UPS);
    let start = Instant::now();
    let sign_up = |seed: u64, mut client: Db| {
        client.run("SET synchronous_commit = off");
        let pid = client.pid();
        let mut rng = Rng::with_seed(seed);
        [STRESS_TIME / 3, STRESS_TIME].map(|until| {
            while start.elapsed() < until {
                client.client.execute(SIGN_UP, &[&rng.i32(0..20_000)]).unwrap();
            }
            process::megabytes(pid, "RssAnon")
        })
    };
    let memory: Vec<[f64; 2]> = std::thread::scope(|scope| {
        let connections = (0..CLIENTS as u64).map(|seed| (seed, cluster.connect()));
        let clients: Vec<_> = connections.map(|(seed, client)| scope.spawn(move || sign_up(seed, client))).collect();
        while start.elapsed() < STRESS_TIME {
            db.run("DELETE FROM people WHERE known_as IS NOT NULL AND id % 3 = 0");
            db.run("VACUUM ANALYZE people");
            std::thread::sleep(Duration::from_secs(1));
        }
        clients.into_iter().map(|client| client.join().unwrap()).collect()
    });
    let inserts = db.run("SELECT last_value FROM people_id_seq");
    at_most(&format!("People missed in {inserts} inserts"), db.number(MISSED_PEOPLE), 0.0);
    let growth = memory.iter().map(|[early, late]| late - early).fold(0.0, f64::max);
    at_most("The most that a backend grew in the last 40 seconds, in MB", growth, 2.0);
}
