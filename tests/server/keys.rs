//! Which keys `koios.suggest_joins` believes, and which it does not.

use koios_tests::key_quality::{Fit, Quality};
use koios_tests::keys::{Database, PrimaryKeys};

use super::suggestions::{assert_borne_out, indexed, joins};
use super::*;

/// A table with only a primary key, from 1 to `rows`.
fn numbered(table: &str, key: &str, rows: usize) -> String {
    format!("CREATE TABLE {table} ({key} int PRIMARY KEY); INSERT INTO {table} SELECT generate_series(1, {rows});")
}

#[track_caller]
fn assert_joins(tables: &[&str], expected: &str) -> (Cluster, Db) {
    let (cluster, mut db) = indexed(&tables.concat());
    db.check(&joins(""), expected);
    if !expected.is_empty() {
        assert_borne_out(&mut db, "");
    }
    (cluster, db)
}

#[test]
fn keys_are_found_among_values_that_hundreds_of_columns_hold() {
    // 560 columns hold the small integers, and as many the logins.
    let mut tables = String::new();
    for place in 0..70 {
        let columns: String =
            (0..8).map(|column| format!(", n AS f{column}, 'login' || chr(96 + n) AS g{column}")).collect();
        tables += &format!(
            "CREATE TABLE x{place} AS SELECT 0 AS x{columns} FROM generate_series(1, 20) n, generate_series(1, 2);"
        );
    }
    for parent in ["dim_customers", "shop_shelfkind", "wharves", "warehouses"] {
        tables += &numbered(parent, "id", 20);
    }
    tables += "
        CREATE TABLE bays (depot_id int, bay_number int, PRIMARY KEY (depot_id, bay_number));
        INSERT INTO bays SELECT d, b FROM generate_series(1, 12) d, generate_series(1, 12) b WHERE (d + b) % 2 = 0;
        CREATE TABLE crates AS SELECT depot_id, bay_number, 1 + (depot_id + n) % 9 AS berth_id FROM bays, generate_series(1, 2) n;
        CREATE TABLE ships (berth_id int REFERENCES wharves);
        INSERT INTO ships SELECT 1 + n % 15 FROM generate_series(1, 30) n;
        CREATE TABLE staff AS SELECT 'login' || chr(96 + n) AS handle FROM generate_series(1, 20) n;
        CREATE TABLE shop_shelf AS
        SELECT 1 + n % 18 AS paying_customer_id, 1 + n % 17 AS kind_id, 1 + n % 19 AS wrhs_id, 1 + n % 16 AS quantity,
               'login' || chr(97 + n % 18) AS made_by
        FROM generate_series(1, 60) n";
    let (_cluster, mut db) = indexed(&tables);
    db.check(
        &format!("{} WHERE kind = 'key' AND left_table !~ 'x[0-9]'", joins("")),
        "crates{depot_id,bay_number} key bays{depot_id,bay_number}|many_to_one
         crates{berth_id} key wharves{id}|many_to_one
         ships{berth_id} key wharves{id}|many_to_one
         shop_shelf{paying_customer_id} key dim_customers{id}|many_to_one
         shop_shelf{kind_id} key shop_shelfkind{id}|many_to_one
         shop_shelf{wrhs_id} key warehouses{id}|many_to_one
         shop_shelf{made_by} key staff{handle}|many_to_one",
    );
}

#[test]
fn a_shared_word_and_a_few_small_integers_are_no_key() {
    let tables = [
        &*numbered("ticket_state", "id", 9),
        &numbered("parking_levels", "id", 300),
        &numbered("price_grades", "id", 12),
        "CREATE TABLE parcels AS SELECT 7000 + n AS id, n % 3 AS state, 1 + n % 4 AS level, 1 + n % 5 AS grade
         FROM generate_series(1, 150) n",
    ];
    assert_joins(&tables, "");
}

