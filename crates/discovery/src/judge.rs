//! Measures a proposal, chooses between `=` and a link, and gives it its kind and score.

use std::slice;

use koios_base::Result;

use crate::bridged::DETOUR;
use crate::equality::{self, Equality};
use crate::explorer::Explorer;
use crate::linking::{LinkMeasurer, Linked, Thoroughness};
use crate::proposal::{Overlap, Proposal, Reason};
use crate::sql::{self, Bridges, LinkOptions};
use crate::standing::Standing;
use crate::suggestion::{Kind, Suggestion};
use crate::table::TableColumn;

/// `=` is enough unless a link finds many more values, or a few that are a good part of those without an equal.
const MUCH_GAIN: f64 = 0.1;
const LEAST_GAIN: f64 = 0.02;
const GOOD_PART: f64 = 0.4;

/// The mean confidence of those.
const LEAST_CONFIDENCE: f64 = 0.7;

/// A key must join this share of its spellings.
const LEAST_COVERAGE_OF_KEY: f64 = 0.5;

/// Judges the proposals for one left column.
pub struct Judge<'a, 'e> {
    explorer: &'a Explorer<'e>,
    left: &'a TableColumn,
    link: LinkOptions<'a>,
    measurer: LinkMeasurer<'a, 'e>,
}

impl<'a, 'e> Judge<'a, 'e> {
    pub fn new(explorer: &'a Explorer<'e>, left: &'a TableColumn, link: LinkOptions<'a>) -> Self {
        Self { explorer, left, link, measurer: LinkMeasurer::new(explorer, left) }
    }

    /// `None` if it is no join after all.
    pub fn judge(
        &self,
        proposal: &Proposal,
        standing: Standing,
        thoroughness: Thoroughness,
    ) -> Result<Option<Suggestion>> {
        let equality = equality::measure(self.explorer, self.left, &proposal.right)?;
        let unmatched = 1.0 - equality.measured.coverage();
        let is_worth = |gain: f64| gain >= MUCH_GAIN || (gain >= LEAST_GAIN && gain >= GOOD_PART * unmatched);
        let by_folding = equality.folding_gains as f64 / equality.measured.lefts.max(1) as f64;
        let has_arrays = self.left.profile.is_array || proposal.right.profile.is_array;
        if standing.allows_link() && !has_arrays && is_worth((proposal.respelled + by_folding).min(unmatched)) {
            let linked = self.measurer.measure(proposal, thoroughness)?;
            if is_worth(linked.respelled) && linked.confidence >= LEAST_CONFIDENCE {
                return Ok(Some(self.through_link(proposal, standing, linked)));
            }
        }
        Ok(self.through_equality(proposal, standing, equality))
    }

    fn through_link(&self, proposal: &Proposal, standing: Standing, linked: Linked) -> Suggestion {
        let Linked { kind, measured, respelled, confidence } = linked;
        let right_share = measured.coverage() - respelled * (1.0 - confidence);
        let overlap = Overlap {
            coverage: right_share,
            information: measured.information.total(),
            multiplies_rows: measured.cardinality.many_right,
        };
        let by_values = overlap.score(Some(&proposal.right), proposal.agreement);
        let is_detour = matches!(proposal.reason, Reason::Bridge(_));
        let score = match proposal.reason {
            Reason::Parent(score) => score.max(by_values),
            _ if is_detour => DETOUR * by_values,
            _ => standing.discount() * by_values,
        };
        let bridges = if is_detour { Bridges::OfCollection } else { Bridges::BuiltIn };
        let sql = sql::link_join(self.left, &proposal.right, self.link, bridges);
        let right = slice::from_ref(&proposal.right);
        Suggestion {
            is_implied: is_detour,
            ..Suggestion::new(slice::from_ref(self.left), right, kind, score, measured, sql)
        }
    }

    fn through_equality(&self, proposal: &Proposal, standing: Standing, equality: Equality) -> Option<Suggestion> {
        let measured = equality.measured;
        let by_values = |information| {
            let multiplies_rows = measured.cardinality.many_right && !self.left.profile.is_array;
            Overlap { coverage: measured.coverage(), information, multiplies_rows }
                .score(Some(&proposal.right), proposal.agreement)
        };
        let score = match proposal.reason {
            _ if measured.matched == 0 => return None,
            Reason::Parent(_) if measured.coverage() < LEAST_COVERAGE_OF_KEY => return None,
            Reason::Parent(score) => score.min((1.0 + measured.coverage()) / 2.0),
            Reason::Child(score) => score,
            Reason::Integers(information) => by_values(information),
            Reason::Values | Reason::Bridge(_) => by_values(measured.information.total()),
        };

        let is_implied = standing != Standing::Independent;
        let kind = if matches!(proposal.reason, Reason::Parent(_)) && !is_implied { Kind::Key } else { Kind::Equal };
        let score = score * standing.discount();
        let left = slice::from_ref(self.left);
        let right = slice::from_ref(&proposal.right);
        let sql = sql::equal_join(left, right);
        Some(Suggestion { is_implied, ..Suggestion::new(left, right, kind, score, measured, sql) })
    }
}
