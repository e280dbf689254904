//! The column `why` of a result.

use koios_matcher::ColumnEvidence;
use serde_json::json;

use crate::pg::datum::Jsonb;
use crate::pg::relation::Relation;

/// The names under which the columns' evidence is shown.
pub struct Why(Vec<String>);

impl Why {
    pub fn of(table: &Relation, columns: &[i16]) -> Self {
        Self(columns.iter().filter_map(|&number| table.column(number)).map(|column| column.name).collect())
    }

    /// For columns that are compared as one text.
    pub fn joined(self) -> Self {
        Self(vec![self.0.join(", ")])
    }

    pub fn json(&self, evidence: &[ColumnEvidence]) -> Jsonb {
        let entry = |(name, column): (&String, &ColumnEvidence)| {
            // Adding zero turns -0 into 0.
            let weight = (f64::from(column.weight) * 10.0).round() / 10.0 + 0.0;
            (name.clone(), json!({ "verdict": column.verdict.words(), "weight": weight }))
        };
        Jsonb(self.0.iter().zip(evidence).map(entry).collect())
    }
}