#[test]
fn pairs_of_integers_in_a_grid_are_no_composite_key() {
    let tables = [
        &*numbered("regions", "id", 8),
        &numbered("plans", "id", 200),
        &numbered("plan_tiers", "id", 6),
        "CREATE TABLE plan_prices (plan_id int, region_id int, PRIMARY KEY (plan_id, region_id));
         CREATE TABLE plan_tier_prices (plan_tier_id int, region_id int, PRIMARY KEY (plan_tier_id, region_id));
         INSERT INTO plan_prices SELECT p.id, r.id FROM plans p, regions r;
         INSERT INTO plan_tier_prices SELECT t.id, r.id FROM plan_tiers t, regions r WHERE r.id IN (2, 5, 7);",
    ];
    assert_joins(
        &tables,
        "plan_prices{plan_id} key plans{id}|many_to_one
         plan_prices{region_id} key regions{id}|many_to_one
         plan_tier_prices{plan_tier_id} key plan_tiers{id}|many_to_one
         plan_tier_prices{region_id} key regions{id}|many_to_one",
    );
    let tables = [
        &*numbered("clerks", "id", 14),
        "CREATE TABLE leave_clerks AS SELECT c AS fk_clerk, k AS fk_kind FROM generate_series(1, 14) c, generate_series(1, 4) k;
         CREATE TABLE bills AS SELECT 900 + n AS id, 1 + n % 9 AS fk_clerk_maker, 1 + n % 4 AS fk_clerk_checker
         FROM generate_series(1, 80) n",
    ];
    assert_joins(
        &tables,
        "bills{fk_clerk_maker} key clerks{id}|many_to_one
         bills{fk_clerk_checker} key clerks{id}|many_to_one
         leave_clerks{fk_clerk} key clerks{id}|many_to_one",
    );
}

#[test]
fn row_numbers_join_with_nothing() {
    let table = |(name, rows)| {
        format!(
            r#"CREATE TABLE {name} AS SELECT n AS line_number, (n - 1)::text AS "Unnamed: 0" FROM generate_series(1, {rows}) n;"#
        )
    };
    assert_joins(&[&[("storms", 5100), ("loans", 4300), ("birds", 90), ("dams", 90)].map(table).concat()], "");
}

#[test]
fn a_parent_may_be_named_by_the_childs_table_and_column_together() {
    let tables = [
        &*numbered("stock_shelfkind", "id", 5),
        &numbered("staff_kind", "id", 8),
        &numbered("schiffswerft", "id", 13),
        "CREATE TABLE stock_shelf AS SELECT 300 + n AS id, 1 + n % 5 AS kind_id FROM generate_series(1, 50) n;
         CREATE TABLE schiffsklasse AS SELECT n AS id, 1 + n * 5 % 13 AS werft_id FROM generate_series(1, 31) n",
    ];
    assert_joins(
        &tables,
        "schiffsklasse{werft_id} key schiffswerft{id}|many_to_one
         stock_shelf{kind_id} key stock_shelfkind{id}|many_to_one",
    );
}

#[test]
fn a_side_table_is_not_the_parent_but_a_small_subtype_is() {
    let tables = [
        &*numbered("songs", "id", 640),
        &numbered("song_lyrics", "song_id", 600),
        &numbered("party", "party_id", 900),
        "CREATE TABLE plays AS SELECT 1 + n % 190 * 31 % 600 AS song_id FROM generate_series(1, 700) n;
         CREATE TABLE drivers (party_id int PRIMARY KEY); INSERT INTO drivers SELECT generate_series(15, 900, 15);
         CREATE TABLE trips AS SELECT 15 * (1 + n % 40) AS party_id FROM generate_series(1, 200) n",
    ];
    assert_joins(
        &tables,
        "drivers{party_id} key party{party_id}|one_to_one
         plays{song_id} key songs{id}|many_to_one
         song_lyrics{song_id} key songs{id}|one_to_one
         trips{party_id} key drivers{party_id}|many_to_one",
    );
}

