//! Finds the spellings within a few errors of a given one.
//!
//! A spelling that may have k errors is filed under k + 1 segments of its letters. One letter is left out between two
//! segments, so no error spoils two of them, not even a swap. One segment is therefore whole in any spelling that is
//! like it: the first at the start, the last at the end, or else the middle one within a letter of its place.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use koios_base::Control;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::spelling::{Spelling, allowed_errors, most_similarity};

/// A value under one of its segments. The index is these, ascending.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Posting {
    key: u32,
    value: u32,
    parities: u32,
}

/// One of the segments of a spelling with so many letters.
#[derive(Clone, Copy)]
struct Segment {
    number: usize,
    letters: usize,
}

impl Segment {
    fn all(letters: usize) -> impl Iterator<Item = Self> {
        (0..=allowed_errors(letters)).map(move |number| Self { number, letters })
    }

    fn is_last(self) -> bool {
        self.number == allowed_errors(self.letters)
    }

    fn span(self) -> Range<usize> {
        let gaps = allowed_errors(self.letters);
        let length = (self.letters - gaps) / (gaps + 1);
        let start = self.number * (length + 1);
        start..if self.is_last() { self.letters } else { start + length }
    }

    /// Where the segment may start in a like spelling with so many letters.
    fn starts_in(self, letters: usize) -> Range<usize> {
        let span = self.span();
        match self.number {
            0 => 0..1,
            _ if self.is_last() => letters - span.len()..letters - span.len() + 1,
            _ => span.start - 1..span.start + 2,
        }
    }

    /// The key under which a value is filed if it has this segment of `spelling`, from `start` on.
    fn key(self, spelling: &Spelling, start: usize) -> u32 {
        let letters = &spelling.letters[start..start + self.span().len()];
        let seed = spelling.outline.fixed.wrapping_add((self.letters * 4 + self.number) as u64);
        xxh3_64_with_seed(bytemuck::cast_slice(letters), seed) as u32
    }
}

pub(super) fn postings(value: u32, spelling: &Spelling) -> impl Iterator<Item = Posting> {
    Segment::all(spelling.letters.len()).map(move |segment| Posting {
        key: segment.key(spelling, segment.span().start),
        value,
        parities: spelling.outline.parities,
    })
}

/// The values among `rights` whose similarity to `spelling` may reach `floor`, ascending.
pub(super) fn candidates(
    index: &[Posting],
    spelling: &Spelling,
    floor: f64,
    rights: &Range<u32>,
    control: &Control,
) -> Vec<u32> {
    let own_letters = spelling.letters.len();
    let most_errors = allowed_errors(own_letters);
    let mut found = Vec::new();
    for letters in own_letters - most_errors..=own_letters + most_errors {
        let reaches_floor = |&errors: &usize| most_similarity(errors, letters.max(own_letters)) >= floor;
        let possible_errors = letters.abs_diff(own_letters)..=allowed_errors(letters.min(own_letters));
        let Some(errors) = possible_errors.rev().find(reaches_floor) else { continue };
        // With fewer errors than were allowed for, one of the two outer segments is whole.
        let is_needed = |segment: &Segment| segment.number == 0 || errors == 2 || (errors == 1 && segment.is_last());
        for segment in Segment::all(letters).filter(is_needed) {
            for start in segment.starts_in(own_letters) {
                let key = segment.key(spelling, start);
                let first = index.partition_point(|posting| (posting.key, posting.value) < (key, rights.start));
                for posting in
                    index[first..].iter().take_while(|posting| posting.key == key && posting.value < rights.end)
                {
                    control.tick();
                    if spelling.outline.is_within(errors, posting.parities) {
                        found.push(posting.value);
                    }
                }
            }
        }
    }
    control.sort_by(&mut found, Ord::cmp);
    found.dedup();
    found
}
