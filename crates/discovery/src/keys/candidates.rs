//! Finds the unique columns that a child may refer to, and measures the signals of each.

use std::cmp::Reverse;
use std::rc::Rc;

use koios_base::Result;

use super::child::Child;
use super::habits::Lessons;
use super::hierarchy;
use super::rivals::{self, Veto};
use super::signal::{Signal, Signals};
use crate::database::{Among, Tally};
use crate::directory::MOST_HOLDERS;
use crate::explorer::Explorer;
use crate::integers::{Gaps, Reach};
use crate::names::{Agreement, Names};
use crate::table::{ColumnId, KeyRole, TableColumn};

/// A parent holds at least this share of the values.
const LEAST_CONTAINMENT: f64 = 0.6;

/// Where names say nothing, the values must give these log-odds for a column to be looked at.
const LEAST_EVIDENCE: f64 = 1.5;

/// Further evidence of one kind adds nothing.
const MOST_EVIDENCE: f64 = 20.0;

/// The profiles of so many columns are read.
const MOST_CANDIDATES: usize = 32;

/// A column that holds the values, before its profile is known.
pub struct Holder {
    pub tally: Tally,
    pub names: Rc<Names>,
    pub agreement: Agreement,
    pub evidence: Evidence,
}

/// The log-odds against its holding them by chance, by where they come from.
#[derive(Default)]
pub struct Evidence {
    text: f64,
    gaps: f64,
    end: f64,
}

pub struct Candidate {
    pub column: TableColumn,
    pub holder: Holder,
    /// Set if it cannot be the parent, whatever its signals.
    pub veto: Option<Veto>,
}

impl Evidence {
    pub fn total(&self) -> f64 {
        self.text + self.gaps + self.end
    }
}

pub fn find(explorer: &Explorer, child: &Child, lessons: &Lessons) -> Result<Vec<Candidate>> {
    let holders = likeliest_holders(explorer, child, lessons)?;
    explorer.load(holders.iter().map(|holder| holder.tally.column.table))?;
    let mut candidates = Vec::new();
    for holder in holders {
        let Some(column) = explorer.column(holder.tally.column)? else { continue };
        let stored = child.column.as_ref().filter(|_| child.is_as_stored);
        // Two columns that tell the rows of one table apart are two names for them.
        let is_alias = column.id.table == child.table.id && child.tells_rows_apart();
        if column.is_unique() && !is_alias && stored.is_none_or(|stored| stored.can_join(&column)) {
            candidates.push(Candidate { column, holder, veto: None });
        }
    }
    rivals::rule_out(child, &mut candidates, explorer.control);
    Ok(candidates)
}

fn likeliest_holders(explorer: &Explorer, child: &Child, lessons: &Lessons) -> Result<Vec<Holder>> {
    let probe = &child.probe;
    let own_agreement = child.names.agreement(&child.names);
    let is_named_for_own_table = child.tells_rows_apart() && own_agreement.is_plain();
    let mut holders = Vec::new();
    let taught = taught_holders(explorer, child, lessons)?;
    for &tally in probe.holders.iter().chain(&taught).filter(|tally| probe.share(tally.equal) >= LEAST_CONTAINMENT) {
        let Some(names) = explorer.names(tally.column)? else { continue };
        let text = if probe.are_integers { 0.0 } else { probe.information * probe.share(tally.equal) };
        let evidence = Evidence { text, ..Evidence::default() };
        let mut agreement = child.names.agreement(&names);
        // `order_type_id` in `order_types` is named after that table, and not after `orders`.
        if is_named_for_own_table && agreement.closeness() < own_agreement.closeness() {
            agreement.mention = None;
        }
        holders.push(Holder { tally, names, agreement, evidence });
    }
    if probe.are_integers && !holders.is_empty() {
        weigh_integers(explorer, child, &mut holders)?;
    }

    let is_favoured =
        |holder: &Holder| holder.tally.column.table == child.table.id || lessons.point_to(holder.tally.column);
    // Row numbers are called alike and hold each other everywhere.
    let is_row_number = child.counts_from_one() && !child.names.has_marker();
    holders.retain(|holder| {
        let agreement = holder.agreement;
        let is_named = agreement.mention.is_some() || (!is_row_number && agreement.closeness() > 0);
        is_favoured(holder) || is_named || (!is_row_number && holder.evidence.total() >= LEAST_EVIDENCE)
    });
    // A parent has more values than its other children, but of unnamed ones the snuggest is the likeliest.
    holders.sort_by_cached_key(|holder| {
        let Holder { tally, agreement, evidence, .. } = holder;
        let promise = u32::from(agreement.closeness()) + evidence.total().min(MOST_EVIDENCE) as u32 / 2;
        let size = if agreement.is_telling() { i64::from(tally.size) } else { -i64::from(tally.size) };
        Reverse((is_favoured(holder), promise, tally.equal, size))
    });
    holders.truncate(MOST_CANDIDATES + holders.iter().filter(|holder| is_favoured(holder)).count());
    Ok(holders)
}

