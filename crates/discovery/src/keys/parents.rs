//! Ranks the unique columns that one column may refer to. Every piece of evidence is in log-odds, and they add up.

use std::cmp::Reverse;
use std::rc::Rc;

use koios_base::Result;

use super::hierarchy;
use crate::database::Tally;
use crate::explorer::Explorer;
use crate::integers::{Gaps, Reach};
use crate::names::{Agreement, Names};
use crate::probe::Probe;
use crate::table::{Family, KeyRole, TableColumn};

/// From this score, a key is taken for a fact.
const BELIEVED: f64 = 0.5;

/// Most unique columns that hold another's values do so by chance.
const PRIOR: f64 = -5.0;

/// Less likely parents are forgotten.
const LEAST_ODDS: f64 = -2.0;

/// A parent holds at least this share of the values, and would lose so much if it lacked all; twice that without a name.
const LEAST_CONTAINMENT: f64 = 0.6;
const MISSING_VALUES: f64 = -12.0;

/// What shared text can give at most, so that names decide among the columns that hold it.
const MOST_OF_TEXT: f64 = 9.0;

/// A table whose key is a date is a calendar, and joins any column with so many of its days.
const CALENDAR: f64 = 5.5;
const LEAST_DAYS: usize = 10;

/// For a parent of another type, and for a table's own key that has only its values to show.
const OTHER_TYPE: f64 = -1.0;
const OWN_KEY: f64 = -1.0;

/// Among believable parents, one in the same schema is preferred, and then one that the values fill.
const SAME_SCHEMA: f64 = 2.0;
const FILL: f64 = 0.25;

/// A table with the same key and so many times fewer rows is a subtype, and the closer parent.
const SUBTYPE_RATIO: u32 = 4;

/// The profiles of so many candidates are read.
const CANDIDATES: usize = 32;

/// A column that another may refer to.
#[derive(Clone)]
pub struct Parent {
    pub column: TableColumn,
    pub score: f64,
}

impl Parent {
    pub fn is_believed(&self) -> bool {
        self.score >= BELIEVED
    }
}

/// A column that holds the values, before its profile is known.
struct Holder {
    tally: Tally,
    names: Rc<Names>,
    agreement: Agreement,
    /// The log-odds from values that do not coincide.
    by_values: f64,
    /// Those from a range of integers that ends where the left one does.
    by_range: f64,
    /// Those from the values that it lacks.
    by_missing: f64,
}

struct Candidate {
    column: TableColumn,
    agreement: Agreement,
    /// How many values of the sample it holds.
    held: u32,
    odds: f64,
    /// The odds, with what decides between believable parents.
    preference: f64,
}

struct Child<'a, 'e> {
    explorer: &'a Explorer<'e>,
    column: &'a TableColumn,
    names: Rc<Names>,
    probe: Rc<Probe>,
    /// It is what its own table's rows are known by.
    is_own_key: bool,
}

/// The parents of `column`, best first. Only the first can be believed.
pub fn rank(explorer: &Explorer, column: &TableColumn) -> Result<Vec<Parent>> {
    let Some(names) = explorer.names(column.id)? else { return Ok(Vec::new()) };
    let is_own_key = column.role().is_tables_key() || (column.is_unique() && names.names_own_table() > 0.8);
    let child = Child { explorer, column, names, probe: explorer.probe(column)?, is_own_key };

    let holders = child.likeliest_holders()?;
    explorer.load(holders.iter().map(|holder| holder.tally.column.table))?;
    let mut unique_holders = Vec::new();
    for holder in &holders {
        let parent = explorer.column(holder.tally.column)?;
        unique_holders
            .extend(parent.filter(|parent| child.may_refer_to(parent, holder)).map(|parent| (parent, holder)));
    }

    // A column that itself refers to one of the others only passes their values on.
    let passes_on = |holder: &Holder| {
        let is_its_parent = |(_, other): &(TableColumn, &Holder)| {
            other.tally.column.table != holder.tally.column.table
                && other.tally.size >= holder.tally.size
                && holder.names.agreement(&other.names).names_table > holder.names.names_own_table().max(0.5)
        };
        !holder.agreement.is_pointed() && !holder.agreement.is_same_name && unique_holders.iter().any(is_its_parent)
    };
    let has_pointed = unique_holders.iter().any(|(_, holder)| holder.agreement.is_pointed());
    let naming = if has_pointed { Naming::PointsAtOne } else { Naming::PointsAtNone };
    let mut candidates = Vec::new();
    for (parent, holder) in unique_holders.iter().filter(|(_, holder)| !passes_on(holder)) {
        candidates.extend(child.weigh(parent.clone(), holder, naming)?);
    }
    candidates.retain(|candidate| candidate.odds > LEAST_ODDS);
    candidates.sort_by(|a, b| b.preference.total_cmp(&a.preference).then(a.column.id.cmp(&b.column.id)));
    prefer_subtype(&mut candidates);
    Ok(child.scored(candidates, naming))
}

