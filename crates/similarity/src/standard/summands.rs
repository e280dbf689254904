//! The vector of a value: a weighted sum of the unit vectors of its terms.
//!
//! A word that the vocabulary holds has its own vector. The pieces of any other say little, so its letters count for
//! more, and in a script that the vocabulary cannot read they are all that counts. A word weighs more the rarer it is,
//! which the length of its vector tells.
//!
//! Only + - × ÷ and √ are used, so all machines get the same bits.

use bytemuck::{Pod, Zeroable};
use koios_base::text::{Term, TermKind, Terms, is_ideograph};
use koios_scan::{add_scaled, dot, normalize, prefetch_row};

use super::pieces::{Pieces, STANDARD_DIMS};
use super::sketch;

/// A word weighs the root of its vector's length over this. "The" then weighs 0.4, "river" 2.8 and "Zurich" 3.3.
const LENGTH_OF_UNIT_WEIGHT: f32 = 10.0;
const HEAVIEST_WORD: f32 = 4.5;

/// The weight of a word in another script is this times the root of its number of letters.
const WEIGHT_OF_FOREIGN_LETTER: f32 = 1.5;
const LETTERS_PER_IDEOGRAPH: usize = 3;

const WEIGHT_OF_NUMBER: f32 = 3.7;
/// The A of "vitamin A", or a sign such as <.
const WEIGHT_OF_CHARACTER: f32 = 2.3;

/// The share of a cosine that comes from the letters, between two words that are cut into pieces.
const SHARE_OF_LETTERS: f32 = 0.7;

/// Names start with what tells them apart, so the n-th term is divided by 1 + n times this.
const FADING: f32 = 0.04;

/// A word before "of" mostly names the kind of thing, as in "Republic of Peru".
const FACTOR_BEFORE_OF: f32 = 0.7;

/// One vector of the sum, which is recomputed from this and the value's text.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Summand {
    pub factor: f32,
    /// By `kind`: a row, a hash, or the start and the end of a word in 16 bits each.
    pub source: u32,
    pub kind: u16,
    pub is_bracketed: u16,
}

const PIECE: u16 = 0;
pub(super) const LABEL: u16 = 1;
const LETTERS: u16 = 2;

impl Summand {
    fn new(term: &Term, kind: u16, source: u32, factor: f32) -> Self {
        Self { factor, source, kind, is_bracketed: term.is_bracketed.into() }
    }

    fn label(term: &Term, weight: f32) -> Self {
        Self::new(term, LABEL, term.key as u32, weight)
    }

    pub fn is_bracketed(&self) -> bool {
        self.is_bracketed != 0
    }
}

/// The summands of a value that is short enough to compare.
pub(super) fn of(terms: &Terms, pieces: &Pieces) -> Vec<Summand> {
    let mut sum = Gathering { terms, pieces, summands: Vec::new(), square_of_words: 0.0 };
    let mut numbers = Vec::new();
    for (position, term) in terms.iter().enumerate() {
        if terms.iter().take(position).any(|earlier| earlier.key == term.key) {
            continue;
        }
        let fading = 1.0 / (1.0 + FADING * position as f32);
        match term.kind {
            TermKind::Number => numbers.push(Summand::label(term, WEIGHT_OF_NUMBER * fading)),
            TermKind::Month | TermKind::Grade => sum.add_label(term, WEIGHT_OF_NUMBER * fading),
            TermKind::Symbol => sum.add_label(term, WEIGHT_OF_CHARACTER * fading),
            TermKind::Word if terms.value()[term.span.end..].starts_with(" of ") => {
                sum.add_word(term, fading * FACTOR_BEFORE_OF)
            }
            TermKind::Word => sum.add_word(term, fading),
        }
    }
    // Values must not match on their numbers alone, so those never outweigh the rest.
    let square_of_numbers: f32 = numbers.iter().map(|number| number.factor * number.factor).sum();
    let scale = if sum.square_of_words > 0.0 { (sum.square_of_words / square_of_numbers).min(1.0).sqrt() } else { 1.0 };
    sum.summands.extend(numbers.into_iter().map(|number| Summand { factor: number.factor * scale, ..number }));
    sum.summands
}

