//! What a proposal adds to the keys that are known. Beside a key, most joins on shared values are detours.

use koios_base::Result;

use crate::database::Tally;
use crate::keys::{CompositeKey, KeyFinder, Parent};
use crate::probe::Probe;
use crate::proposal::{Proposal, Reason};
use crate::table::{ColumnId, TableColumn};

const NEARLY_ALL: f64 = 0.9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// No key says anything about it.
    Independent,
    /// The left column has a key, which is the likelier join.
    BesideKey,
    /// It follows from keys. Both sides then use the same identifiers, and values that differ mean different things.
    Implied,
    /// A key is the better way between the two tables.
    Redundant,
}

/// The keys that a left column is part of.
pub struct KnownKeys<'a, 'e> {
    pub finder: &'a KeyFinder<'a, 'e>,
    pub left: &'a TableColumn,
    pub probe: &'a Probe,
    pub parents: &'a [Parent],
    pub composites: Vec<&'a CompositeKey>,
}

impl Standing {
    /// What is left of the score of a join.
    pub fn discount(self) -> f64 {
        match self {
            Self::Independent => 1.0,
            Self::BesideKey | Self::Implied => 0.85,
            Self::Redundant => 0.45,
        }
    }

    /// What it says against a join, in plain words.
    pub fn words(self) -> Option<&'static str> {
        match self {
            Self::Independent => None,
            Self::BesideKey => Some("against: the column has a key, which is the likelier join"),
            Self::Implied => Some("against: it follows from a key"),
            Self::Redundant => Some("against: a key is the better way between the two tables"),
        }
    }

    pub fn allows_link(self) -> bool {
        matches!(self, Self::Independent | Self::BesideKey)
    }
}

impl KnownKeys<'_, '_> {
    pub fn standing(&self, proposal: &Proposal) -> Result<Standing> {
        let right = &proposal.right;
        match proposal.reason {
            Reason::Child(_) => return Ok(Standing::Implied),
            Reason::Parent(_) if self.composites.iter().any(|key| self.is_qualifier_in(key)) => {
                return Ok(Standing::Implied);
            }
            Reason::Parent(_) if right.role().is_tables_key() => return Ok(Standing::Independent),
            _ => {}
        }

        // Such as the address on an invoice, which is a copy of its customer's.
        if !right.role().is_tables_key() && self.finder.joins_by_name(self.left, right)? {
            return Ok(Standing::Redundant);
        }
        if let Reason::Parent(_) = proposal.reason {
            return Ok(Standing::Independent);
        }
        if self.is_reached_by_equality(proposal) || self.has_better_end(proposal)? {
            return Ok(Standing::Redundant);
        }
        for parent in self.parents.iter().filter(|parent| parent.is_believed()) {
            if parent.column.id.table == right.id.table
                || self.finder.has_named_child(&right.table, right.id, &parent.column)?
            {
                return Ok(Standing::Redundant);
            }
            if self.finder.refers_to(right, parent.column.id)?.is_some() {
                return Ok(Standing::Implied);
            }
        }
        Ok(if !self.composites.is_empty() {
            Standing::Redundant
        } else if self.parents.first().is_some_and(Parent::is_believed) {
            Standing::BesideKey
        } else {
            Standing::Independent
        })
    }

    /// Whether another column of the right table has the values as they are, so that no link is needed.
    fn is_reached_by_equality(&self, proposal: &Proposal) -> bool {
        let right = proposal.right.id;
        let has_them = |holder: &Tally| self.probe.share(holder.equal) >= NEARLY_ALL;
        let from_table = self.probe.holders.partition_point(|holder| holder.column.table < right.table);
        let of_table = self.probe.holders[from_table..].iter().take_while(|holder| holder.column.table == right.table);
        let holding: Vec<ColumnId> = of_table.filter(|holder| has_them(holder)).map(|holder| holder.column).collect();
        proposal.respelled > 0.0 && !holding.is_empty() && !holding.contains(&right)
    }

    /// Whether the right column plainly refers to something: the join to write is then with that, or is that key.
    fn has_better_end(&self, proposal: &Proposal) -> Result<bool> {
        let right = &proposal.right;
        // Two lists of things that are both keyed by `name` are each an end in its own right.
        let is_own_list = |parent: &Parent| {
            right.role().is_tables_key() && parent.agreement.is_generic && !parent.agreement.is_pointed()
        };
        if let Some(parent) =
            self.finder.parents(right)?.first().filter(|parent| parent.is_believed() && !is_own_list(parent))
            && self.finder.is_named_after(right, &parent.column)?
        {
            return Ok(true);
        }
        if !proposal.agreement.is_same_name && !self.finder.is_named_after(right, self.left)? {
            return Ok(false);
        }
        let leads_here = |key: &CompositeKey| key.is_believed() && key.right[0].id.table == self.left.id.table;
        Ok(self.finder.composites_around(right)?.iter().any(leads_here))
    }

    /// Whether the left column is only part of the name of a parent's row, as a country is of that of a city, in every
    /// row where it is filled. Its own key then follows from the parent's. A tenant's column is in many keys, and in
    /// its own right.
    fn is_qualifier_in(&self, key: &CompositeKey) -> bool {
        let is_tenant = key.has_same_names && self.composites.len() > 1;
        !is_tenant && key.left.iter().all(|part| part.profile.nulls <= self.left.profile.nulls)
    }
}
