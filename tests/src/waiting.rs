//! Waiting for what another process does.

use std::time::{Duration, Instant};

/// Polls until `condition` holds. The limit is there only so that a fault cannot hang the run.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}
