//! Keeps names and values text, in each language.

use std::fmt::Write;

use serde::Serialize;

use crate::table::Name;

/// A longer name would widen its whole column of boxes. A name in PostgreSQL fits.
const MAX_LABEL_CHARS: usize = 72;

/// `name` as a still picture shows it: not too long, and unable to turn the text beside it around.
pub fn label(name: &str) -> String {
    let mut chars = name.chars();
    let shown: String = chars.by_ref().take(MAX_LABEL_CHARS).map(undirected).collect();
    if chars.next().is_some() { shown + "..." } else { shown }
}

fn undirected(c: char) -> char {
    match c {
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

/// Control characters become their pictures (␊), since an SVG file cannot hold them.
fn printable(c: char) -> char {
    match c {
        '\0'..' ' => char::from_u32(0x2400 + c as u32).unwrap_or(c),
        '\x7f'..='\u{9f}' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

/// For a string in quotes.
pub fn dot_text(name: &str) -> String {
    name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").chars().map(printable).collect()
}

/// For a cell of a table, which is written as in HTML, though a backslash keeps its meaning there.
pub fn dot_table_text(name: &str) -> String {
    let text = name.replace('\\', "\\\\").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.chars().map(printable).collect()
}

/// A label is read as Markdown and as HTML, so all that is not plainly inside a word is an entity.
pub fn mermaid_text(name: &str) -> String {
    let mut text = String::new();
    let is_letter = |c: Option<char>| c.is_some_and(char::is_alphanumeric);
    for (at, c) in name.char_indices() {
        let before = &name[..at];
        let after = &name[at + c.len_utf8()..];
        let joins_words =
            matches!(c, ' ' | '.' | '_' | '-') && is_letter(before.chars().last()) && is_letter(after.chars().next());
        // "www." starts a link, and "direction TB" is a statement wherever it stands.
        let is_keyword = before.to_ascii_lowercase().ends_with("www") || before.ends_with("direction");
        if c.is_alphanumeric() || (joins_words && !is_keyword) {
            text.push(c);
        } else {
            let _ = write!(text, "#{};", printable(c) as u32);
        }
    }
    text
}

/// For a comment that ends with its line.
pub fn comment_text(text: &str) -> String {
    text.chars().map(printable).map(undirected).collect()
}

/// On one line, so that no part of a name looks like a statement of its own.
pub fn sql_identifier(name: &Name) -> String {
    if !name.quoted.contains(|c: char| c.is_ascii_control()) {
        return name.quoted.clone();
    }
    let escaped = |c: char| if c.is_ascii_control() || c == '\\' { format!("\\{:04x}", c as u32) } else { c.into() };
    format!("U&{}", name.quoted.chars().map(escaped).collect::<String>())
}

/// Always in quotes, so that none is taken for a keyword.
pub fn dbml_name(name: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() || undirected(c) != c => format!("\\u{:04x}", c as u32),
        _ => c.into(),
    };
    format!("\"{}\"", name.chars().map(escaped).collect::<String>())
}

/// JSON in ASCII and without `<`, so that nothing in it can end or hide the end of a script element.
pub fn script_json(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("our structures have only text as keys");
    let mut text = String::with_capacity(json.len());
    for c in json.chars() {
        if c.is_ascii() && c != '<' {
            text.push(c);
            continue;
        }
        for unit in c.encode_utf16(&mut [0; 2]) {
            let _ = write!(text, "\\u{unit:04x}");
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text() {
        assert_eq!(dot_text("a\\\"]; &lt;\\N\n"), r#"a\\\"]; &amp;lt;\\N␊"#);
        assert_eq!(mermaid_text("\"]-->x<b>#1;`_é_"), "#34;#93;#45;#45;#62;x#60;b#62;#35;1#59;#96;#95;é#95;");
        assert_eq!(mermaid_text("direction TB www.a"), "direction#32;TB www#46;a");
    }

    #[test]
    fn json_is_ascii_and_cannot_end_its_script() {
        assert_eq!(script_json(&"</script><!--é😀\n"), r#""\u003c/script>\u003c!--\u00e9\ud83d\ude00\n""#);
    }
}
