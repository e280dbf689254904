//! All that one value shows by itself.

use koios_base::{Control, Folding, Result, TextRules};

use crate::kind::{self, Kind, Reading};
use crate::repair::repair;
use crate::tokens::{self, Token, TokenKind};

/// A code with letters needs this many characters to identify something, and a plain number needs the second count.
const SHORTEST_CODE: usize = 4;
const SHORTEST_SERIAL_NUMBER: usize = 7;

/// Of a value that is no words, no more is compared letter by letter.
const MAX_CODE_BYTES: usize = 200;

/// A value, repaired and cut up.
#[derive(Debug, Clone)]
pub struct Analysis {
    /// What it is.
    pub reading: Reading,
    /// At most 64, in order.
    pub tokens: Vec<Token>,
    /// The value in ASCII, without spaces and punctuation. An international telephone number keeps its plus sign.
    pub letters: String,
    /// Model numbers, serial numbers and the like, without their punctuation.
    pub codes: Vec<String>,
    /// The currency or the percent sign of a number.
    pub sign: Option<char>,
}

impl Analysis {
    /// Analyses a value as it is spelled.
    pub fn of(spelling: &str, control: &Control) -> Result<Self> {
        let repaired = repair(spelling);
        let folded = Folding::On(TextRules::V2).apply(&repaired, control)?;
        let reading = Reading::of(&folded);
        let value = if matches!(reading.kind, Kind::Mail | Kind::Web) { kind::bare_address(&folded) } else { &folded };
        let mut tokens = tokens::cut(value);
        let start = &value[..value.floor_char_boundary(MAX_CODE_BYTES)];
        let letters = match reading.kind {
            Kind::Phone => kind::dialled(value),
            Kind::Code | Kind::Date if start.len() == value.len() => tokens::transliterated(value),
            Kind::Number if is_digits(start) => start.to_owned(),
            _ => tokens.iter().map(|token| token.text.as_str()).collect(),
        };
        if reading.kind == Kind::Phone {
            let text = letters.trim_start_matches(['+', '0']).to_owned();
            tokens =
                vec![Token { text, original: None, kind: TokenKind::Number, is_bracketed: false, is_attached: false }];
        }
        let codes = match reading.kind {
            Kind::Words => value.split(' ').take(tokens.len()).filter_map(code_in).collect(),
            Kind::Code | Kind::Phone | Kind::Number => code_in(&letters).into_iter().collect(),
            _ => Vec::new(),
        };
        let is_sign = |c: &char| *c == '%' || tokens::is_currency(c.encode_utf8(&mut [0; 4]));
        let sign = start.chars().find(is_sign).filter(|_| reading.kind == Kind::Number);
        Ok(Self { reading, tokens, letters, codes, sign })
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `chunk` without its punctuation, if it is long enough to name one thing, as a serial number or "pslx350h" is.
fn code_in(chunk: &str) -> Option<String> {
    if chunk.len() > MAX_CODE_BYTES || !chunk.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let code = tokens::transliterated(chunk);
    let is_long_enough = code.len() >= if is_digits(&code) { SHORTEST_SERIAL_NUMBER } else { SHORTEST_CODE };
    let is_measure = matches!(Reading::of(chunk).kind, Kind::Quantity | Kind::Date) || tokens::cut(chunk).len() == 1;
    let is_serial_number = is_digits(chunk.trim_matches(['(', ')', ',', '+']));
    (is_long_enough && (is_serial_number || !is_measure)).then_some(code)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn analyse(value: &str) -> Analysis {
        Analysis::of(value, &Control::unlimited()).unwrap()
    }

    #[test]
    fn codes_are_found_among_words_and_measures_are_none() {
        assert_eq!(analyse("Turntable PS-LX350H, 500g, 21st 0101070200 12345.67").codes, ["pslx350h", "0101070200"]);
        assert_eq!(analyse("(310) 246 1501").codes, ["3102461501"]);
        assert_eq!(analyse("12345.67").codes, [""; 0]);
    }

    #[test]
    fn damage_and_the_start_of_an_address_do_not_count() {
        assert_eq!(analyse("CafÃ© &amp; Bar").tokens, analyse("cafe & bar").tokens);
        assert_eq!(analyse("https://www.Example.org/").tokens, analyse("example.org").tokens);
    }

    #[test]
    fn any_text_has_an_analysis_in_ascii() {
        let alphabet: Vec<char> = "0019..,,'-−+/:^_$€% ()aeEgikx&;@é१語ь\u{301}🙂".chars().collect();
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let value: String = (0..rng.usize(..12)).map(|_| alphabet[rng.usize(..alphabet.len())]).collect();
            let analysis = analyse(&value);
            assert!(analysis.letters.is_ascii() && analysis.reading.measure.is_finite(), "{value:?}");
            assert!(analysis.tokens.iter().all(|token| token.text.is_ascii() && !token.text.is_empty()), "{value:?}");
        }
    }
}
