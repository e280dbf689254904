//! Proposes the columns that share values with a left column, in its spelling or in another.

use koios_base::Result;

use crate::bridged;
use crate::database::Tally;
use crate::explorer::Explorer;
use crate::information::LEAST_TELLING_INTEGER;
use crate::integers::Gaps;
use crate::names::{Agreement, Names};
use crate::probe::Probe;
use crate::proposal::{Overlap, Proposal, Reason, hope};
use crate::table::{ColumnId, TableColumn};

/// The profiles of so many columns are read, and of more if more are asked for.
const CANDIDATES: usize = 24;

/// Values that say less than this together are flags.
const LEAST_INFORMATION: f64 = 2.0;

/// Identifiers with one name and so many values in common are the same thing, even if they are small.
const LEAST_IDENTIFIERS: f64 = 20.0;

/// Integers whose names do not agree must be nearly all there.
const LEAST_SHARE_WITHOUT_NAMES: f64 = 0.9;

/// Fewer days or years than this are no series.
const LEAST_TIMES: f64 = 20.0;

/// A column that has partners, before its profile is known.
struct Holder {
    column: ColumnId,
    /// The share of the left values that fold like one of its own.
    equal: f64,
    /// The share that have another partner.
    respelled: f64,
    may_be_bridged: bool,
    reason: Reason,
    agreement: Agreement,
}

impl Holder {
    fn overlap(&self, probe: &Probe, left: &TableColumn) -> Overlap {
        let coverage = (self.equal + self.respelled).min(1.0);
        let information = match self.reason {
            Reason::Integers(information) => information,
            Reason::Times => information_of_times(self.equal * f64::from(left.size)),
            // A code says as much as the name that it stands for.
            _ => (self.equal * probe.information + self.respelled * probe.values.len() as f64) * unsampled(probe, left),
        };
        Overlap { coverage, information, multiplies_rows: false }
    }
}

/// At least `count` proposals if there are so many, in no order. None promises much less than `least_score`.
pub fn propose(explorer: &Explorer, left: &TableColumn, count: usize, least_score: f64) -> Result<Vec<Proposal>> {
    let Some(names) = explorer.names(left.id)? else { return Ok(Vec::new()) };
    let probe = explorer.probe(left)?;
    let is_series = probe.are_times && f64::from(left.size) >= LEAST_TIMES;
    if !is_series && !probe.are_integers && !probe.can_be_respelled && probe.information < LEAST_INFORMATION {
        return Ok(Vec::new());
    }
    let mut holders = if is_series {
        holders_of_times(explorer, left, &names, &probe)?
    } else if probe.are_integers {
        holders_of_integers(explorer, left, &names, &probe)?
    } else {
        holders_of_text(explorer, &probe)?
    };

    let best_case =
        |holder: &Holder| hope(holder.overlap(&probe, left).score(None, Agreement::TELLING), holder.respelled);
    holders.retain(|holder| holder.column.table != left.id.table && best_case(holder) >= least_score);
    let mut ranked = Vec::new();
    for mut holder in holders {
        let Some(right_names) = explorer.names(holder.column)? else { continue };
        holder.agreement = names.agreement(&right_names);
        ranked.push((holder.overlap(&probe, left).score(None, holder.agreement), holder));
    }
    ranked.sort_by(|(a, of_a), (b, of_b)| {
        b.total_cmp(a).then(of_b.equal.total_cmp(&of_a.equal)).then(of_a.column.cmp(&of_b.column))
    });
    ranked.truncate(count.saturating_add(CANDIDATES));

    explorer.load(ranked.iter().map(|(_, holder)| holder.column.table))?;
    let mut proposals = Vec::new();
    for (_, holder) in ranked {
        let Some(right) = explorer.column(holder.column)?.filter(|right| left.can_join(right)) else { continue };
        let overlap = Overlap { multiplies_rows: !right.is_unique(), ..holder.overlap(&probe, left) };
        let Holder { reason, agreement, respelled, may_be_bridged, .. } = holder;
        proposals.push(Proposal {
            promise: overlap.score(Some(&right), agreement),
            right,
            reason,
            agreement,
            respelled,
            may_be_bridged,
        });
    }
    Ok(proposals)
}

/// Shared days or years say little each, since any two ranges of them may overlap.
pub fn information_of_times(shared: f64) -> f64 {
    shared / 2.0
}

