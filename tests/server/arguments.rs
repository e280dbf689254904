//! Bad arguments get the right SQLSTATE, a message that names the argument, and a hint.

use super::*;

/// A call, the SQLSTATE of its error, and words of the message.
const BAD_CALLS: &[(&str, &str, &str)] = &[
    ("search('nope', '{a}')", "42704", "collection \"nope\""),
    ("search('nope', NULL)", "42704", "collection \"nope\""),
    ("search(NULL, '{a}')", "22004", "collection"),
    ("search('c', '{a}', 0)", "22023", "k must"),
    ("search('c', '{}', -1)", "22023", "k must"),
    ("search('c', '{a}', NULL)", "22004", "k must"),
    ("search('c', '{a}', 1000001)", "54000", "k must"),
    ("search('c', '{a}', alpha => 0)", "22023", "alpha must"),
    ("search('c', '{a}', alpha => 1.01)", "22023", "alpha must"),
    ("search('c', '{a}', alpha => 'NaN')", "22023", "alpha must"),
    ("search('c', '{a}', min_overlap => -1)", "22023", "min_overlap must"),
    ("search('c', '{a}', min_overlap => 'NaN')", "22023", "min_overlap must"),
    ("search('c', '{a}', mode => 'all')", "22023", "mode \"all\""),
    ("search('c', ARRAY(SELECT generate_series(0, 2000000)::text))", "54000", "query has more than"),
    ("search('c', ARRAY[repeat('a', 17000000)])", "54000", "a value is longer"),
    ("explain_search('c', '{a}', 0)", "22023", "k must"),
    ("joinable_columns('c', 'mirror', 'nope')", "42703", "source_column \"nope\""),
    ("joinable_columns('c', 'mirror', 'ctid')", "42703", "source_column \"ctid\""),
    ("joinable_columns('c', 99999999, 'x')", "42P01", "source_table"),
    ("joinable_columns('c', 'mirror_pkey', 'name')", "22023", "source_table"),
    ("similarity('nope', 'a', 'b')", "42704", "model \"nope\""),
    ("semantic_overlap('edit', '{a}', '{a}', 2)", "22023", "alpha must"),
    ("match_values('edit', '{a}', '{a}', mode => 'x')", "22023", "mode \"x\""),
    ("match_values('edit', '{a}', '{a}', mode => 'many_to_one', best_n => 0)", "22023", "best_n must"),
    ("match_values('edit', '{a}', '{a}', best_n => 2)", "22023", "best_n must"),
    ("match_columns('edit', 'mirror', 'name', 'mirror', 'x')", "42703", "right_column"),
    ("match_columns('edit', 'mirror', 'name', 'mirror', 'name', left_block => '{name}')", "22023", "right_block"),
    ("match_columns('edit', 'mirror', 'name', 'mirror', 'name', left_block => '{x}')", "42703", "left_block"),
    ("match_columns('edit', 'mirror', 'name', 'mirror', 'name', left_block => '{NULL}')", "22004", "left_block"),
    ("related_sets('c', min_containment => 1.5)", "22023", "min_containment must"),
    ("join_graph('c', format => 'svg')", "22023", "format \"svg\""),
    ("load_model('m', '/no/such/model')", "58P01", "path \"/no/such/model\""),
    ("load_model('m', 'base')", "22023", "path \"base\" is not a usable model folder"),
    ("load_model('m', 'PG_VERSION')", "22000", "path \"PG_VERSION\", line 1"),
    ("load_model('m', 'base', 5)", "22023", "max_words"),
    ("load_model('m', 'PG_VERSION', 0)", "22023", "max_words must"),
    ("load_model('edit', 'base')", "42710", "model \"edit\""),
    ("create_blend('m', 'edit', 'exact', 1.5)", "22023", "weight must"),
    ("create_blend('m', 'edit', 'exact', 'NaN')", "22023", "weight must"),
    ("drop_model('edit')", "42501", "built in"),
    ("create_collection('c', 'edit')", "42710", "collection \"c\""),
    ("create_collection('', 'edit')", "22023", "name must"),
    ("create_collection('d', 'nope')", "42704", "model \"nope\""),
    ("drop_collection('nope')", "42704", "collection \"nope\""),
    ("add_set('c', NULL, '{a}')", "22004", "name must"),
    ("add_set('c', repeat('n', 2001), '{a}')", "54000", "name is longer"),
    ("remove_set('c', 'nope')", "42704", "set \"nope\""),
    ("add_table('c', 'temporary')", "22023", "is temporary"),
    ("add_schema('c', 'nope')", "3F000", "source_schema \"nope\""),
    ("build_index('c', 0)", "22023", "neighbor_alpha must"),
    ("build_index('c', device => 'tpu')", "22023", "device \"tpu\""),
    ("verify_index('c')", "55000", "has no index"),
    ("grant_usage('table', 'c', 'public')", "22023", "kind \"table\""),
    ("grant_usage('collection', 'c', 'nobody')", "42704", "grantee \"nobody\""),
    ("set_owner('collection', 'c', 'public')", "42704", "owner \"public\""),
    ("add_shard('c', 's', 'c')", "55000", "dblink"),
    ("remove_shard('c', 's')", "42704", "no such shard"),
];

