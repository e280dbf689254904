//! Proposes the columns that a bridge leads to: one that is built in, or a table of the collection.

use foldhash::HashSet;
use koios_base::Result;

use crate::database::Among;
use crate::explorer::Explorer;
use crate::keys::Parent;
use crate::names::Agreement;
use crate::probe::Probe;
use crate::proposal::{Overlap, Proposal, Reason};
use crate::table::{ColumnId, TableColumn};

/// A thing has a hundred names, so only so many values are looked up. A bridge needs three.
const SAMPLE: usize = 16;
const LEAST_VALUES: usize = 3;

/// A column must know one in so many of those by another name.
const VALUES_PER_LEAST_HIT: usize = 8;

/// So many other columns of a parent's table are tried as the far end of a bridge.
const FAR_ENDS: usize = 3;

/// This share of a right column lies in the far end, which must say this much.
const LEAST_CONTAINMENT: f64 = 0.8;
const LEAST_INFORMATION: f64 = 5.0;

/// And it has this share of the far end.
const LEAST_COVERAGE: f64 = 0.5;

/// What is left of a score for a detour through a user's table.
pub const DETOUR: f64 = 0.85;

/// The columns that have other names or codes of the probe's things, each with about what share of them.
pub fn by_built_in(explorer: &Explorer, probe: &Probe) -> Result<Vec<(ColumnId, f64)>> {
    let texts = probe.texts();
    if !probe.can_be_respelled || texts.len() < LEAST_VALUES {
        return Ok(Vec::new());
    }
    let sample = &texts[..texts.len().min(SAMPLE)];
    let own: HashSet<&str> = sample.iter().copied().collect();
    let other_names = explorer.database.other_names(sample)?;
    let other_names: Vec<&str> = other_names.iter().map(AsRef::as_ref).filter(|name| !own.contains(name)).collect();
    if other_names.is_empty() {
        return Ok(Vec::new());
    }
    let least = sample.len().div_ceil(VALUES_PER_LEAST_HIT) as u32;
    let holders = explorer.database.tally(&other_names, least, Among::All)?;
    Ok(holders.iter().map(|holder| (holder.column, f64::from(holder.equal) / sample.len() as f64)).collect())
}

/// The columns that know the rows of `parent`'s table by another of its unique columns.
pub fn by_parent(explorer: &Explorer, left: &TableColumn, parent: &Parent) -> Result<Vec<Proposal>> {
    let probe = explorer.probe(left)?;
    let near_end = &parent.column;
    if !probe.can_be_respelled || near_end.id.table == left.id.table {
        return Ok(Vec::new());
    }
    let is_far_end =
        |column: &TableColumn| column.id != near_end.id && column.is_unique() && column.sql_type.family.is_text();

    let mut proposals = Vec::new();
    for far_end in TableColumn::all_of(&near_end.table).filter(is_far_end).take(FAR_ENDS) {
        let far_probe = explorer.probe(&far_end)?;
        if !far_probe.can_be_respelled || far_probe.information < LEAST_INFORMATION {
            continue;
        }
        for holder in &far_probe.holders {
            let coverage = far_probe.share(holder.equal);
            let lies_within = coverage * f64::from(far_end.size) >= LEAST_CONTAINMENT * f64::from(holder.size);
            let is_elsewhere = ![left.id.table, near_end.id.table].contains(&holder.column.table);
            let is_direct = probe.holder(holder.column).is_some();
            if coverage < LEAST_COVERAGE || !lies_within || !is_elsewhere || is_direct {
                continue;
            }
            let Some(right) = explorer.column(holder.column)?.filter(|right| left.can_join(right)) else { continue };
            let information = coverage * f64::from(left.size);
            let overlap = Overlap { coverage, information, multiplies_rows: !right.is_unique() };
            proposals.push(Proposal {
                promise: DETOUR * overlap.score(Some(&right), Agreement::default()),
                right,
                reason: Reason::Bridge([near_end.id, far_end.id]),
                agreement: Agreement::default(),
                respelled: coverage,
                may_be_bridged: true,
            });
        }
    }
    Ok(proposals)
}
