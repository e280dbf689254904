//! The text rules: what is folded away, when numbers agree, and which version a comparison runs under.

use koios_tests::iso_codes;

use super::*;

fn similarity(db: &mut Db, model: &str, a: &str, b: &str) -> f64 {
    db.client.query_one("SELECT koios.similarity($1, $2, $3)", &[&model, &a, &b]).unwrap().get(0)
}

/// Asserts that the similarity of each pair is one that `is_right` accepts.
#[track_caller]
pub fn assert_pairs(db: &mut Db, model: &str, is_right: fn(f64) -> bool, pairs: &[(&str, &str)]) {
    for (a, b) in pairs {
        let found = similarity(db, model, a, b);
        assert!(is_right(found), "{a:?} and {b:?} have {found} under {model}");
    }
}

pub fn same(similarity: f64) -> bool {
    similarity == 1.0
}

pub fn unrelated(similarity: f64) -> bool {
    similarity == 0.0
}

pub fn matches(similarity: f64) -> bool {
    similarity >= 0.8
}

pub fn does_not_match(similarity: f64) -> bool {
    similarity < 0.8
}

#[test]
fn invisible_characters_do_not_count() {
    let (_cluster, mut db) = server();
    let pairs = [("Germany", "\u{feff}Germany"), ("Germany", "Ger\u{ad}many"), ("France", "\u{200e}France\u{200f}")];
    assert_pairs(&mut db, "exact", same, &pairs);
    db.check(r"SELECT count(*) FROM koios.match_values('exact', ARRAY[U&'\200B'], ARRAY[U&'\200B'])", "0");
}

#[test]
fn case_accents_punctuation_and_digits_do_not_count() {
    let (_cluster, mut db) = server();
    let pairs = [
        ("Kırıkkale", "KIRIKKALE"),
        ("Łódź", "Lodz"),
        ("Ærø", "Aero"),
        ("Орёл", "Орел"),
        ("O’Neil", "O'Neil"),
        ("Guinea–Bissau", "Guinea-Bissau"),
        ("مُحَمَّد", "محـــمد"),
        ("علي", "علی"),
        ("יְרוּשָׁלַיִם", "ירושלים"),
        ("١٢٣", "123"),
    ];
    assert_pairs(&mut db, "exact", same, &pairs);
}

#[test]
fn folding_changes_no_meaning() {
    let (_cluster, mut db) = server();
    assert_pairs(&mut db, "exact", same, &[("Nutella™", "Nutella"), ("1½ inch", "1 1/2 inch")]);
    assert_pairs(&mut db, "exact", unrelated, &[("10²", "102"), ("x ≠ 0", "x = 0"), ("мой", "мои"), ("Ош", "Osh")]);
}

#[test]
fn every_name_in_iso_codes_is_the_same_after_unaccent() {
    let names = iso_codes::all_names();
    let (_cluster, mut db) = server();
    if names.is_empty() {
        return koios_tests::skipped("the catalogues of iso-codes are not installed");
    }
    if !db.create_extension("unaccent") {
        return;
    }
    // `unaccent` makes a soft hyphen visible, and takes a combining mark off any letter, even off й.
    let sql = r"
        SELECT name FROM unnest($1::text[]) raw, normalize(replace(raw, U&'\00AD', '')) name
        WHERE name <> unaccent(name) AND koios.similarity('exact', name, unaccent(name)) < 1";
    let different: Vec<String> = db.client.query(sql, &[&names]).unwrap().iter().map(|row| row.get(0)).collect();
    assert_eq!(different, [""; 0]);
}

