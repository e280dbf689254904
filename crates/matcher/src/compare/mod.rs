//! Compares two records, column by column.

mod alignment;
mod level;
mod signals;
mod spelling;
mod texts;
mod verdict;
mod wordless;

use std::cell::OnceCell;

use koios_analyser::Kind;

use self::alignment::Alignment;
pub(crate) use self::level::{ByLevel, Level};
pub use self::signals::Signals;
use self::texts::Texts;
pub use self::verdict::Verdict;
use self::wordless::Wordless;
pub(crate) use self::wordless::nearness;
use crate::constants::ColumnKind;
use crate::network::Inputs;
use crate::profile::Profile;
use crate::profile::vectors::{self, Vector};
use crate::records::MISSING;

/// The logarithm of the number of right records is divided by this, to be about as large as the other signals.
pub(crate) const LOG_RIGHTS_SCALE: f32 = 8.0;

/// A number, a date or a code says about as much as words whose trigrams have this length.
const SIZE_OF_WORDLESS: f32 = 1.0;

/// What one column of a pair shows.
#[derive(Debug, Clone, Copy)]
pub struct Comparison {
    /// What its weight is made of.
    pub signals: Signals,
    /// What kind of difference it is.
    pub verdict: Verdict,
    /// For the left and the right value, a bit for each of its first tokens of which the other has no form.
    pub(crate) own_tokens: [u16; 2],
}

impl Comparison {
    fn new(signals: Signals, verdict: Verdict) -> Self {
        Self { signals, verdict, own_tokens: [0; 2] }
    }

    fn missing() -> Self {
        Self::new(Signals::default(), Verdict::Missing)
    }
}

/// A record that is compared with right ones.
pub(crate) struct Probe<'a> {
    profile: &'a Profile<'a>,
    pub values: &'a [u32],
    /// For each value, once they are needed: its meaning, and its comparison with itself.
    meanings: Vec<OnceCell<Vector>>,
    with_itself: Vec<Option<Comparison>>,
    log_rights: f32,
    alignment: Alignment<'a>,
}

impl<'a> Probe<'a> {
    pub fn new(profile: &'a Profile<'a>, record: u32, rights_in_block: usize) -> Self {
        let values = profile.record(record);
        Self {
            profile,
            values,
            meanings: vec![OnceCell::new(); values.len()],
            with_itself: vec![None; values.len()],
            log_rights: profile.whole_block(rights_in_block).ln() / LOG_RIGHTS_SCALE,
            alignment: Alignment::new(profile),
        }
    }

    /// The columns in which both records have a value.
    fn compared_columns(&self, rights: &[u32]) -> impl Iterator<Item = usize> {
        (0..rights.len()).filter(|&column| self.values[column] != MISSING && rights[column] != MISSING)
    }

    /// Whether the two records may be a pair at all.
    pub fn admits(&self, right: u32) -> bool {
        let rights = self.profile.record(right);
        self.compared_columns(rights).any(|column| !self.is_other_number(rights, column))
    }

    /// Appends a comparison for each column. `by_model` says from 0 to 1 how far a model without word vectors takes the
    /// two records for the same.
    pub fn compare(&mut self, right: u32, by_model: f32, comparisons: &mut Vec<Comparison>) {
        let rights = self.profile.record(right);
        let total_size: f32 = self.compared_columns(rights).map(|column| self.size(rights, column)).sum();
        for column in 0..rights.len() {
            if self.values[column] == MISSING || rights[column] == MISSING {
                comparisons.push(Comparison::missing());
                continue;
            }
            let mut comparison = self.compare_column(rights, column);
            if by_model > 0.0 && self.profile.value(rights[column]).kind().has_words() {
                let with_itself = self.compare_column(self.values, column);
                comparison.signals.approach(&with_itself.signals, by_model);
                comparison.verdict = if by_model > 0.5 { Verdict::Rewritten } else { comparison.verdict };
            }
            self.add_circumstances(&mut comparison.signals, rights, column);
            comparison.signals.prominence = self.size(rights, column) / total_size;
            comparisons.push(comparison);
        }
    }

    /// Without another column to go by, a number, a date or a code is never similar to another one.
    fn is_other_number(&self, rights: &[u32], column: usize) -> bool {
        let is_sharp = |value: u32| {
            let kind = self.profile.value(value).kind();
            !kind.has_words() && kind != Kind::Point
        };
        let values = [self.values[column], rights[column]];
        self.profile.kind_of(column) == ColumnKind::Only
            && values.into_iter().all(is_sharp)
            && !Wordless { profile: self.profile, values }.are_same()
    }

