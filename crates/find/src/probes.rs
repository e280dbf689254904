//! What the index is asked about a wanted record. Knowledge is applied here, since the index holds none.

use std::cmp::Reverse;

use koios_analyser::{Analysis, Knowledge};
use koios_base::{Control, Result};

use crate::source::Holding;
use crate::terms::{self, Parts, Term};

/// A value of more words than this is no acronym with a legal form.
const MOST_WORDS_BESIDE_ACRONYM: usize = 2;

/// In a value of so few letters, two swapped ones leave hardly a rare trigram whole.
const SHORT_VALUE: std::ops::RangeInclusive<usize> = 4..=8;

/// A phrase is known by its checksum and so many of its words.
const WORDS_BESIDE_CHECKSUM: usize = 2;

/// What the holders of a probe have in common with the record.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Link {
    /// All its values. These are read however many they are, so an equal row is never missed.
    Equal,
    /// A value under another name, which a bridge knows.
    Bridged,
    /// A word, a code or a whole value.
    Word,
    /// A nickname, an abbreviation, an acronym, or a short value with two letters swapped.
    OtherName,
    /// Several words, each of which is too common to be read alone.
    CommonWords,
    /// A near amount or date.
    Near,
    Trigram,
}

/// One scan of the index.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Probe {
    pub link: Link,
    pub holding: Holding,
    /// The first is the one that an equal row would hold, if any is.
    pub terms: Vec<Term>,
    pub column: usize,
}

/// A value of the wanted record whose column has terms.
pub(crate) struct WantedValue<'a> {
    pub column: usize,
    pub form: &'a str,
    pub parts: Parts,
    /// What the bridges call it.
    pub bridged_names: Vec<&'a str>,
}

/// The terms that all equals of a value hold, and hardly any other row.
pub(crate) fn of_equals(parts: &Parts) -> Vec<Term> {
    if !parts.is_phrase {
        return vec![terms::whole(&parts.whole)];
    }
    let mut words: Vec<&str> = parts.words().collect();
    words.sort_by_key(|word| Reverse(word.len()));
    let longest = words.into_iter().take(WORDS_BESIDE_CHECKSUM).map(terms::word);
    longest.chain([terms::checksum(&parts.whole)]).collect()
}

/// Those of a record, of which `values` has at least one.
pub(crate) fn of_record(values: &[WantedValue], knowledge: &Knowledge, control: &Control) -> Result<Vec<Probe>> {
    let wholes = values.iter().flat_map(|value| of_equals(&value.parts)).collect();
    let mut probes = vec![Probe { link: Link::Equal, holding: Holding::All, terms: wholes, column: values[0].column }];
    for value in values {
        let mut own = ValueProbes { value, probes: &mut probes };
        own.add_spellings(values.len() > 1);
        own.add_other_names(knowledge, control)?;
    }
    probes.sort();
    probes.dedup_by(|a, b| (a.link, a.holding, &a.terms) == (b.link, b.holding, &b.terms));
    Ok(probes)
}

struct ValueProbes<'a> {
    value: &'a WantedValue<'a>,
    probes: &'a mut Vec<Probe>,
}

impl ValueProbes<'_> {
    fn add(&mut self, link: Link, holding: Holding, terms: Vec<Term>) {
        if !terms.is_empty() {
            self.probes.push(Probe { link, holding, terms, column: self.value.column });
        }
    }

    fn add_spellings(&mut self, has_other_values: bool) {
        let parts = &self.value.parts;
        let mut as_whole = vec![terms::word(&parts.whole)];
        if has_other_values || parts.is_phrase {
            as_whole.insert(0, terms::whole(&parts.whole));
        }
        self.add(Link::Word, Holding::Any, as_whole);
        if has_other_values && parts.is_phrase {
            self.add(Link::Word, Holding::All, of_equals(parts));
        }
        for word in parts.words().filter(|&word| word != parts.whole) {
            self.add(Link::Word, Holding::Any, anywhere(word).to_vec());
        }
        if let Some((scale, number)) = parts.cell {
            self.add(
                Link::Near,
                Holding::Any,
                (number - 1..=number + 1).map(|near| terms::cell(scale, near)).collect(),
            );
        }
        for trigram in parts.trigrams() {
            self.add(Link::Trigram, Holding::Any, vec![terms::trigram(trigram)]);
        }
    }

    fn add_other_names(&mut self, knowledge: &Knowledge, control: &Control) -> Result<()> {
        let WantedValue { form, parts, bridged_names, .. } = self.value;
        let (phrases, others): (Vec<_>, Vec<_>) =
            bridged_names.iter().filter_map(|name| Parts::of(name)).partition(|name| name.is_phrase);
        self.add(Link::Bridged, Holding::Any, others.iter().flat_map(of_equals).collect());
        for phrase in &phrases {
            self.add(Link::Bridged, Holding::All, of_equals(phrase));
        }
        if let Some(initials) = parts.initials() {
            self.add(Link::OtherName, Holding::Any, anywhere(&initials).to_vec());
        }

        if SHORT_VALUE.contains(&parts.whole.len()) && parts.whole.bytes().all(|byte| byte.is_ascii_alphabetic()) {
            self.add(Link::OtherName, Holding::Any, swaps(&parts.whole).map(|text| terms::whole(&text)).collect());
        }

        let tokens = Analysis::of(form, control)?.tokens;
        let texts = || tokens.iter().map(|token| token.text.as_str());
        if tokens.len() <= MOST_WORDS_BESIDE_ACRONYM {
            self.add(Link::OtherName, Holding::Any, texts().map(terms::initials).collect());
        }
        // The analyser reads "viii" as 8, and "1.5 kg" as 1500 g.
        let is_own = |text: &str| parts.words().any(|word| word == text);
        self.add(Link::OtherName, Holding::Any, texts().filter(|text| !is_own(text)).flat_map(anywhere).collect());
        for sense in control.cancellable(knowledge.senses(&tokens)) {
            let names = knowledge.names_of(sense.meaning).iter().filter(|name| !name.split(' ').all(is_own));
            let joined = names.clone().flat_map(|name| anywhere(&name.replace(' ', "")));
            self.add(Link::OtherName, Holding::Any, joined.collect());
            for phrase in names.filter(|name| name.contains(' ')) {
                self.add(Link::OtherName, Holding::All, phrase.split(' ').map(terms::word).collect());
            }
        }
        Ok(())
    }
}

/// Some ASCII letters with two neighbours swapped.
fn swaps(letters: &str) -> impl Iterator<Item = String> {
    let swapped =
        |at: usize| [&letters[..at - 1], &letters[at..=at], &letters[at - 1..at], &letters[at + 1..]].concat();
    (1..letters.len()).map(swapped).filter(move |text| text != letters)
}

/// The terms of a word among others, and alone.
fn anywhere(word: &str) -> [Term; 2] {
    [terms::word(word), terms::whole(word)]
}
