//! Which segments are written again. A segment's *weight* is the number of its members and of their elements.

/// A segment is merged once those that are lighter add up to this share of it. So each is several times as heavy as all
/// that follow, there are few of them, and an element is written again only a few times for each.
const GROWTH: u64 = 4;

/// Whether so much of a segment is masked that it is to be written again, which the changes that masked it pay for.
pub(super) fn is_mostly_masked(live_weight: u64, total_weight: u64) -> bool {
    3 * live_weight < 2 * total_weight
}

/// How many of the segments with these `weights`, which descend, stay as they are. The others are merged, together with
/// new members of `new_weight`. A segment that weighs no more than `light` is merged with any that follows.
pub(super) fn count_unmerged(weights: &[u64], new_weight: u64, light: u64) -> usize {
    let mut unmerged = weights.len();
    let mut behind = new_weight;
    for (place, &weight) in weights.iter().enumerate().rev() {
        if behind > 0 && weight <= light.max(GROWTH * behind) {
            unmerged = place;
        }
        behind += weight;
    }
    unmerged
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_small_changes_leave_few_segments_and_cost_little_each() {
        let mut weights: Vec<u64> = Vec::new();
        let mut written = 0;
        for _ in 0..100_000 {
            let unmerged = count_unmerged(&weights, 10, 20);
            let merged = 10 + weights.drain(unmerged..).sum::<u64>();
            weights.push(merged);
            written += merged;
            assert!(weights.len() <= 8, "{weights:?}");
            assert_eq!(count_unmerged(&weights, 0, 20), weights.len(), "{weights:?}");
        }
        assert!(written < 30 * 1_000_000, "{written}");
    }
}
