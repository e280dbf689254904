//! A model: one measure, or a blend of several, each with its own numbers rule.

use std::sync::Arc;

use koios_base::{Buffer, Control, ErrorKind, Folding, Format, Result, TextRules, Vocabulary, Writer};
use koios_scan::IndexPurpose;

use crate::measure::Measure;
use crate::number_sets::NumberSets;

/// The most measures that a blend of blends may add up to.
pub const MAX_PARTS: usize = 16;

/// Whether a measure may find "route 66" similar to "route 61".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumbersRule {
    /// Digits are characters like any other.
    Off,
    /// Values whose numbers differ have no similarity.
    MustAgree,
}

impl NumbersRule {
    /// What a model's argument `numbers_must_agree` asks for.
    pub fn from_flag(numbers_must_agree: bool) -> Self {
        if numbers_must_agree { Self::MustAgree } else { Self::Off }
    }
}

/// What a model does besides applying its measure.
#[derive(Debug, Clone, Copy)]
pub struct ModelRules {
    /// The version of the other two, and of the order of ties.
    pub text_rules: TextRules,
    /// Whether values are folded.
    pub fold: bool,
    /// Whether their numbers must agree.
    pub numbers_rule: NumbersRule,
}

/// One measure of a model.
#[derive(Clone)]
pub(crate) struct Part {
    pub measure: Arc<dyn Measure>,
    pub numbers_rule: NumbersRule,
    /// The shares of a model's parts add up to one.
    pub share: f64,
}

/// How two values compare.
#[derive(Clone)]
pub struct Model {
    pub(crate) parts: Vec<Part>,
    fold: bool,
    text_rules: TextRules,
}

impl Model {
    /// A model of one measure.
    pub fn new(measure: Arc<dyn Measure>, rules: ModelRules) -> Self {
        let ModelRules { text_rules, fold, numbers_rule } = rules;
        Self { parts: vec![Part { measure, numbers_rule, share: 1.0 }], fold, text_rules }
    }

    /// `weight * a + (1 - weight) * b`, under the lower of their text rules.
    pub fn blend(a: &Self, b: &Self, weight: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&weight) {
            return Err(ErrorKind::InvalidArgument
                .with(format!("weight must be between 0 and 1, not {weight}"))
                .hint("weight is the share of model_a; model_b gets the rest."));
        }
        if a.fold != b.fold {
            return Err(ErrorKind::InvalidArgument
                .with("model_a and model_b fold differently")
                .hint("Create both with the same value of fold."));
        }
        let parts: Vec<Part> = a.parts_scaled_by(weight).chain(b.parts_scaled_by(1.0 - weight)).collect();
        if parts.len() > MAX_PARTS {
            return Err(ErrorKind::LimitExceeded
                .with(format!("a blend may have at most {MAX_PARTS} parts"))
                .hint("Blend fewer models."));
        }
        Ok(Self { parts, fold: a.fold, text_rules: a.text_rules.min(b.text_rules) })
    }

    fn parts_scaled_by(&self, factor: f64) -> impl Iterator<Item = Part> {
        self.parts.iter().map(move |part| Part { share: part.share * factor, ..part.clone() })
    }

    /// The parts that add to the weight of distinct values, with their numbers. The largest share comes first, since
    /// that part raises thresholds and rules out pairs soonest.
    pub(crate) fn parts_that_score(&self) -> Vec<(usize, &Part)> {
        let scores = |(_, part): &(usize, &Part)| part.share > 0.0 && part.measure.relates_distinct_values();
        let mut parts: Vec<(usize, &Part)> = self.parts.iter().enumerate().filter(scores).collect();
        parts.sort_by(|(_, a), (_, b)| b.share.total_cmp(&a.share));
        parts
    }

    /// Whether values are folded before they are compared.
    pub fn folding(&self) -> Folding {
        Folding::from_flag(self.fold, self.text_rules)
    }

    /// The version of the text rules that it runs under.
    pub fn text_rules(&self) -> TextRules {
        self.text_rules
    }

    /// False if only equal values match.
    pub fn relates_distinct_values(&self) -> bool {
        self.parts.iter().any(|part| part.measure.relates_distinct_values())
    }

    /// True if a value without words is like no other, unless that has the same numbers.
    pub fn needs_words(&self) -> bool {
        self.parts.iter().all(|part| part.measure.needs_words() || !part.measure.relates_distinct_values())
    }

    /// See [`Measure::scores_in_host`].
    pub fn scores_in_host(&self) -> bool {
        self.parts.iter().any(|part| part.measure.scores_in_host())
    }

    /// Writes `values` as [`crate::PreparedValues`]. With a `purpose` they are indexed, and can be a right side.
    pub fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        values.write(out, "values")?;
        out.value("indexed", &purpose.is_some())?;
        for (number, part) in self.parts.iter().enumerate() {
            out.folder(&number.to_string(), |out| {
                if part.numbers_rule == NumbersRule::MustAgree && self.text_rules == TextRules::V2 {
                    out.folder("numbers", |out| NumberSets::write(values, &*part.measure, purpose, out, control))?;
                }
                part.measure.prepare(values, purpose, out, control)
            })?;
        }
        Ok(())
    }

    /// [`Model::prepare`] into an archive in memory.
    pub fn prepare_in_memory(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        control: &Control,
    ) -> Result<Buffer> {
        Buffer::build(Format::INNER, control, |out| self.prepare(values, purpose, out, control))
    }
}
