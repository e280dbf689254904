//! Loads a generated word-vector file of the size of fastText's largest.

use std::fs::File;
use std::io::{BufWriter, Write};

use crate::measure::{at_most, with_memory};
use crate::server::start_server;

const WORDS: usize = 2_000_000;
const DIMS: usize = 300;

fn write_vectors(path: &str) {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut file = BufWriter::new(File::options().write(true).open(path).unwrap());
    // Picking from numbers that are text already is much faster than formatting each.
    let numbers: Vec<String> = (0..4096).map(|_| format!(" {:.4}", rng.f32() - 0.5)).collect();
    writeln!(file, "{WORDS} {DIMS}").unwrap();
    for word in 0..WORDS {
        write!(file, "word{word}").unwrap();
        for _ in 0..DIMS {
            let number = &numbers[rng.usize(..numbers.len())];
            file.write_all(number.as_bytes()).unwrap();
        }
        writeln!(file).unwrap();
    }
    file.flush().unwrap();
}

pub fn run() {
    let (cluster, mut db) = start_server();
    let path = cluster.write_file("large.vec", "");
    write_vectors(&path);
    let (_, seconds, memory) =
        with_memory(&mut db, |db| db.run(&format!("SELECT koios.load_model('large', '{path}')")));
    db.check("SELECT entries, dimensions FROM koios.models WHERE name = 'large'", &format!("{WORDS}|{DIMS}"));
    let notices = db.notices().lines().count();
    let what = format!("2,000,000 words × 300 as text ({seconds:.0} s, {notices} progress notices), peak private MB");
    at_most(&what, memory, 1024.0);
}
