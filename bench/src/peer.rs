//! pgvector's HNSW with a GROUP BY, beside koios on the same server. It sums each query value's
//! best similarity among its 40 nearest values, which is neither exact nor one-to-one.

use koios_tests::Db;
use koios_tests::lake::{Hit, Lake, Search, add_sets};

use crate::approximate::recall;
use crate::baseline::{DIMS, Embedder, fold, vocabulary};
use crate::lake_search::times;
use crate::lexical::load_postings;
use crate::measure::{geometric_mean, mean, median, once};
use crate::server::{settle, start_server};

const PEER_SEARCH: &str = "
    SELECT name, overlap FROM (
        SELECT set_id, sum(similarity) AS overlap FROM (
            SELECT set_id, n, max(similarity) AS similarity
            FROM (SELECT n, ($1::real[])[n * 256 - 255 : n * 256]::vector AS wanted, digits
                  FROM unnest($2::text[]) WITH ORDINALITY q (element, n), digits(element) digits OFFSET 0) query,
                 LATERAL (SELECT value, digits, -(embedding <#> wanted) AS similarity
                          FROM vectors ORDER BY embedding <#> wanted LIMIT 40) near
                 JOIN postings USING (value)
            WHERE similarity >= $3 AND (near.digits = query.digits OR '' IN (near.digits, query.digits))
            GROUP BY 1, 2
        ) pairs GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10
    ) best JOIN names ON id = set_id ORDER BY 2 DESC, set_id";

const VERSIONS: &str = "
    SELECT 'PostgreSQL ' || current_setting('server_version') || ', pgvector ' || extversion
    FROM pg_extension WHERE extname = 'vector'";

/// Makes the table `vectors`, with a row for each distinct value of the lake.
fn load_vectors(db: &mut Db, lake: &Lake, embedder: &Embedder) {
    db.run(&format!(
        "CREATE FUNCTION digits(text) RETURNS text IMMUTABLE RETURN trim(regexp_replace($1, '[^0-9]+', ' ', 'g'));
         CREATE TABLE vectors (value text COLLATE \"C\", digits text, embedding vector({DIMS}))"
    ));
    let insert = "
        INSERT INTO vectors
        SELECT value, digits(value), ($1::real[])[n * 256 - 255 : n * 256]
        FROM unnest($2::text[]) WITH ORDINALITY t (value, n)";
    let vocabulary = vocabulary(&lake.sets);
    let values: Vec<&str> = vocabulary.iter().collect();
    for batch in values.chunks(1000) {
        db.client.execute(insert, &[&embedder.embed(batch.iter().copied()), &batch]).unwrap();
    }
}

pub fn run(lake: &Lake) {
    let (_cluster, mut db) = start_server();
    let embedder = Embedder::new();
    if !db.create_extension("vector") {
        return;
    }
    load_postings(&mut db, lake);
    load_vectors(&mut db, lake, &embedder);
    let (_, their_build) = once(|| db.run("CREATE INDEX ON vectors USING hnsw (embedding vector_ip_ops)"));
    db.run("SELECT koios.create_collection('lake', 'english')");
    add_sets(&mut db, "lake", &lake.sets);
    let (_, our_build) = once(|| db.run("SELECT koios.build_index('lake')"));
    settle(&mut db);
    db.run("SET random_page_cost = 1");

    // Only these say what the true top 10 is.
    let searches: Vec<&Search> =
        lake.searches.iter().filter(|search| search.k >= 10 && search.query.len() <= 2000).collect();
    let statement = db.client.prepare(PEER_SEARCH).unwrap();
    let mut recalls = Vec::new();
    let mut theirs = Vec::new();
    for search in &searches {
        let (rows, time) = median(|| {
            let query = fold(&search.query);
            let vectors = embedder.embed(query.iter());
            let values: Vec<&str> = query.iter().collect();
            db.client.query(&statement, &[&vectors, &values, &search.alpha]).unwrap()
        });
        let hits: Vec<Hit> = rows.iter().map(Hit::from_row).collect();
        recalls.push(recall(search, &hits, 10));
        theirs.push(time);
    }
    let ours = geometric_mean(times(&mut db, searches.iter().copied()));

    println!("{} searches on {}", searches.len(), db.run(VERSIONS));
    println!("\n| | Build | Search | Share of the true top 10 |\n|---|---|---|---|");
    let share = mean(&recalls);
    println!("| pgvector HNSW | {their_build:.0} s | {:.1} ms | {share:.3} |", 1000.0 * geometric_mean(theirs));
    println!("| koios | {our_build:.0} s | {:.1} ms | all, checked |", 1000.0 * ours);
}