/// The series and calendars that have the left column's days or years. Years must be called alike, being numbers too.
fn holders_of_times(explorer: &Explorer, left: &TableColumn, names: &Names, probe: &Probe) -> Result<Vec<Holder>> {
    let mut holders = Vec::new();
    for tally in &probe.holders {
        let equal = probe.share(tally.equal);
        let Some(right_names) = explorer.names(tally.column)? else { continue };
        let agreement = names.agreement(&right_names);
        if equal * f64::from(left.size) >= LEAST_TIMES && (agreement.is_telling() || !probe.are_integers) {
            let reason = Reason::Times;
            holders.push(Holder {
                column: tally.column,
                equal,
                respelled: 0.0,
                may_be_bridged: false,
                reason,
                agreement,
            });
        }
    }
    explorer.load(holders.iter().map(|holder| holder.column.table))?;
    let mut series = Vec::new();
    for holder in holders {
        let Some(right) = explorer.column(holder.column)? else { continue };
        // A series may have row numbers in front of its days.
        if right.role().is_tables_key() || (right.is_unique() && holder.agreement.is_telling()) {
            series.push(holder);
        }
    }
    Ok(series)
}

/// How many of the column's values each one of the sample stands for.
fn unsampled(probe: &Probe, left: &TableColumn) -> f64 {
    if probe.is_whole { 1.0 } else { f64::from(left.size) / probe.values.len() as f64 }
}

fn holders_of_text(explorer: &Explorer, probe: &Probe) -> Result<Vec<Holder>> {
    let holder = |column, equal, respelled| Holder {
        column,
        equal,
        respelled,
        may_be_bridged: false,
        reason: Reason::Values,
        agreement: Agreement::default(),
    };
    let of_tally =
        |tally: &Tally| holder(tally.column, probe.share(tally.equal), probe.share(tally.matched - tally.equal));
    let mut holders: Vec<Holder> = probe.holders.iter().map(of_tally).collect();
    for (column, renamed) in bridged::by_built_in(explorer, probe)? {
        let place = probe.holders.binary_search_by_key(&column, |tally| tally.column).unwrap_or_else(|_| {
            holders.push(holder(column, 0.0, 0.0));
            holders.len() - 1
        });
        let holder = &mut holders[place];
        holder.may_be_bridged = true;
        holder.respelled = holder.respelled.max(renamed).min(1.0 - holder.equal);
    }
    Ok(holders)
}

fn holders_of_integers(explorer: &Explorer, left: &TableColumn, names: &Names, probe: &Probe) -> Result<Vec<Holder>> {
    let is_counter = left.is_unique() && probe.is_dense(left.size);
    if is_counter {
        return Ok(Vec::new());
    }
    let columns: Vec<ColumnId> = probe.holders.iter().map(|holder| holder.column).collect();
    let gaps = Gaps::of(probe, LEAST_TELLING_INTEGER, &columns, explorer.database)?;
    let is_identifier = f64::from(left.size) >= LEAST_IDENTIFIERS && is_foreign_identifier(explorer, left, names)?;
    let mut holders = Vec::new();
    for tally in &probe.holders {
        let equal = probe.share(tally.equal);
        let by_gaps = gaps.odds(tally.column, equal);
        if by_gaps == 0.0 && !is_identifier {
            continue;
        }
        let Some(right_names) = explorer.names(tally.column)? else { continue };
        let agreement = names.agreement(&right_names);
        let information =
            if is_identifier && agreement.is_same_name && equal * f64::from(left.size) >= LEAST_IDENTIFIERS {
                LEAST_IDENTIFIERS
            } else if agreement.is_telling() || equal >= LEAST_SHARE_WITHOUT_NAMES {
                by_gaps
            } else {
                continue;
            };
        let reason = Reason::Integers(information);
        holders.push(Holder { column: tally.column, equal, respelled: 0.0, may_be_bridged: false, reason, agreement });
    }
    Ok(holders)
}

/// Whether the column is named like its table's key, without being that key: `batch_id` beside `id`.
fn is_foreign_identifier(explorer: &Explorer, column: &TableColumn, names: &Names) -> Result<bool> {
    if column.role().is_tables_key() {
        return Ok(false);
    }
    let declared = column.table.declared_keys.iter().flatten().copied();
    let first = column.table.columns.first().map(|first| first.id);
    for key in declared.chain(first).filter(|&key| key != column.id) {
        if explorer.names(key)?.is_some_and(|key_names| names.shares_marker(&key_names)) {
            return Ok(true);
        }
    }
    Ok(false)
}