#[test]
fn a_role_may_follow_the_parents_name_and_that_may_be_cut_short() {
    let tables = [
        &*numbered("erp_clerk", "rowid", 21),
        &numbered("erp_clerk_notice", "rowid", 4),
        &numbered("erp_payment_method", "rowid", 7),
        &numbered("customers", "id", 60),
        "CREATE TABLE erp_bill AS
         SELECT 400 + n AS rowid, (ARRAY[2, 15])[1 + n % 2] AS fk_clerk_maker, 1 AS fk_clerk_meth, 1 + n * 7 % 50 AS cstmr_id
         FROM generate_series(1, 70) n;
         CREATE TABLE languages (langtag text PRIMARY KEY); INSERT INTO languages VALUES ('deu'), ('eng'), ('fra'), ('swa'), ('tur');
         CREATE TABLE guides AS SELECT 50 + n AS id, (ARRAY['deu', 'fra', 'tur'])[1 + n % 3] AS langcode FROM generate_series(1, 24) n",
    ];
    assert_joins(
        &tables,
        "erp_bill{fk_clerk_maker} key erp_clerk{rowid}|many_to_one
         erp_bill{fk_clerk_meth} key erp_clerk{rowid}|many_to_one
         erp_bill{cstmr_id} key customers{id}|many_to_one
         guides{langcode} key languages{langtag}|many_to_one",
    );
}

#[test]
fn declared_keys_teach_what_a_name_means_and_how_keys_are_marked() {
    let tables = [
        &*numbered("people", "id", 12),
        &numbered("rooms", "id", 12),
        &numbered("desks", "id", 12),
        &numbered("colours", "id", 12),
        "CREATE TABLE loans AS SELECT 100 + n AS id, 1 + n % 9 AS keeper_lnk, 1 + n % 9 AS room_lnk, 1 + n % 9 AS desk_lnk
         FROM generate_series(1, 40) n;
         CREATE TABLE repairs AS SELECT 200 + n AS id, 3 + n % 4 AS keeper_lnk, 3 + n % 4 AS colour_lnk FROM generate_series(1, 40) n",
    ];
    let (_cluster, mut db) = indexed(&tables.concat());
    let of_repairs = joins(", 'repairs'");
    db.check(&of_repairs, "");
    db.run(
        "ALTER TABLE loans ADD FOREIGN KEY (keeper_lnk) REFERENCES people, ADD FOREIGN KEY (room_lnk) REFERENCES rooms,
             ADD FOREIGN KEY (desk_lnk) REFERENCES desks",
    );
    db.check(
        &of_repairs,
        "repairs{keeper_lnk} key people{id}|many_to_one
         repairs{colour_lnk} key colours{id}|many_to_one",
    );

    db.run(
        "CREATE ROLE analyst;
         GRANT SELECT ON repairs, people, rooms, desks, colours TO analyst;
         SELECT koios.grant_usage('collection', 'public', 'analyst');
         SET ROLE analyst",
    );
    db.check(&of_repairs, "");
}

