//! Writes the weights of `crates/discovery`, and prints how well such a fit does on families that it has not seen.

use koios_fit_keys::{Sample, fit, held_out};
use koios_tests::keys::Database;

const WEIGHTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../crates/discovery/src/keys/weights.txt");

fn main() {
    let Some(data) = koios_tests::data_folder() else { return };
    let samples: Vec<Sample> = Database::read_all(&data).into_iter().map(Sample::of).collect();
    std::fs::write(WEIGHTS, fit(&samples).to_string()).unwrap();
    for quality in held_out(&samples) {
        println!("{}\n{quality}", quality.faults.join("\n"));
    }
}