/// Whether the child is named after the table of one of its candidates.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Naming {
    PointsAtOne,
    PointsAtNone,
}

impl Holder {
    fn best_odds(&self) -> f64 {
        PRIOR + odds_of_role(KeyRole::Declared) + self.agreement.odds + self.by_values + self.by_range + self.by_missing
    }
}

impl Child<'_, '_> {
    fn likeliest_holders(&self) -> Result<Vec<Holder>> {
        let mut holders = Vec::new();
        for &tally in &self.probe.holders {
            let containment = self.probe.share(tally.equal);
            if containment < LEAST_CONTAINMENT {
                continue;
            }
            let Some(names) = self.explorer.names(tally.column)? else { continue };
            let agreement = self.names.agreement(&names);
            let by_missing = MISSING_VALUES * (1.0 - containment) * if agreement.is_telling() { 1.0 } else { 2.0 };
            holders.push(Holder { tally, names, agreement, by_values: self.odds_of_text(), by_range: 0.0, by_missing });
        }
        if self.probe.are_integers && !holders.is_empty() {
            self.weigh_integers(&mut holders)?;
        }

        let is_of_own_table = |holder: &Holder| holder.tally.column.table == self.column.id.table;
        holders.retain(|holder| holder.best_odds() > LEAST_ODDS || is_of_own_table(holder));
        holders.sort_by(|a, b| b.best_odds().total_cmp(&a.best_odds()).then(b.tally.size.cmp(&a.tally.size)));
        let mut place = 0;
        holders.retain(|holder| {
            place += 1;
            place <= CANDIDATES || is_of_own_table(holder)
        });
        Ok(holders)
    }

    fn odds_of_text(&self) -> f64 {
        match self.column.sql_type.family {
            _ if self.probe.are_integers => 0.0,
            Family::Date if self.probe.values.len() >= LEAST_DAYS && !self.is_own_key => CALENDAR,
            _ => self.probe.information.min(MOST_OF_TEXT),
        }
    }

    fn weigh_integers(&self, holders: &mut [Holder]) -> Result<()> {
        let database = self.explorer.database;
        let gaps = Gaps::of(&self.probe, i64::MIN, database)?;
        // Among many columns, some have the right gaps by chance.
        let of_choice = (holders.len() as f64).ln();
        for holder in holders.iter_mut() {
            holder.by_values =
                (gaps.odds(holder.tally.column, self.probe.share(holder.tally.equal)) - of_choice).max(0.0);
        }

        // Two counters end alike whenever their tables are of one size.
        if self.is_own_key {
            return Ok(());
        }
        if !holders.iter().any(|holder| holder.best_odds() + Reach::most_odds(self.column.size) > 0.0) {
            return Ok(());
        }
        let reach = Reach::of(&self.probe, database)?;
        for holder in holders {
            let holds_all = self.probe.share(holder.tally.equal) > 0.97;
            if holds_all && holder.tally.column.table != self.column.id.table {
                holder.by_range = reach.odds(&holder.tally, self.column.size);
            }
        }
        Ok(())
    }

    /// Of two unique columns with the same values, only one refers to the other.
    fn may_refer_to(&self, parent: &TableColumn, holder: &Holder) -> bool {
        if !parent.is_unique() || !self.column.can_join(parent) {
            return false;
        }
        if !self.column.is_unique() {
            return true;
        }
        if parent.id.table == self.column.id.table && (self.is_own_key || self.column.profile.nulls == 0) {
            return false;
        }
        let forward = holder.agreement.names_table;
        let own = self.names.names_own_table();
        if self.is_own_key && own > 0.5 && own >= forward {
            return false;
        }
        let backward = holder.names.agreement(&self.names).names_table;
        let standing = |column: &TableColumn| (column.size, column.role(), Reverse(column.id));
        forward > backward || (forward == backward && standing(parent) > standing(self.column))
    }

