//! Calls that would run for minutes or hours stop, and leave the connection usable. `make bench` measures how soon.

use super::*;

const QUERY_CANCELED: &str = "57014";

const ENDLESS: [&str; 6] = [
    "koios.build_index('big', 0.1)",
    "koios.search('big', ARRAY(SELECT v || 'x' FROM big), 10, 0.6)",
    "koios.related_sets('big', 3, 0.5)",
    "koios.match_columns('edit', 'big', 'v', 'big', 'w', 0.1, 'many_to_one')",
    "koios.match_columns('sleepy', 'big', 'v', 'big', 'w')",
    "koios.add_table('big', 'endless')",
];

#[test]
fn a_timeout_or_a_cancel_stops_any_long_call() {
    let (cluster, mut db) = server();
    db.run(
        "CREATE TABLE big AS
             SELECT repeat(md5(n::text), 4) AS v, repeat(md5((-n)::text), 4) AS w FROM generate_series(1, 20000) n;
         CREATE VIEW endless AS SELECT 'x' AS x FROM big a, big b, big c;
         CREATE FUNCTION sleepy(text, text) RETURNS real RETURN (SELECT 0 FROM pg_sleep(1));
         SELECT koios.create_function_model('sleepy', 'sleepy(text, text)'), koios.create_collection('big', 'edit');
         SELECT koios.add_column('big', 'big', 'v'), koios.build_index('big', NULL)",
    );
    let pid = db.pid();
    let mut other = cluster.connect();
    let is_well_under_way = format!(
        "SELECT state = 'active' AND query LIKE 'SELECT%' AND now() - query_start > '0.3 s'
         FROM pg_stat_activity WHERE pid = {pid}"
    );
    for call in ENDLESS {
        let sql = format!("SELECT count(*) FROM {call}");
        // The error undoes both settings.
        let with_timeout = format!(
            "SET statement_timeout = 400;
             SET koios.min_parallel_work = 0;
             {sql}"
        );
        db.fails(&with_timeout, QUERY_CANCELED, "statement timeout");
        std::thread::scope(|scope| {
            scope.spawn(|| db.fails(&sql, QUERY_CANCELED, "user request"));
            wait_for(&mut other, &is_well_under_way);
            other.run(&format!("SELECT pg_cancel_backend({pid})"));
        });

        // The connection works, in its own role, and the call has left nothing behind.
        db.check("SELECT current_user, overlap FROM koios.search('big', ARRAY[repeat(md5('1'), 4)])", "postgres|1");
        db.check("SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'parallel worker'", "0");
        db.check("SELECT count(*) FROM koios.build_progress", "0");
    }
}

#[test]
fn a_long_call_shows_its_progress_and_can_be_terminated() {
    let (cluster, mut db) = server();
    // Several sets, since a build gives up on the lists of one that is this large.
    db.run(
        "SELECT koios.create_collection('big', 'edit');
         SELECT koios.add_set('big', 's' || n % 4, array_agg(repeat(md5(n::text), 4)))
         FROM generate_series(1, 60000) n GROUP BY n % 4",
    );
    let pid = db.pid();
    let mut other = cluster.connect();
    let has_reported_progress = format!(
        "SELECT phase = 'computing neighbor lists' AND collection = 'big' AND done < total
                AND now() - query_start > '6 s'
         FROM koios.build_progress JOIN pg_stat_activity USING (pid) WHERE pid = {pid}"
    );
    std::thread::scope(|scope| {
        scope.spawn(|| db.try_run("SELECT koios.build_index('big', 0.5)").unwrap_err());
        wait_for(&mut other, &has_reported_progress);
        other.run(&format!("SELECT pg_terminate_backend({pid})"));
    });
    assert!(db.notices().contains("%"));
    wait_for(&mut other, "SELECT count(*) = 0 FROM koios.build_progress");
    assert!(!cluster.log().contains("terminated by signal"));
}
