//! The arguments of `koios.dedupe`, checked.

use std::slice;

use koios_base::Result;

use crate::api::arguments::{self, invalid};
use crate::api::column_lists;
use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::sources::{JoinSide, RowKey};

pub struct DedupeArguments {
    pub source: JoinSide,
    pub min_confidence: f64,
    pub key: RowKey,
    pub synonyms: Option<Relation>,
    pub decisions: Option<Relation>,
    pub previous: Option<Relation>,
}

impl DedupeArguments {
    pub fn read(call: &Call) -> Result<Self> {
        let table = arguments::table(call, "source")?;
        let values = column_lists::required(call, &table, "source_columns")?;
        let min_confidence = min_confidence(call)?;
        let key = column_lists::key(call, &table, "key")?;
        let block = column_lists::optional(call, &table, "block")?;
        let synonyms = arguments::optional_table(call, "synonyms")?;
        let decisions = arguments::table_of_ids(call, slice::from_ref(&key), "decisions")?;
        let previous = arguments::table_of_ids(call, slice::from_ref(&key), "previous")?;
        Ok(Self { source: JoinSide { table, block, values }, min_confidence, key, synonyms, decisions, previous })
    }
}

fn min_confidence(call: &Call) -> Result<f64> {
    let min_confidence = call.next("min_confidence")?;
    if min_confidence > 0.0 && min_confidence <= 1.0 {
        return Ok(min_confidence);
    }
    let hint = "It is the chance from which rows are merged; 1 merges only copies.";
    Err(invalid("min_confidence", "above 0 and at most 1", min_confidence, hint))
}
