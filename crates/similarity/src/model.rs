//! A model: one measure, or a blend of several, each with its own numbers rule.

use std::sync::Arc;

use koios_base::{Archive, Buffer, Control, ErrorKind, Folding, Format, Result, Vocabulary, Weight, Writer};
use koios_scan::IndexPurpose;

use crate::measure::Prepared;
use crate::{Comparison, Measure, Side};

/// The most measures that a blend of blends may add up to.
pub const MAX_PARTS: usize = 16;

#[derive(Clone)]
pub(crate) struct Part {
    pub measure: Arc<dyn Measure>,
    pub numbers_must_agree: bool,
    /// The shares of a model's parts add up to one.
    pub share: f64,
}

/// How two values compare.
#[derive(Clone)]
pub struct Model {
    pub(crate) parts: Vec<Part>,
    folding: Folding,
}

impl Model {
    /// A model of one measure.
    pub fn new(measure: Arc<dyn Measure>, folding: Folding, numbers_must_agree: bool) -> Self {
        Self { parts: vec![Part { measure, numbers_must_agree, share: 1.0 }], folding }
    }

    /// `weight * a + (1 - weight) * b`.
    pub fn blend(a: &Self, b: &Self, weight: f64) -> Result<Self> {
        if !(0.0..=1.0).contains(&weight) {
            return Err(ErrorKind::InvalidArgument
                .with(format!("weight must be between 0 and 1, not {weight}"))
                .hint("weight is the share of model_a; model_b gets the rest."));
        }
        if a.folding != b.folding {
            return Err(ErrorKind::InvalidArgument
                .with("model_a and model_b fold differently")
                .hint("Create both with the same value of fold."));
        }
        let scaled = |model: &Self, share: f64| {
            model.parts.clone().into_iter().map(move |part| Part { share: part.share * share, ..part })
        };
        let parts: Vec<Part> = scaled(a, weight).chain(scaled(b, 1.0 - weight)).collect();
        if parts.len() > MAX_PARTS {
            return Err(ErrorKind::LimitExceeded
                .with(format!("a blend may have at most {MAX_PARTS} parts"))
                .hint("Blend fewer models."));
        }
        Ok(Self { parts, folding: a.folding })
    }

    /// Whether values are folded before they are compared.
    pub fn folding(&self) -> Folding {
        self.folding
    }

    /// False if only equal values match.
    pub fn relates_distinct_values(&self) -> bool {
        self.parts.iter().any(|part| part.measure.relates_distinct_values())
    }

    /// See [`Measure::scores_in_host`].
    pub fn scores_in_host(&self) -> bool {
        self.parts.iter().any(|part| part.measure.scores_in_host())
    }

    /// Writes `values` as a [`Side`]. With a `purpose` it is indexed, and can be a right side.
    pub fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        values.write(out, "values")?;
        out.value("indexed", &purpose.is_some())?;
        (0..).zip(&self.parts).try_for_each(|(number, part): (u8, _)| {
            out.folder(&number.to_string(), |out| part.measure.prepare(values, purpose, out, control))
        })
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

    /// The similarity of two raw values. One that folds to nothing matches nothing.
    pub fn similarity(&self, a: &str, b: &str, control: &Control) -> Result<Weight> {
        let (a, b) = (self.folding.apply(a, control)?, self.folding.apply(b, control)?);
        if a.is_empty() || b.is_empty() {
            return Ok(Weight::ZERO);
        }
        if a == b {
            return Ok(Weight::ONE);
        }
        let both = self.prepare_in_memory(&Vocabulary::of([a, b], Folding::Off, control)?, None, control)?;
        let side = Side::open(&Archive::open(&both, Format::INNER)?)?;
        Ok(Comparison::new(self, &side, &side)?.score(0, &[1], Weight::ZERO, control)?[0])
    }
}

impl<'a> Side<'a> {
    /// What the model's part numbered `number` wrote.
    pub(crate) fn part(&'a self, number: usize) -> Prepared<'a> {
        Prepared { values: &self.values, archive: self.archive.folder(&number.to_string()) }
    }
}