/// Writes the direction of the sum to `out`, with what is in brackets times `bracket_factor`. False if it has none.
pub(super) fn unit_sum(
    summands: impl Iterator<Item = Summand> + Clone,
    value: &str,
    pieces: &Pieces,
    bracket_factor: f32,
    out: &mut [f32],
) -> bool {
    for piece in summands.clone().filter(|summand| summand.kind == PIECE) {
        prefetch_row(pieces.row(piece.source));
    }
    out.fill(0.0);
    let is_empty = summands.clone().next().is_none();
    for summand in summands {
        let factor = if summand.is_bracketed() { summand.factor * bracket_factor } else { summand.factor };
        let source = summand.source;
        match summand.kind {
            PIECE => add_scaled(out, pieces.row(source), factor),
            LABEL => sketch::add_label(out, source, factor),
            _ => sketch::add_letters(out, &value[(source >> 16) as usize..(source & 0xffff) as usize], factor),
        }
    }
    !is_empty && normalize(out)
}

/// The summands of all terms but the numbers, while they are gathered.
struct Gathering<'a> {
    terms: &'a Terms<'a>,
    pieces: &'a Pieces<'a>,
    summands: Vec<Summand>,
    square_of_words: f32,
}

impl Gathering<'_> {
    fn add_label(&mut self, term: &Term, weight: f32) {
        self.summands.push(Summand::label(term, weight));
        self.square_of_words += weight * weight;
    }

    fn add_word(&mut self, term: &Term, fading: f32) {
        let word = self.terms.text(term);
        if word.len() == 1 && !self.is_grammar(term) {
            return self.add_label(term, WEIGHT_OF_CHARACTER * fading);
        }
        let rows = if word.contains('.') { self.pieces.cut(&word.replace('.', "")) } else { self.pieces.cut(word) };
        let Some(rows) = rows else {
            let letters: usize = word.chars().map(|c| if is_ideograph(c) { LETTERS_PER_IDEOGRAPH } else { 1 }).sum();
            let weight = (WEIGHT_OF_FOREIGN_LETTER * (letters as f32).sqrt()).min(HEAVIEST_WORD) * fading;
            self.square_of_words += weight * weight;
            return self.add_letters(term, weight);
        };

        let length = length_of_rows(&rows, self.pieces);
        let weight = (length / LENGTH_OF_UNIT_WEIGHT).sqrt().min(HEAVIEST_WORD) * fading;
        self.square_of_words += weight * weight;
        let mut weight_of_pieces = weight;
        if rows.len() > 1 {
            weight_of_pieces *= (1.0 - SHARE_OF_LETTERS).sqrt();
            self.add_letters(term, weight * SHARE_OF_LETTERS.sqrt());
        }
        self.summands.extend(rows.into_iter().map(|row| Summand::new(term, PIECE, row, weight_of_pieces / length)));
    }

    /// Whether a single letter is the article of "a man", or the end of "man's".
    fn is_grammar(&self, term: &Term) -> bool {
        let value = self.terms.value();
        let is_article = term.span.start == 0 && value.starts_with("a ");
        is_article
            || value[..term.span.start].strip_suffix('\'').is_some_and(|word| !word.is_empty() && !word.ends_with(' '))
    }

    fn add_letters(&mut self, term: &Term, weight: f32) {
        let length = length_of(|sum| sketch::add_letters(sum, self.terms.text(term), 1.0));
        let span = (term.span.start << 16 | term.span.end) as u32;
        self.summands.push(Summand::new(term, LETTERS, span, weight / length));
    }
}

pub(super) fn length_of_rows(rows: &[u32], pieces: &Pieces) -> f32 {
    length_of(|sum| rows.iter().for_each(|&row| add_scaled(sum, pieces.row(row), 1.0)))
}

/// The length of the vector that `fill` adds up. It is never zero, so that one can divide by it.
fn length_of(fill: impl FnOnce(&mut [f32])) -> f32 {
    let mut sum = [0.0; STANDARD_DIMS];
    fill(&mut sum);
    (dot(&sum, &sum).sqrt() as f32).max(1e-6)
}
