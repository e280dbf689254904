//! The numbers rule of version 1, whose key also orders the values of a vocabulary under any version: "route 66" is not "route 61".

use xxhash_rust::xxh3::xxh3_64_with_seed;

fn digit_runs(value: &str) -> impl Iterator<Item = &[u8]> {
    value.as_bytes().split(|byte| !byte.is_ascii_digit()).filter(|run| !run.is_empty())
}

/// The loop does not branch, so it is vectorised.
fn has_digits(value: &str) -> bool {
    let mut found = false;
    for byte in value.bytes() {
        found |= byte.is_ascii_digit();
    }
    found
}

/// False when both values hold ASCII digits and their lists of digit runs differ.
pub fn agree(a: &str, b: &str) -> bool {
    !has_digits(a) || !has_digits(b) || digit_runs(a).eq(digit_runs(b))
}

/// A hash of the list of digit runs, which is zero exactly when there are none.
pub fn key(value: &str) -> u64 {
    if !has_digits(value) {
        return 0;
    }
    let mut key = 0;
    for run in digit_runs(value) {
        key = xxh3_64_with_seed(run, key).max(1);
    }
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_agree_if_their_digit_runs_are_the_same_or_one_has_none() {
        for (a, b) in [("route 66", "us-66"), ("route 66", "route"), ("1.5 km", "1,5"), ("٣", "4")] {
            assert!(agree(a, b) && agree(b, a), "{a} {b}");
            assert!(key(a) == key(b) || key(a) == 0 || key(b) == 0);
        }
    }

    #[test]
    fn values_clash_if_their_digit_runs_differ_in_text_order_or_number() {
        for (a, b) in [("route 66", "route 61"), ("1 2", "2 1"), ("12", "1 2"), ("007", "7"), ("1", "1 1")] {
            assert!(!agree(a, b) && !agree(b, a), "{a} {b}");
            assert_ne!(key(a), key(b));
        }
    }
}
