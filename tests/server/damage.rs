//! Cache files that are gone or damaged, damaged rows, and a full disk.

use std::fs;
use std::os::unix::fs::{FileExt, symlink};

use super::*;

/// It needs the model too, since one value is new.
const SEARCH: &str = "SELECT assert_right('english', 1, 5, 0.7)";

fn indexed() -> (Cluster, Db, String) {
    let (cluster, mut db) = server_with_sets("english", 150);
    let answer = db.run(&format!("SELECT koios.build_index('c'); {SEARCH}"));
    (cluster, db, answer)
}

#[test]
fn a_deleted_or_damaged_cache_file_is_made_again() {
    let (cluster, mut db, answer) = indexed();
    db.run("SET koios.scan = faiss");
    let faults: [fn(&Path, fs::File, u64); 5] = [
        |path, _, _| fs::remove_file(path).unwrap(),
        |_, file, _| file.set_len(0).unwrap(),
        |_, file, size| file.set_len(size / 2).unwrap(),
        |_, file, size| file.write_all_at(&[0x55; 4096], size / 2).unwrap(),
        |_, file, size| file.write_all_at(&[0x55; 4096], size * 7 / 8).unwrap(),
    ];
    for (round, fault) in faults.iter().cycle().take(10).enumerate() {
        let files: Vec<_> = cluster.cache_files().into_iter().map(|path| (fs::read(&path).unwrap(), path)).collect();
        assert_eq!(files.len(), 2);
        for (content, path) in &files {
            fault(path, fs::File::options().write(true).open(path).unwrap(), content.len() as u64);
        }
        // First on the connection that has the files mapped, then on new ones.
        if round >= faults.len() {
            db = cluster.connect();
            db.run("SET koios.scan = faiss");
        }
        db.check(SEARCH, &answer);
        assert!(files.iter().all(|(content, path)| fs::read(path).unwrap() == *content), "round {round}");
    }
}

#[test]
fn a_damaged_image_says_to_rebuild_and_a_rebuild_mends_it() {
    let (cluster, mut db, answer) = indexed();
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
        db.fails("SELECT koios.verify_index('c')", "XX001", words);
        cluster.cache_files().iter().for_each(|path| fs::remove_file(path).unwrap());
        assert!(db.fails(SEARCH, "XX001", words).hint().unwrap().contains("Rebuild"));
        db.check(&format!("SELECT koios.build_index('c'); {SEARCH}"), &answer);
    }
    db.run("UPDATE koios.model_chunk SET data = set_byte(data, 5000, 1 # get_byte(data, 5000)) WHERE number = 9");
    cluster.cache_files().iter().for_each(|path| fs::remove_file(path).unwrap());
    db.fails(SEARCH, "XX001", "model \"english\"");
}

#[test]
fn verify_index_finds_an_image_that_differs_from_the_sets() {
    let (_cluster, mut db, _) = indexed();
    for tampering in [
        "UPDATE koios.stored_set SET elements = 'other\\000' WHERE name = '1'",
        "SELECT take('1'); DELETE FROM koios.set_change",
        "SELECT put('new', 1); DELETE FROM koios.set_change",
    ] {
        db.fails(&format!("BEGIN; {tampering}; SELECT koios.verify_index('c')"), "XX001", "does not match the sets");
        db.check("ROLLBACK; SELECT koios.verify_index('c')", "t");
    }
}

#[test]
fn a_full_disk_is_an_ordinary_error() {
    let (cluster, mut db, answer) = indexed();
    let path = cluster.cache_files().swap_remove(0);
    fs::remove_file(&path).unwrap();
    symlink("/dev/full", path.with_extension("part")).unwrap();
    db.fails(SEARCH, "53100", "No space left");
    assert_eq!(cluster.cache_files().len(), 1);
    db.check(SEARCH, &answer);
}