#[test]
fn a_chain_within_a_table_is_a_key() {
    let tables = ["CREATE TABLE shift (shift_id int PRIMARY KEY, previous_shift_id int, successor int);
         INSERT INTO shift SELECT n, CASE WHEN n % 40 <> 1 THEN n - 1 END, CASE WHEN n % 40 <> 0 THEN n + 1 END
         FROM generate_series(1, 1200) n"];
    assert_joins(
        &tables,
        "shift{previous_shift_id} key shift{shift_id}|one_to_one
         shift{successor} key shift{shift_id}|one_to_one",
    );
}

#[test]
fn series_and_panels_join_on_their_times() {
    let tables = [
        "CREATE TABLE rain AS SELECT date '2019-03-01' + n AS day, n / 9.0 AS mm FROM generate_series(0, 500) n WHERE n % 11 <> 0;
         CREATE TABLE tides AS SELECT date '2019-03-01' + n AS taken, n / 7.0 AS height FROM generate_series(-4000, 900) n WHERE n % 60 <> 5;
         CREATE TABLE weddings AS SELECT date '2019-03-01' + n * 30 AS held FROM generate_series(1, 6) n",
    ];
    assert_joins(&tables, "rain{day} equal tides{taken}|one_to_one");

    let (_cluster, mut db) = indexed(
        "CREATE TABLE crops AS SELECT word(p) AS province, year, year / 7.0 AS tons FROM generate_series(1, 9) p, generate_series(1990, 2015) year;
         CREATE TABLE wages AS SELECT word(p) AS province, year, year / 3.0 AS pay FROM generate_series(1, 10) p, generate_series(1985, 2020) year",
    );
    db.check(
        "SELECT left_columns, kind, right_table, cardinality FROM koios.suggest_joins('public', 'crops') ORDER BY score DESC LIMIT 1",
        "{province,year}|equal|public.wages|one_to_one",
    );
    assert_borne_out(&mut db, "");
}

#[test]
fn no_key_leads_to_a_copy() {
    let (_cluster, mut db) = indexed(
        "CREATE TABLE members (id int PRIMARY KEY, name text);
         INSERT INTO members SELECT n, md5(n::text) FROM generate_series(1, 80) n;
         CREATE TABLE members_2023 AS TABLE members;
         CREATE TABLE bak_members AS SELECT * FROM members WHERE id <= 70;
         CREATE TABLE snapshot AS SELECT * FROM members WHERE id <= 30;
         CREATE TABLE fees AS SELECT 1 + n % 60 AS member_id FROM generate_series(1, 200) n",
    );
    db.check(&format!("{} WHERE kind = 'key'", joins("")), "fees{member_id} key members{id}|many_to_one");
}

#[test]
fn reformatted_keys_are_cast_safely() {
    let (_cluster, mut db) = indexed(
        r#"CREATE TABLE accounts AS SELECT generate_series(2001, 2400) AS id;
           CREATE TABLE sessions AS SELECT md5(n::text)::uuid AS id FROM generate_series(1, 300) n;
           CREATE TABLE zones AS SELECT lpad((n * 7)::text, 5, '0') AS code FROM generate_series(1, 300) n;
           CREATE TABLE pupils AS SELECT (n * 3)::text COLLATE "POSIX" AS id FROM generate_series(1, 300) n;
           CREATE TABLE export AS
           SELECT (2000 + n) || '.0' AS account_id, lpad((2000 + n)::text, 9, '0') AS payer_account_id,
                  upper(md5(n::text)) AS session_id, n * 7 AS zone_code, (n * 3 || '.00') COLLATE "C" AS pupil_id
           FROM generate_series(1, 200) n, generate_series(1, 2);
           INSERT INTO export VALUES ('2001.5', repeat('9', 30), 'no uuid', -7, '1e3'), ('', E'2001\n', repeat('g', 32), 1234567, '.')"#,
    );
    db.check(
        &joins(", 'export'"),
        "export{account_id} expression accounts{id}|many_to_one
         export{payer_account_id} expression accounts{id}|many_to_one
         export{session_id} expression sessions{id}|many_to_one
         export{zone_code} expression zones{code}|many_to_one
         export{pupil_id} expression pupils{id}|many_to_one",
    );
    assert_borne_out(&mut db, "");
    for sql in db.run("SELECT join_sql FROM koios.suggest_joins('public', 'export')").lines() {
        db.check(&format!("SELECT count(*) FROM ({sql}) joined"), "400");
    }
}

#[test]
fn a_polymorphic_column_has_a_join_for_each_parent() {
    let parents =
        ["albums", "blog_posts", "recipes", "videos"].map(|table| numbered(table, "id", 40 * table.len())).concat();
    let spelled = r"CREATE TABLE likes AS
        SELECT (ARRAY['Album', 'App\Models\BlogPost', 'it''s::Recipe', 'video', 'Gone'])[1 + n % 5] AS target_type, 1 + n * 7 % 199 AS target_id
        FROM generate_series(1, 1500) n";
    let (_cluster, mut db) = indexed(&format!("{parents} {spelled}"));
    let arms = "SELECT right_table, kind, substring(join_sql FROM ' ON (.*)') FROM koios.suggest_joins('public', 'likes', 'target_id') ORDER BY 1";
    db.check(
        arms,
        r"public.albums|polymorphic|l.target_id = r.id AND l.target_type = 'Album'
          public.blog_posts|polymorphic|l.target_id = r.id AND l.target_type = E'App\\Models\\BlogPost'
          public.recipes|polymorphic|l.target_id = r.id AND l.target_type = 'it''s::Recipe'
          public.videos|polymorphic|l.target_id = r.id AND l.target_type = 'video'",
    );
    assert_borne_out(&mut db, "");

    db.run(
        "DROP TABLE likes;
         CREATE TABLE target_types (id int PRIMARY KEY, model text); INSERT INTO target_types VALUES (1, 'video'), (2, 'album');
         CREATE TABLE likes AS SELECT 1 + n % 2 AS target_type_id, 1 + n * 7 % 199 AS target_id FROM generate_series(1, 900) n;
         SELECT koios.index_schema()",
    );
    db.check(
        arms,
        "public.albums|polymorphic|l.target_id = r.id AND l.target_type_id = '2'
         public.videos|polymorphic|l.target_id = r.id AND l.target_type_id = '1'",
    );
    assert_borne_out(&mut db, "");
}

#[test]
fn fields_of_json_refer_too() {
    let (_cluster, mut db) = indexed(&format!(
        r#"{}
           CREATE TABLE carts AS SELECT md5(n::text)::uuid AS id FROM generate_series(1, 90) n;
           CREATE TABLE clicks AS
           SELECT jsonb_build_object('shopId', 1 + n * 7 % 250, 'it''s cart', md5((1 + n % 80)::text)::uuid, 'count', 1 + n % 4,
                                     'nested', jsonb_build_object('shop_id', 1 + n % 250)) AS body
           FROM generate_series(1, 600) n;
           INSERT INTO clicks VALUES ('{{"shopId": "none"}}'), ('[1]'), ('7'), (NULL);
           CREATE TABLE broken AS SELECT format('{{"shop_id": %s, "note": "\u0000"}}', n)::json AS body FROM generate_series(1, 250) n;
           CREATE TABLE long AS SELECT json_build_object('shop_id', 1 + n % 250) AS body FROM generate_series(1, 21000) n"#,
        numbered("shops", "id", 250)
    ));
    db.check(
        "SELECT left_table, left_columns, kind, right_table, estimated FROM koios.suggest_joins('public')",
        "public.clicks|{body}|expression|public.carts|f
         public.clicks|{body}|expression|public.shops|f
         public.long|{body}|expression|public.shops|t",
    );
    assert_borne_out(&mut db, "");

    db.run(
        "CREATE ROLE analyst;
         GRANT SELECT ON shops, carts, long TO analyst;
         ALTER TABLE long ENABLE ROW LEVEL SECURITY;
         SELECT koios.grant_usage('collection', 'public', 'analyst');
         SET ROLE analyst",
    );
    db.check(&joins(""), "");
    db.run("RESET ROLE; SELECT koios.remove_table('public', 'clicks'), koios.index_schema()");
    db.check(&joins(""), "long{body} expression shops{id}|many_to_one");
}

#[test]
fn a_schema_of_views_can_be_explored() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TABLE t1 AS SELECT n AS a FROM generate_series(1, 90) n;
         CREATE TABLE t2 AS SELECT n AS a, 1 + n % 70 AS b FROM generate_series(1, 400) n;
         CREATE SCHEMA mart;
         CREATE MATERIALIZED VIEW mart.authors AS SELECT a AS id FROM t1;
         CREATE VIEW mart.books AS SELECT a AS id, b AS author_id FROM t2",
    );
    db.check("SELECT * FROM koios.index_schema('mart')", "mart|2|3|0");
    db.check("SELECT left_table, kind, right_table FROM koios.suggest_joins('mart')", "mart.books|key|mart.authors");
    let sql = db.run("SELECT join_sql FROM koios.suggest_joins('mart')");
    db.check(&format!("SELECT count(*) FROM ({sql}) joined"), "400");

    db.run("CREATE TABLE mart.notes (n int); CREATE VIEW mart.near AS TABLE mart.notes; CREATE VIEW mart.far AS TABLE mart.near");
    db.check("SELECT * FROM koios.index_schema('mart')", "mart|3|4|2");
}

#[test]
fn the_keys_of_public_databases_are_found_as_published() {
    let Some(data) = koios_tests::data_folder() else { return };
    let databases = Database::read_all(&data);
    for primary_keys in PrimaryKeys::BOTH {
        let (_cluster, mut db) = server();
        let mut quality = Quality::new(primary_keys);
        for database in &databases {
            let (all, keys) = database.explore(&mut db, primary_keys);
            quality.add(database, &keys);
            for suggestion in &all {
                if suggestion.estimated {
                    db.run(&format!("SELECT FROM ({}) as_it_stands LIMIT 1", suggestion.join_sql));
                } else {
                    suggestion.bear_out(&mut db).unwrap();
                }
            }
        }
        println!("{quality}");
        quality.assert_as_published(Fit::Shipped);
    }
}
