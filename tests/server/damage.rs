//! Cache files that are gone or damaged, damaged rows, and a full disk.

use std::fs;
use std::os::unix::fs::{FileExt, symlink};

use super::*;

/// It needs the model too, since one value is new.
const SEARCH: &str = "SELECT assert_right('english', 1, 5, 0.7)";

const DATA_CORRUPTED: &str = "XX001";

/// A server whose collection has an index, and whose cache files have been made.
struct Indexed {
    cluster: Cluster,
    db: Db,
    /// The answer to `SEARCH`.
    answer: String,
}

fn indexed() -> Indexed {
    let (cluster, mut db) = server_with_sets("english", 150);
    let answer = db.run(&format!(
        "SELECT koios.build_index('c');
         {SEARCH}"
    ));
    Indexed { cluster, db, answer }
}

fn delete_cache_files(cluster: &Cluster) {
    for path in cluster.cache_files() {
        fs::remove_file(path).unwrap();
    }
}

/// What may happen to a file.
#[derive(Clone, Copy, Debug)]
enum Fault {
    Deleted,
    Emptied,
    CutInHalf,
    OverwrittenInTheMiddle,
    OverwrittenNearTheEnd,
}

impl Fault {
    const ALL: [Self; 5] =
        [Self::Deleted, Self::Emptied, Self::CutInHalf, Self::OverwrittenInTheMiddle, Self::OverwrittenNearTheEnd];

    fn strike(self, path: &Path) {
        let file = fs::File::options().write(true).open(path).unwrap();
        let size = file.metadata().unwrap().len();
        let garbage = [0x55; 4096];
        match self {
            Self::Deleted => fs::remove_file(path).unwrap(),
            Self::Emptied => file.set_len(0).unwrap(),
            Self::CutInHalf => file.set_len(size / 2).unwrap(),
            Self::OverwrittenInTheMiddle => file.write_all_at(&garbage, size / 2).unwrap(),
            Self::OverwrittenNearTheEnd => file.write_all_at(&garbage, size * 7 / 8).unwrap(),
        }
    }
}

/// Damages both cache files, runs `search`, and asserts that the files are as they were.
fn assert_mended_by(cluster: &Cluster, fault: Fault, search: impl FnOnce()) {
    let paths = cluster.cache_files();
    assert_eq!(paths.len(), 2);
    let contents = || paths.iter().map(|path| fs::read(path).unwrap()).collect::<Vec<_>>();
    let before = contents();
    for path in &paths {
        fault.strike(path);
    }
    search();
    assert!(contents() == before, "{fault:?}");
}

/// First on the connection that has the files mapped, then on new ones.
#[test]
fn a_deleted_or_damaged_cache_file_is_made_again() {
    let Indexed { cluster, mut db, answer } = indexed();
    for fault in Fault::ALL {
        assert_mended_by(&cluster, fault, || db.check(SEARCH, &answer));
    }
    for fault in Fault::ALL {
        assert_mended_by(&cluster, fault, || {
            db = cluster.connect();
            db.check(SEARCH, &answer);
        });
    }
}

#[test]
fn a_damaged_image_says_to_rebuild_and_a_rebuild_mends_it() {
    let Indexed { cluster, mut db, answer } = indexed();
    for (damage, words) in [
        (
            "UPDATE koios.image_chunk SET data = overlay(data PLACING '\\xdeadbeef' FROM 70) WHERE number = 1",
            "fails its checksum",
        ),
        ("UPDATE koios.image_chunk SET data = set_byte(data, 8, 99) WHERE number = 1", "format version 99"),
        ("DELETE FROM koios.image_chunk", "header is wrong"),
    ] {
        db.run(damage);
        // The cache file is still good, but the check looks at the table.
        db.fails("SELECT koios.verify_index('c')", DATA_CORRUPTED, words);
        delete_cache_files(&cluster);
        assert_hint(&db.fails(SEARCH, DATA_CORRUPTED, words), "Rebuild");
        let rebuild_and_search = format!(
            "SELECT koios.build_index('c');
             {SEARCH}"
        );
        db.check(&rebuild_and_search, &answer);
    }

    // One flipped bit in the model's data is noticed too.
    db.run("UPDATE koios.model_chunk SET data = set_byte(data, 5000, 1 # get_byte(data, 5000)) WHERE number = 9");
    delete_cache_files(&cluster);
    db.fails(SEARCH, DATA_CORRUPTED, "model \"english\"");
}

#[test]
fn verify_index_finds_an_image_that_differs_from_the_sets() {
    let Indexed { cluster: _cluster, mut db, .. } = indexed();
    for tampering in [
        "UPDATE koios.stored_set SET elements = 'other\\000' WHERE name = '1'",
        "SELECT take('1');
         DELETE FROM koios.set_change",
        "SELECT put('new', 1);
         DELETE FROM koios.set_change",
    ] {
        let tamper_and_verify = format!(
            "BEGIN;
             {tampering};
             SELECT koios.verify_index('c')"
        );
        db.fails(&tamper_and_verify, DATA_CORRUPTED, "does not match the sets");
        db.check(
            "ROLLBACK;
             SELECT koios.verify_index('c')",
            "t",
        );
    }
}

#[test]
fn a_full_disk_is_an_ordinary_error() {
    let Indexed { cluster, mut db, answer } = indexed();
    let path = cluster.cache_files().swap_remove(0);
    fs::remove_file(&path).unwrap();
    // A cache file is written under this name first.
    symlink("/dev/full", path.with_extension("part")).unwrap();
    db.fails(SEARCH, "53100", "No space left");
    assert_eq!(cluster.cache_files().len(), 1);
    db.check(SEARCH, &answer);
}
