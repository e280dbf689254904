//! Who may see the set of a column. This is the one place that decides it.

use koios_base::Result;
use koios_engine::Source;

use super::views::Prospect;
use crate::catalog::access::role_ref;
use crate::catalog::column_ref::ColumnRef;
use crate::pg::Oid;
use crate::pg::relation::Relation;

/// The `reader` of a set that was read for the running call. No stored set has it.
pub(super) const READ_FOR_THIS_CALL: i64 = -2;

/// What a role gets of a stored set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Visibility {
    Hidden,
    /// The stored values.
    Stored,
    /// Only what it can read in the column now, since row security picks the rows, or it is masked.
    ReadAgain,
}

pub fn visibility(role: Oid, source: Source) -> Result<Visibility> {
    if source.column == 0 || source.reader == READ_FOR_THIS_CALL {
        return Ok(Visibility::Stored);
    }
    let column = ColumnRef(source.column);
    let Some(table) = Relation::open(column.table()).filter(|table| table.may_select(role, column.column())) else {
        return Ok(Visibility::Hidden);
    };
    let is_anothers_view = table.kind.is_computed() && source.reader != role_ref(role);
    if is_anothers_view {
        return Ok(Visibility::Hidden);
    }
    if table.filters_rows_for(role) {
        return Ok(Visibility::ReadAgain);
    }
    if source.reader == 0 {
        return Ok(Visibility::Stored);
    }
    if source.reader != role_ref(role) {
        return Ok(Visibility::Hidden);
    }
    let prospect = Prospect::of(&table, role)?;
    Ok(match prospect {
        Prospect { is_denied: true, .. } => Visibility::Hidden,
        _ if prospect.is_filtered() => Visibility::ReadAgain,
        _ => Visibility::Stored,
    })
}

/// Whether `role` may see the stored values of a set from `source`.
pub fn may_read(role: Oid, source: Source) -> bool {
    visibility(role, source) == Ok(Visibility::Stored)
}

/// Whether `role` may learn that the stored set has come, changed or gone.
pub(super) fn may_know_of(role: Oid, source: Source) -> Result<bool> {
    Ok(match visibility(role, source)? {
        Visibility::Hidden => false,
        Visibility::Stored => true,
        Visibility::ReadAgain => source.reader == role_ref(role),
    })
}
