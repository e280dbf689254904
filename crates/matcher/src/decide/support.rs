//! What the confidence of a pair is made of.

use super::ColumnEvidence;
use crate::compare::Verdict;
use crate::constants::ColumnKind;
use crate::network::inputs;
use crate::profile::Profile;

/// Weights are divided by this, to be about as large as the other inputs.
pub(crate) const WEIGHT_SCALE: f32 = 4.0;

inputs! {
    /// What is known of a pair, of its rivals, and of the other left records.
    Support {
        /// Always 1.
        one: Free,
        /// The sum of its columns' weights.
        weight: For,
        /// The same before the tables had shown anything.
        prior_weight: For,
        /// The log-odds of its chance in the contest.
        odds: For,
        /// The weight of its weakest column, if it is negative and there are several.
        weakest_column: For,
        /// Its lead over the left record's best other candidate.
        margin: For,
        /// The same, where a candidate counts the less the likelier it is a copy of this one.
        margin_over_strangers: For,
        /// How much more it weighs than the right record does with another right one. If that is nothing, the left
        /// record may be one more of a series.
        lead_over_siblings: For,
        /// The logarithm of how far the other left records leave the right one to it.
        availability: For,
        /// All its columns say the same.
        is_same: For,
        /// They do, apart from typing errors.
        is_mistyped: For,
        /// One has another number, letter, given name or variant, which other likely pairs hardly ever have.
        contradiction: Against,
        /// The left record is in another script, which tells fewer names apart.
        is_transliterated: Against,
        /// How rare its verdicts are among the likely pairs.
        unusual: Against,
        /// How much commoner they are among the best candidates than among the second best.
        usual: For,
        /// The right record has a sure partner, and this is more than a misspelling of it.
        is_taken: Against,
        /// The logarithm of how many other left records mean the right one.
        fellows: Free,
        /// The logarithm of how readily left records share a right one.
        sharing: Free,
        /// The log-odds that one of the other left records has a partner.
        others_matched: For,
        /// The share of them whose best candidate is well ahead.
        others_clear: For,
        /// The logarithm of the share of the rest.
        others_unclear: Against,
        /// What those that are well ahead weigh, if there are several columns. Where that is little, a pair needs less.
        usual_weight: Against,
        /// The share of them whose two best candidates seem to be copies, if those of this one do.
        others_copied: For,
        /// The share of all left records that have a sure partner.
        settled: Free,
        /// From 0 to 1, how many other left records there are.
        others: Free,
        /// The logarithm of their number.
        log_others: Free,
        /// The logarithm of the number of right records in the block.
        log_rights: Free,
        /// The records have several columns.
        has_several_columns: Free,
        /// The share of the columns that are missing.
        missing_columns: Against,
    }
}

/// What the columns of a pair say together.
pub(super) struct Agreement {
    pub weight: f32,
    /// Its weight, if that is negative and there are several.
    pub weakest_column: f32,
    pub is_same: bool,
    /// They say the same as far as they are there, apart from typing errors.
    pub is_mistyped: bool,
    pub missing_share: f32,
}

impl Agreement {
    pub fn of(columns: &[ColumnEvidence], profile: &Profile) -> Self {
        let counted = columns.iter().zip(&profile.facts.columns).filter(|(_, about)| about.factor > 0.0);
        let verdicts = || counted.clone().map(|(column, _)| column.verdict);
        let present = || verdicts().filter(|&verdict| verdict != Verdict::Missing);
        let weights = || columns.iter().map(|column| column.weight);
        Self {
            weight: weights().sum(),
            weakest_column: if profile.kind_of(0) == ColumnKind::Only { 0.0 } else { weights().fold(0.0, f32::min) },
            is_same: verdicts().all(Verdict::is_same),
            is_mistyped: present().all(|verdict| verdict.is_same() || verdict == Verdict::TypingError),
            missing_share: 1.0 - present().count() as f32 / verdicts().count() as f32,
        }
    }
}
