//! Sets, images and requests.

use std::ops::Range;

use koios_base::{Buffer, Control, Folding, Overlap, TextRules, Vocabulary, Weight};
use koios_engine::{
    Algorithm, BuildSummary, IMAGE_FORMAT, ImageBuilder, ImagePlan, Mode, Request, Source, StoredSet, VisibilityCheck,
    pack,
};
use koios_similarity::{IndexPurpose, Model, Recall};

pub fn set_of(values: &[String]) -> Vocabulary<'static> {
    Vocabulary::of(values, Folding::On(TextRules::V1), &Control::unlimited()).unwrap()
}

pub fn without_lists<'a>() -> ImagePlan<'a> {
    ImagePlan::plain(IndexPurpose::Stored(Recall::Exact))
}

pub fn with_lists<'a>(alpha: f64) -> ImagePlan<'a> {
    ImagePlan { neighbor_alpha: Some(Weight::threshold(alpha)), ..without_lists() }
}

pub fn top(k: usize) -> Request {
    Request {
        k,
        min_overlap: Overlap(0),
        mode: Mode::OneToOne,
        algorithm: Algorithm::Pruned,
        visibility_check: VisibilityCheck::OnSight,
    }
}

pub struct BuiltImage {
    pub bytes: Buffer,
    pub summary: BuildSummary,
}

/// Set n is named by its number, has id n, and comes from column n + 1.
pub fn image_of(sets: &[Vec<String>], ids: Range<usize>, model: &Model, plan: &ImagePlan) -> BuiltImage {
    let control = Control::unlimited().with_threads(2);
    let mut builder = ImageBuilder::new(&control);
    for id in ids {
        let source = Source { column: id as i64 + 1, reader: 0 };
        let elements = pack(&set_of(&sets[id])).unwrap();
        builder.add(&StoredSet { id: id as i64, name: &id.to_string(), source, elements: &elements }).unwrap();
    }
    finish(builder, model, plan, &control)
}

pub fn finish(builder: ImageBuilder, model: &Model, plan: &ImagePlan, control: &Control) -> BuiltImage {
    let mut summary = None;
    let bytes = Buffer::build(IMAGE_FORMAT, control, |out| {
        summary = Some(builder.finish(model, plan, out)?);
        Ok(())
    });
    BuiltImage { bytes: bytes.unwrap(), summary: summary.unwrap() }
}