    fn compare_column(&mut self, rights: &[u32], column: usize) -> Comparison {
        let profile = self.profile;
        let values = [self.values[column], rights[column]];
        if values[0] == values[1] {
            let comparison = self.with_itself[column].unwrap_or_else(|| self.same(rights, column, Verdict::Equal));
            return *self.with_itself[column].insert(comparison);
        }
        if values.iter().any(|&value| profile.value(value).kind().has_words()) {
            return self.compare_texts([self.values, rights], column);
        }
        let wordless = Wordless { profile, values };
        if wordless.are_same() {
            return self.same(rights, column, Verdict::Rewritten);
        }
        if let Some((signals, verdict)) = wordless.by_nearness(column) {
            return Comparison::new(signals, verdict);
        }
        let mut comparison = self.compare_texts([self.values, rights], column);
        let is_alike = comparison.signals.left_covered.min(comparison.signals.right_covered) > 0.4;
        comparison.verdict =
            wordless.by_characters().unwrap_or(if is_alike { Verdict::OtherNumber } else { Verdict::Differs });
        comparison.signals.same = 0.0;
        comparison
    }

    /// Two spellings of one thing have the signals of the right one with itself.
    fn same(&mut self, rights: &[u32], column: usize, verdict: Verdict) -> Comparison {
        let value = rights[column];
        let by_nearness = Wordless { profile: self.profile, values: [value; 2] }.by_nearness(column);
        let signals = match by_nearness {
            Some((signals, _)) => Signals { typing_error: 1.0, shared_code: 0.0, ..signals },
            None => self.compare_texts([rights; 2], column).signals,
        };
        Comparison::new(Signals { same: 1.0, ..signals }, verdict)
    }

    fn compare_texts(&mut self, records: [&[u32]; 2], column: usize) -> Comparison {
        let values = records.map(|record| record[column]);
        self.alignment.align(records, column);
        let texts = Texts::new(self.profile, values, &self.alignment.sides);
        let mut signals = texts.signals();
        let verdict = texts.verdict(&signals);
        signals.meaning = self.meaning(values[1], column).unwrap_or(signals.trigrams);
        if matches!(verdict, Verdict::Rewritten | Verdict::ShortForm) {
            // A synonym, an acronym or a space must not cost what another word does.
            let covered = signals.left_covered.min(signals.right_covered);
            for signal in
                [&mut signals.trigrams, &mut signals.head_trigrams, &mut signals.meaning, &mut signals.letters]
            {
                *signal = signal.max(covered);
            }
        }
        if verdict == Verdict::Rewritten {
            signals.same = 1.0;
            signals.typing_error = 1.0;
        }
        Comparison { signals, verdict, own_tokens: texts.own_tokens() }
    }

    /// Nothing unless both have a word with a vector.
    fn meaning(&self, right: u32, column: usize) -> Option<f32> {
        let profile = self.profile;
        let length = profile.value(right).vector_length;
        if length == 0.0 || profile.tokens.get(self.values[column]).iter().all(|&token| profile.vector(token).is_none())
        {
            return None;
        }
        let own = self.meanings[column].get_or_init(|| profile.meaning_of(self.values[column]));
        let product = |&token| Some(profile.word(token).importance * vectors::cosine(own, profile.vector(token)?));
        Some((profile.tokens.get(right).iter().filter_map(product).sum::<f32>() / length).clamp(0.0, 1.0))
    }

    /// How much the two values of a column can have in common.
    fn size(&self, rights: &[u32], column: usize) -> f32 {
        let [left, right] = [self.values[column], rights[column]].map(|value| self.profile.value(value));
        if left.kind().has_words() { left.trigram_length.min(right.trigram_length) } else { SIZE_OF_WORDLESS }
    }

    fn add_circumstances(&self, signals: &mut Signals, rights: &[u32], column: usize) {
        let facts = &self.profile.facts;
        let about = &facts.columns[column];
        let kinds = [self.values[column], rights[column]].map(|value| self.profile.value(value).kind());
        let are_numbers = kinds.iter().all(|kind| matches!(kind, Kind::Number | Kind::Quantity | Kind::Point));
        let is_amount = about.kind == ColumnKind::Amounts || kinds[0] == Kind::Point;
        signals.one = 1.0;
        signals.is_amount = f32::from(are_numbers && is_amount);
        signals.is_integer = f32::from(are_numbers && !is_amount);
        signals.is_date = f32::from(kinds == [Kind::Date; 2]);
        signals.is_code = f32::from(kinds.iter().any(|kind| matches!(kind, Kind::Code | Kind::Phone)));
        signals.is_address = f32::from(kinds.iter().any(|kind| matches!(kind, Kind::Mail | Kind::Web)));
        signals.lacks_meanings = f32::from(!facts.knows_words);
        signals.variety = about.variety;
        signals.log_rights = self.log_rights;
        let rarest = signals.rare_agreement.max(signals.rarest_found * signals.left_covered.max(signals.right_covered));
        signals.information = rarest * signals.log_rights;
    }
}
