//! What a change costs: none at all, one row of a large column, and many small ones.
//!
//! `KOIOS_LAKE_ONE_IN=10` takes every tenth table of the lake, and a tenth of the large column.

use koios_tests::lake::{self, Hit, Lake, Search};
use koios_tests::{Cluster, Db, identifier, literal};

use crate::measure::{at_most, mean, median, once};
use crate::server::scale_from;
use crate::suggest;

const ORDERS: usize = 500_000;
const ROUNDS: usize = 200;
const TABLES_CHANGED_IN_A_ROUND: usize = 3;
const ROUNDS_PER_NEW_ORDER: usize = 10;

/// The searches that are timed have at most this many values, so that what a change adds to each is not drowned.
const QUERY_VALUES: usize = 100;

const NEW_ORDER: &str = "INSERT INTO shop.orders SELECT md5('new' || count(*))::uuid FROM shop.orders";
const REFRESH: &str = "SELECT * FROM koios.refresh('c')";
const REFRESH_STALE: &str = "SELECT * FROM koios.refresh_stale('c')";
const BUILD: &str = "SELECT koios.build_index('c')";

/// What a statement returned and cost.
struct Cost {
    rows: String,
    seconds: f64,
    wal_bytes: f64,
}

/// What making the collection cost.
struct FirstLoad {
    /// Of the lake alone, without its build.
    reading_seconds: f64,
    seconds: f64,
    wal_bytes: f64,
    stored_bytes: f64,
}

struct Bench<'a> {
    cluster: Cluster,
    db: Db,
    searches: Vec<&'a Search>,
}

pub fn run(lake: &Lake) {
    let one_in = scale_from("KOIOS_LAKE_ONE_IN") as usize;
    let cluster = Cluster::start(&["shared_buffers = 1GB", "max_wal_size = 8GB", "autovacuum = off"]);
    let mut db = cluster.connect();
    db.run("CREATE EXTENSION koios");
    lake::load_as_tables(&mut db, "lake", &lake.sets, one_in);
    db.run(&format!(
        "CREATE SCHEMA shop;
         CREATE TABLE shop.orders AS SELECT md5(n::text)::uuid::text AS id FROM generate_series(1, {}) n;
         ANALYZE pg_class, pg_attribute",
        ORDERS / one_in
    ));
    let searches = lake.searches.iter().filter(|search| search.query.len() <= QUERY_VALUES).collect();
    let mut bench = Bench { cluster, db, searches };

    let first = bench.first_load();
    // The lake takes minutes to index, so this is measured here too.
    suggest::on_lake(&mut bench.db, "c");
    bench.change_nothing(&first);
    bench.add_one_row(&first);
    bench.change_in_rounds(&first);
}

