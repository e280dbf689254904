//! The public lake, against answers that were computed elsewhere by brute force.

use koios_tests::lake::{Lake, Search, add_sets};

use super::*;

/// How many of the searches, which go from small to large, are repeated under each setting.
const SMALL_SEARCHES: usize = 34;

/// Asserts that the collection `lake` gives a right answer to each search.
pub fn assert_answers<'a>(db: &mut Db, searches: impl IntoIterator<Item = &'a Search>) {
    let statement = db.client.prepare(Search::SQL).unwrap();
    for search in searches {
        let rows = search.run(db, &statement, "lake");
        assert!(search.accepts(&rows), "{rows:?} is not {:?}", search.top);
    }
}

#[test]
fn all_expected_searches_are_right() {
    let Some(lake) = koios_tests::data_folder().map(|data| Lake::read(&data)) else { return };
    let (_cluster, mut db) = server_with(&["koios.text_rules = 1"]);
    db.load_english();
    db.run("SELECT koios.create_collection('lake', 'english')");
    add_sets(&mut db, "lake", &lake.sets);
    db.run("SELECT koios.build_index('lake')");
    db.check("SELECT sets, elements, koios.verify_index(name) FROM koios.collections", "44437|836670|t");
    assert_answers(&mut db, &lake.searches);
    for setting in
        ["koios.scan = faiss", "koios.scan = portable", "koios.exhaustive = on", "koios.min_parallel_work = 0"]
    {
        db.run(&format!(
            "RESET ALL;
             SET {setting}"
        ));
        assert_answers(&mut db, &lake.searches[..SMALL_SEARCHES]);
    }
}