    fn weigh(&self, parent: TableColumn, holder: &Holder, naming: Naming) -> Result<Option<Candidate>> {
        let agreement = holder.agreement;
        // A table's own key has a name and a range like any other's, unless the name belongs to another table.
        let name_counts = agreement.is_pointed() || (agreement.is_same_name && naming == Naming::PointsAtOne);
        let by_names = if self.is_own_key && !name_counts { OWN_KEY } else { agreement.odds };
        let mut odds =
            PRIOR + odds_of_role(parent.role()) + by_names + holder.by_values + holder.by_range + holder.by_missing;

        let own_family = self.column.sql_type.family;
        if own_family.is_text() != parent.sql_type.family.is_text() {
            odds += OTHER_TYPE;
        }
        if parent.id.table == self.column.id.table && !agreement.is_pointed() {
            let may_be_tree = naming == Naming::PointsAtNone && parent.role().is_tables_key();
            let by_rows = if may_be_tree { hierarchy::odds(self.explorer, self.column, &parent)? } else { 0.0 };
            // Two unique columns of one table with the same values are two names for its rows.
            if by_rows == 0.0 && self.column.is_unique() {
                return Ok(None);
            }
            odds += by_rows;
        }

        let fill = (f64::from(self.column.size) / f64::from(parent.size)).min(1.0);
        let by_schema = if parent.table.schema == self.column.table.schema { SAME_SCHEMA } else { 0.0 };
        let preference = odds + FILL * fill.ln() + by_schema;
        Ok(Some(Candidate { column: parent, agreement, held: holder.tally.equal, odds, preference }))
    }

    fn scored(&self, candidates: Vec<Candidate>, naming: Naming) -> Vec<Parent> {
        let Some(best) = candidates.first() else { return Vec::new() };
        let best_preference = best.preference;
        let relative = |candidate: &Candidate| (candidate.preference - best_preference).exp().min(1.0);

        // Without a name to go by, rivals make each other doubtful. One rival may be the same table's second half.
        let share = 1.0 / candidates.iter().map(relative).sum::<f64>();
        let clearness = match naming {
            Naming::PointsAtOne => 1.0,
            Naming::PointsAtNone if best.agreement.is_telling() || !self.probe.are_integers => (1.3 * share).min(1.0),
            Naming::PointsAtNone => share,
        };
        let best_score = clearness / (1.0 + (-best.odds).exp());
        let score_at = |place: usize| match place {
            0 => best_score,
            _ => best_score.min(0.9 * BELIEVED) * relative(&candidates[place]),
        };
        let parent_at = |place: usize| Parent { column: candidates[place].column.clone(), score: score_at(place) };
        (0..candidates.len()).map(parent_at).collect()
    }
}

fn odds_of_role(role: KeyRole) -> f64 {
    match role {
        KeyRole::Declared => 0.5,
        KeyRole::First => 0.0,
        KeyRole::BesideFirst => -1.5,
        KeyRole::BesideDeclared | KeyRole::NotUnique => -4.75,
    }
}

/// Employees and vendors may both be numbered as parties. A column with only employees refers to those.
fn prefer_subtype(candidates: &mut [Candidate]) {
    let Some(best_size) = candidates.first().map(|best| best.column.size) else { return };
    let is_subtype = |candidate: &Candidate| {
        candidate.agreement.is_same_name
            && candidate.held >= candidates[0].held
            && candidate.column.role().is_tables_key()
            && candidate.column.size.saturating_mul(SUBTYPE_RATIO) <= best_size
            && candidate.column.table.schema == candidates[0].column.table.schema
    };
    let subtypes = (1..candidates.len()).filter(|&place| is_subtype(&candidates[place]));
    if let Some(place) = subtypes.min_by_key(|&place| candidates[place].column.size) {
        candidates[place].odds = candidates[0].odds;
        candidates[place].preference = candidates[0].preference;
        candidates[..=place].rotate_right(1);
    }
}