impl Bench<'_> {
    fn first_load(&mut self) -> FirstLoad {
        let lake = self.cost("SELECT * FROM koios.index_schema('lake', 'c')");
        let build_seconds = self.db.number("SELECT extract(epoch FROM build_time) FROM koios.collections");
        let shop = self.cost("SELECT * FROM koios.index_schema('shop', 'c')");
        println!("The lake (collection, tables, columns, skipped): {}", lake.rows);
        println!("First load and build of the lake: {lake}, of which {build_seconds:.1} s to build");
        println!("First load and build of the large column: {shop}\n");
        FirstLoad {
            reading_seconds: lake.seconds - build_seconds,
            seconds: lake.seconds + shop.seconds,
            wal_bytes: lake.wal_bytes + shop.wal_bytes,
            stored_bytes: self.vacuumed_bytes(),
        }
    }

    fn change_nothing(&mut self, first: &FirstLoad) {
        // After a checkpoint, the least change to a page logs all of it.
        self.db.run("CHECKPOINT");
        let refresh = self.cost(REFRESH);
        let build = self.cost(BUILD);
        let (rows, stale_seconds) = median(|| self.db.run(REFRESH_STALE));
        let (_, new_connection_seconds) = median(|| self.cluster.connect().run(REFRESH_STALE));
        let again = self.cost("SELECT * FROM koios.index_schema('lake', 'c')");
        assert_eq!([&refresh.rows, &rows], ["0|0|0"; 2]);
        self.db.check("SELECT count(*) FROM koios.sets WHERE stale", "0");

        println!("\nWith nothing changed: refresh {refresh}; build {build}; index_schema {again}");
        println!("refresh_stale: {stale_seconds:.3} s, and {new_connection_seconds:.3} s on a new connection");
        at_most("WAL of refresh and build, in kB", (refresh.wal_bytes + build.wal_bytes) / 1000.0, 100.0);
        at_most("refresh_stale, as a share of the first load", stale_seconds / first.reading_seconds, 0.05);
        at_most("The same on a new connection", new_connection_seconds / first.reading_seconds, 0.05);
    }

    fn add_one_row(&mut self, first: &FirstLoad) {
        let (answers, before) = self.search_all("c");
        let before_on_new_connection = self.search_on_new_connection();
        self.db.run(NEW_ORDER);
        self.db.run("CHECKPOINT");
        let refresh = self.cost(REFRESH);
        assert_eq!(refresh.rows, "0|1|0");
        let (answers_between, between) = self.search_all("c");
        let between_on_new_connection = self.search_on_new_connection();
        let build = self.cost(BUILD);
        assert_eq!(answers_between, answers);
        self.db.check(
            "SELECT set_name FROM koios.search('c', ARRAY(SELECT id FROM shop.orders ORDER BY ctid DESC LIMIT 1))",
            "shop.orders.id",
        );

        println!("\nWith one new row: refresh {refresh}; build {build}");
        println!(
            "A search before it: {:.1} ms, and {:.1} ms on a new connection",
            1e3 * before,
            1e3 * before_on_new_connection
        );
        at_most("Their WAL, as a share of the first", (refresh.wal_bytes + build.wal_bytes) / first.wal_bytes, 0.01);
        at_most("The build's time, as a share of the first load and build", build.seconds / first.seconds, 0.02);
        at_most("Searches between the two, times as long as before", between / before, 2.0);
        at_most("The same on a new connection", between_on_new_connection / before_on_new_connection, 2.0);
    }

    fn change_in_rounds(&mut self, first: &FirstLoad) {
        let sql = "SELECT source_table, source_column FROM koios.sets WHERE source_table LIKE 'lake.%' ORDER BY name";
        let columns = self.db.client.query(sql, &[]).unwrap();
        let mut rng = fastrand::Rng::with_seed(15);
        let mut build_seconds = 0.0;
        for round in 1..=ROUNDS {
            for _ in 0..TABLES_CHANGED_IN_A_ROUND {
                let source = rng.choice(&columns).unwrap();
                let table: &str = source.get(0);
                let column = identifier(source.get(1));
                let word: String = (0..8).map(|_| rng.lowercase()).collect();
                self.db.run(&format!(
                    "DELETE FROM {table} WHERE ctid = (SELECT min(ctid) FROM {table});
                     INSERT INTO {table} ({column}) VALUES ({})",
                    literal(&word)
                ));
            }
            if round % ROUNDS_PER_NEW_ORDER == 0 {
                self.db.run(NEW_ORDER);
            }
            assert_ne!(self.db.run(REFRESH_STALE), "0|0|0");
            build_seconds += self.cost(BUILD).seconds;
        }
        let stored_bytes = self.vacuumed_bytes();

        self.db.run("SELECT koios.index_schema('lake', 'fresh'), koios.index_schema('shop', 'fresh')");
        let (answers, seconds) = self.search_all("c");
        let (fresh_answers, fresh_seconds) = self.search_all("fresh");
        assert_eq!(answers, fresh_answers);
        self.db.check(REFRESH, "0|0|0");

        println!("\nAfter {ROUNDS} rounds, whose builds took {:.3} s each", build_seconds / ROUNDS as f64);
        at_most("Searches, times as long as after one fresh build", seconds / fresh_seconds, 1.5);
        at_most("Storage after VACUUM, times as large", stored_bytes / first.stored_bytes, 2.0);
    }

    fn cost(&mut self, sql: &str) -> Cost {
        const WAL_SO_FAR: &str = "SELECT pg_current_wal_insert_lsn() - '0/0'";
        let wal_before = self.db.number(WAL_SO_FAR);
        let (rows, seconds) = once(|| self.db.run(sql));
        Cost { rows, seconds, wal_bytes: self.db.number(WAL_SO_FAR) - wal_before }
    }

    /// The size of the tables of koios, after a VACUUM of them.
    fn vacuumed_bytes(&mut self) -> f64 {
        const OUR_TABLES: &str = "pg_class WHERE relnamespace = 'koios'::regnamespace AND relkind = 'r'";
        let names = self.db.run(&format!("SELECT string_agg(oid::regclass::text, ', ') FROM {OUR_TABLES}"));
        self.db.run(&format!("VACUUM {names}"));
        self.db.number(&format!("SELECT sum(pg_total_relation_size(oid)) FROM {OUR_TABLES}"))
    }

    /// The answers of the searches, and their mean time.
    fn search_all(&mut self, collection: &str) -> (Vec<Vec<Hit>>, f64) {
        let statement = self.db.client.prepare(Search::SQL).unwrap();
        let timed = self.searches.iter().map(|search| median(|| search.run(&mut self.db, &statement, collection)));
        let (answers, times): (Vec<_>, Vec<f64>) = timed.unzip();
        (answers, mean(&times))
    }

    /// The time to connect and run the first of the searches.
    fn search_on_new_connection(&self) -> f64 {
        let connect_and_search = || {
            let mut db = self.cluster.connect();
            let statement = db.client.prepare(Search::SQL).unwrap();
            self.searches[0].run(&mut db, &statement, "c")
        };
        median(connect_and_search).1
    }
}

impl std::fmt::Display for Cost {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{:.3} s and {:.0} kB of WAL", self.seconds, self.wal_bytes / 1000.0)
    }
}
