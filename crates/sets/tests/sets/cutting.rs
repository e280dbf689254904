//! Where a set is cut, and what its pieces take.

use koios_sets::{Digest, MAX_INLINE_VALUES, MAX_PIECE_VALUES, hash};

use super::*;

fn numbers(count: usize) -> impl Iterator<Item = String> {
    (0..count).map(|number| number.to_string())
}

/// The start and the size of each piece, by halving ranges until they fit.
fn halved(hashes: &[u64], start: u64, width: u64) -> Vec<(u64, u32)> {
    if hashes.len() <= MAX_PIECE_VALUES {
        return vec![(start, hashes.len() as u32)];
    }
    let half = width / 2;
    let (low, high) = hashes.split_at(hashes.partition_point(|&hash| hash < start + half));
    [halved(low, start, half), halved(high, start + half, half)].concat()
}

#[test]
fn pieces_are_the_widest_prefixes_that_fit() {
    // These leave most of the lower half of the hashes empty.
    let is_skewed = |value: &String| hash(value) >> 62 == 1 || hash(value) >> 59 == 2;
    let skewed: Vec<String> = numbers(150_000).filter(is_skewed).collect();
    for values in
        [numbers(MAX_INLINE_VALUES + 1).collect(), numbers(32_700).collect(), numbers(131_000).collect(), skewed]
    {
        let mut hashes: Vec<u64> = values.iter().map(|value| hash(value)).collect();
        hashes.sort_unstable();
        let mut expected = halved(&hashes, 0, 1 << 63);
        expected.retain(|&(_, size)| size > 0);
        let set = set_of(&values);
        assert!(set.is_cut());
        assert_eq!(set.pieces().iter().map(|piece| (piece.first_hash, piece.size)).collect::<Vec<_>>(), expected);
        assert_eq!(set.digests().values, Digest::of_values(&values));
    }
    assert!(!set_of(numbers(MAX_INLINE_VALUES)).is_cut());
}

#[test]
fn order_repeats_and_spellings_do_not_move_a_cut() {
    let mut values: Vec<String> = numbers(40_000).map(|number| format!("key {number}")).collect();
    let first = set_of(&values);
    fastrand::Rng::with_seed(1).shuffle(&mut values);
    assert!(stored_bytes(&set_of(&values)) == stored_bytes(&first));

    values.extend(["key 1".into(), "KEY 2".into()]);
    let second = set_of(&values);
    let pairs = || first.pieces().iter().zip(second.pieces());
    assert!(pairs().all(|(a, b)| a.first_hash == b.first_hash && a.digests.values == b.digests.values));
    for (a, b) in pairs() {
        let is_touched = ["key 1", "key 2"].iter().any(|value| first.decode(a).unwrap().find(value).is_some());
        assert_eq!(a.digests.spellings != b.digests.spellings, is_touched);
    }
}

#[test]
fn a_new_value_replaces_one_piece() {
    let mut before = set_of(numbers(32_760));
    for count in 32_761..32_775 {
        let after = set_of(numbers(count));
        let gone = before.pieces().iter().filter(|old| after.pieces().iter().all(|new| new.digests != old.digests));
        assert_eq!(gone.count(), 1);
        before = after;
    }
}

#[test]
fn long_values_are_cut_by_their_bytes() {
    let lengths = [5 << 20, 3 << 20].into_iter().chain([100_000; 80]);
    let set = set_of(lengths.enumerate().map(|(number, length)| format!("{number}{}", "x".repeat(length))));
    assert_eq!((set.len(), set.is_cut()), (82, true));
    for piece in decoded(&set) {
        assert!(piece.len() == 1 || piece.values().map(|value| value.text.len()).sum::<usize>() <= 4 << 20);
    }
}

#[test]
fn keys_take_no_more_than_in_their_table() {
    let mut rng = fastrand::Rng::with_seed(1);
    let integers = set_of((0..50_000).map(|_| rng.u32(..50_000_000).to_string()));
    let uuids = set_of((0..50_000).map(|_| uuid(&mut rng)));
    for (set, width) in [(integers, 4.0), (uuids, 16.0)] {
        let bytes: usize = stored_bytes(&set)
            .iter()
            .map(|(_, values, spellings)| values.len() + spellings.as_ref().unwrap().len())
            .sum();
        assert!(bytes as f64 / f64::from(set.len()) < width + 0.01);
    }
}
