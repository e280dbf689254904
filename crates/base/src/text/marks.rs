//! Which combining marks are optional, and which letter forms are the same letter.

use unicode_normalization::char::compose;

use super::chars::{Script, is_in_word, script};

const GRAVE: char = '\u{300}';
const DIAERESIS: char = '\u{308}';
const STROKE_OF_NEGATION: char = '\u{338}';
const ARABIC_ALEF: char = 'ا';

/// Whether `mark` on `base` makes another letter or sign, so that dropping it would change the meaning.
pub(super) fn makes_a_difference(base: char, mark: char) -> bool {
    if !is_in_word(base) {
        return mark == STROKE_OF_NEGATION && compose(base, mark).is_some();
    }
    let has_own_letter = compose(base, mark).is_some();
    match script(base) {
        Script::Latin | Script::Greek | Script::Hebrew | Script::Syriac => false,
        // й, ї and ќ are letters. Marks of stress are not, and ё is mostly typed as е.
        Script::Cyrillic => has_own_letter && mark != GRAVE && !(base == 'е' && mark == DIAERESIS),
        // A hamza makes ؤ and ئ, but on an alef it is often left out.
        Script::Arabic => has_own_letter && base != ARABIC_ALEF,
        _ => true,
    }
}

/// One form for the letters that Arabic, Persian and Urdu keyboards type differently.
pub(super) fn common_arabic_form(letter: char) -> char {
    match letter {
        'ی' | 'ى' => 'ي',
        'ک' => 'ك',
        'ة' | 'ہ' | 'ە' => 'ه',
        'ٱ' => ARABIC_ALEF,
        _ => letter,
    }
}
