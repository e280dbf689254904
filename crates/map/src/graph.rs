//! The drawing of `join_graph`: related sets as Graphviz DOT or Mermaid text. It is released, and stays as it is.

use std::collections::BTreeMap;

use crate::escape::{dot_text, mermaid_text};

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
}
