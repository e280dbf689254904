//! What Unicode says about a character. Its categories do not come from the standard library, whose tables follow the
//! compiler's version.

pub(super) use unicode_properties::GeneralCategory as Category;
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};
pub(super) use unicode_script::Script;

pub(super) fn category(c: char) -> Category {
    c.general_category()
}

pub(super) fn script(c: char) -> Script {
    if c.is_ascii_alphabetic() { Script::Latin } else { Script::from(c) }
}

/// The name of the script of `c`, if it is a letter or a mark that belongs to one.
pub fn script_of_letter(c: char) -> Option<&'static str> {
    let script = is_in_word(c).then(|| script(c))?;
    (script != Script::Common && script != Script::Inherited).then(|| script.full_name())
}

/// Whether `c` is a word by itself, as a Chinese character is.
pub fn is_ideograph(c: char) -> bool {
    !c.is_ascii() && script(c) == Script::Han
}

pub(super) fn is_letter(c: char) -> bool {
    if c.is_ascii() { c.is_ascii_alphabetic() } else { c.general_category_group() == GeneralCategoryGroup::Letter }
}

pub(super) fn is_mark(c: char) -> bool {
    !c.is_ascii() && c.general_category_group() == GeneralCategoryGroup::Mark
}

/// A letter, or a mark on one.
pub(super) fn is_in_word(c: char) -> bool {
    is_letter(c) || is_mark(c)
}

pub(super) fn is_digit(c: char) -> bool {
    if c.is_ascii() { c.is_ascii_digit() } else { category(c) == Category::DecimalNumber }
}

pub(super) fn is_alphanumeric(c: char) -> bool {
    is_in_word(c) || is_digit(c)
}

pub(super) fn is_space(c: char) -> bool {
    c.is_whitespace()
}

/// Control and format characters, and the letters and marks among Unicode's default ignorable code points.
pub(super) fn is_invisible(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_control() && !is_space(c);
    }
    let is_variation_selector =
        matches!(c, '\u{180b}'..='\u{180f}' | '\u{fe00}'..='\u{fe0f}' | '\u{e0100}'..='\u{e01ef}');
    let is_filler =
        matches!(c, '\u{34f}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}' | '\u{3164}' | '\u{ffa0}');
    is_variation_selector || is_filler || (matches!(category(c), Category::Control | Category::Format) && !is_space(c))
}

/// The ASCII digit of the same value as `digit`. Unicode encodes digits in runs from zero to nine, some back to back.
pub(super) fn ascii_digit(digit: char) -> char {
    let earlier_digits = ('\0'..digit).rev().take_while(|&c| is_digit(c)).count();
    char::from(b'0' + (earlier_digits % 10) as u8)
}