#[test]
fn numbers_are_compared_as_numbers() {
    let (_cluster, mut db) = server();
    let equal_numbers = [
        ("Pack of 1,000 screws", "Pack of 1000 screws"),
        ("Flat 3, 27 Mill Lane", "27 Mill Lane, Flat 3"),
        ("Store 007", "Store 7"),
        ("Cola 1.5 L", "Cola 1.50 L"),
        ("01001", "1001"),
        ("Henry VIII", "Henry 8"),
    ];
    assert_pairs(&mut db, "standard", matches, &equal_numbers);
    let other_numbers = [("-5%", "5%"), ("1.5", "1-5"), ("वार्ड १२", "वार्ड २१"), ("Henry VII", "Henry VIII")];
    assert_pairs(&mut db, "standard", unrelated, &other_numbers);
}

#[test]
fn a_value_with_one_number_more_finds_the_partner_that_has_the_other() {
    let (_cluster, mut db) = server();
    db.check(
        "SELECT right_value
         FROM koios.match_values('standard', ARRAY['12 Oak Street, Springfield 62704'],
                                 ARRAY['12 Oak Street, Springfield', 'Oak Street, Springfield'], mode => 'many_to_one')",
        "12 Oak Street, Springfield",
    );
}

#[test]
fn the_closer_spelling_wins_a_tie() {
    let (_cluster, mut db) = server();
    let best = "
        SELECT right_value
        FROM koios.match_values('trigram', ARRAY['Blood type A-'], ARRAY['Blood type: A+', 'Blood type: A-'],
                                mode => 'many_to_one')";
    db.check(best, "Blood type: A-");
    db.check(&format!("SET koios.text_rules = 1; {best}"), "Blood type: A+");
}

#[test]
fn equal_first_keeps_equal_values_together() {
    let (_cluster, mut db) = server();
    let pairs = |mode| {
        format!(
            "SELECT left_value, right_value FROM koios.match_values('edit', '{{Marta,Maria}}', '{{Maria,Mario}}', mode => '{mode}')"
        )
    };
    db.check(&pairs("one_to_one"), "Maria|Mario\nMarta|Maria");
    db.check(&pairs("equal_first"), "Maria|Maria");
}

#[test]
fn word_vectors_count_unknown_words_and_not_punctuation() {
    let (cluster, mut db) = server();
    let file = cluster.write_file("words.txt", "ltd 1 1\njohn 1 0\nsmith 0 1\n");
    db.run(&format!("SELECT koios.load_model('words', '{file}')"));
    assert_pairs(&mut db, "words", does_not_match, &[("Zorblax Ltd", "Quuxite Ltd"), ("Zorblax Ltd", "Ltd")]);
    assert_pairs(&mut db, "words", same, &[("Smith, John", "John Smith"), ("Zorblax Ltd.", "Ltd (Zorblax)")]);

    db.run(&format!("SET koios.text_rules = 1; SELECT koios.load_model('older', '{file}'); RESET ALL"));
    assert_pairs(&mut db, "older", same, &[("Zorblax Ltd", "Quuxite Ltd")]);
}

#[test]
fn a_loaded_folder_compares_what_it_cannot_read_by_its_characters() {
    let (_cluster, mut db) = server();
    db.load_english();
    let unreadable =
        [("Ουκρανία", "Νικαράγουα"), ("רואנדה", "אנדורה"), ("🇸🇪", "🇪🇸"), ("1.5", "1,5"), ("9f86d08", "9d86f08")];
    assert_pairs(&mut db, "english", unrelated, &unreadable);
    assert_pairs(&mut db, "english", matches, &[("Θεσσαλονίκη", "Θεσαλονίκη"), ("Smith, John", "John Smith")]);

    // Without folding it gives its library's cosines, and says where those mean something.
    let folder = literal(&koios_tests::required_path("KOIOS_MODEL").to_string_lossy());
    db.run(&format!("SELECT koios.load_model('raw', {folder}, fold => false)"));
    assert_eq!(db.notices(), "NOTICE: model \"raw\" can read only these scripts: Cyrillic, Latin");
    assert_pairs(&mut db, "raw", matches, &[("🇸🇪", "🇪🇸")]);
}

