//! Finds the name of a table within the name of a column, whatever its endings and the order of its words.

use std::ops::Range;

use super::name::{Name, common_prefix, common_suffix, length};

/// Fewer letters than this are chance, unless they are a whole name. Within a longer word it takes one more.
pub(super) const LEAST_LETTERS: usize = 3;

/// Plurals and cases add so many letters. In a column's name a short word may add only one.
const LONGEST_ENDING: usize = 2;
const LONG_WORD: usize = 5;

/// How a column's name falls short of being just that of a table.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Mention {
    /// It has only the start or the consonants of a word: `dept` for `departments`.
    pub is_short: bool,
    /// The table's name has another word first, which may be mere decoration: `dim_customer`.
    pub table_has_prefix: bool,
    /// It has more than that in front.
    pub table_starts_otherwise: bool,
    /// It has other words after, and so is likely to be about something else: `user_alerts`.
    pub table_goes_on: bool,
    /// The column's name has a role beside it: `manager_staff_id`, `fk_user_author`.
    pub has_role: bool,
    /// It is about something else: `order_count`, `product_type_id`.
    pub has_other_subject: bool,
}

/// Letters that the two names share, each with its ending.
struct Tile {
    table: Range<usize>,
    column: Range<usize>,
    shared: usize,
}

impl Mention {
    /// Whether the column is beyond doubt named after the table.
    pub fn is_plain(self) -> bool {
        !self.is_short && !self.table_goes_on && !self.has_other_subject
    }
}

/// The mention of `table` in the `subject` of `column`. What `table` shares with the name of the column's `own_table`
/// need not be said again: in `dcim_rack`, `role_id` names `dcim_rackrole`.
pub(super) fn find(table: &Name, own_table: &Name, column: &Name, subject: Range<usize>) -> Option<Mention> {
    let mut tiles: Vec<Tile> = Vec::new();
    while let Some(tile) = longest_tile(table, column, &subject, &tiles) {
        tiles.push(tile);
    }
    if tiles.is_empty() {
        tiles.push(consonant_tile(table, column, &subject)?);
    }
    let table_end = tiles.iter().map(|tile| tile.table.end).max()?;
    let column_end = tiles.iter().map(|tile| tile.column.end).max()?;

    let (known_start, known_end) = shared_with_own(table, own_table);
    let is_left_in_table = |place: &usize| {
        (known_start..table.len() - known_end).contains(place) && !tiles.iter().any(|tile| tile.table.contains(place))
    };
    let table_has_more = |places: Range<usize>| places.filter(is_left_in_table).count() > 1;
    let is_left_in_column = |place: usize| !tiles.iter().any(|tile| tile.column.contains(&place));
    let has_before = (subject.start..column_end).any(is_left_in_column);
    let has_after = column_end < subject.end;

    // A role stands on the far side from the marker. What comes between the two names another thing.
    let has_marker_first = subject.start > 0;
    let has_other_subject = if has_marker_first { has_before } else { has_after };
    let word_end = table.word_end(table_end - 1);
    let prefix_end = if table.word_end(0) < word_end { table.word_end(0) } else { 0 };
    Some(Mention {
        is_short: table_has_more(table_end..word_end),
        table_has_prefix: table_has_more(0..prefix_end),
        table_starts_otherwise: table_has_more(prefix_end..table_end),
        table_goes_on: table_has_more(word_end..table.len()),
        has_role: !has_other_subject && (has_before || has_after),
        has_other_subject,
    })
}

/// The letters at the start of one of `column`'s words that begin one of `table`'s. This is enough for a column to be
/// named after its own table, as `custkey` is after `customer`.
pub(super) fn stem(table: &Name, column: &Name) -> Option<Range<usize>> {
    let starts = table.word_starts.iter().flat_map(|&a| column.word_starts.iter().map(move |&b| (a, b)));
    let spans = starts.map(|(a, b)| b..b + common_prefix(&table.letters[a..], &column.letters[b..]));
    spans.filter(|span| length(&column.letters[span.clone()]) >= LEAST_LETTERS.min(table.len())).max_by_key(Range::len)
}

