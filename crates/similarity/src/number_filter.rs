//! A part's numbers rule, applied to two lists of values: which pairs it allows, and where they lie.

use std::ops::Range;

use koios_base::{Control, Result, TextRules, Vocabulary, numbers};

use crate::measure::{LoneValue, PairSpace};
use crate::model::{NumbersRule, Part};
use crate::number_sets::{self, NumberSets};
use crate::prepared::PreparedPart;

pub(crate) enum NumberFilter<'a> {
    Off,
    /// Version 1: values that both have digits must have the same runs of them.
    SameDigits {
        left: &'a Vocabulary<'a>,
        right: &'a Vocabulary<'a>,
    },
    /// Version 2: one value must have all the numbers of the other.
    NoClash {
        left: NumberSets<'a>,
        right: NumberSets<'a>,
    },
}

impl<'a> NumberFilter<'a> {
    pub fn new(rule: NumbersRule, version: TextRules, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Self> {
        let open = |part: &PreparedPart<'a>| NumberSets::open(&part.archive.folder("numbers"), part.values);
        Ok(match (rule, version) {
            (NumbersRule::Off, _) => Self::Off,
            (NumbersRule::MustAgree, TextRules::V1) => Self::SameDigits { left: left.values, right: right.values },
            (NumbersRule::MustAgree, TextRules::V2) => Self::NoClash { left: open(&left)?, right: open(&right)? },
        })
    }

    #[inline]
    pub fn allows(&self, left_id: u32, right_id: u32) -> bool {
        match self {
            Self::Off => true,
            Self::SameDigits { left, right } => {
                let left_key = left.digit_key(left_id);
                let right_key = right.digit_key(right_id);
                if left_key == 0 || right_key == 0 {
                    return true;
                }
                // The keys are hashes, so equal ones prove nothing.
                left_key == right_key && numbers::agree(left.get(left_id), right.get(right_id))
            }
            Self::NoClash { left, right } => number_sets::agree(left.of(left_id), right.of(right_id)),
        }
    }

    /// Calls `visit` for parts of `pairs` that together hold every pair that is allowed.
    pub fn split(
        &self,
        pairs: &PairSpace,
        control: &Control,
        mut visit: impl FnMut(&PairSpace) -> Result<()>,
    ) -> Result<()> {
        let visit_part = |lefts: &[u32], rights: Range<u32>| {
            let rights = rights.start.max(pairs.rights.start)..rights.end.min(pairs.rights.end);
            visit(&PairSpace { lefts, rights })
        };
        match self {
            Self::Off => visit(pairs),
            Self::SameDigits { left, right } => split_by_digits(pairs.lefts, left, right, visit_part),
            Self::NoClash { left, right } => split_by_numbers(pairs.lefts, left, right, control, visit_part),
        }
    }
}

/// [`NumberFilter::allows`], for values that have not been prepared.
pub(crate) fn allows_pair(part: &Part, version: TextRules, a: &LoneValue, b: &LoneValue) -> bool {
    let numbers_of = |value: &LoneValue| number_sets::that_count(value.terms(), &*part.measure);
    match (part.numbers_rule, version) {
        (NumbersRule::Off, _) => true,
        (NumbersRule::MustAgree, TextRules::V1) => numbers::agree(a.text, b.text),
        (NumbersRule::MustAgree, TextRules::V2) => number_sets::agree(&numbers_of(a), &numbers_of(b)),
    }
}

fn split_by_digits(
    lefts: &[u32],
    left: &Vocabulary,
    right: &Vocabulary,
    mut visit: impl FnMut(&[u32], Range<u32>) -> Result<()>,
) -> Result<()> {
    let (plain_lefts, numbered_lefts) = lefts.split_at(lefts.partition_point(|&id| left.digit_key(id) == 0));
    let plain_rights = right.with_digit_key(0);
    let numbered_rights = plain_rights.end..right.len();

    // One visit, so that an index has to read the lefts only once.
    if numbered_lefts.is_empty() {
        return visit(lefts, 0..right.len());
    }
    // Both values have the same digits.
    for group in numbered_lefts.chunk_by(|&a, &b| left.digit_key(a) == left.digit_key(b)) {
        visit(group, right.with_digit_key(left.digit_key(group[0])))?;
    }
    // The right value has none.
    visit(lefts, plain_rights)?;
    // Only the right value has any.
    visit(plain_lefts, numbered_rights)
}

fn split_by_numbers(
    lefts: &[u32],
    left: &NumberSets,
    right: &NumberSets,
    control: &Control,
    mut visit: impl FnMut(&[u32], Range<u32>) -> Result<()>,
) -> Result<()> {
    // Those whose partners among the values with digits are few go to just those.
    let mut with_many_partners = Vec::new();
    for group in lefts.chunk_by(|&a, &b| left.of(a) == left.of(b)) {
        match right.partners(left.of(group[0]), control) {
            Some(runs) => runs.into_iter().try_for_each(|run| visit(group, run))?,
            None => with_many_partners.extend(group),
        }
    }
    if with_many_partners.len() == lefts.len() {
        return visit(lefts, 0..right.with_digits().end);
    }
    visit(lefts, 0..right.with_digits().start)?;
    visit(&with_many_partners, right.with_digits())
}
