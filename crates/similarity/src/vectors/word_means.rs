//! Word-vector files under the text rules of version 2: punctuation is no part of a word, and unknown words count.
//!
//! Each unknown word is like itself and nothing else. So the cosine of the known words is scaled by what the cosine
//! would be if those were all alike. That factor is at most one, which lets the vector index propose every pair.

use koios_base::text::{TermKind, Terms};
use koios_base::{Control, Lists, Proposals, Result, Vocabulary, Writer};
use koios_scan::{IndexPurpose, ScanOptions};

use super::cosine::{Cosine, Embedded, Table};
use crate::measure::{Measure, PairSpace, Pairing, comparable};
use crate::model_archive::{ModelBytes, open_model};
use crate::prepared::PreparedPart;

/// The measure, over the archive of a [`super::words::WordModel`].
pub(super) struct WordMeans(pub ModelBytes);

/// A value as the model's list of words sees it.
#[derive(Default)]
struct Reading {
    entries: Vec<u32>,
    /// The keys of the words and numbers that have no entry, ascending and distinct.
    unknown: Vec<u64>,
}

impl Reading {
    fn of(value: &str, words: &Vocabulary) -> Self {
        let mut reading = Self::default();
        let parts: Vec<&str> = value.split_whitespace().collect();
        if let Some(entry) = words.find(value).or_else(|| words.find(parts.join("_"))) {
            reading.entries.push(entry);
        } else if Terms::of(value).has_words() {
            for part in parts {
                reading.add(part, words);
            }
            reading.unknown.sort_unstable();
            reading.unknown.dedup();
        }
        reading
    }

    /// Adds what stands between two spaces. A file may list it with its inner punctuation, as "e-mail" and "u.s.".
    fn add(&mut self, part: &str, words: &Vocabulary) {
        let terms = Terms::of(part);
        let (Some(first), Some(last)) = (terms.iter().next(), terms.iter().last()) else { return };
        let trimmed = &part[first.span.start..last.span.end];
        if let Some(entry) = words.find(trimmed).or_else(|| words.find(part)) {
            return self.entries.push(entry);
        }
        for term in terms.iter() {
            match words.find(terms.text(term)) {
                Some(entry) => self.entries.push(entry),
                None if term.kind == TermKind::Symbol => {}
                None => self.unknown.push(term.key),
            }
        }
    }
}

impl Measure for WordMeans {
    fn prepare(
        &self,
        values: &Vocabulary,
        purpose: Option<IndexPurpose>,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let archive = open_model(&self.0)?;
        let words = Vocabulary::open(&archive, "words")?;
        let mut memory = control.reservation();
        let mut entries = Lists::default();
        let mut unknown = Lists::default();
        for id in 0..values.len() {
            let value = comparable(values, id);
            control.spend(1 + value.len());
            let reading = Reading::of(value, &words);
            entries.push(&reading.entries, &mut memory)?;
            unknown.push(&reading.unknown, &mut memory)?;
        }
        unknown.write(out, "unknown")?;
        Embedded::of_tokens(Table::open(&archive)?, entries).write_compact(purpose, out, control)
    }

    fn pairing<'a>(&'a self, left: PreparedPart<'a>, right: PreparedPart<'a>) -> Result<Box<dyn Pairing + 'a>> {
        Ok(Box::new(WordMeansPairing {
            known: Cosine::with_shared_table(Table::open(&open_model(&self.0)?)?, &left, &right)?,
            left: Readings::open(&left)?,
            right: Readings::open(&right)?,
        }))
    }
}

/// The readings of a list of values.
struct Readings<'a> {
    entries: Lists<'a, u32>,
    unknown: Lists<'a, u64>,
}

impl<'a> Readings<'a> {
    fn open(part: &PreparedPart<'a>) -> Result<Self> {
        Ok(Self { entries: Lists::open(&part.archive, "tokens")?, unknown: Lists::open(&part.archive, "unknown")? })
    }
}

struct WordMeansPairing<'a> {
    known: Box<dyn Pairing + 'a>,
    left: Readings<'a>,
    right: Readings<'a>,
}

impl WordMeansPairing<'_> {
    fn factor(&self, left: u32, right: u32) -> f64 {
        let left_known = self.left.entries.get(left).len();
        let right_known = self.right.entries.get(right).len();
        let left_unknown = self.left.unknown.get(left);
        let right_unknown = self.right.unknown.get(right);
        let shared = left_unknown.iter().filter(|key| right_unknown.binary_search(key).is_ok()).count();
        let all = (left_known + left_unknown.len()) * (right_known + right_unknown.len());
        ((((left_known * right_known) as f64).sqrt() + shared as f64) / (all.max(1) as f64).sqrt()).min(1.0)
    }
}

impl Pairing for WordMeansPairing<'_> {
    fn score(&self, left: u32, rights: &[u32], out: &mut Vec<f64>, control: &Control) -> Result<()> {
        let start = out.len();
        self.known.score(left, rights, out, control)?;
        for (similarity, &right) in out[start..].iter_mut().zip(rights) {
            *similarity *= self.factor(left, right);
        }
        Ok(())
    }

    fn propose(
        &self,
        pairs: &PairSpace,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        self.known.propose(pairs, options, sink, control)
    }
}
