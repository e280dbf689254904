//! pgvector's HNSW with a GROUP BY, beside koios on the same server. It sums each query value's
//! best similarity among its 40 nearest values, which is neither exact nor one-to-one.

use koios_tests::lake::{Lake, Search, add_sets};

use crate::approximate::recall;
use crate::baseline::{DIMS, Embedder, fold, vocabulary};
use crate::lake_search::times;
use crate::lexical::load_postings;
use crate::measure::{geometric_mean, median, once};
use crate::start_server;

const SQL: &str = "
    SELECT name, overlap FROM (
        SELECT set_id, sum(similarity) AS overlap FROM (
            SELECT set_id, n, max(similarity) AS similarity
            FROM (SELECT n, ($1::real[])[n * 256 - 255 : n * 256]::vector AS wanted, digits
                  FROM unnest($2::text[]) WITH ORDINALITY q (element, n), digits(element) digits OFFSET 0) query,
                 LATERAL (SELECT value, digits, -(embedding <#> wanted) AS similarity FROM vectors ORDER BY embedding <#> wanted LIMIT 40) near
                 JOIN postings USING (value)
            WHERE similarity >= $3 AND (near.digits = query.digits OR '' IN (near.digits, query.digits))
            GROUP BY 1, 2
        ) pairs GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10
    ) best JOIN names ON id = set_id ORDER BY 2 DESC, set_id";

pub fn run(lake: &Lake) {
    let ((_cluster, mut db), embedder) = (start_server(), Embedder::new());
    if !db.create_extension("vector") {
        return;
    }
    load_postings(&mut db, lake);
    db.run(&format!(
        "CREATE FUNCTION digits(text) RETURNS text IMMUTABLE RETURN trim(regexp_replace($1, '[^0-9]+', ' ', 'g'));
         CREATE TABLE vectors (value text COLLATE \"C\", digits text, embedding vector({DIMS}))"
    ));
    let values = vocabulary(&lake.sets);
    for some in values.iter().collect::<Vec<_>>().chunks(1000) {
        let sql = "INSERT INTO vectors SELECT value, digits(value), ($1::real[])[n * 256 - 255 : n * 256] FROM unnest($2::text[]) WITH ORDINALITY t (value, n)";
        db.client.execute(sql, &[&embedder.embed(some.iter().copied()), &some]).unwrap();
    }
    let their_build = once(|| db.run("CREATE INDEX ON vectors USING hnsw (embedding vector_ip_ops)")).1;
    db.run("SELECT koios.create_collection('lake', 'english')");
    add_sets(&mut db, "lake", &lake.sets);
    let our_build = once(|| db.run("SELECT koios.build_index('lake')")).1;
    db.run("VACUUM ANALYZE");
    db.run("CHECKPOINT");
    db.run("SET random_page_cost = 1");

    // Only these say what the true top 10 is.
    let searches: Vec<&Search> =
        lake.searches.iter().filter(|search| search.k >= 10 && search.query.len() <= 2000).collect();
    let statement = db.client.prepare(SQL).unwrap();
    let run = |search: &&Search| {
        let (rows, time) = median(|| {
            let query = fold(&search.query);
            db.client
                .query(&statement, &[&embedder.embed(query.iter()), &query.iter().collect::<Vec<_>>(), &search.alpha])
                .unwrap()
        });
        (recall(search, &rows.iter().map(|row| (row.get(0), row.get(1))).collect::<Vec<_>>(), 10), time)
    };
    let (recalls, theirs): (Vec<f64>, Vec<f64>) = searches.iter().map(run).unzip();
    let ours = geometric_mean(times(&mut db, searches.iter().copied()));
    println!("{} searches on {}", searches.len(), db.run("SELECT 'PostgreSQL ' || current_setting('server_version') || ', pgvector ' || extversion FROM pg_extension WHERE extname = 'vector'"));
    println!("\n| | Build | Search | Share of the true top 10 |\n|---|---|---|---|");
    let share = recalls.iter().sum::<f64>() / recalls.len() as f64;
    println!("| pgvector HNSW | {their_build:.0} s | {:.1} ms | {share:.3} |", 1000.0 * geometric_mean(theirs));
    println!("| koios | {our_build:.0} s | {:.1} ms | all, checked |", 1000.0 * ours);
}
