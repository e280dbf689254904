//! Roman numerals, where they clearly are: "Henry VIII", but not "Xi Jinping", "Roe v Wade", "mix" or "size XL".

/// The forms of 1 to 9 in each decimal place, from the thousands down.
const PLACES: [&[&str]; 4] = [
    &["m", "mm", "mmm"],
    &["c", "cc", "ccc", "cd", "d", "dc", "dcc", "dccc", "cm"],
    &["x", "xx", "xxx", "xl", "l", "lx", "lxx", "lxxx", "xc"],
    &["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix"],
];

/// A word, and the text on either side of it.
pub(super) struct WordInValue<'a> {
    pub before: &'a str,
    pub word: &'a str,
    pub after: &'a str,
}

impl WordInValue<'_> {
    /// The number that the word clearly is.
    pub fn numeral(&self) -> Option<u32> {
        if !self.word.bytes().all(|byte| b"ivxlcdm".contains(&byte.to_ascii_lowercase())) || !self.stands_apart() {
            return None;
        }
        let word = self.word.to_ascii_lowercase();
        let number = parse(&word)?;
        let is_alone = self.before.is_empty() && self.after.is_empty();
        let is_clear = match word.as_str() {
            "i" | "v" | "x" => self.follows_word() && self.ends_name(),
            "vi" | "xi" => self.follows_word(),
            _ if word.len() >= 4 => true,
            _ if number < 40 => !is_alone || word.len() == 3,
            _ => word.len() == 3 && number < 90 && self.follows_word(),
        };
        is_clear.then_some(number)
    }

    fn stands_apart(&self) -> bool {
        let binds = |c: char| c.is_ascii_digit() || c == '\'';
        !self.before.ends_with(binds) && (!self.after.starts_with(binds) || self.after.starts_with("'s"))
    }

    fn follows_word(&self) -> bool {
        self.before.strip_suffix(' ').is_some_and(|rest| rest.ends_with(super::chars::is_in_word))
    }

    fn ends_name(&self) -> bool {
        let endings = [",", ";", ":", ")", "]", " (", " - ", " of ", " the "];
        matches!(self.after, "" | ".") || endings.iter().any(|ending| self.after.starts_with(ending))
    }
}

fn parse(word: &str) -> Option<u32> {
    let mut rest = word;
    let mut number = 0;
    for forms in PLACES {
        number *= 10;
        // Of the forms that fit, the last is the longest.
        if let Some(index) = forms.iter().rposition(|form| rest.starts_with(form)) {
            number += index as u32 + 1;
            rest = &rest[forms[index].len()..];
        }
    }
    rest.is_empty().then_some(number)
}
