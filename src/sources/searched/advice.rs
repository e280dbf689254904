//! The notice that says which indexes would spare `find` its reading of a table.

use crate::pg::relation::{Column, Relation, RelationKind};
use crate::pg::{report, text};

/// The members of a table's family that lack an index.
#[derive(Default)]
pub struct MissingIndexes {
    pub of_terms: Vec<Relation>,
    pub of_block: Vec<Relation>,
}

impl MissingIndexes {
    pub fn is_empty(&self) -> bool {
        self.of_terms.is_empty() && self.of_block.is_empty()
    }

    /// Its hint is nothing but SQL.
    pub fn notice(&self, table: &Relation, columns: &[Column], block: &[Column]) {
        let listed =
            |columns: &[Column]| columns.iter().map(|column| text::quote(&column.name)).collect::<Vec<_>>().join(", ");
        let mut statements = Vec::new();
        for name in to_index(table, &self.of_terms) {
            let terms = listed(columns);
            statements
                .push(format!("CREATE INDEX ON {name} USING gin (koios.terms({terms})) WITH (fastupdate = off);"));
            statements.push(format!("ANALYZE {name};"));
        }
        for name in to_index(table, &self.of_block) {
            statements.push(format!("CREATE INDEX ON {name} ({});", listed(block)));
        }
        let message =
            format!("no index fits ({}) of {}, so koios.find reads the table", listed(columns), table.qualified_name());
        report::notice_once(message, Some(&statements.join(" ")));
    }
}

/// An index of a partitioned table reaches all its partitions, and that of a parent none of its children.
fn to_index(table: &Relation, lacking: &[Relation]) -> Vec<String> {
    if table.kind == RelationKind::Partitioned && !lacking.is_empty() {
        return vec![table.qualified_name()];
    }
    lacking.iter().map(Relation::qualified_name).collect()
}
