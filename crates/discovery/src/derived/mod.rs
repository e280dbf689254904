//! References that no `=` on two columns can follow: reformatted keys, polymorphic columns, and fields of JSON.
//!
//! Each derives some values from a column, and those look for a parent as a column's own would.

mod cast;
mod json;
mod operand;
mod polymorphic;
mod search;
mod spellings;

use koios_base::Result;

pub use self::json::of_document;
pub use self::operand::Operand;
pub use self::search::Reference;
use crate::keys::KeyFinder;
use crate::table::TableColumn;

/// The believed references of `column` that join more rightly than its own values do.
pub fn of_column(finder: &KeyFinder, column: &TableColumn) -> Result<Vec<Reference>> {
    let is_declared = column.table.foreign_keys.iter().any(|key| key.columns.contains(&column.id));
    if is_declared || column.profile.is_array || column.size == 0 {
        return Ok(Vec::new());
    }
    let arms = polymorphic::arms(finder, column)?;
    if !arms.is_empty() {
        return Ok(arms);
    }
    Ok(search::reformatted(finder, column)?.into_iter().collect())
}
