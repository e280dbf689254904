//! The ASCII forms of Latin letters and of punctuation, as CLDR's Latin-ASCII and PostgreSQL's `unaccent` give them.
//!
//! The forms come from the tables of `any_ascii`. That crate transliterates everything, so Unicode's properties decide
//! which characters it is asked about.

use any_ascii::any_ascii_char;

use super::chars::{Category, Script, category, script};

/// Signs that have an ASCII form, although no Unicode property sets them apart from those that have none.
const SIGNS_WITH_A_FORM: &str = "¡¿‖′⁎、。©℗℞×÷⁄℘−∕∖∣∥≪≫ʹʼʾˆˈˋː˂˃˄˖˗₠₢₧₹₺〇،؛؟٪";

/// The form of a Latin letter, a quote, a dash, a bracket or one of some other signs.
pub(super) fn ascii_form(c: char) -> Option<&'static str> {
    if let Some(form) = correction(c) {
        return Some(form);
    }
    let form = any_ascii_char(c);
    let has_form = match category(c) {
        Category::LowercaseLetter if script(c) == Script::Latin => return letters_of(form),
        // Some are given by their names.
        Category::DashPunctuation => return Some("-"),
        Category::InitialPunctuation
        | Category::FinalPunctuation
        | Category::OpenPunctuation
        | Category::ClosePunctuation => form.bytes().all(|byte| byte.is_ascii_punctuation()),
        _ => SIGNS_WITH_A_FORM.contains(c),
    };
    (has_form && !form.is_empty()).then_some(form)
}

/// A letter only ever becomes letters. The dot that marks a scribe's abbreviation is left off.
fn letters_of(form: &'static str) -> Option<&'static str> {
    let letters = form.trim_end_matches('.');
    (!letters.is_empty() && letters.bytes().all(|byte| byte.is_ascii_alphabetic())).then_some(letters)
}

/// Where CLDR differs from `any_ascii` or from the compatibility decomposition, and signs typed in place of ASCII ones.
pub(super) fn correction(c: char) -> Option<&'static str> {
    Some(match c {
        'ŋ' => "n",
        'ŀ' | 'Ŀ' => "l",
        'ƕ' => "hv",
        'ƣ' => "oi",
        'ẚ' => "a",
        'ʻ' | 'ʽ' | 'ʿ' | '´' | '׳' | 'ꞌ' => "'",
        '″' | 'ʺ' | '״' => "\"",
        '‚' | '٬' => ",",
        '„' => ",,",
        '٫' => ".",
        '˜' => "~",
        '±' => "+/-",
        '⦅' => "((",
        '⦆' => "))",
        '【' | '〖' => "[",
        '】' | '〗' => "]",
        '₣' => "fr.",
        '₤' => "l.",
        _ => return None,
    })
}