#[test]
fn the_keys_of_a_vector_model_lose_the_padding_of_their_type() {
    let (_cluster, mut db) = server();
    db.check(
        "CREATE TABLE vectors (value char(5), vector real[]);
         INSERT INTO vectors VALUES ('cat', '{1,0}'), ('dog', '{1,0.1}');
         SELECT koios.create_vector_model('padded', 'TABLE vectors', fold => false);
         SELECT koios.similarity('padded', 'cat', 'dog')::numeric(4, 3)",
        "0.995",
    );
}

#[test]
fn models_and_collections_keep_the_rules_that_they_were_made_under() {
    let (_cluster, mut db) = server();
    for rules in [1, 2] {
        db.run(&format!(
            "SET koios.text_rules = {rules};
             SELECT koios.create_tfidf_model('m{rules}', 'VALUES (''lodz'')');
             SELECT koios.create_collection('c{rules}', 'exact'), koios.create_collection('s{rules}', 'standard');
             SELECT koios.add_set('c{rules}', 'towns', '{{Łódź}}')"
        ));
    }
    db.run("SELECT koios.create_blend('lowest', 'm1', 'm2'), koios.create_collection('of m1', 'm1')");

    for (setting, built_in) in [(1, "f"), (2, "t")] {
        db.run(&format!("SET koios.text_rules = {setting}"));
        db.check(
            "SELECT name, text_rules, koios.similarity(name, 'Łódź', 'Lodz') = 1 FROM koios.models
             WHERE name NOT IN ('trigram', 'edit') ORDER BY name",
            &format!("exact|{setting}|{built_in}\nlowest|1|f\nm1|1|f\nm2|2|t\nstandard|2|t"),
        );
        db.check(
            "SELECT name, text_rules, (SELECT count(*) FROM koios.search(name, '{Lodz}')) FROM koios.collections ORDER BY name",
            "c1|1|0\nc2|2|1\nof m1|1|0\ns1|2|0\ns2|2|0",
        );
    }
    db.fails("SET koios.text_rules = 3", "22023", "koios.text_rules");
}

#[test]
fn fingerprints_differ_between_the_versions() {
    let (_cluster, mut db) = server();
    let fingerprints = "SELECT fingerprint FROM koios.models WHERE name IN ('edit', 'own') ORDER BY name";
    let make = "SELECT koios.create_vector_model('own', 'VALUES (''a'', ''{1}''::real[])')";
    let older = db.run(&format!("SET koios.text_rules = 1; {make}; {fingerprints}"));
    let newer = db.run(&format!("RESET ALL; SELECT koios.drop_model('own'); {make}; {fingerprints}"));
    assert!(older.starts_with("edit\n"), "{older}");
    assert!(older.lines().zip(newer.lines()).all(|(older, newer)| older != newer), "{older} {newer}");
}

#[test]
fn values_that_are_too_long_to_compare_get_one_notice() {
    let (_cluster, mut db) = server();
    db.run("SELECT koios.create_collection('c', 'edit'), koios.build_index('c'); CREATE TABLE t AS SELECT repeat('a', 1001) AS long");
    for call in [
        "count(koios.similarity('edit', long, n::text)) FROM t, generate_series(1, 3) n",
        "koios.semantic_overlap('edit', ARRAY[long], '{a}') FROM t",
        "* FROM koios.match_columns('standard', 't', 'long', 't', 'long')",
        "koios.add_column('c', 't', 'long')",
        "koios.add_set('c', 's', ARRAY[long]) FROM t",
        "* FROM t, koios.search('c', ARRAY[long])",
    ] {
        db.run(&format!("SELECT {call}"));
        assert_eq!(db.notices(), "NOTICE: values of more than 1000 bytes match only their equals", "{call}");
    }
    db.run("SELECT * FROM koios.match_columns('exact', 't', 'long', 't', 'long')");
    assert_eq!(db.notices(), "");
}
