//! Nothing restarts the cluster: not an exit beside running threads, and not a lack of memory.

use std::time::Duration;

use koios_tests::{process, required_path, skipped};
use serde_json::{Value, json};

use super::*;

/// A restart would have ended the connection `bystander`.
#[track_caller]
fn assert_no_restart(cluster: &Cluster, bystander: &mut Db) {
    bystander.check("SELECT 1", "1");
    assert!(!cluster.log().contains("terminating any other active server processes"));
}

/// Writes a model of one dimension into the cluster's folder, and returns that as an SQL literal.
fn write_model(cluster: &Cluster, tokenizer_model: Value, matrix_name: &str, matrix: &[f32]) -> String {
    let tokenizer = json!({"version": "1.0", "pre_tokenizer": {"type": "Whitespace"}, "model": tokenizer_model});
    cluster.write_file("tokenizer.json", tokenizer.to_string());
    let tensor = json!({"dtype": "F32", "shape": [matrix.len(), 1], "data_offsets": [0, size_of_val(matrix)]});
    let header = json!({matrix_name: tensor}).to_string();
    let mut file = header.len().to_le_bytes().to_vec();
    file.extend(header.bytes());
    file.extend(matrix.iter().flat_map(|number| number.to_le_bytes()));
    cluster.write_file("model.safetensors", file);
    literal(&cluster.folder().to_string_lossy())
}

/// A Unigram model, which takes the most time and memory to parse.
fn write_unigram_model(cluster: &Cluster, pieces: usize) -> String {
    let mut rng = fastrand::Rng::with_seed(10);
    let mut vocabulary = vec![json!(["<unk>", 0])];
    for number in 1..pieces {
        let stem: String = (0..4).map(|_| rng.lowercase()).collect();
        vocabulary.push(json!([format!("{stem}{number}"), -9.25]));
    }
    let tokenizer_model = json!({"type": "Unigram", "unk_id": 0, "vocab": vocabulary});
    write_model(cluster, tokenizer_model, "embeddings", &vec![1.0; pieces])
}

/// Keeps a backend in the middle of its exit, by a lock on a temporary table that it has to drop.
struct ExitDelay {
    pid: i32,
    locker: Db,
}

impl ExitDelay {
    fn new(cluster: &Cluster, victim: &mut Db) -> Self {
        let schema = victim.run("CREATE TEMP TABLE delay (); SELECT pg_my_temp_schema()::regnamespace");
        let mut locker = cluster.connect();
        locker.run(&format!("BEGIN; LOCK {schema}.delay IN ACCESS SHARE MODE"));
        Self { pid: victim.pid(), locker }
    }

    /// Terminates the backend, and asserts that it has threads and that they rest while it exits.
    fn terminate_and_watch(mut self) {
        let pid = self.pid;
        self.locker.run(&format!("SELECT pg_terminate_backend({pid})"));
        wait_until_blocked(&mut self.locker, pid);
        let ticks = process::ticks_of_other_threads(pid);
        std::thread::sleep(Duration::from_millis(500));
        assert!(process::threads(pid) > 1, "the threads have run to their end");
        assert!(process::ticks_of_other_threads(pid) <= ticks + 1, "a thread runs during the exit");
        self.locker.run("COMMIT");
        wait_until("the backend is gone", || !Path::new(&format!("/proc/{pid}")).exists());
    }
}

