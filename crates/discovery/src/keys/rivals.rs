//! Rules out the candidates that hold a child's values only because of how they stand to it, or to each other.

use std::cmp::Reverse;

use koios_base::Control;

use super::candidates::Candidate;
use super::child::Child;
use crate::names::Names;
use crate::table::TableColumn;

/// A table with the same key and so many times fewer rows is a subtype, if it holds so many values of the child.
const SUBTYPE_RATIO: u32 = 4;
const LEAST_VALUES_IN_SUBTYPE: u32 = 3;

/// Why a candidate is not the parent.
#[derive(Clone)]
pub enum Veto {
    /// It is the same column in a copy of the child's table, or in its original.
    OwnCopy,
    /// It refers to the child, if anything.
    Backwards,
    CopyOf(TableColumn),
    /// It only passes on the values of that column.
    SideTableOf(TableColumn),
    /// That column holds the values too, and far fewer others.
    WiderThan(TableColumn),
}

impl Veto {
    pub fn words(&self) -> String {
        match self {
            Self::OwnCopy => "one of the two tables is a copy of the other".into(),
            Self::Backwards => "that column is likelier to refer to this one".into(),
            Self::CopyOf(other) => format!("that table is a copy of {}", other.table.sql_name),
            Self::SideTableOf(other) => format!("that column itself refers to {}", other.table.sql_name),
            Self::WiderThan(other) => format!("all values are in the part of it that is {}", other.table.sql_name),
        }
    }
}

pub fn rule_out(child: &Child, candidates: &mut [Candidate], control: &Control) {
    for candidate in candidates.iter_mut() {
        candidate.veto = by_child(child, candidate);
    }
    // Subtypes come last, so that they are judged among the tables that are left.
    let is_subtype = |narrow: &Candidate, wide: &Candidate| {
        child.size >= LEAST_VALUES_IN_SUBTYPE
            && narrow.column.role().is_tables_key()
            && narrow.column.size.saturating_mul(SUBTYPE_RATIO) <= wide.column.size
            && narrow.holder.tally.equal >= wide.holder.tally.equal
            && narrow.holder.agreement.is_same_own_name()
    };
    candidates.sort_by_key(|candidate| (Reverse(candidate.column.size), candidate.column.id));
    let count = candidates.len();
    let pairs = || control.cancellable((0..count).flat_map(|own| (0..count).map(move |other| [own, other])));
    for places in pairs() {
        let Some([own, other]) = open_pair(candidates, places) else { continue };
        if is_copy_of(child, own, other) {
            own.veto = Some(Veto::CopyOf(other.column.clone()));
        }
    }
    for places in pairs() {
        let Some([own, other]) = open_pair(candidates, places) else { continue };
        if other.holder.tally.equal >= own.holder.tally.equal && !is_subtype(own, other) && passes_on(own, other) {
            own.veto = Some(Veto::SideTableOf(other.column.clone()));
        }
    }
    for places in pairs() {
        let Some([own, other]) = open_pair(candidates, places) else { continue };
        if is_subtype(own, other) && passes_on(own, other) {
            own.holder.agreement.mention = other.holder.agreement.mention;
            other.veto = Some(Veto::WiderThan(own.column.clone()));
        }
    }
}

/// Two candidates in different tables, neither of which is ruled out yet.
fn open_pair(candidates: &mut [Candidate], places: [usize; 2]) -> Option<[&mut Candidate; 2]> {
    let [a, b] = candidates.get_disjoint_mut(places).ok()?;
    (a.veto.is_none() && b.veto.is_none() && a.column.id.table != b.column.id.table).then_some([a, b])
}

fn by_child(child: &Child, candidate: &Candidate) -> Option<Veto> {
    let column = child.column.as_ref()?;
    let parent = &candidate.column;
    if parent.id.table == column.id.table {
        return None;
    }
    let is_many_to_key = !column.is_unique() && parent.role().is_tables_key();
    if column.name == parent.name && !is_many_to_key && column.table.is_shaped_like(&parent.table) {
        // A subtype may have little but the key, which is then named after its parent.
        let is_named_for_parent = candidate.holder.agreement.is_plain() && !child.names.is_own_identifier();
        if !is_named_for_parent || child.names.table_adds_to(&candidate.holder.names).is_some() {
            return Some(Veto::OwnCopy);
        }
    }
    let is_backwards = column.is_unique() && !is_lower((column, &child.names), (parent, &candidate.holder.names));
    is_backwards.then_some(Veto::Backwards)
}

/// Of two unique columns with the same values, whether the first is the one that refers.
fn is_lower(first: (&TableColumn, &Names), second: (&TableColumn, &Names)) -> bool {
    let standing = |(column, names): (&TableColumn, &Names), other: &Names| {
        let is_named = other.agreement(names).is_plain();
        let role = column.role();
        (role.is_tables_key(), is_named, column.size, role, column.table.columns.len(), Reverse(column.id))
    };
    let (of_first, of_second) = (standing(first, second.1), standing(second, first.1));
    // A table's key may also refer to a larger unique column that is not the other table's key.
    of_first < of_second || (of_first.2 < of_second.2 && of_second.1 >= of_first.1)
}

fn is_copy_of(child: &Child, copy: &Candidate, original: &Candidate) -> bool {
    let is_alike = copy.column.name == original.column.name
        && match copy.holder.names.table_adds_to(&original.holder.names) {
            Some(0) => true,
            Some(_) => copy.column.table.is_shaped_like(&original.column.table),
            None => false,
        };
    let standing = |candidate: &Candidate| {
        let Candidate { column, holder, .. } = candidate;
        let is_near = column.table.schema == child.table.schema;
        let is_longer = holder.names.table_adds_to(&original.holder.names).is_some_and(|added| added > 0);
        (
            holder.tally.equal,
            holder.agreement.closeness(),
            is_near,
            !is_longer,
            column.role(),
            column.size,
            Reverse(column.id),
        )
    };
    is_alike && standing(copy) < standing(original)
}

/// Whether `side` refers to `main`, and the child is not named after the table of `side` rather than that of `main`.
fn passes_on(side: &Candidate, main: &Candidate) -> bool {
    let is_named = |candidate: &Candidate| candidate.holder.agreement.is_plain();
    if side.column.size > main.column.size
        || (is_named(side) && side.holder.agreement.closeness() > main.holder.agreement.closeness())
    {
        return false;
    }
    let keys = &side.column.table.foreign_keys;
    if keys.iter().any(|key| key.columns == [side.column.id] && key.referenced == [main.column.id]) {
        return true;
    }
    let agreement = side.holder.names.agreement(&main.holder.names);
    let names_main = agreement.is_plain() && !side.holder.names.is_own_identifier();
    (names_main || agreement.is_same_own_name())
        && main.column.role().is_tables_key()
        && is_lower((&side.column, &side.holder.names), (&main.column, &main.holder.names))
}