/// How many letters at the start and at the end of `table` are those of `own_table` too.
fn shared_with_own(table: &Name, own_table: &Name) -> (usize, usize) {
    if table.letters == own_table.letters {
        return (if table.has_several_words() { table.first_word().len() } else { 0 }, 0);
    }
    let beyond_chance = |count: usize| if count >= LEAST_LETTERS { count } else { 0 };
    let at_end = common_suffix(&table.letters, &own_table.letters);
    (beyond_chance(common_prefix(&table.letters, &own_table.letters)), if at_end >= LONG_WORD { at_end } else { 0 })
}

fn longest_tile(table: &Name, column: &Name, subject: &Range<usize>, taken: &[Tile]) -> Option<Tile> {
    let overlap = |a: &Range<usize>, b: &Range<usize>| a.start < b.end && b.start < a.end;
    let is_free = |tile: &Tile| {
        !taken.iter().any(|other| overlap(&other.table, &tile.table) || overlap(&other.column, &tile.column))
    };
    let mut longest: Option<Tile> = None;
    for start in subject.clone() {
        for table_start in (0..table.len()).filter(|&place| table.letters[place] == column.letters[start]) {
            let most = common_prefix(&table.letters[table_start..], &column.letters[start..subject.end]);
            let of_count = |count| tile(table, table_start..table_start + count, column, start..start + count, subject);
            let found = (2..=most).rev().filter_map(of_count).find(is_free);
            // Of equal ones the later is nearer to what the table is about.
            longest = longest.into_iter().chain(found).max_by_key(|tile| tile.shared);
        }
    }
    longest
}

/// Equal letters make a tile if they are a word in one name, and a word or the end or the start of one in the other.
fn tile(
    table: &Name,
    of_table: Range<usize>,
    column: &Name,
    of_column: Range<usize>,
    subject: &Range<usize>,
) -> Option<Tile> {
    let shared = length(&table.letters[of_table.clone()]);
    if (shared < LEAST_LETTERS && of_table.len() < table.len())
        || table.is_cut_badly(&of_table)
        || column.is_cut_badly(&of_column)
    {
        return None;
    }
    // Scripts of syllables do not mark their words.
    let has_syllables = shared > of_table.len();
    let starts_in_table = has_syllables || table.word_starts.contains(&of_table.start);
    let starts_in_column = has_syllables || column.word_starts.contains(&of_column.start);

    let table_word_end = table.word_end(of_table.end - 1);
    let column_word_end = column.word_end(of_column.end - 1).min(subject.end);
    let column_ending = column_word_end - of_column.end;
    let ends_in_column = column_ending <= if shared >= LONG_WORD { LONGEST_ENDING } else { 1 };
    // `cities` has `ies` in place of the `y`.
    let replaced = usize::from(ends_in_column && column_ending > 0);
    let ends_in_table = length(&table.letters[of_table.end..table_word_end]) <= LONGEST_ENDING + replaced;

    let is_long = shared > LEAST_LETTERS;
    let is_word_of_column = starts_in_column && ends_in_column && (starts_in_table || (ends_in_table && is_long));
    let is_within_word = is_long && (starts_in_column || ends_in_column || shared >= LONG_WORD);
    let is_word_of_table = starts_in_table && ends_in_table && is_within_word;
    (is_word_of_column || is_word_of_table).then_some(Tile {
        table: of_table.start..if ends_in_table { table_word_end } else { of_table.end },
        column: of_column.start..if ends_in_column { column_word_end } else { of_column.end },
        shared,
    })
}

/// A subject such as `cstmr`, for the last word of a table's name.
fn consonant_tile(table: &Name, column: &Name, subject: &Range<usize>) -> Option<Tile> {
    let short = &column.letters[subject.clone()];
    let is_consonant = |letter: &char| letter.is_ascii_alphabetic() && !"aeiou".contains(*letter);
    let word = table.last_word();
    let start = table.len() - word.len();
    (short.len() >= LEAST_LETTERS && short[1..].iter().all(is_consonant) && Name::abbreviates(short, word))
        .then(|| Tile { table: start..start + 1, column: subject.clone(), shared: short.len() })
}