#[test]
fn no_thread_runs_while_a_terminated_build_exits() {
    if std::thread::available_parallelism().unwrap().get() < 2 {
        return skipped("a build uses no threads on one core");
    }
    let (cluster, mut db) = server();
    db.load_english();
    db.run(
        "SELECT koios.create_collection('vectors', 'english'), koios.create_collection('letters', 'edit');
         SELECT koios.add_set('vectors', 's', ARRAY(SELECT word(n) FROM generate_series(1, 140000) n));
         SELECT koios.add_set('letters', 's' || n % 2, array_agg(repeat(md5(n::text), 4)))
         FROM generate_series(1, 30000) n GROUP BY n % 2;
         SELECT koios.create_collection('small', 'english');
         SELECT koios.add_set('small', 's', ARRAY(SELECT word(n) FROM generate_series(1, 10000) n))",
    );
    for (build, phase) in [
        ("'vectors', NULL, approximate => true", "building the Faiss index"),
        ("'letters', 0.5", "computing neighbor lists"),
    ] {
        // Threads first, so that the server's exit callback for temporary tables is newer than ours.
        let mut victim = cluster.connect();
        victim.run("SELECT koios.build_index('small', NULL)");
        let delay = ExitDelay::new(&cluster, &mut victim);
        let pid = delay.pid;
        std::thread::scope(|scope| {
            scope.spawn(|| victim.try_run(&format!("SELECT koios.build_index({build})")).unwrap_err());
            wait_for(&mut db, &format!("SELECT phase = '{phase}' FROM koios.build_progress WHERE pid = {pid}"));
            wait_until("the threads are at work", || process::ticks_of_other_threads(pid) > 5);
            delay.terminate_and_watch();
        });
        assert_no_restart(&cluster, &mut db);
    }
}

#[test]
fn a_parse_that_a_cancel_left_behind_rests_while_the_backend_exits() {
    let (cluster, mut db) = server();
    let folder = write_unigram_model(&cluster, 400_000);
    let mut victim = cluster.connect();
    let delay = ExitDelay::new(&cluster, &mut victim);
    let pid = delay.pid;
    std::thread::scope(|scope| {
        scope.spawn(|| victim.fails(&format!("SELECT koios.load_model('large', {folder})"), "57014", "user request"));
        wait_until("the tokenizer is being parsed", || process::threads(pid) > 1);
        db.run(&format!("SELECT pg_cancel_backend({pid})"));
    });
    delay.terminate_and_watch();
    assert_no_restart(&cluster, &mut db);
}

/// How a statement ended under a limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ending {
    Answer,
    Error,
    Fatal,
}

/// Runs `sql` in a new connection that may grow by `kilobytes` once it has loaded koios. It must
/// give the right rows or say that memory ran out, and after an error succeed without the limit.
fn run_with_limit(cluster: &Cluster, sql: &str, kilobytes: u64, expected: &str) -> Ending {
    let mut db = cluster.connect();
    db.run("SELECT koios.similarity('exact', 'a', 'a'); BEGIN");
    let pid = db.pid();
    process::limit_growth(pid, kilobytes);
    let failure = match db.try_run(sql) {
        Ok(rows) => {
            assert_eq!(rows, expected, "{sql} with {kilobytes} kB");
            return Ending::Answer;
        }
        Err(failure) => failure,
    };
    let Some(error) = failure.as_db_error().filter(|error| error.severity() == "ERROR") else {
        return Ending::Fatal;
    };
    assert_eq!(error.code().code(), "53200", "{sql} with {kilobytes} kB: {error:?}");
    db.check("ROLLBACK; SELECT 1", "1");
    process::lift_limit(pid);
    db.check(&format!("BEGIN; {sql}"), expected);
    Ending::Error
}

/// Raises the limit from nothing until `sql` succeeds, and returns how it ended before that.
fn sweep(cluster: &Cluster, bystander: &mut Db, sql: &str) -> Vec<Ending> {
    let expected = bystander.run(&format!("BEGIN; {sql}"));
    bystander.run("ROLLBACK");
    let mut endings = Vec::new();
    let mut kilobytes = 0;
    loop {
        let ending = run_with_limit(cluster, sql, kilobytes, &expected);
        assert_no_restart(cluster, bystander);
        if ending == Ending::Answer {
            return endings;
        }
        endings.push(ending);
        kilobytes += 1024.max(kilobytes / 2);
    }
}