/// The parents of the child's namesakes that its probe has passed over.
fn taught_holders(explorer: &Explorer, child: &Child, lessons: &Lessons) -> Result<Vec<Tally>> {
    let probe = &child.probe;
    let is_new = |&parent: &ColumnId| probe.is_commonplace && parent != probe.source && probe.holder(parent).is_none();
    let parents: Vec<ColumnId> = lessons.likeliest_parents().filter(is_new).collect();
    explorer.load(parents.iter().map(|parent| parent.table))?;
    let mut tallies = explorer.database.tally(&probe.texts(), 1, Among::These(&parents))?;
    tallies.sort_unstable_by_key(|tally| tally.column);
    Ok(tallies)
}

fn weigh_integers(explorer: &Explorer, child: &Child, holders: &mut [Holder]) -> Result<()> {
    let probe = &child.probe;
    let columns: Vec<ColumnId> = holders.iter().map(|holder| holder.tally.column).collect();
    let gaps = Gaps::of(probe, i64::MIN, &columns, explorer.database)?;
    // Two counters end alike whenever their tables are of one size.
    let may_end_alike = !child.is_counter() && !child.role().is_tables_key();
    let reach = may_end_alike.then(|| Reach::of(probe, &columns, explorer.database)).transpose()?;
    // Among many columns, some have the right numbers by chance.
    let of_choice = (if probe.is_commonplace { MOST_HOLDERS } else { holders.len() } as f64).ln();
    for Holder { tally, evidence, .. } in holders {
        let share = probe.share(tally.equal);
        let holds_all = share > 0.97;
        let by_size = if holds_all { gaps.odds_of_size(tally, *probe.span.end()) } else { 0.0 };
        evidence.gaps = (gaps.odds(tally.column, share).max(by_size) - of_choice).max(0.0);
        if holds_all {
            let reach = reach.as_ref().filter(|_| tally.column.table != child.table.id);
            evidence.end = reach.map_or(0.0, |reach| reach.odds(tally, child.size));
        }
    }
    Ok(())
}

impl Candidate {
    /// `all` are the candidates of the child, with this one.
    pub fn signals(&self, explorer: &Explorer, child: &Child, lessons: &Lessons, all: &[Self]) -> Result<Signals> {
        let is_in_the_running = |rival: &&Self| rival.veto.is_none() && rival.column.role().is_tables_key();
        let rivals = all.iter().filter(is_in_the_running).map(|rival| rival.holder.agreement);
        let better_named =
            rivals.filter(|rival| rival.is_telling() && rival.closeness() > self.holder.agreement.closeness());
        let best_rival = better_named.max_by_key(Agreement::closeness);

        let mut signals = Signals::default();
        signals.add(Signal::OneColumn, true);
        signals.add(Signal::BetterNamedRival, best_rival.is_some());
        let is_in_own_table = self.column.id.table == child.table.id;
        signals.add(Signal::OwnTable, is_in_own_table && !self.holder.agreement.is_plain());
        // References to an older table point to lower numbers, and so form no circle either.
        let may_be_tree =
            is_in_own_table && self.column.role().is_tables_key() && !best_rival.is_some_and(|rival| rival.is_plain());
        let by_rows = match child.column.as_ref().filter(|_| child.is_as_stored && may_be_tree) {
            Some(column) => hierarchy::odds(explorer, column, &self.column)?,
            None => 0.0,
        };
        signals.add(Signal::Tree, if by_rows > 0.0 { 1.0 + by_rows.ln_1p() } else { 0.0 });

        // What has the name of a declared key or forms a tree is an identifier, whatever its words.
        let is_marked =
            self.holder.agreement.has_marker || (self.has_key_name() && self.column.role() == KeyRole::Declared);
        signals.add(Signal::Marker, is_marked);
        signals.add(Signal::UnmarkedNumbers, child.probe.are_integers && !is_marked && by_rows == 0.0);

        self.add_names(child, &mut signals);
        self.add_roles(child, &mut signals);
        self.add_values(child, &mut signals);
        signals.add(Signal::DeclaredNamesakes, lessons.declared_share(&self.column));
        signals.add(Signal::SureNamesakes, lessons.sure.contains(&self.column.id));
        Ok(signals)
    }

