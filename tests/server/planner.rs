//! Row estimates, and our functions inside parallel plans.

use super::*;

const CHEAP_PARALLELISM: &str = "
    SET parallel_setup_cost = 0;
    SET parallel_tuple_cost = 0;
    SET min_parallel_table_scan_size = 0";

#[test]
fn row_estimates_follow_the_arguments() {
    let (_cluster, mut db) = server_with_sets("exact", 1);
    db.run(
        "CREATE TABLE t AS SELECT word(n % 70) AS x FROM generate_series(1, 5000) n;
         ANALYZE t",
    );
    for (call, rows) in [
        ("search('c', '{a}', 37)", 37),
        ("joinable_columns('c', 't', 'x')", 10),
        ("match_values('edit', '{a,b,c}', '{a}', mode => 'many_to_one', best_n => 2)", 6),
        ("match_columns('edit', 't', 'x', 't', 'x')", 70),
    ] {
        let plan = db.run(&format!("EXPLAIN SELECT * FROM koios.{call}"));
        assert!(plan.contains(&format!(" rows={rows} ")), "{plan}");
    }
}

#[test]
fn a_join_in_a_view_or_lateral_call_can_be_part_of_a_parallel_plan() {
    let (_cluster, mut db) = server_with_sets("trigram", 20);
    db.run(&format!(
        "CREATE TABLE t AS SELECT word(n % 70) AS x FROM generate_series(1, 20000) n;
         ANALYZE t;
         SELECT koios.build_index('c');
         CREATE VIEW v AS SELECT * FROM koios.match_columns('edit', 't', 'x', 't', 'x', mode => 'many_to_one');
         {CHEAP_PARALLELISM};
         SET koios.min_parallel_work = 0"
    ));
    let join = "SELECT sum(n) FROM (SELECT x, count(*) AS n FROM t GROUP BY 1) t JOIN v ON left_value = x";
    assert!(db.run(&format!("EXPLAIN {join}")).contains("Gather"));
    db.check(join, "20000");
    db.check("SELECT count(*) FROM mirror, LATERAL koios.search('c', elements, 1) WHERE set_name = name", "20");
}

/// The function calls `nextval`, which would fail in a parallel plan.
#[test]
fn an_unsafe_model_function_keeps_the_plan_serial() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "CREATE TABLE t AS SELECT word(n % 70) AS x FROM generate_series(1, 20000) n;
         ANALYZE t;
         CREATE SEQUENCE calls;
         CREATE FUNCTION score(text, text) RETURNS real RETURN 0.5 + 0 * nextval('calls');
         SELECT koios.create_function_model('f', 'score(text, text)');
         {CHEAP_PARALLELISM};
         SELECT set_config(name, 'on', false)
         FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query')"
    ));
    db.check(
        "SELECT sum(n * similarity) FROM (SELECT count(*) AS n FROM t) t, koios.match_values('f', '{a}', '{b}', 0.5)",
        "10000",
    );
    db.check("SELECT koios.similarity('f', 'a', 'b')", "0.5");
}

/// A worker of the outer plan fails while the leader is inside koios. The caller gets that error, not an earlier one.
#[test]
fn an_error_of_the_plans_own_workers_passes_through_unchanged() {
    let (_cluster, mut db) = server();
    db.run(&format!(
        "CREATE TABLE t AS SELECT n FROM generate_series(1, 2000) n;
         ANALYZE t;
         {CHEAP_PARALLELISM};
         SET parallel_leader_participation = off;
         CREATE FUNCTION late(n int) RETURNS boolean PARALLEL SAFE COST 10000 LANGUAGE plpgsql AS $$
         BEGIN
             IF n = 2000 THEN
                 PERFORM pg_sleep(0.3), 1 / (n - 2000);
             END IF;
             RETURN true;
         END $$;
         CREATE FUNCTION slow(text, text) RETURNS real PARALLEL SAFE RETURN (SELECT 0 FROM pg_sleep(60));
         SELECT koios.create_function_model('slow', 'slow(text, text)')"
    ));
    db.fails("SELECT koios.create_tfidf_model('earlier', 'not SQL')", "42601", "syntax error");
    db.fails("SELECT koios.similarity('slow', n::text, 'x') FROM t WHERE late(n)", "22012", "division by zero");
}

#[test]
fn the_second_form_of_a_function_is_as_parallel_as_the_first() {
    for installation in
        ["CREATE EXTENSION koios", "CREATE EXTENSION koios VERSION '0.2.0'; ALTER EXTENSION koios UPDATE"]
    {
        let cluster = Cluster::start(&[]);
        let mut db = cluster.connect();
        db.run(&format!("{installation}; {CHEAP_PARALLELISM}; CREATE TABLE t AS SELECT 'a'::text AS x"));
        db.check(
            "SELECT proname FROM pg_proc WHERE pronamespace = 'koios'::regnamespace
             GROUP BY 1 HAVING count(DISTINCT (provolatile, proparallel, prosupport::oid)) > 1",
            "",
        );
        let join = |model: &str| {
            let call = format!("koios.match_values('{model}', '{{a}}', '{{b}}'::text[], 0.5, best_n => 1::bigint)");
            format!("SELECT count(*) FROM t JOIN {call} ON left_value = x")
        };
        assert!(db.run(&format!("EXPLAIN {}", join("edit"))).contains("Gather"));
        db.check(&join("edit"), "0");

        // Its function would fail in a parallel plan.
        db.run(
            "CREATE SEQUENCE calls;
             CREATE FUNCTION counted(text, text) RETURNS real RETURN sign(nextval('calls'));
             SELECT koios.create_function_model('f', 'counted(text, text)')",
        );
        db.check(&join("f"), "1");
    }
}
