//! What speaks for and against a pair of records.

use bytemuck::{Pod, Zeroable};
use rapidfuzz::distance::osa;
use serde::{Deserialize, Serialize};

use super::alignment::Alignment;
use super::field::Field;
use super::vectors::{self, Vector};

const MOST_TYPING_ERRORS: usize = 2;

/// With no more letters than this for each error, the text is simply another word.
const LETTERS_PER_ERROR: usize = 3;

/// The signals of a pair, each from 0 to 1, or their weights in a sum. Words and trigrams count by their rarity.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Signals {
    /// The cosine of the two sets of trigrams.
    pub trigrams: f32,
    /// The same, without what stands in brackets.
    pub head_trigrams: f32,
    /// The two are the same outside their brackets.
    pub same_head: f32,
    /// The cosine of the sums of their word vectors.
    pub meaning: f32,
    /// The share of the left words that are found on the right.
    pub left_covered: f32,
    /// The share of the right words that are found on the left.
    pub right_covered: f32,
    /// The rarity of the rarest left word that is found.
    pub rarest_found: f32,
    /// The rarity of the rarest left word that is not.
    pub rarest_missing: f32,
    /// How alike two real words are that stand for each other: Iran is no typing error for Iraq, nor north for south.
    pub real_word_replaced: f32,
    /// How far the two first words are found.
    pub first_words: f32,
    /// They differ only in spaces, punctuation, the order of words or the spelling of numbers.
    pub same_letters: f32,
    /// 1 for that too. If they are a typing error apart, the longer they are the nearer to 1.
    pub typing_error: f32,
    /// One holds a model number or the like of the other.
    pub shared_code: f32,
    /// One has a number that the other lacks.
    pub numbers_differ: f32,
    /// Each has a number that the other lacks.
    pub numbers_clash: f32,
    /// One of the two has no words.
    pub wordless: f32,
    /// The left words that the right lacks are ones that other pairs lack too, such as "inc".
    pub usually_dropped: f32,
    /// A word that only one has is one that other pairs agree on, such as "women".
    pub usually_kept: f32,
}

impl Signals {
    /// Raises the signals to those of a pair whose words and letters agree to `degree`.
    pub(super) fn raise_to(&mut self, degree: f32) {
        let agreements = [
            &mut self.trigrams,
            &mut self.head_trigrams,
            &mut self.left_covered,
            &mut self.right_covered,
            &mut self.rarest_found,
            &mut self.first_words,
        ];
        for signal in agreements {
            *signal = signal.max(degree);
        }
        self.rarest_missing = self.rarest_missing.min(1.0 - degree);
    }
}

/// One field of a left record, ready to be compared with right ones.
pub(super) struct Probe<'a> {
    field: &'a Field<'a>,
    left: u32,
    vector: Vector,
}

impl<'a> Probe<'a> {
    pub fn new(field: &'a Field<'a>, left: u32) -> Self {
        Self { field, left, vector: field.record_vector(left) }
    }

