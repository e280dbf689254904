//! Measures a proposal, chooses between `=` and a link, and gives it its kind and score.

use koios_base::Result;

use crate::bridged::DETOUR;
use crate::equality::{self, Equality};
use crate::explorer::Explorer;
use crate::join::{Bridges, Join, LinkOptions};
use crate::keys::Parent;
use crate::linking::{LinkMeasurer, Linked, Thoroughness};
use crate::overlaps::information_of_times;
use crate::proposal::{CONVINCING_INFORMATION, Overlap, Proposal, Reason};
use crate::standing::Standing;
use crate::suggestion::{Found, Kind, Measured};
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
    parents: &'a [Parent],
    link: LinkOptions<'a>,
    measurer: LinkMeasurer<'a, 'e>,
}

impl<'a, 'e> Judge<'a, 'e> {
    pub fn new(
        explorer: &'a Explorer<'e>,
        left: &'a TableColumn,
        parents: &'a [Parent],
        link: LinkOptions<'a>,
    ) -> Self {
        Self { explorer, left, parents, link, measurer: LinkMeasurer::new(explorer, left) }
    }

    /// `None` if it is no join after all.
    pub fn judge(&self, proposal: &Proposal, standing: Standing, thoroughness: Thoroughness) -> Result<Option<Found>> {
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

    fn through_link(&self, proposal: &Proposal, standing: Standing, linked: Linked) -> Found {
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
        let join = Join::link(self.left, &proposal.right, self.link, bridges);
        let mut reasons = self.reasons(proposal, standing, &measured);
        let how = if kind == Kind::Bridge { "a third table pairs" } else { "other spellings add" };
        reasons.insert(0, format!("for: {how} {:.0}% of the values", 100.0 * respelled));
        Found::new(join, kind, score, measured, reasons).implied_if(is_detour)
    }

    fn through_equality(&self, proposal: &Proposal, standing: Standing, equality: Equality) -> Option<Found> {
        let measured = equality.measured;
        let by_values = |information| {
            let multiplies_rows = measured.cardinality.many_right && !self.left.profile.is_array;
            Overlap { coverage: measured.coverage(), information, multiplies_rows }
                .score(Some(&proposal.right), proposal.agreement)
        };
        let score = match proposal.reason {
            _ if measured.matched == 0 => return None,
            Reason::Parent(_) if measured.coverage() < LEAST_COVERAGE_OF_KEY => return None,
            Reason::Parent(score) | Reason::Child(score) => score,
            Reason::Times => by_values(information_of_times(measured.matched as f64)),
            Reason::Integers(information) => by_values(information),
            Reason::Values | Reason::Bridge(_) => by_values(measured.information.total()),
        };

        let is_implied = standing != Standing::Independent;
        let kind = if matches!(proposal.reason, Reason::Parent(_)) && !is_implied { Kind::Key } else { Kind::Equal };
        let score = score * standing.discount();
        let join = Join::Columns { left: vec![self.left.clone()], right: vec![proposal.right.clone()] };
        let reasons = self.reasons(proposal, standing, &measured);
        Some(Found::new(join, kind, score, measured, reasons).implied_if(is_implied))
    }

    fn reasons(&self, proposal: &Proposal, standing: Standing, measured: &Measured) -> Vec<String> {
        let parent = self.parents.iter().find(|parent| parent.column.id == proposal.right.id);
        let say = |words: &str| vec![words.to_owned()];
        let mut reasons = match proposal.reason {
            Reason::Parent(_) => parent.map(|parent| parent.reasons(self.explorer.weights)).unwrap_or_default(),
            Reason::Child(_) => return say("for: that column refers to this one"),
            Reason::Times => say("for: that table has a row for each of these days or years"),
            Reason::Bridge(_) => say("for: a table of the collection has the values of both"),
            Reason::Integers(_) => say("for: the columns share more numbers than chance would give"),
            Reason::Values if measured.information.total() >= CONVINCING_INFORMATION => {
                say("for: such values are not shared by chance")
            }
            Reason::Values => say("against: the shared values are few, or common anywhere"),
        };
        if proposal.agreement.is_telling() {
            reasons.insert(0, "for: the names agree".into());
        }
        if measured.cardinality.many_right {
            reasons.push("against: the join multiplies rows".into());
        }
        reasons.extend(standing.words().map(String::from));
        reasons
    }
}