#[test]
fn bad_arguments_get_clear_errors() {
    let (_cluster, mut db) = server_with_sets("edit", 2);
    db.run("CREATE TEMP TABLE temporary (x text)");
    for (call, sqlstate, words) in BAD_CALLS {
        let error = db.fails(&format!("SELECT * FROM koios.{call}"), sqlstate, words);
        assert!(error.hint().is_some(), "{call}");
    }
}

/// One call for each argument of each public C function (language 13) that is not strict. That argument is NULL,
/// and the others have a plausible value of their type.
const CALLS_WITH_ONE_NULL: &str = "
    WITH f AS (
        SELECT proname, proargtypes::oid[]::regtype[] AS types, pronargs
        FROM pg_proc
        WHERE pronamespace = 'koios'::regnamespace AND prolang = 13 AND NOT proisstrict
          AND has_function_privilege('public', oid, 'EXECUTE'))
    SELECT format('SELECT * FROM koios.%I(%s)', proname, (
        SELECT string_agg(
            CASE WHEN n = nulled THEN 'NULL' ELSE quote_literal(
                CASE t::text
                    WHEN 'text' THEN 'c'
                    WHEN 'regclass' THEN 'mirror'
                    WHEN 'regprocedure' THEN 'lower(text)'
                    WHEN 'name' THEN 'name'
                    WHEN 'text[]' THEN '{a}'
                    WHEN 'name[]' THEN '{}'
                    ELSE '1'
                END)
            END || '::' || t,
            ', ' ORDER BY n)
        FROM unnest(types) WITH ORDINALITY a (t, n)))
    FROM f, generate_series(1, pronargs) nulled";

const INTERNAL_ERROR: &str = "XX000";

#[test]
fn null_for_any_argument_is_an_answer_or_a_clear_error() {
    let (_cluster, mut db) = server_with_sets("edit", 2);
    let calls = db.run(CALLS_WITH_ONE_NULL);
    assert!(calls.lines().count() > 100);
    for call in calls.lines() {
        let in_transaction = format!(
            "BEGIN;
             {call}"
        );
        if let Err(error) = db.try_run(&in_transaction) {
            assert_ne!(error.code().unwrap().code(), INTERNAL_ERROR, "{call}: {error:?}");
        }
        db.run("ROLLBACK");
    }
}

/// A value of 1,000 bytes after folding still matches a similar one. A longer one matches only its equal.
#[test]
fn long_values_match_by_equality_only() {
    let (_cluster, mut db) = server();
    db.run(
        "SELECT koios.create_collection('c', 'edit'),
                koios.add_set('c', 's', ARRAY[repeat('é', 1000), repeat('b', 3000000)]),
                koios.build_index('c')",
    );
    db.check(
        "SELECT found(ARRAY[repeat('e', 999), repeat('B', 3000000)]),
                found(ARRAY[repeat('e', 1001), repeat('b', 2999999)])",
        "s=1.999|",
    );
}

#[test]
fn memory_limits_are_errors_that_name_their_setting() {
    let (_cluster, mut db) = server_with_sets("english", 300);
    db.run("SET koios.max_build_memory = '100kB'");
    db.fails("SELECT koios.build_index('c')", "53200", "koios.max_build_memory");
    db.run(
        "RESET ALL;
         SELECT koios.build_index('c');
         SET koios.max_memory = '1MB'",
    );
    let error = db.fails("SELECT found(words(1, 500), 5, 0.01)", "53200", "koios.max_memory");
    assert_hint(&error, "higher alpha");
    db.run("SELECT assert_right('english', 1)");
}
