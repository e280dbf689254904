//! The word that makes a name that of an identifier. A few are used everywhere. Others, such as `nr`, `код` and `编号`,
//! show in the name of the parent's key, or in those of a database's declared keys.

use std::ops::Range;

use super::name::{Name, common_suffix};

const USUAL_FIRST: [&str; 5] = ["id", "fk", "ref", "cod", "code"];
const USUAL_LAST: [&str; 10] = ["id", "ids", "fk", "sk", "key", "code", "cd", "ref", "uuid", "guid"];

/// Few words end in these by chance.
const USUAL_ENDINGS: [&str; 3] = ["code", "key", "uuid"];

const LONGEST: usize = 6;

/// A word at one end of a name.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Marker {
    First(Vec<char>),
    Last(Vec<char>),
}

impl Marker {
    /// The words of `name` that could be its marker.
    pub(super) fn possible_in(name: &Name) -> Vec<Self> {
        if !name.has_several_words() {
            return Vec::new();
        }
        vec![Self::First(name.first_word().to_vec()), Self::Last(name.last_word().to_vec())]
    }
}

/// The letters of `name` without its usual markers and that of `habit`. `None` if it has none of them.
pub(super) fn subject(name: &Name, habit: Option<&Marker>) -> Option<Range<usize>> {
    let is_among = |usual: &[&str], word: &[char]| usual.iter().any(|marker| marker.chars().eq(word.iter().copied()));
    let mut words: Vec<&[char]> = name.words().collect();
    // As in `concept_id_2`.
    words.pop_if(|last| last.iter().all(char::is_ascii_digit));
    let whole = 0..words.iter().map(|word| word.len()).sum();
    let mut subject = whole.clone();

    if let [_, .., last] = words[..]
        && (is_among(&USUAL_LAST, last) || matches!(habit, Some(Marker::Last(word)) if word == last))
    {
        subject.end -= last.len();
        words.pop();
    }
    if let Some(last) = words.last() {
        let ends_in =
            |length: &usize| last.len() > length + 2 && is_among(&USUAL_ENDINGS, &last[last.len() - length..]);
        subject.end -= (1..=LONGEST).find(ends_in).unwrap_or(0);
    }
    if let [first, _, ..] = words[..]
        && (is_among(&USUAL_FIRST, first) || matches!(habit, Some(Marker::First(word)) if word == first))
    {
        subject.start = first.len();
    }
    (subject != whole).then_some(subject)
}

/// The letters of `name` without the marker of `key`, in which `stem` comes from the name of its table. `None` if
/// `name` neither begins nor ends with that marker.
pub(super) fn subject_beside(name: &Name, key: &Name, stem: Option<&Range<usize>>) -> Option<Range<usize>> {
    let after_stem = &key.letters[stem.map_or(0, |stem| stem.end)..];
    let ending = if key.has_several_words() { key.last_word() } else { after_stem };
    let shared = common_suffix(&name.letters, after_stem).min(ending.len());
    // Within a word, a short ending is all that can be told from chance.
    let without_ending = ((2..=LONGEST).contains(&shared) && shared < name.len()).then(|| 0..name.len() - shared);
    if !name.has_several_words() {
        return without_ending;
    }

    let first = name.first_word();
    let last = name.last_word();
    if last.len() <= LONGEST && after_stem.ends_with(last) {
        return Some(0..name.len() - last.len());
    }
    if first.len() <= LONGEST && stem.is_none_or(|stem| stem.start >= first.len()) && key.first_word() == first {
        return Some(first.len()..name.len());
    }
    without_ending.filter(|_| stem.is_some() && !key.has_several_words() && shared == ending.len())
}