    /// The signals that the two texts alone decide, unless one is missing.
    pub fn signals(&self, right: u32, alignment: &mut Alignment) -> Option<Signals> {
        let Self { field, left, .. } = *self;
        if field.is_missing(left) || field.is_missing(right) {
            return None;
        }
        alignment.align(field, left, right);
        let left_words = WordsFound::of(field, left, &alignment.left.found);
        let right_words = WordsFound::of(field, right, &alignment.right.found);
        let left_letters = field.letters.text(left);
        let right_letters = field.letters.text(right);

        let shares_code = holds_code(field, left, right) || holds_code(field, right, left);
        let left_key = field.summary(left).wordless_key;
        let right_key = field.summary(right).wordless_key;
        let is_same_code = left_key != 0 && left_key == right_key;
        let left_has_own_mark = !is_same_code && has_own_mark(field, left, right);
        let right_has_own_mark = !is_same_code && has_own_mark(field, right, left);
        let marks_agree = !left_has_own_mark && !right_has_own_mark;
        let has_same_words = left_words.is_complete && right_words.is_complete;
        let is_same = is_same_code || has_same_words || (marks_agree && left_letters == right_letters);
        let may_be_mistyped = marks_agree && alignment.real_word_replaced == 0.0;
        let typing_error = if may_be_mistyped { typing_error(left_letters, right_letters) } else { 0.0 };

        let mut signals = Signals {
            trigrams: field.trigrams.cosine(left, right),
            head_trigrams: field.head_trigrams.cosine(left, right),
            same_head: f32::from(field.head_trigrams.of_record.get(left) == field.head_trigrams.of_record.get(right)),
            meaning: self.meaning(right),
            left_covered: left_words.share,
            right_covered: right_words.share,
            rarest_found: left_words.rarest_found,
            rarest_missing: left_words.rarest_missing,
            real_word_replaced: if is_same { 0.0 } else { alignment.real_word_replaced },
            first_words: (alignment.left.found[0] + alignment.right.found[0]) / 2.0,
            same_letters: f32::from(is_same),
            typing_error: if is_same { 1.0 } else { typing_error },
            shared_code: f32::from(shares_code),
            numbers_differ: f32::from(!marks_agree),
            numbers_clash: f32::from(left_has_own_mark && right_has_own_mark),
            wordless: f32::from(left_key != 0 || right_key != 0),
            ..Signals::default()
        };
        if is_same {
            signals.raise_to(0.9);
        }
        Some(signals)
    }

    /// Whether both are numbers, dates or codes, and not the same one. Such values are never merely similar.
    pub fn is_other_number(&self, right: u32) -> bool {
        let Self { field, left, .. } = *self;
        let left_key = field.summary(left).wordless_key;
        let right_key = field.summary(right).wordless_key;
        left_key != 0 && right_key != 0 && left_key != right_key
    }

    fn meaning(&self, right: u32) -> f32 {
        let field = self.field;
        let words = field.words.of_record.get(right).iter();
        let product: f32 =
            words.map(|&word| field.words.weight(word) * vectors::cosine(&self.vector, field.word_vector(word))).sum();
        (product / field.summary(right).vector_length.max(f32::EPSILON)).clamp(0.0, 1.0)
    }
}

/// How much of a record the other one holds.
struct WordsFound {
    share: f32,
    rarest_found: f32,
    rarest_missing: f32,
    is_complete: bool,
}

impl WordsFound {
    fn of(field: &Field, record: u32, found: &[f32]) -> Self {
        let mut total = Self { share: 0.0, rarest_found: 0.0, rarest_missing: 0.0, is_complete: true };
        for (&word, &found) in field.words.of_record.get(record).iter().zip(found) {
            let weight = field.words.weight(word);
            total.share += weight * found / field.summary(record).word_weight;
            total.rarest_found = total.rarest_found.max(weight * found);
            total.rarest_missing = total.rarest_missing.max(weight * (1.0 - found));
            total.is_complete &= found == 1.0;
        }
        total
    }
}

fn holds_code(field: &Field, owner: u32, other: u32) -> bool {
    field.codes.text(owner).split_terminator(' ').any(|code| field.letters.text(other).contains(code))
}

fn has_own_mark(field: &Field, owner: u32, other: u32) -> bool {
    field.marks.get(owner).iter().any(|mark| field.marks.get(other).binary_search(mark).is_err())
}

/// From 0 to 1, how well typing errors explain the difference.
fn typing_error(a: &str, b: &str) -> f32 {
    let letter_counts = [a.chars().count(), b.chars().count()];
    if letter_counts[0].abs_diff(letter_counts[1]) > MOST_TYPING_ERRORS {
        return 0.0;
    }
    match osa::distance(a.chars(), b.chars()) {
        errors @ ..=MOST_TYPING_ERRORS => {
            let letters = letter_counts[0].max(letter_counts[1]).max(1);
            (1.0 - (LETTERS_PER_ERROR * errors) as f32 / letters as f32).max(0.0)
        }
        _ => 0.0,
    }
}
