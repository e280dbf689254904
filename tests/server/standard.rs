//! The built-in model `standard`: what it matches, its name, and its file.

use std::fs;

use super::text::{assert_pairs, does_not_match, matches, unrelated};
use super::*;

const OWN_STANDARD: &str = "SELECT koios.create_vector_model('standard', 'VALUES (''a'', ''{1}''::real[])')";
const IS_BUILT_IN: &str = "SELECT koios.similarity('standard', 'USA', 'United States') > 0";

#[test]
fn unrelated_values_do_not_match() {
    let (_cluster, mut db) = server();
    let pairs = [
        ("Canada", "Allada"),
        ("Peru", "Itu"),
        ("Niger", "Nigeria"),
        ("Ουκρανία", "Νικαράγουα"),
        ("רואנדה", "אנדורה"),
        ("🇸🇪", "🇪🇸"),
        ("Iceland", "Ireland"),
        ("Vitamin A", "Vitamin B"),
        ("Springfield (Illinois)", "Springfield (Ohio)"),
        ("Born 5 June 2024", "Born 5 July 2024"),
    ];
    assert_pairs(&mut db, "standard", does_not_match, &pairs);
}

#[test]
fn other_wordings_and_typing_errors_match() {
    let (_cluster, mut db) = server();
    let pairs = [
        ("USA", "United States"),
        ("Massachusetts", "Massachusets"),
        ("Θεσσαλονίκη", "Θεσαλονίκη"),
        ("Philippines", "Philippnies"),
        ("Viet Nam", "Vietnam"),
        ("Acme Corp.", "Acme Corporation"),
        ("Springfield (Illinois)", "Springfield"),
    ];
    assert_pairs(&mut db, "standard", matches, &pairs);
}

#[test]
fn a_value_without_words_matches_only_the_same_number() {
    let (_cluster, mut db) = server();
    let others = [
        ("2024-03-05", "2024-03-05 10:00"),
        ("5", "5 kg"),
        ("5", "5%"),
        ("123e4567-e89b-12d3-a456-426614174000", "123e4567-e89c-12d3-a456-426614174000"),
    ];
    assert_pairs(&mut db, "standard", unrelated, &others);
    assert_pairs(&mut db, "standard", matches, &[("1,000.00", "1000"), ("2024/3/5", "2024-03-05")]);
}

#[test]
fn its_index_gives_the_same_answers_on_a_primary_and_a_standby() {
    let (cluster, mut db) = server_with_sets("standard", 300);
    db.run("SELECT koios.build_index('c'); SELECT put('late', 1000)");
    let answers = |function: &str| {
        format!(
            "SELECT {function}words(seed) || (word(seed) || 'x'), 5, alpha)
             FROM unnest('{{1, 2, 1000}}'::int[]) seed, unnest('{{0.5, 0.8}}'::float8[]) alpha"
        )
    };
    let expected = db.run(&answers("expected('standard', "));
    let standby = cluster.standby();
    for mut db in [db, standby.connect()] {
        for settings in ["RESET ALL", "SET koios.scan = faiss", "SET koios.min_parallel_work = 0"] {
            db.run(settings);
            db.check(&answers("found("), &expected);
        }
        db.check(IS_BUILT_IN, "t");
    }
}

#[test]
fn the_name_means_a_users_model_only_if_it_can_be_trusted() {
    let (cluster, mut admin) = server();
    admin.run("CREATE ROLE alice LOGIN; CREATE ROLE bob LOGIN; SELECT koios.create_collection('before', 'standard')");
    let mut alice = cluster.connect_to("postgres", "alice");
    let mut bob = cluster.connect_to("postgres", "bob");

    alice.run(&format!("{OWN_STANDARD}; SELECT koios.grant_usage('model', 'standard', 'public')"));
    alice.check(IS_BUILT_IN, "f");
    bob.check(IS_BUILT_IN, "t");
    admin.check(IS_BUILT_IN, "t");

    admin.run("SELECT koios.set_owner('model', 'standard', 'postgres')");
    bob.check(IS_BUILT_IN, "f");
    admin.check(
        "SELECT koios.add_set('before', 's', '{USA}'); SELECT set_name FROM koios.search('before', '{United States}')",
        "s",
    );

    admin.run("SELECT koios.drop_model('standard')");
    bob.check(IS_BUILT_IN, "t");
    admin.fails("SELECT koios.drop_model('standard')", "42501", "built in");
}

#[test]
fn a_model_that_had_the_name_before_the_update_keeps_it() {
    let cluster = Cluster::start(&[]);
    let mut admin = cluster.connect();
    admin.run("CREATE EXTENSION koios VERSION '0.1.0'; CREATE ROLE alice LOGIN");
    let mut alice = cluster.connect_to("postgres", "alice");
    alice.run(OWN_STANDARD);
    admin.check(IS_BUILT_IN, "f");
    admin.check("SELECT koios.similarity('exact', 'Łódź', 'Lodz')", "0");

    admin.run("ALTER EXTENSION koios UPDATE");
    admin.check(IS_BUILT_IN, "f");
    admin.check("SELECT koios.similarity('exact', 'Łódź', 'Lodz')", "1");
}

#[test]
fn a_file_that_one_backend_has_checked_is_checked_again_after_a_write() {
    let (cluster, mut db) = server();
    let installed =
        db.run("SELECT setting || '/extension/koios-standard.model' FROM pg_config WHERE name = 'SHAREDIR'");
    let mut bytes = fs::read(installed).unwrap();
    let call = format!("SET koios.standard_model_file = '{}'; {IS_BUILT_IN}", cluster.write_file("m", &bytes));
    let mapped_megabytes = || {
        let mut db = cluster.connect();
        db.check(&call, "t");
        koios_tests::process::megabytes(db.pid(), "RssFile") + koios_tests::process::megabytes(db.pid(), "RssShmem")
    };
    let of_first = mapped_megabytes();
    assert!(mapped_megabytes() < of_first - 10.0, "the second backend has read the whole file too");

    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    cluster.write_file("m", &bytes);
    cluster.connect().fails(&call, "XX001", "fingerprint differs");
}

#[test]
fn a_missing_or_different_file_says_how_to_get_the_right_one() {
    let (cluster, mut db) = server();
    let installed =
        db.run("SELECT setting || '/extension/koios-standard.model' FROM pg_config WHERE name = 'SHAREDIR'");
    let good = fs::read(installed).unwrap();
    let mut changed = good.clone();
    changed[good.len() / 2] ^= 1;

    let missing = cluster.folder().join("missing.model").display().to_string();
    for (file, sqlstate) in [
        (missing, "58P01"),
        (cluster.write_file("changed.model", changed), "XX001"),
        (cluster.write_file("empty.model", ""), "XX001"),
    ] {
        db.run(&format!("SET koios.standard_model_file = '{file}'"));
        let error = db.fails(IS_BUILT_IN, sqlstate, "model \"standard\"");
        assert!(error.hint().unwrap().contains("make install"), "{error:?}");
    }
    db.check(
        &format!("SET koios.standard_model_file = '{}'; {IS_BUILT_IN}", cluster.write_file("copy.model", good)),
        "t",
    );
}
