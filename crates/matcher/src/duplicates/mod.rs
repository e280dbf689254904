//! The last step within one table: the chance that two records are one entity.
//!
//! The columns are compared and weighed as for a join. But a record may have any number of duplicates, so nothing competes
//! for it, and the table's own pairs say more than the prior weights can.

mod columns;
mod kinship;
mod mixture;
mod pairs;

use koios_base::{Control, Reservation, Result};

pub use self::kinship::Kinship;
use self::kinship::{OVERCONFIDENCE, Survey};
use self::pairs::Pairs;
pub use self::pairs::RecordPair;
use crate::constants::Constants;
use crate::decide::ColumnEvidence;
use crate::network::{Inputs, logistic};
use crate::profile::Profile;
use crate::shortlist::{Shortlists, WeighedColumn};

/// Where there are duplicates, some are unmistakable. So a table is believed to have at most so many for each of those.
const DUPLICATES_PER_SURE_ONE: f32 = 15.0;

/// Labelled tables are rich in wrong names and poor in twins, unlike most. So for a pair that may be relatives, the fitted
/// log-odds may pass what its own table shows by no more than this.
const LEEWAY: f32 = 1.0;

/// The pairs of one table, with their chances.
pub struct Duplicates<'a> {
    table: Pairs<'a>,
    survey: Survey<'a>,
    constants: &'a Constants,
    _memory: Reservation<'a>,
}

impl<'a> Duplicates<'a> {
    /// Learns from the shortlists of a problem within one table. `is_repeated` says whether several rows have a record.
    pub fn new(
        profile: &'a Profile<'a>,
        shortlists: &'a Shortlists,
        is_repeated: &dyn Fn(u32) -> bool,
        constants: &'a Constants,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut memory = control.reservation();
        let table = Pairs::new(profile, shortlists, &mut memory, control)?;
        let survey = Survey::new(&table, is_repeated, &mut memory)?;
        let mut all = Self { table, survey, constants, _memory: memory };
        all.estimate_chances()?;
        Ok(all)
    }

    fn estimate_chances(&mut self) -> Result<()> {
        let control = self.table.control;
        let network = &self.constants.duplicates[usize::from(self.survey.mixture.is_some())];
        let mut memory = control.reservation();
        let mut chances = memory.filled(0.0, self.table.list.len())?;
        for (place, chance) in chances.iter_mut().enumerate() {
            control.spend(256);
            let mixture = self.survey.mixture.as_ref();
            let against_relatives = mixture.and_then(|all| all.against_relatives(&self.table, &self.table.list[place]));
            let most = against_relatives.map_or(f32::MAX, |log_odds| log_odds + LEEWAY);
            *chance = logistic(network.apply(self.kinship(place).numbers()).min(most));
        }
        let believed = DUPLICATES_PER_SURE_ONE * (self.survey.sure_records + 2.0);
        let belief = (believed / self.table.count_duplicated(&chances)?.once).min(1.0);
        for (pair, chance) in control.cancellable(&mut self.table.list).zip(chances) {
            pair.chance = belief * chance / (belief * chance + (1.0 - chance));
        }
        Ok(())
    }

    /// Each two records at most once, in order.
    pub fn pairs(&self) -> &[RecordPair] {
        &self.table.list
    }

    /// What the chance of the pair at `place` was made of.
    pub fn kinship(&self, place: usize) -> Kinship {
        self.survey.kinship(&self.table, place)
    }

    /// What each column of the pair at `place` says, with `left` as its left record.
    pub fn evidence_for(&self, left: Option<u32>, place: usize) -> Vec<ColumnEvidence> {
        let pair = &self.table.list[place];
        let evidence = |column: &WeighedColumn| ColumnEvidence {
            verdict: if left == Some(pair.records[0]) { column.verdict } else { column.verdict.mirrored() },
            weight: column.prior_weight,
        };
        let mut columns: Vec<ColumnEvidence> = self.table.columns_of(pair).iter().map(evidence).collect();
        if let Some(mixture) = &self.survey.mixture {
            let learned = mixture.levels(&self.table, pair).zip(&mixture.duplicates.columns);
            for (column, ((level, chance), shares)) in columns.iter_mut().zip(learned) {
                column.weight = column.weight.midpoint((shares[level as usize] / chance).ln() / OVERCONFIDENCE);
            }
        }
        columns
    }

    /// What each column says of any two records, before the table has shown anything.
    pub fn prior_evidence(&self, [left, right]: [u32; 2]) -> Vec<ColumnEvidence> {
        let Pairs { profile, control, .. } = self.table;
        control.spend(256 * profile.columns());
        profile.prior_evidence(left, right, self.constants)
    }
}