    fn has_key_name(&self) -> bool {
        let agreement = self.holder.agreement;
        self.column.role().is_tables_key() && (agreement.is_same_own_name() || agreement.holds_key_name)
    }

    fn add_names(&self, child: &Child, signals: &mut Signals) {
        let agreement = self.holder.agreement;
        let has_key_name = self.has_key_name();
        signals.add(Signal::Named, has_key_name || agreement.mention.is_some());
        if has_key_name {
            signals.add(Signal::KeyNameOnly, !agreement.is_pointed());
            signals.add(Signal::Role, agreement.holds_key_name);
        } else if let Some(mention) = agreement.mention {
            signals.add(Signal::ShortForm, mention.is_short);
            signals.add(Signal::TablePrefix, mention.table_has_prefix);
            signals.add(Signal::TableStartsOtherwise, mention.table_starts_otherwise);
            signals.add(Signal::TableGoesOn, mention.table_goes_on);
            signals.add(Signal::Role, mention.has_role);
            signals.add(Signal::OtherSubject, mention.has_other_subject);
            signals.add(
                Signal::OtherKeyName,
                !agreement.is_generic && !agreement.is_same_name && !agreement.holds_key_name,
            );
        }
        // Every table has its `id`.
        let is_same_by_custom = agreement.is_generic && child.role().is_tables_key();
        signals.add(
            Signal::SameName,
            !has_key_name && !is_same_by_custom && (agreement.is_same_name || agreement.holds_key_name),
        );
        signals.add(Signal::ExtendsTable, child.names.extends_table_of(&self.holder.names));
    }

    fn add_roles(&self, child: &Child, signals: &mut Signals) {
        let role = self.column.role();
        signals.add(Signal::DeclaredKey, role == KeyRole::Declared);
        signals.add(Signal::LaterUnique, role == KeyRole::BesideFirst);
        signals.add(Signal::NotTablesKey, role == KeyRole::BesideDeclared);

        let is_own_key = child.role().is_tables_key();
        signals.add(Signal::OwnKey, is_own_key);
        signals.add(Signal::OwnIdentifier, child.tells_rows_apart() && child.names.is_own_identifier());
        signals.add(Signal::Counter, child.is_counter() && !self.holder.agreement.is_plain());
        signals
            .add(Signal::UniqueAttribute, child.tells_rows_apart() && !is_own_key && !self.holder.agreement.has_marker);
        signals.add(Signal::PartOfOwnKey, child.is_part_of_own_key());
    }

    fn add_values(&self, child: &Child, signals: &mut Signals) {
        let Holder { tally, evidence, .. } = &self.holder;
        let probe = &child.probe;
        let damped = |log_odds: f64| log_odds.clamp(0.0, MOST_EVIDENCE).ln_1p();
        signals.add(Signal::Missing, (1.0 - probe.share(tally.equal)).sqrt());
        signals.add(Signal::TellingValues, damped(evidence.text));
        signals.add(Signal::Sparse, damped(evidence.gaps));
        signals.add(Signal::SameEnd, evidence.end);

        let parent_size = f64::from(tally.size);
        signals.add(Signal::OneValue, probe.values.len() == 1);
        if probe.are_integers {
            let largest = *probe.span.end();
            // The newest rows of any parent may have no children yet, so only its lower half counts as low.
            let times_as_far = parent_size / (2.0 * largest.max(1) as f64);
            signals.add(Signal::LowEnd, damped(f64::from(child.size) * times_as_far.ln()));
            signals.add(Signal::Zero, probe.has_zero);
            signals.add(Signal::OnlyZero, probe.has_zero && largest <= 0);
        }
        let is_text = |column: &TableColumn| column.sql_type.family.is_text();
        let stored = child.column.as_ref().filter(|_| child.is_as_stored);
        signals.add(Signal::OtherType, stored.is_some_and(|stored| is_text(stored) != is_text(&self.column)));
    }
}
