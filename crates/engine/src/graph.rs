//! Draws related columns as Graphviz DOT or Mermaid text.
//!
//! Nodes get ids of our own, and names appear only in labels, escaped, so no name can become syntax.

use std::collections::BTreeMap;
use std::fmt::Write;

/// The language of the drawing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GraphFormat {
    /// Graphviz.
    Dot,
    /// A Mermaid flowchart.
    Mermaid,
}

/// A column of a table, or a set that has no source.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct End {
    /// The table's name, or the set's.
    pub node: String,
    /// The column's name.
    pub column: Option<String>,
}

/// The values of `from` are found in `to`.
#[derive(Debug, Clone)]
pub struct Link {
    /// The query set.
    pub from: End,
    /// Its partner.
    pub to: End,
    /// The share of `from` that `to` covers.
    pub containment: f64,
}

/// Tables as nodes, and an arrow for each pair of columns, in the direction of greater containment.
pub fn draw(links: &[Link], format: GraphFormat) -> String {
    let mut arrows: BTreeMap<(&End, &End), &Link> = BTreeMap::new();
    for link in links {
        let best = arrows.entry(((&link.from).min(&link.to), (&link.from).max(&link.to))).or_insert(link);
        if link.containment > best.containment {
            *best = link;
        }
    }
    // A set may be named like a table, and is still a node of its own.
    let key = |end: &'_ End| (end.node.clone(), end.column.is_some());
    let mut nodes: BTreeMap<_, usize> = arrows.keys().flat_map(|&(a, b)| [(key(a), 0), (key(b), 0)]).collect();

    let mut text = String::from(match format {
        GraphFormat::Dot => "digraph joins {\n  rankdir=LR;\n  node [shape=box];\n",
        GraphFormat::Mermaid => "flowchart LR\n",
    });
    for (number, ((name, _), id)) in nodes.iter_mut().enumerate() {
        *id = number;
        let _ = match format {
            GraphFormat::Dot => writeln!(text, "  n{id} [label=\"{}\"];", dot_text(name)),
            GraphFormat::Mermaid => writeln!(text, "  n{id}[\"{}\"]", mermaid_text(name)),
        };
    }
    for Link { from, to, containment } in arrows.into_values() {
        let (a, b) = (nodes[&key(from)], nodes[&key(to)]);
        let escape = if format == GraphFormat::Dot { dot_text } else { mermaid_text };
        let [from, to] = [from, to].map(|end| escape(end.column.as_ref().unwrap_or(&end.node)));
        let _ = match format {
            GraphFormat::Dot => writeln!(text, "  n{a} -> n{b} [label=\"{from} ~ {to} ({containment:.2})\"];"),
            GraphFormat::Mermaid => writeln!(text, "  n{a} -->|\"{from} ~ {to} ({containment:.2})\"| n{b}"),
        };
    }
    if format == GraphFormat::Dot {
        text += "}\n";
    }
    text
}

/// Control characters become their pictures (␊), since an SVG file cannot hold them.
fn printable(c: char) -> char {
    match c {
        '\0'..' ' => char::from_u32(0x2400 + c as u32).unwrap_or(c),
        '\x7f'..='\u{9f}' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ => c,
    }
}

fn dot_text(name: &str) -> String {
    name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").chars().map(printable).collect()
}

/// A label is read as Markdown and as HTML, so all that is not plainly inside a word is an entity.
fn mermaid_text(name: &str) -> String {
    let mut text = String::new();
    let is_letter = |c: Option<char>| c.is_some_and(char::is_alphanumeric);
    for (at, c) in name.char_indices() {
        let (before, after) = (&name[..at], &name[at + c.len_utf8()..]);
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

#[cfg(test)]
mod tests {
    use super::*;

    fn link(from: (&str, &str), to: (&str, &str), containment: f64) -> Link {
        let end = |(node, column): (&str, &str)| End { node: node.into(), column: Some(column.into()) };
        Link { from: end(from), to: end(to), containment }
    }

    #[test]
    fn a_pair_of_columns_gets_one_arrow() {
        let links = [link(("s.a", "x"), ("s.b", "y_z"), 0.5), link(("s.b", "y_z"), ("s.a", "x"), 0.9)];
        assert_eq!(
            draw(&links, GraphFormat::Mermaid),
            "flowchart LR\n  n0[\"s.a\"]\n  n1[\"s.b\"]\n  n1 -->|\"y_z ~ x (0.90)\"| n0\n"
        );
        assert!(
            draw(&links, GraphFormat::Dot)
                .ends_with("  n1 [label=\"s.b\"];\n  n1 -> n0 [label=\"y_z ~ x (0.90)\"];\n}\n")
        );
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(dot_text("a\\\"]; &lt;\\N\n"), r#"a\\\"]; &amp;lt;\\N␊"#);
        assert_eq!(mermaid_text("\"]-->x<b>#1;`_é_"), "#34;#93;#45;#45;#62;x#60;b#62;#35;1#59;#96;#95;é#95;");
        assert_eq!(mermaid_text("direction TB www.a"), "direction#32;TB www#46;a");
    }
}
