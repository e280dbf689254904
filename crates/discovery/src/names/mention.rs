//! Finds the name of a table within the name of a column, whatever its ending: `cities` in `city_id`.

use std::ops::Range;

use super::name::{Name, common_prefix, length};

/// Fewer letters than this are chance, unless they are a whole name.
const LEAST_LETTERS: usize = 3;

/// From this length, a table's name counts even if more letters follow it in the same word.
const LEAST_LETTERS_WITHIN_WORD: usize = 5;

/// The share of an abbreviation that is a word of its own, as `dept` is in `dept_id`.
const ABBREVIATION: f64 = 0.6;

/// What is lost at most for the table's other words, which may be mere decoration, as in `dim_customer`.
const OTHER_WORDS: f64 = 0.25;

/// Letters of a column's name that name a table.
#[derive(Debug, Clone)]
pub(super) struct Mention {
    /// Where they are, with any ending.
    pub span: Range<usize>,
    /// From 0 to 1: how fully they name the table.
    pub share: f64,
}

/// The best mention of `table` among the letters of `column` at `within`.
pub(super) fn find(table: &Name, column: &Name, within: Range<usize>) -> Option<Mention> {
    let mut best: Option<Mention> = None;
    for &table_start in &table.word_starts {
        for start in within.clone().filter(|&start| column.letters[start] == table.letters[table_start]) {
            let found = mention_at(table, table_start, column, start..within.end);
            if let Some(found) = found.filter(|found| best.as_ref().is_none_or(|best| found.share > best.share)) {
                best = Some(found);
            }
        }
    }
    best
}

/// The letters at the start of one of `column`'s words that begin one of `table`'s. This is enough for a column to be
/// named after its own table, as `custkey` is after `customer`.
pub(super) fn stem(table: &Name, column: &Name) -> Option<Range<usize>> {
    let starts = table.word_starts.iter().flat_map(|&a| column.word_starts.iter().map(move |&b| (a, b)));
    let spans = starts.map(|(a, b)| b..b + common_prefix(&table.letters[a..], &column.letters[b..]));
    spans.filter(|span| length(&column.letters[span.clone()]) >= LEAST_LETTERS.min(table.len())).max_by_key(Range::len)
}

fn mention_at(table: &Name, table_start: usize, column: &Name, place: Range<usize>) -> Option<Mention> {
    let of_table = &table.letters[table_start..];
    let of_column = &column.letters[place.clone()];
    let count = shared_letters(of_table, of_column);
    let shared = length(&of_table[..count]);
    if count < 2 || (shared < LEAST_LETTERS && count < table.len()) {
        return None;
    }

    // Plurals and cases change up to a third of a word.
    let end = place.start + count;
    let table_words = length(&table.letters[table_start..table.word_end(table_start + count - 1)]);
    let word_share = (shared as f64 / (table_words - (table_words / 3).min(3)) as f64).min(1.0);
    let word_end = column.word_end(end - 1).min(place.end);
    let allowed_ending = if shared >= LEAST_LETTERS_WITHIN_WORD { 2 } else { 1 };
    let ends_its_word = word_end - end <= allowed_ending;
    let is_own_word = ends_its_word && (column.word_starts.contains(&place.start) || shared > count);
    if !is_own_word && (word_share < 1.0 || shared < LEAST_LETTERS_WITHIN_WORD.min(table_words).max(4)) {
        return None;
    }

    let other_words = 1.0 - table_words as f64 / length(&table.letters) as f64;
    Some(Mention {
        span: place.start..if ends_its_word { word_end } else { end },
        share: word_share.max(ABBREVIATION) * (1.0 - OTHER_WORDS * other_words),
    })
}

/// The common prefix, without a part of a number: `t1` is not in `t17`.
fn shared_letters(a: &[char], b: &[char]) -> usize {
    let mut count = common_prefix(a, b);
    let goes_on = |letters: &[char]| letters.get(count).is_some_and(char::is_ascii_digit);
    if goes_on(a) || goes_on(b) {
        while count > 0 && a[count - 1].is_ascii_digit() {
            count -= 1;
        }
    }
    count
}
