//! The published figures of keys, and the weights that are shipped, are what the fit gives.

use koios_discovery::{Signal, Weights};
use koios_fit_keys::{Sample, fit, held_out};
use koios_tests::key_quality::Fit;
use koios_tests::keys::Database;

#[test]
fn keys_are_found_in_families_that_the_fit_has_not_seen() {
    let Some(data) = koios_tests::data_folder() else { return };
    let samples: Vec<Sample> = Database::read_all(&data).into_iter().map(Sample::of).collect();
    for ((signal, fitted), shipped) in Signal::ALL.iter().zip(fit(&samples).0).zip(&Weights::fitted().0) {
        assert!(
            (fitted - shipped).abs() < 0.02,
            "{signal:?} is {shipped}, and the fit gives {fitted}; run koios-fit-keys"
        );
    }
    for quality in held_out(&samples) {
        quality.assert_as_published(Fit::HeldOut);
    }
}
