//! Learns from the likely pairs which words the two tables drop freely, and which they agree on.

use koios_base::{Control, Result};

use super::competition::chances;
use super::evidence::{Constants, Weighted};
use super::profile::Profile;
use super::shortlist::Candidate;

/// How often a word is in both records of a likely pair, and how often in one only. A pair counts by its chance.
#[derive(Clone, Copy, Default)]
struct Tally {
    kept: f32,
    dropped: f32,
}

struct Habits<'a> {
    profile: &'a Profile<'a>,
    tallies: Vec<Tally>,
}

/// Sets the two signals that depend on the other pairs. `candidates` are by left record, and then best first.
pub(super) fn add_signals(
    candidates: &mut [Candidate],
    profile: &Profile,
    constants: &Constants,
    control: &Control,
) -> Result<()> {
    let mut memory = control.reservation();
    let mut habits =
        Habits { profile, tallies: memory.filled(Tally::default(), profile.fields[0].word_vectors.len())? };
    let chance_of_best = |shortlist: &[Candidate]| {
        chances(&shortlist.iter().map(|candidate| candidate.signals.sum(&constants.ranking)).collect::<Vec<_>>())[0]
    };
    for shortlist in candidates.chunk_by(|a, b| a.left == b.left) {
        control.spend(habits.work(shortlist));
        habits.count(&shortlist[0], chance_of_best(shortlist));
    }
    for shortlist in candidates.chunk_by_mut(|a, b| a.left == b.left) {
        control.spend(habits.work(shortlist));
        // A record must not vouch for itself.
        let best = shortlist[0];
        let chance = chance_of_best(shortlist);
        habits.count(&best, -chance);
        for candidate in shortlist {
            habits.judge(candidate);
        }
        habits.count(&best, chance);
    }
    Ok(())
}

impl<'a> Habits<'a> {
    fn left_words(&self, pair: &Candidate) -> &'a [u32] {
        self.profile.fields[0].words.of_record.get(self.profile.record_of_left(pair.left))
    }

    fn right_words(&self, pair: &Candidate) -> &'a [u32] {
        self.profile.fields[0].words.of_record.get(pair.right)
    }

    fn work(&self, shortlist: &[Candidate]) -> usize {
        shortlist.len() * (8 + self.left_words(&shortlist[0]).len().pow(2) / 8)
    }

    fn count(&mut self, pair: &Candidate, chance: f32) {
        let left_words = self.left_words(pair);
        let right_words = self.right_words(pair);
        for word in left_words {
            let tally = &mut self.tallies[*word as usize];
            if right_words.contains(word) {
                tally.kept += chance;
            } else {
                tally.dropped += chance;
            }
        }
        for word in only_in(right_words, left_words) {
            self.tallies[word].dropped += chance;
        }
    }

    fn judge(&self, pair: &mut Candidate) {
        let left_words = self.left_words(pair);
        let right_words = self.right_words(pair);
        // One more than was seen, so that a single sighting proves little.
        let sightings = |word: usize| self.tallies[word].kept + self.tallies[word].dropped + 1.0;
        let dropped_share = |word: usize| self.tallies[word].dropped / sightings(word);
        let kept_share = |word: usize| self.tallies[word].kept / sightings(word);
        let unshared = only_in(left_words, right_words).chain(only_in(right_words, left_words));
        pair.signals.usually_dropped = only_in(left_words, right_words).map(dropped_share).fold(1.0, f32::min);
        pair.signals.usually_kept = unshared.map(kept_share).fold(0.0, f32::max);
    }
}

fn only_in<'a>(words: &'a [u32], others: &'a [u32]) -> impl Iterator<Item = usize> + 'a {
    words.iter().filter(|word| !others.contains(word)).map(|&word| word as usize)
}
