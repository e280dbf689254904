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
pub struct LinkEnd {
    /// The table's name, or the set's.
    pub node: String,
    /// The column's name.
    pub column: Option<String>,
}

/// The values of `from` are found in `to`.
#[derive(Debug, Clone)]
pub struct Link {
    /// The query set.
    pub from: LinkEnd,
    /// Its partner.
    pub to: LinkEnd,
    /// The share of `from` that `to` covers.
    pub containment: f64,
}

/// A box in the drawing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node<'a> {
    name: &'a str,
    /// A set may be named like a table, and is still a node of its own.
    is_table: bool,
}

impl LinkEnd {
    fn as_node(&self) -> Node<'_> {
        Node { name: &self.node, is_table: self.column.is_some() }
    }

    /// What an arrow's label calls this end.
    fn label(&self) -> &str {
        self.column.as_ref().unwrap_or(&self.node)
    }
}

/// Tables as nodes, and an arrow for each pair of columns, in the direction of greater containment.
pub fn draw(links: &[Link], format: GraphFormat) -> String {
    let arrows = strongest_of_each_pair(links);
    let mut nodes = Vec::new();
    for arrow in &arrows {
        nodes.push(arrow.from.as_node());
        nodes.push(arrow.to.as_node());
    }
    nodes.sort();
    nodes.dedup();

    // A node's id is its place in that order.
    let id_of = |end: &LinkEnd| nodes.partition_point(|node| *node < end.as_node());
    let mut text = String::from(format.opening());
    for (id, node) in nodes.iter().enumerate() {
        text += &format.node_line(id, node.name);
    }
    for arrow in arrows {
        text += &format.arrow_line(id_of(&arrow.from), id_of(&arrow.to), arrow);
    }
    text + format.closing()
}

/// Of the links between two ends, in either direction, the first with the greatest containment.
fn strongest_of_each_pair(links: &[Link]) -> Vec<&Link> {
    let mut strongest = BTreeMap::new();
    for link in links {
        let mut ends = [&link.from, &link.to];
        ends.sort();
        let best = strongest.entry(ends).or_insert(link);
        if link.containment > best.containment {
            *best = link;
        }
    }
    strongest.into_values().collect()
}

impl GraphFormat {
    fn opening(self) -> &'static str {
        match self {
            Self::Dot => "digraph joins {\n  rankdir=LR;\n  node [shape=box];\n",
            Self::Mermaid => "flowchart LR\n",
        }
    }

    fn node_line(self, id: usize, name: &str) -> String {
        let label = self.escape(name);
        match self {
            Self::Dot => format!("  n{id} [label=\"{label}\"];\n"),
            Self::Mermaid => format!("  n{id}[\"{label}\"]\n"),
        }
    }

    fn arrow_line(self, from_id: usize, to_id: usize, link: &Link) -> String {
        let from = self.escape(link.from.label());
        let to = self.escape(link.to.label());
        let label = format!("{from} ~ {to} ({:.2})", link.containment);
        match self {
            Self::Dot => format!("  n{from_id} -> n{to_id} [label=\"{label}\"];\n"),
            Self::Mermaid => format!("  n{from_id} -->|\"{label}\"| n{to_id}\n"),
        }
    }

    fn closing(self) -> &'static str {
        match self {
            Self::Dot => "}\n",
            Self::Mermaid => "",
        }
    }

    fn escape(self, name: &str) -> String {
        match self {
            Self::Dot => dot_text(name),
            Self::Mermaid => mermaid_text(name),
        }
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

fn dot_text(name: &str) -> String {
    name.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").chars().map(printable).collect()
}

/// A label is read as Markdown and as HTML, so all that is not plainly inside a word is an entity.
fn mermaid_text(name: &str) -> String {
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

#[cfg(test)]
mod tests {
    use super::*;

    fn column(table: &str, name: &str) -> LinkEnd {
        LinkEnd { node: table.into(), column: Some(name.into()) }
    }

    #[test]
    fn a_pair_of_columns_gets_one_arrow() {
        let links = [
            Link { from: column("s.a", "x"), to: column("s.b", "y_z"), containment: 0.5 },
            Link { from: column("s.b", "y_z"), to: column("s.a", "x"), containment: 0.9 },
        ];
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
