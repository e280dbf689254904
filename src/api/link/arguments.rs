//! The arguments of `koios.link`, checked.

use koios_base::{Error, ErrorKind, Result};
use koios_link::Cardinality;

use crate::api::arguments::{self, invalid};
use crate::catalog::access::Need;
use crate::catalog::collections::Collection;
use crate::catalog::models::ModelInfo;
use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::pg::{Oid, text};
use crate::session::Session;
use crate::sources::{self, JoinSide};

/// Each column is compared on its own, so time and memory grow with their number.
const MAX_COLUMNS: usize = 32;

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

impl LinkArguments {
    pub fn read(call: &Call, session: &Session) -> Result<Self> {
        let mut left = side(call, "left")?;
        let mut right = side(call, "right")?;
        let min_precision = min_precision(call)?;
        let cardinality = if call.next("one_to_one")? { Cardinality::OneToOne } else { Cardinality::ManyToOne };
        let weights: Option<Vec<Option<f64>>> = call.next("weights")?;
        let weights = weights.map(|weights| checked_weights(weights, &left, &right)).transpose()?;
        arguments::blocking_columns(call, &mut left, &mut right)?;
        let bridges = match call.next::<Option<String>>("bridges")? {
            None => BridgeChoice::BuiltIn,
            Some(name) if name == NO_BRIDGES => BridgeChoice::None,
            Some(name) => BridgeChoice::BuiltInAnd(Box::new(session.collection(&name, Need::Usage)?)),
        };
        let decisions: Option<Oid> = call.next("decisions")?;
        let decisions = decisions.map(|table| sources::find_table(table, "decisions")).transpose()?;
        let model = match call.next::<Option<String>>("model")? {
            Some(name) => session.model(&name, Need::Usage)?,
            None => ModelInfo::standard(),
        };
        Ok(Self { left, right, min_precision, cardinality, weights, bridges, decisions, model })
    }
}

/// The names in `list`: that of one column of `table` as it is stored or, failing that, a list as in SQL.
pub fn column_names(table: &Relation, list: &str) -> Option<Vec<String>> {
    if table.find_column(list).is_some() {
        return Some(vec![list.to_owned()]);
    }
    text::split_identifiers(list).filter(|names| !names.is_empty())
}

/// The next two arguments, called `{name}_table` and `{name}_columns`.
fn side(call: &Call, name: &str) -> Result<JoinSide> {
    let table = arguments::table(call, name)?;
    let argument = format!("{name}_columns");
    let list: String = call.next(&argument)?;
    let missing = |column: &str| {
        ErrorKind::UndefinedColumn
            .with(format!("{argument}: column {} of {} does not exist", Error::excerpt(column), table.qualified_name()))
            .hint("Give one column's name as it is stored, or a list as in SQL: 'name, \"Post Code\"'.")
    };
    let names = column_names(&table, &list).ok_or_else(|| missing(&list))?;
    if names.len() > MAX_COLUMNS {
        return Err(ErrorKind::LimitExceeded
            .with(format!("{argument} lists more than {MAX_COLUMNS} columns"))
            .hint("Keep those that say most about which thing a row is."));
    }
    let values =
        names.iter().map(|name| table.find_column(name).ok_or_else(|| missing(name))).collect::<Result<_>>()?;
    Ok(JoinSide { table, block: Vec::new(), values })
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
