//! Writes the archive that `Profile` reads.

use koios_base::{Buffer, Control, Edge, Format, Interner, Lists, Result, Vocabulary, Weight};

use super::backend::Backend;
use super::field::FieldBuilder;
use super::problem::{Problem, Record};
use super::profile::{FEW_RIGHTS, MODEL_ALONE, Proposal, Quota};

/// Word vectors score every candidate, so the model only adds those that share no spelling.
const BESIDE_WORD_VECTORS: Quota = Quota { count: 3, alpha: 0.6 };

/// Those are hardly ever the partner, and finding them takes time by the pair. So a larger block does without.
const MOST_PAIRS_BESIDE_WORD_VECTORS: usize = 400_000_000;

pub(super) fn build(problem: &Problem, backend: &dyn Backend, control: &Control) -> Result<Buffer> {
    let field_count = if problem.columns() == 1 { 1 } else { 1 + problem.columns() };
    let rights = problem.rights.len() as u32;
    let record_count = (problem.rights.len() + problem.lefts.len()) as u64;
    Buffer::build(Format::INNER, control, |out| {
        proposals(problem, backend, control)?.write(out, "proposals")?;
        for field in 0..field_count {
            let mut builder = FieldBuilder::new(control);
            let records = problem.rights.iter().map(|right| right.record).chain(problem.lefts.iter().copied());
            for (done, record) in (0..).zip(records) {
                if done % 4096 == 0 {
                    control.report(
                        "weighing words",
                        field as u64 * record_count + done,
                        field_count as u64 * record_count,
                    );
                }
                match field {
                    0 => builder.add(&problem.whole_text(record))?,
                    _ => builder.add(&record.values[field - 1])?,
                }
            }
            out.folder(&field.to_string(), |out| builder.write(rights, &|word| backend.word_meaning(word), out))?;
        }
        let blocks = control.cancellable(&problem.lefts).map(|left| problem.rights_in(left.block));
        out.slice("blocks", &blocks.map(|block| [block.start, block.end]).collect::<Vec<_>>())?;
        out.value("fields", &field_count)?;
        out.value("rights", &rights)?;
        out.value("model_gives_meaning", &!backend.knows_words())
    })
}

/// Asks the model's index, block by block.
fn proposals(problem: &Problem, backend: &dyn Backend, control: &Control) -> Result<Lists<'static, Proposal>> {
    let mut memory = control.reservation();
    let mut lists = Lists::default();
    for lefts in problem.lefts.chunk_by(|a, b| a.block == b.block) {
        let block = problem.rights_in(lefts[0].block);
        let is_too_large = lefts.len() * block.len() > MOST_PAIRS_BESIDE_WORD_VECTORS;
        if backend.knows_words() && (block.len() <= FEW_RIGHTS || is_too_large) {
            control.cancellable(lefts).try_for_each(|_| lists.push(&[], &mut memory))?;
            continue;
        }
        let quota = if backend.knows_words() { BESIDE_WORD_VECTORS } else { MODEL_ALONE };
        let rights = block.clone().map(|right| problem.rights[right as usize].record);
        let left_texts = Texts::of(lefts.iter().copied(), problem, control)?;
        let right_texts = Texts::of(rights, problem, control)?;
        let mut block_memory = control.reservation();
        block_memory.grow(left_texts.distinct.size_in_bytes() + right_texts.distinct.size_in_bytes())?;
        let mut right_of_text = block_memory.filled(0, right_texts.distinct.len() as usize)?;
        for (right, &text) in block.zip(&right_texts.of_record) {
            right_of_text[text as usize] = right;
        }

        let alpha = Weight::threshold(quota.alpha);
        let edges = backend.nearest(&left_texts.distinct, &right_texts.distinct, quota.count, alpha)?;
        block_memory.grow(size_of_val(&edges[..]))?;
        for &text in control.cancellable(&left_texts.of_record) {
            let own =
                edges[edges.partition_point(|edge| edge.left < text)..].iter().take_while(|edge| edge.left == text);
            let proposal = |edge: &Edge| Proposal {
                right: right_of_text[edge.right as usize],
                similarity: edge.weight.to_f64() as f32,
            };
            lists.push(&own.map(proposal).collect::<Vec<_>>(), &mut memory)?;
        }
    }
    Ok(lists)
}

/// The whole texts of some records.
struct Texts {
    distinct: Vocabulary<'static>,
    of_record: Vec<u32>,
}

impl Texts {
    fn of<'a>(records: impl Iterator<Item = &'a Record>, problem: &Problem, control: &Control) -> Result<Self> {
        let mut interner = Interner::new(control);
        let arrivals = records.map(|record| interner.add(&problem.whole_text(record))).collect::<Result<Vec<_>>>()?;
        let interned = interner.finish()?;
        let of_record = arrivals.iter().map(|&arrival| interned.id_of_arrival[arrival as usize]).collect();
        Ok(Self { distinct: interned.vocabulary, of_record })
    }
}
