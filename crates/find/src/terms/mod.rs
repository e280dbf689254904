//! The terms of a value, as `koios.terms` gives them.
//!
//! Users' indexes hold these, so nothing in this module may ever change its result; better terms would get another
//! function. It leans only on what is frozen too: `repair`, the folding of version 2, and `any_ascii`.

mod parts;
pub mod typed;

use xxhash_rust::xxh3::xxh3_64_with_seed;

pub(crate) use self::parts::{Parts, Scale};

/// A trigram is its three bytes. Any other term is a negative hash.
pub type Term = i32;

/// Only so many bytes of a value count.
pub const MOST_BYTES: usize = 1000;

/// Phrases share so many checksums.
pub(crate) const CHECKSUMS: usize = 4096;

/// Keeps the terms of different things apart.
#[derive(Clone, Copy)]
enum Seed {
    Whole = 1,
    Word = 2,
    Initials = 3,
    Amount = 4,
    Days = 5,
    Checksum = 6,
}

fn hashed(bytes: &[u8], seed: Seed) -> Term {
    xxh3_64_with_seed(bytes, seed as u64) as Term | Term::MIN
}

/// That of a whole value that is no phrase, without its spaces and punctuation.
pub(crate) fn whole(letters: &str) -> Term {
    hashed(letters.as_bytes(), Seed::Whole)
}

/// That of a whole phrase. A term of its own for each would be a third of an index, and with its words this does as well.
pub(crate) fn checksum(letters: &str) -> Term {
    let number = whole(letters) as u32 % CHECKSUMS as u32;
    hashed(&number.to_le_bytes(), Seed::Checksum)
}

/// That of a word or a code among others. One that stands alone has only [`whole`], which keeps an index small.
pub(crate) fn word(text: &str) -> Term {
    hashed(text.as_bytes(), Seed::Word)
}

pub(crate) fn initials(letters: &str) -> Term {
    hashed(letters.as_bytes(), Seed::Initials)
}

/// That of a stretch of amounts or of days.
pub(crate) fn cell(scale: Scale, number: i64) -> Term {
    let seed = match scale {
        Scale::Amounts => Seed::Amount,
        Scale::Days => Seed::Days,
    };
    hashed(&number.to_le_bytes(), seed)
}

pub(crate) fn trigram([first, second, third]: [u8; 3]) -> Term {
    Term::from_be_bytes([0, first, second, third])
}

pub(crate) fn is_trigram(term: Term) -> bool {
    term >= 0
}

/// The terms of some values, distinct and ascending.
pub fn of_values<'a>(values: impl IntoIterator<Item = &'a str>) -> Vec<Term> {
    let mut terms = Vec::with_capacity(64);
    for parts in values.into_iter().filter_map(Parts::of) {
        terms.push(if parts.is_phrase { checksum(&parts.whole) } else { whole(&parts.whole) });
        terms.extend(parts.words().filter(|&text| text != parts.whole).map(word));
        terms.extend(parts.initials().as_deref().map(initials));
        terms.extend(parts.cell.map(|(scale, number)| cell(scale, number)));
        terms.extend(parts.trigrams().map(trigram));
    }
    terms.sort_unstable();
    terms.dedup();
    terms
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damage_case_and_script_do_not_count() {
        for (one, other) in [("SÃ£o Paulo", "sao  PAULO"), ("Hale &amp; Dorn", "Hale & Dorn"), ("Москва", "Moskva")]
        {
            assert_eq!(of_values([one]), of_values([other]), "{one}");
        }
    }

    #[test]
    fn a_code_is_known_however_it_is_grouped() {
        assert!(of_values(["978-0-306-40615-7"]).contains(&whole("9780306406157")));
        assert!(of_values(["Turntable PS-LX350H"]).contains(&word("pslx350h")));
        assert!(of_values(["+1 (415) 555-0142"]).contains(&word("5550142")));
        assert!(of_values(["The Bank of New Halden Ltd"]).contains(&initials("bnh")));
    }
}
