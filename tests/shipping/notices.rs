//! The notices are complete, and installed.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

use tempfile::TempDir;

use super::checkout::{Checkout, fails, succeeds};
use super::*;

#[test]
fn the_check_fails_without_the_notice_of_a_locked_crate() {
    let checkout = Checkout::new();
    for part in ["Cargo.toml", "Cargo.lock", "build.rs", "src", "crates", "tests", "bench"] {
        symlink(root().join(part), checkout.path(part)).unwrap();
    }
    let notices = fs::read_to_string(checkout.path("licenses/NOTICE")).unwrap();
    let others: Vec<&str> = notices.lines().filter(|line| !line.starts_with("adler2 ")).collect();
    fs::write(checkout.path("licenses/NOTICE"), others.join("\n")).unwrap();
    let printed = fails(checkout.script("notices.sh").arg("--check"));
    printed.assert_says("> adler2 ");
    printed.assert_says("run make notices");
}

#[test]
fn every_installed_file_has_its_notices() {
    let destination = TempDir::new().unwrap();
    succeeds(Command::new(root().join("scripts/install.sh")).env("DESTDIR", destination.path()));
    let files = files_under(destination.path());
    let notices = fs::read_to_string(files.iter().find(|file| file.ends_with("koios-NOTICE")).unwrap()).unwrap();
    assert!(notices.ends_with(&fs::read_to_string(root().join("licenses/NOTICE")).unwrap()));

    for name in files.iter().map(|file| file.file_name().unwrap().to_str().unwrap()) {
        let is_all_ours = name.ends_with(".sql") || ["koios.control", "koios-NOTICE"].contains(&name);
        assert!(is_all_ours || notices.contains(&format!(", in {name}:")), "licenses/parts.txt lacks {name}");
    }
    // Those of Oniguruma, Faiss, OpenBLAS, the weights and iso-codes.
    for words in ["K.Kosako", "Facebook, Inc.", "The OpenBLAS Project", "(c) MinishLab", "GNU LESSER GENERAL PUBLIC"] {
        assert!(notices.contains(words), "{words}");
    }

    let package =
        fs::read_to_string(required_path("KOIOS_ISO_CODES").join("pkgconfig/iso-codes.pc")).unwrap_or_default();
    let version = package.lines().find_map(|line| line.strip_prefix("Version: ")).unwrap_or("of an unknown version");
    assert!(notices.lines().next().unwrap().ends_with(&format!("iso-codes {version}")));
}
