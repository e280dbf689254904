//! Tells running text from names, titles and addresses, by its shape and not by its language.

use std::collections::BTreeSet;

/// Titles stay below this many words on average.
const WORDS_OF_LONG_TEXT: f64 = 15.0;

/// Values of this many words are prose if half of them end as sentences do.
const WORDS_OF_SENTENCE: f64 = 8.0;

/// An address or a list has a comma after every few words.
const WORDS_PER_COMMA_IN_LISTS: usize = 5;

/// Sentences that end within values, for each word, from which even short values are pieces of prose.
const BREAKS_PER_WORD: f64 = 0.02;

/// Abbreviations end in a full stop too. They are shorter than this, capitalised, or always the same few.
const LETTERS_OF_LAST_WORD: usize = 5;
const DIFFERENT_LAST_WORDS: usize = 3;

/// The shape of some values, summed up.
#[derive(Default)]
pub(super) struct TextShape {
    values: usize,
    words: f64,
    commas: usize,
    ending_as_sentences: usize,
    breaks: usize,
    /// A few of the words that come before those breaks.
    last_words: BTreeSet<String>,
}

impl TextShape {
    pub fn add(&mut self, value: &str) {
        self.values += 1;
        self.commas += value.matches([',', ';', '|', '\u{3001}']).count();
        self.ending_as_sentences += usize::from(value.trim_end().ends_with(is_sentence_end));
        let mut previous = "";
        for token in value.split_whitespace() {
            self.words += words_in(token);
            if ends_sentence(previous) && token.starts_with(char::is_alphabetic) {
                self.breaks += 1;
                if self.last_words.len() < DIFFERENT_LAST_WORDS {
                    self.last_words.insert(previous.to_owned());
                }
            }
            previous = token;
        }
    }

    /// How clearly the values are prose, where 1 is just clear enough.
    pub fn evidence(&self) -> f64 {
        if self.words == 0.0 {
            return 0.0;
        }
        let mean_words = self.words / self.values as f64;
        let is_list = (self.commas * WORDS_PER_COMMA_IN_LISTS) as f64 >= self.words;
        let as_long_text = mean_words / if is_list { 2.0 * WORDS_OF_LONG_TEXT } else { WORDS_OF_LONG_TEXT };

        let share_of_sentences = self.ending_as_sentences as f64 / self.values as f64;
        let as_sentences = (mean_words / WORDS_OF_SENTENCE).min(2.0 * share_of_sentences);

        let has_breaks = self.last_words.len() == DIFFERENT_LAST_WORDS;
        let as_pieces = if has_breaks { self.breaks as f64 / self.words / BREAKS_PER_WORD } else { 0.0 };
        as_long_text.max(as_sentences).max(as_pieces)
    }
}

/// What stands between two spaces is a word if it is mostly letters. In a script without spaces it is several.
fn words_in(token: &str) -> f64 {
    let unspaced: f64 = token.chars().map(share_of_word).sum();
    let letters = token.chars().filter(|character| character.is_alphabetic()).count();
    let is_word = 2 * letters > token.chars().count();
    unspaced.max(f64::from(u8::from(is_word)))
}

/// How much of a word one character is, in the scripts that are written without spaces.
fn share_of_word(character: char) -> f64 {
    match character {
        // Chinese characters
        '\u{3400}'..='\u{9fff}' => 0.4,
        // Kana; Thai, Lao, Tibetan and Burmese; Khmer
        '\u{3040}'..='\u{30ff}' | '\u{e00}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' => 0.2,
        _ => 0.0,
    }
}

/// With the marks of Chinese, Devanagari, Arabic and Urdu.
fn is_sentence_end(character: char) -> bool {
    matches!(character, '.' | '!' | '?' | '\u{3002}' | '\u{ff01}' | '\u{ff1f}' | '\u{964}' | '\u{61f}' | '\u{6d4}')
}

fn ends_sentence(token: &str) -> bool {
    token
        .strip_suffix('.')
        .is_some_and(|word| word.chars().all(char::is_lowercase) && word.chars().count() >= LETTERS_OF_LAST_WORD)
}
