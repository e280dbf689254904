//! The arguments of `koios.link` and `koios.link_rows`, checked.

use koios_base::{ErrorKind, Result};
use koios_link::Cardinality;

use crate::api::arguments::{self, invalid};
use crate::api::column_lists;
use crate::catalog::access::Need;
use crate::catalog::collections::Collection;
use crate::catalog::models::ModelInfo;
use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::session::Session;
use crate::sources::{JoinSide, RowKey};

/// The value of `bridges` that turns all of them off.
const NO_BRIDGES: &str = "none";

/// The bridges that a call may use.
pub enum BridgeChoice {
    None,
    BuiltIn,
    BuiltInAnd(Box<Collection>),
}

pub struct LinkArguments {
    pub left: JoinSide,
    pub right: JoinSide,
    pub min_precision: f64,
    pub cardinality: Cardinality,
    pub weights: Option<Vec<f64>>,
    pub bridges: BridgeChoice,
    pub decisions: Option<Relation>,
    pub model: ModelInfo,
}

/// Those of `koios.link_rows`.
pub struct RowsArguments {
    pub link: LinkArguments,
    pub keys: [RowKey; 2],
    pub best_n: usize,
    pub synonyms: Option<Relation>,
}

impl LinkArguments {
    /// Those of `koios.link`.
    pub fn read(call: &Call, session: &Session) -> Result<Self> {
        let mut left = side(call, "left")?;
        let mut right = side(call, "right")?;
        let min_precision = min_precision(call)?;
        let cardinality = cardinality(call)?;
        let weights = weights(call, &left, &right)?;
        arguments::blocking_columns(call, &mut left, &mut right)?;
        let bridges = bridges(call, session)?;
        let decisions = arguments::optional_table(call, "decisions")?;
        Ok(Self { left, right, min_precision, cardinality, weights, bridges, decisions, model: model(call, session)? })
    }
}

impl RowsArguments {
    pub fn read(call: &Call, session: &Session) -> Result<Self> {
        let mut left = side(call, "left")?;
        let mut right = side(call, "right")?;
        let min_precision = min_precision(call)?;
        let best_n = arguments::count(call, "best_n")?;
        let cardinality = cardinality(call)?;
        let keys =
            [column_lists::key(call, &left.table, "left_key")?, column_lists::key(call, &right.table, "right_key")?];
        left.block = column_lists::optional(call, &left.table, "left_block")?;
        right.block = column_lists::optional(call, &right.table, "right_block")?;
        arguments::require_paired_blocks(&left, &right)?;
        let weights = weights(call, &left, &right)?;
        let bridges = bridges(call, session)?;
        let synonyms = arguments::optional_table(call, "synonyms")?;
        let decisions = arguments::table_of_ids(call, &keys, "decisions")?;
        let model = model(call, session)?;
        let link = LinkArguments { left, right, min_precision, cardinality, weights, bridges, decisions, model };
        Ok(Self { link, keys, best_n, synonyms })
    }
}

/// The next two arguments, called `{name}_table` and `{name}_columns`.
fn side(call: &Call, name: &str) -> Result<JoinSide> {
    let table = arguments::table(call, name)?;
    Ok(JoinSide { table, block: Vec::new(), values: column_lists::required(call, &table, &format!("{name}_columns"))? })
}

fn cardinality(call: &Call) -> Result<Cardinality> {
    Ok(if call.next("one_to_one")? { Cardinality::OneToOne } else { Cardinality::ManyToOne })
}

fn bridges(call: &Call, session: &Session) -> Result<BridgeChoice> {
    Ok(match call.next::<Option<String>>("bridges")? {
        None => BridgeChoice::BuiltIn,
        Some(name) if name == NO_BRIDGES => BridgeChoice::None,
        Some(name) => BridgeChoice::BuiltInAnd(Box::new(session.collection(&name, Need::Usage)?)),
    })
}

fn model(call: &Call, session: &Session) -> Result<ModelInfo> {
    call.next::<Option<String>>("model")?.map_or(Ok(ModelInfo::standard()), |name| session.model(&name, Need::Usage))
}

fn weights(call: &Call, left: &JoinSide, right: &JoinSide) -> Result<Option<Vec<f64>>> {
    let weights: Option<Vec<Option<f64>>> = call.next("weights")?;
    weights.map(|weights| checked_weights(weights, left, right)).transpose()
}

fn min_precision(call: &Call) -> Result<f64> {
    let min_precision = call.next("min_precision")?;
    if !(0.0..=1.0).contains(&min_precision) {
        let hint = "It is the share of the rows that should be right; 0 returns every best guess.";
        return Err(invalid("min_precision", "between 0 and 1", min_precision, hint));
    }
    Ok(min_precision)
}

fn checked_weights(weights: Vec<Option<f64>>, left: &JoinSide, right: &JoinSide) -> Result<Vec<f64>> {
    let hint = "Give one weight for each pair of columns, or leave weights out to have them found from the data.";
    let Some(weights) = weights.into_iter().collect::<Option<Vec<f64>>>() else {
        return Err(ErrorKind::NullValue.with("weights must not hold NULL").hint(hint));
    };
    let columns = left.values.len();
    if columns != right.values.len() {
        return Err(ErrorKind::InvalidArgument
            .with("weights needs the same number of columns on both sides")
            .hint(hint));
    }
    if weights.len() != columns {
        return Err(invalid("the length of weights", &columns.to_string(), weights.len(), hint));
    }
    if let Some(weight) = weights.iter().find(|weight| !weight.is_finite() || **weight < 0.0) {
        return Err(invalid("each of weights", "a finite number from 0 up", weight, hint));
    }
    if weights.iter().all(|&weight| weight == 0.0) {
        return Err(ErrorKind::InvalidArgument.with("weights must not all be 0").hint(hint));
    }
    Ok(weights)
}
