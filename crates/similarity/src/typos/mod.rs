//! Values that are the same but for spaces, punctuation, the form of their numbers, and up to two typing errors.
//!
//! An error costs more in a short word, where it is likely to make another word: Iceland is not Ireland. A value without
//! words has no typing errors, and is only like one with the same numbers in another form.

mod index;
mod spelling;

use koios_base::text::Terms;
use koios_base::{Archive, Control, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};

use self::spelling::{Outline, Spelling};
use crate::measure::{LoneValue, Measure, PairSpace, Pairing, comparable};
use crate::prepared::PreparedPart;

/// The measure, among the values that its function accepts.
pub(crate) struct Typos<F>(pub F);

impl<F: Fn(&Terms) -> bool + Send + Sync> Measure for Typos<F> {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let mut memory = control.reservation();
        let mut outlines = memory.filled(Outline::NONE, values.len() as usize)?;
        let mut postings = Vec::new();
        for id in 0..values.len() {
            let value = comparable(values, id);
            control.spend(1 + value.len());
            let terms = Terms::of(value);
            if value.is_empty() || !(self.0)(&terms) {
                continue;
            }
            let spelling = Spelling::of(&terms);
            outlines[id as usize] = spelling.outline;
            if purpose.is_some() {
                for posting in index::postings(id, &spelling) {
                    memory.push(&mut postings, posting)?;
                }
            }
        }
        control.sort_by(&mut postings, Ord::cmp);
        out.slice("outlines", &outlines)?;
        out.slice("postings", &postings)
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(TypoPairing {
            left: Spellings::open(left.values, &left.archive)?,
            right: Spellings::open(right.values, &right.archive)?,
            postings: right.archive.slice("postings")?,
        }))
    }

    fn score_pair(&self, a: &LoneValue, b: &LoneValue) -> Option<f64> {
        if !(self.0)(a.terms()) || !(self.0)(b.terms()) {
            return Some(0.0);
        }
        let a = Spelling::of(a.terms());
        let b = Spelling::of(b.terms());
        Some(if a.outline.may_be_like(&b.outline) { a.similarity(&b) } else { 0.0 })
    }

    fn needs_words(&self) -> bool {
        true
    }
}

/// The spellings of a list of values. Only their outlines are stored.
struct Spellings<'a> {
    values: &'a Vocabulary<'a>,
    outlines: &'a [Outline],
}

impl<'a> Spellings<'a> {
    fn open(values: &'a Vocabulary<'a>, archive: &Archive<'a>) -> Result<Self> {
        Ok(Self { values, outlines: archive.slice("outlines")? })
    }

    fn read(&self, id: u32, control: &Control) -> Spelling {
        let value = self.values.get(id);
        control.spend(value.len());
        Spelling::of(&Terms::of(value))
    }
}

struct TypoPairing<'a> {
    left: Spellings<'a>,
    right: Spellings<'a>,
    postings: &'a [index::Posting],
}

impl Pairing for TypoPairing<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let outline = self.left.outlines[left as usize];
        let mut spelling = None;
        for &right in rights {
            if outline.may_be_like(&self.right.outlines[right as usize]) {
                let spelling = spelling.get_or_insert_with(|| self.left.read(left, control));
                out.push(spelling.similarity(&self.right.read(right, control)));
            } else {
                out.push(0.0);
            }
        }
        Ok(())
    }

    fn propose(&self, pairs: &PairSpace, _: &ScanOptions, sink: &mut dyn Proposals, control: &Control) -> Result<()> {
        for &left in pairs.lefts {
            control.tick();
            if self.left.outlines[left as usize] != Outline::NONE {
                let spelling = self.left.read(left, control);
                let mut found = index::candidates(self.postings, &spelling, sink.floor(left), &pairs.rights, control);
                let outline = spelling.outline;
                found.retain(|&right| outline.may_be_like(&self.right.outlines[right as usize]));
                sink.offer(left, &found)?;
            }
        }
        Ok(())
    }
}