#[track_caller]
fn assert_only_errors(cluster: &Cluster, bystander: &mut Db, sql: &str) {
    let endings = sweep(cluster, bystander, sql);
    assert!(endings.contains(&Ending::Error) && !endings.contains(&Ending::Fatal), "{sql}: {endings:?}");
}

#[test]
fn a_tokenizer_without_memory_is_an_error_and_is_parsed_by_the_next_call() {
    let (cluster, mut db) = server();
    let english = literal(&required_path("KOIOS_MODEL").to_string_lossy());
    for folder in [english, write_unigram_model(&cluster, 30_000)] {
        let load = format!("SELECT koios.load_model('m', {folder})");
        assert_only_errors(&cluster, &mut db, &load);
        db.run(&load);
        assert_only_errors(&cluster, &mut db, "SELECT koios.similarity('m', 'harbor', 'harbour')");
        db.run("SELECT koios.drop_model('m')");
    }
}

#[test]
fn builds_without_memory_are_errors() {
    let (cluster, mut db) = server();
    db.load_english();
    db.run(
        "SELECT koios.create_collection('vectors', 'english'), koios.create_collection('letters', 'trigram');
         SELECT koios.add_set('vectors', 's', ARRAY(SELECT word(n) FROM generate_series(1, 9000) n));
         SELECT koios.add_set('letters', 's', ARRAY(SELECT md5(n::text) FROM generate_series(1, 9000) n))",
    );
    for build in ["'vectors', NULL, approximate => true", "'letters'"] {
        assert_only_errors(&cluster, &mut db, &format!("SELECT koios.build_index({build})"));
    }
}

#[test]
fn searches_and_joins_without_memory_are_errors() {
    let (cluster, mut db) = server_with_sets("english", 400);
    db.run(
        "SELECT koios.build_index('c', NULL);
         CREATE TABLE pairs AS SELECT md5(n::text) AS a, md5(n::text) || 'x' AS b FROM generate_series(1, 20000) n",
    );
    for sql in [
        "SELECT found(words(1, 200))",
        "SET LOCAL koios.scan = faiss; SELECT found(words(1, 200))",
        "SELECT count(*) FROM koios.related_sets('c')",
        "SELECT count(*) FROM koios.match_columns('trigram', 'pairs', 'a', 'pairs', 'b')",
        "SELECT count(*) FROM koios.match_values('english', words(1, 500), words(2, 500))",
    ] {
        assert_only_errors(&cluster, &mut db, sql);
    }
}

#[test]
fn an_allocation_that_nothing_can_save_ends_only_its_backend() {
    let (cluster, mut db) = server();
    // An argument is copied in one piece, and this one is twice the size of the allocator's reserve.
    let endings = sweep(&cluster, &mut db, "SELECT koios.similarity('exact', repeat('X', 16000000), 'a')");
    assert!(endings.contains(&Ending::Fatal), "{endings:?}");
    assert!(cluster.log().contains("FATAL:  out of memory"));
}

#[test]
fn an_abort_that_is_not_ours_keeps_its_meaning() {
    let (cluster, mut db) = server();
    db.run("SELECT koios.similarity('exact', 'a', 'a')");
    process::signal(db.pid(), "SIGABRT");
    wait_until("the server has seen the crash", || cluster.log().contains("terminated by signal 6"));
}

#[test]
fn a_sentence_transformers_folder_keeps_the_unknown_token() {
    let (cluster, mut db) = server();
    cluster.write_file("config_sentence_transformers.json", "{}");
    for (matrix_name, similarity) in [("embedding.weight", "1"), ("embeddings", "0")] {
        let tokenizer_model = json!({"type": "WordLevel", "unk_token": "[UNK]", "vocab": {"[UNK]": 0, "x": 1}});
        let folder = write_model(&cluster, tokenizer_model, matrix_name, &[1.0, 1.0]);
        db.run(&format!("SELECT koios.load_model('{matrix_name}', {folder})"));
        db.check(&format!("SELECT round(koios.similarity('{matrix_name}', 'what', 'x')::numeric)"), similarity);
    }
}
