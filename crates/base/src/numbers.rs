//! The numbers rule: "route 66" is not "route 61".

use xxhash_rust::xxh3::xxh3_64_with_seed;

fn digit_runs(value: &str) -> impl Iterator<Item = &[u8]> {
    value.as_bytes().split(|byte| !byte.is_ascii_digit()).filter(|run| !run.is_empty())
}

/// False when both values hold ASCII digits and their lists of digit runs differ.
pub fn agree(a: &str, b: &str) -> bool {
    digit_runs(a).next().is_none() || digit_runs(b).next().is_none() || digit_runs(a).eq(digit_runs(b))
}

/// A hash of the list of digit runs, which is zero exactly when there are none.
pub fn key(value: &str) -> u64 {
    if !value.bytes().fold(false, |any, byte| any | byte.is_ascii_digit()) {
        return 0;
    }
    digit_runs(value).fold(0, |key, run| xxh3_64_with_seed(run, key).max(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_must_be_equal_and_in_order() {
        for (a, b) in [("route 66", "us-66"), ("route 66", "route"), ("1.5 km", "1,5"), ("٣", "4")] {
            assert!(agree(a, b) && agree(b, a), "{a} {b}");
            assert!(key(a) == key(b) || key(a) == 0 || key(b) == 0);
        }
        for (a, b) in [("route 66", "route 61"), ("1 2", "2 1"), ("12", "1 2"), ("007", "7"), ("1", "1 1")] {
            assert!(!agree(a, b) && !agree(b, a), "{a} {b}");
            assert_ne!(key(a), key(b));
        }
    }
}
