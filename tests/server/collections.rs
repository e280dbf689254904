//! What `add_` and `remove_` take, and what the views show.

use super::*;

/// The names of all sets, on one line.
pub const NAMES: &str = "SELECT string_agg(name, ' ' ORDER BY name COLLATE \"C\") FROM koios.sets";

#[test]
fn a_set_is_replaced_by_name_and_counted_until_it_is_indexed() {
    let (cluster, mut db) = server();
    let state = "SELECT sets, elements, pending_changes, built_at IS NOT NULL, index_bytes > 0, neighbor_alpha
                 FROM koios.collections";
    db.run(
        "SELECT koios.create_collection('c', 'trigram'),
                koios.build_index('c'),
                koios.add_set('c', 'a', '{x,X,y}'),
                koios.add_set('c', 'b', NULL)",
    );
    db.check(state, "2|2|2|t|t|0.8");
    // The same values in another order are no change.
    db.run(
        "SELECT koios.build_index('c', 0.5);
         SELECT koios.add_set('c', 'a', '{y,x}')",
    );
    db.check(state, "2|2|0|t|t|0.5");
    db.run("SELECT koios.add_set('c', 'a', '{{p,q},{r,r}}'), koios.remove_set('c', 'b')");
    db.check(state, "1|3|2|t|t|0.5");
    db.check("SELECT collection, name, source_table, size, indexed, found('{x,p}') FROM koios.sets", "c|a||3|f|a=1");

    // A drop leaves no row and no file that a new collection of that name could inherit.
    db.run("SELECT koios.drop_collection('c')");
    for table in ["collection", "stored_set", "set_change", "image", "segment", "image_chunk", "source_rule"] {
        db.check(&format!("SELECT count(*) FROM koios.{table}"), "0");
    }
    db.run("SELECT koios.create_collection('c', 'exact'), koios.build_index('c')");
    db.check("SELECT found('{p}')", "");
    assert_eq!(cluster.cache_files().len(), 1);
}

#[test]
fn add_table_takes_text_columns_and_add_column_takes_any() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE TYPE mood AS ENUM ('Glad');
         CREATE DOMAIN code AS char(4);
         CREATE DOMAIN deep AS code;
         CREATE DOMAIN count AS int;
         CREATE TABLE t (a text, b varchar(9), c char(9), d mood, e deep, f int, g count, h text[], i date, gone text);
         ALTER TABLE t DROP gone;
         INSERT INTO t VALUES ('x', 'x', 'x', 'Glad', 'x', 7, 7, '{x}', '2020-01-02');
         SELECT koios.create_collection('c', 'exact'), koios.add_table('c', 't')",
    );
    db.check("SELECT string_agg(source_column, '') FROM koios.sets", "abcde");
    db.run("SELECT koios.add_column('c', 't', 'f'), koios.add_column('c', 't', 'i')");
    db.check("SELECT found('{glad,7,2020-01-02}')", "public.t.d=1 public.t.f=1 public.t.i=1");
    if db.create_extension("citext") {
        db.check(
            "CREATE TABLE u AS SELECT 'Y'::citext AS y;
             SELECT koios.add_table('c', 'u');
             SELECT found('{y}')",
            "public.u.y=1",
        );
    }
}

/// A partition counts only through its parent. Unfilled views, sequences and types give no set.
#[test]
fn add_schema_takes_every_kind_of_table_once() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE SCHEMA s;
         CREATE TABLE s.p (x text) PARTITION BY LIST (x);
         CREATE TABLE s.p1 PARTITION OF s.p DEFAULT;
         INSERT INTO s.p VALUES ('v');
         CREATE VIEW s.v AS TABLE s.p;
         CREATE MATERIALIZED VIEW s.m AS TABLE s.p;
         CREATE MATERIALIZED VIEW s.unfilled AS TABLE s.p WITH NO DATA;
         CREATE SEQUENCE s.q;
         CREATE TYPE s.r AS (x text);
         CREATE TABLE s.n (n int);
         SELECT koios.create_collection('c', 'exact'), koios.add_schema('c', 's')",
    );
    db.check("SELECT found('{v}')", "s.m.x=1 s.p.x=1 s.v.x=1");
    db.notices();
    db.run("SELECT koios.add_table('c', 's.n')");
    assert_eq!(db.notices(), "NOTICE: source_table s.n has no text columns");
}

/// Each call shows at once, and a refresh does not undo it.
#[test]
fn what_is_removed_stays_removed_until_it_is_added_again() {
    let (_cluster, mut db) = server();
    db.run(
        "CREATE SCHEMA s;
         CREATE TABLE s.a (x text, y text, z text);
         CREATE TABLE s.b (x text);
         SELECT koios.create_collection('c', 'exact'), koios.add_schema('c', 's'), koios.add_set('c', 'own', '{}')",
    );
    for (change, names) in [
        ("remove_column('c', 's.a', 'x')", "own s.a.y s.a.z s.b.x"),
        ("remove_set('c', 's.a.y')", "own s.a.z s.b.x"),
        ("remove_table('c', 's.b')", "own s.a.z"),
        ("add_table('c', 's.a')", "own s.a.x s.a.y s.a.z"),
        ("remove_schema('c', 's')", "own"),
        ("add_column('c', 's.b', 'x')", "own s.b.x"),
        ("add_schema('c', 's')", "own s.a.x s.a.y s.a.z s.b.x"),
    ] {
        db.run(&format!("SELECT koios.{change}"));
        db.check(NAMES, names);
        db.check("SELECT * FROM koios.refresh('c')", "0|0|0");
        db.check(NAMES, names);
    }
}

#[test]
fn the_extension_can_be_dropped_and_made_again() {
    let (_cluster, mut db) = server();
    for value in ["first", "second"] {
        db.run(
            "DROP EXTENSION koios CASCADE;
             CREATE EXTENSION koios",
        );
        db.run(&format!("SELECT koios.create_collection('c', 'exact'), koios.add_set('c', 's', '{{{value}}}')"));
        db.check(&format!("SELECT set_name FROM koios.search('c', '{{{value}}}')"), "s");
    }
    db.fails("ALTER SCHEMA koios RENAME TO other", "0A000", "cannot be renamed");
}
