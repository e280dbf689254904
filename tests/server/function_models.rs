//! Models made of the user's own functions.

use super::*;

/// The collection `c`, under an embedder that counts letters and logs its calls.
const EMBEDDER: &str = "
    CREATE TABLE calls (value text);
    CREATE FUNCTION embed(value text) RETURNS real[] LANGUAGE plpgsql AS $$
    BEGIN
        INSERT INTO calls VALUES (value);
        RETURN ARRAY(SELECT length(value) - length(replace(value, c, '')) FROM unnest('{a,e,o,r,s,t}'::text[]) c);
    END $$;
    SELECT koios.create_function_model('f', 'embed(text)'), koios.create_collection('c', 'f')";

/// Vectors of stored values are kept across builds. Those of queries and joins are not kept.
#[test]
fn an_embedder_is_called_once_for_each_distinct_value() {
    let (_cluster, mut db) = server();
    db.run(EMBEDDER);
    db.run(
        "SELECT koios.add_set('c', 'x', '{Rose,rose,tea}'),
                koios.add_set('c', 'y', '{tea,oats}'),
                koios.build_index('c')",
    );
    db.run("SELECT koios.add_set('c', 'z', '{rose}'), koios.build_index('c'), koios.add_set('c', 'pending', '{oats}')");
    db.check("SELECT string_agg(value, ' ' ORDER BY value) FROM calls", "oats rose tea");

    db.check(
        "TRUNCATE calls;
         SELECT found('{sore,tea}', 2, 0.9)",
        "x=2 y=1",
    );
    db.check("SELECT value FROM calls", "sore");
    db.check("SELECT count(*) FROM koios.kept_vector", "3");
    db.check(
        "TRUNCATE calls;
         SELECT count(*) FROM koios.match_values('f', '{eat,ate}', '{ate,eat,tea}', 1, 'all')",
        "6",
    );
    db.check("SELECT string_agg(value, ' ' ORDER BY value) FROM calls", "ate eat");
}

#[test]
fn a_bad_result_is_an_error_that_names_the_value() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE FUNCTION embed(v text) RETURNS float8[] RETURN
             CASE v
                 WHEN 'void' THEN NULL
                 WHEN 'nan' THEN '{NaN,1}'
                 WHEN 'wide' THEN '{1,1,1}'
                 ELSE '{1,1}'::float8[]
             END;
         CREATE FUNCTION score(a text, b text) RETURNS float8 RETURN nullif(a, '-')::float8;
         SELECT koios.create_function_model('e', 'embed(text)'),
                koios.create_function_model('s', 'score(text, text)');
         SELECT koios.create_collection('c', 'e');
         SELECT koios.add_set('c', 'good', '{good}')",
    );
    for (value, sqlstate, words) in
        [("void", "22004", "returned NULL"), ("nan", "22023", "NaN"), ("wide", "22023", "3 dimensions after one of 2")]
    {
        let error = db.fails(&format!("SELECT koios.add_set('c', 'bad', '{{fine,{value}}}')"), sqlstate, words);
        assert!(error.message().contains(&format!("model \"e\", for \"{value}\"")) && error.hint().is_some());
        db.fails(&format!("SELECT found('{{{value}}}')"), sqlstate, words);
    }
    db.check("SELECT (SELECT count(*) FROM koios.kept_vector), count(*) FROM koios.sets", "1|1");
    for (value, sqlstate, words) in
        [("-", "22004", "NULL"), ("nan", "22023", "NaN"), ("1.5", "22023", "1.5"), ("-0.1", "22023", "-0.1")]
    {
        db.fails(&format!("SELECT koios.similarity('s', 'z', '{value}')"), sqlstate, &format!("returned {words}"));
    }
    db.check("SELECT koios.similarity('s', 'z', '0.25'), koios.similarity('s', '0.25', 'z')", "0.25|0.25");
    db.fails("SELECT koios.create_function_model('x', 'lower(text)')", "42804", "wrong signature");
}

/// It keeps its SQLSTATE, hint and context, and PL/pgSQL can catch it and call koios again.
#[test]
fn the_functions_own_error_comes_through_whole() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE FUNCTION score(text, text) RETURNS real LANGUAGE plpgsql AS $$
         BEGIN
             BEGIN PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN END;
             RAISE 'quota spent' USING ERRCODE = 'AB123', HINT = 'Pay.';
         END $$;
         SELECT koios.create_function_model('s', 'score(text, text)')",
    );
    let error = db.fails("SELECT koios.similarity('s', 'a', 'b')", "AB123", "quota spent");
    assert!(error.hint() == Some("Pay.") && error.where_().unwrap().contains("score(text,text) line 4"));
    db.run(
        "DO $$ BEGIN
             PERFORM koios.similarity('s', 'a', 'b');
         EXCEPTION WHEN SQLSTATE 'AB123' THEN
             PERFORM koios.similarity('edit', 'a', 'b');
         END $$",
    );
}

/// Renames are followed, but a new function under the old name is not adopted.
#[test]
fn a_model_follows_its_function_and_no_other() {
    let (_cluster, mut db) = server();
    let create = "CREATE FUNCTION score(text, text) RETURNS real RETURN 0.5";
    db.run(&format!(
        "{create};
         SELECT koios.create_function_model('s', 'score(text, text)')"
    ));
    db.run(
        "CREATE SCHEMA a;
         ALTER FUNCTION score RENAME TO \"Half\";
         ALTER FUNCTION \"Half\" SET SCHEMA a;
         ALTER SCHEMA a RENAME TO b",
    );
    db.check(
        "SELECT koios.similarity('s', 'x', 'y'), definition FROM koios.models WHERE name = 's'",
        "0.5|b.\"Half\"(text,text)",
    );
    let namesake = create.replace("score", "b.\"Half\"");
    db.run(&format!(
        "DROP FUNCTION b.\"Half\";
         {namesake}"
    ));
    db.fails("SELECT koios.similarity('s', 'x', 'y')", "55000", "function of model \"s\" no longer exists");
    db.run("SELECT koios.drop_model('s')");
}
