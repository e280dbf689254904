//! Only pinned bytes are taken.

use std::fs;

use super::checkout::{Checkout, fails, succeeds};
use super::web_server::{Reply, WebServer};
use super::*;

fn publish_names(checkout: &Checkout, content: &str) -> PathBuf {
    checkout.publish_wheel("names", &[("names.csv".into(), content.into())])
}

#[test]
fn a_wheel_is_taken_only_with_its_checksum() {
    let checkout = Checkout::new();
    let mut fetch = checkout.script("wheel.sh");
    fetch.arg("names");
    let names = checkout.path(".build/wheels/names/names.csv");
    let wheel = publish_names(&checkout, "first");
    fails(&mut fetch).assert_says("no line for names");

    checkout.pin("names", &wheel);
    publish_names(&checkout, "replaced");
    fails(&mut fetch).assert_says("DO NOT MATCH THE HASHES");
    assert!(files_under(&checkout.path(".build/wheels")).is_empty());

    checkout.pin("names", &wheel);
    assert_eq!(Path::new(&succeeds(&mut fetch).result), names.parent().unwrap());
    assert_eq!(fs::read_to_string(&names).unwrap(), "replaced");

    // What was unpacked is kept until the pin changes.
    publish_names(&checkout, "newer");
    assert_eq!(succeeds(&mut fetch).messages, "");
    checkout.pin("names", &wheel);
    succeeds(&mut fetch);
    assert_eq!(fs::read_to_string(&names).unwrap(), "newer");
}

#[test]
fn every_script_stops_at_a_wheel_that_it_cannot_have() {
    let checkout = Checkout::new();
    let faiss = checkout.path("faiss").display().to_string();
    let calls: [(&str, &[&str]); 4] =
        [("model.sh", &[]), ("demo.sh", &["data"]), ("other-postgres.sh", &["17"]), ("build-faiss-gpu.sh", &[&faiss])];
    for (script, arguments) in calls {
        let printed = fails(checkout.script(script).args(arguments));
        assert!(printed.messages.ends_with("pip.log has its output"), "{script}: {printed:?}");
    }
}

#[test]
fn the_installer_of_rustup_is_taken_only_with_its_checksum() {
    let checkout = Checkout::new();
    let server = WebServer::start(|_| Reply::Content(b"installer".into()));
    let mut fetch = checkout.script("rustup-init.sh");
    fetch.env("RUSTUP_UPDATE_ROOT", &server.url);
    fails(&mut fetch).assert_says("does not have the checksum");
    assert!(files_under(&checkout.path(".build")).is_empty());

    fs::write(checkout.path("expected"), "installer").unwrap();
    checkout.pin("rustup-init", &checkout.path("expected"));
    assert_eq!(fs::read_to_string(succeeds(&mut fetch).result).unwrap(), "installer");
}

#[test]
fn every_npm_package_has_a_checksum() {
    let lock = fs::read(root().join("scripts/node/package-lock.json")).unwrap();
    let lock: serde_json::Value = serde_json::from_slice(&lock).unwrap();
    let packages = lock["packages"].as_object().unwrap();
    assert!(packages.contains_key("node_modules/eslint"));
    for (path, package) in packages.iter().filter(|(path, _)| !path.is_empty()) {
        assert!(package["integrity"].is_string(), "{path}");
    }
}
