//! The rows that `koios.find` returns.

use foldhash::HashSet;
use koios_base::{Control, Result};
use koios_find::{Found, Row};

use super::arguments::Arguments;
use crate::api::link::Why;
use crate::pg::call::Rows;

/// Repeats come in the order of their keys. Only the keys that are returned are checked.
pub fn push(rows: &mut Rows, found: &[Found], arguments: &Arguments, control: &Control) -> Result<()> {
    let Arguments { key, best_n, .. } = arguments;
    let why = Why::of(&arguments.table, &arguments.columns);
    let mut ids = HashSet::default();
    for Found { rows: repeats, confidence, method, why: evidence } in found {
        let keys: Vec<_> = repeats.iter().map(Row::key).collect();
        let order = key.order(&keys, control)?;
        for (place, &repeat) in control.cancellable(order.iter().enumerate().take(best_n - ids.len())) {
            let id = key.id(&keys[repeat])?;
            let is_also_next = order.get(place + 1).is_some_and(|&next| keys[next] == keys[repeat]);
            if is_also_next || !ids.insert(id.clone()) {
                return Err(key.repeated(&id));
            }
            let values: Vec<_> = repeats[repeat].cells().map(|cell| cell.map(|cell| cell.spelling)).collect();
            rows.push(&[&id, &values, confidence, &(ids.len() as i32), &method.name(), &why.json(evidence)])?;
        }
    }
    Ok(())
}
