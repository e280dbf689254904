//! One text of every record, prepared for comparison: a column, or all columns in one.
//!
//! Records are numbered with the right ones first. A word or trigram weighs the more, the fewer records hold it.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use koios_base::{Archive, Control, Interner, Lists, Reservation, Result, Writer};

use super::spelling::{Spelling, trigrams};
use super::vectors::{self, Vector, WordMeaning, WordMeanings};

/// What is known of a record beside its lists.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Summary {
    /// See [`Spelling::wordless_key`].
    pub wordless_key: u64,
    /// The length of the weighted sum of its word vectors.
    pub vector_length: f32,
    /// The sum of the weights of its words.
    pub word_weight: f32,
}

/// The words or the trigrams of all records, by number.
pub(super) struct Bags<'a> {
    pub of_record: Lists<'a, u32>,
    /// From 0 to 1.
    pub weights: &'a [f32],
    /// The length of each record's vector of weights.
    pub lengths: &'a [f32],
    /// The right records that hold each term, ascending.
    pub holders: Lists<'a, u32>,
}

impl<'a> Bags<'a> {
    fn open(folder: &Archive<'a>) -> Result<Self> {
        Ok(Self {
            of_record: Lists::open(folder, "of_record")?,
            weights: folder.slice("weights")?,
            lengths: folder.slice("lengths")?,
            holders: Lists::open(folder, "holders")?,
        })
    }

    pub fn weight(&self, term: u32) -> f32 {
        self.weights[term as usize]
    }

    /// The cosine of two records whose terms ascend.
    pub fn cosine(&self, a: u32, b: u32) -> f32 {
        let mut a_terms = self.of_record.get(a);
        let mut b_terms = self.of_record.get(b);
        let mut product = 0.0;
        while let (Some(&a_term), Some(&b_term)) = (a_terms.first(), b_terms.first()) {
            product += f32::from(a_term == b_term) * self.weight(a_term).powi(2);
            a_terms = &a_terms[usize::from(a_term <= b_term)..];
            b_terms = &b_terms[usize::from(b_term <= a_term)..];
        }
        if product > 0.0 { product / (self.lengths[a as usize] * self.lengths[b as usize]) } else { 0.0 }
    }
}

/// A field, read in place.
pub(super) struct Field<'a> {
    /// Each record's distinct words, in its own order.
    pub words: Bags<'a>,
    pub trigrams: Bags<'a>,
    /// The trigrams of what is not in brackets.
    pub head_trigrams: Bags<'a>,
    /// Each record without spaces and punctuation.
    pub letters: Lists<'a, u8>,
    pub marks: Lists<'a, u64>,
    pub codes: Lists<'a, u8>,
    pub summaries: &'a [Summary],
    pub word_texts: Lists<'a, u8>,
    pub word_vectors: &'a [Vector],
    /// For each word, 1 if the model knows it.
    known_words: &'a [u8],
}

impl<'a> Field<'a> {
    pub fn open(folder: &Archive<'a>) -> Result<Self> {
        Ok(Self {
            words: Bags::open(&folder.folder("words"))?,
            trigrams: Bags::open(&folder.folder("trigrams"))?,
            head_trigrams: Bags::open(&folder.folder("head_trigrams"))?,
            letters: Lists::open(folder, "letters")?,
            marks: Lists::open(folder, "marks")?,
            codes: Lists::open(folder, "codes")?,
            summaries: folder.slice("summaries")?,
            word_texts: Lists::open(folder, "word_texts")?,
            word_vectors: folder.slice("word_vectors")?,
            known_words: folder.slice("known_words")?,
        })
    }

    pub fn is_missing(&self, record: u32) -> bool {
        self.words.of_record.get(record).is_empty()
    }

    pub fn summary(&self, record: u32) -> Summary {
        self.summaries[record as usize]
    }

    /// Whether the model or some right record vouches for the word's spelling.
    pub fn is_real_word(&self, word: u32) -> bool {
        self.known_words[word as usize] != 0 || !self.words.holders.get(word).is_empty()
    }

    pub fn word_vector(&self, word: u32) -> &Vector {
        &self.word_vectors[word as usize]
    }

    /// The direction of the sum of a record's word vectors, in which rare words count most.
    pub fn record_vector(&self, record: u32) -> Vector {
        let words = self.words.of_record.get(record).iter();
        vectors::direction(&vectors::weighted_sum(words.map(|&word| (self.word_vector(word), self.words.weight(word)))))
    }
}

/// Collects a field, record by record.
pub(super) struct FieldBuilder<'c> {
    vocabulary: Interner<'c>,
    trigram_numbers: HashMap<u64, u32>,
    words: Lists<'static, u32>,
    trigrams: Lists<'static, u32>,
    head_trigrams: Lists<'static, u32>,
    letters: Lists<'static, u8>,
    marks: Lists<'static, u64>,
    codes: Lists<'static, u8>,
    summaries: Vec<Summary>,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> FieldBuilder<'c> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self {
            vocabulary: Interner::new(control),
            trigram_numbers: HashMap::default(),
            words: Lists::default(),
            trigrams: Lists::default(),
            head_trigrams: Lists::default(),
            letters: Lists::default(),
            marks: Lists::default(),
            codes: Lists::default(),
            summaries: Vec::new(),
            control,
            memory: control.reservation(),
        }
    }

    pub fn add(&mut self, text: &str) -> Result<()> {
        self.control.spend(16 + text.len());
        let spelling = Spelling::of(text);
        let mut words = Vec::with_capacity(spelling.words.len());
        for word in &spelling.words {
            let number = self.vocabulary.add(word)?;
            if !words.contains(&number) {
                words.push(number);
            }
        }
        self.words.push(&words, &mut self.memory)?;

        let mut grams = self.number_trigrams(&spelling.spaced)?;
        self.trigrams.push(&grams, &mut self.memory)?;
        if !spelling.head.is_empty() && spelling.head != spelling.spaced {
            grams = self.number_trigrams(&spelling.head)?;
        }
        self.head_trigrams.push(&grams, &mut self.memory)?;

        self.letters.push(spelling.spaced.replace(' ', "").as_bytes(), &mut self.memory)?;
        self.marks.push(&spelling.marks, &mut self.memory)?;
        self.codes.push(spelling.codes.as_bytes(), &mut self.memory)?;
        self.memory.push(&mut self.summaries, Summary { wordless_key: spelling.wordless_key, ..Summary::zeroed() })
    }

    fn number_trigrams(&mut self, text: &str) -> Result<Vec<u32>> {
        let known = self.trigram_numbers.len();
        let mut numbers = Vec::with_capacity(text.len() + 1);
        for gram in trigrams(text) {
            let next = self.trigram_numbers.len() as u32;
            numbers.push(*self.trigram_numbers.entry(gram).or_insert(next));
        }
        self.memory.grow(2 * size_of::<(u64, u32)>() * (self.trigram_numbers.len() - known))?;
        numbers.sort_unstable();
        Ok(numbers)
    }

    /// Writes what [`Field::open`] reads. The first `rights` records are indexed.
    pub fn write(mut self, rights: u32, meanings: WordMeanings, out: &mut Writer) -> Result<()> {
        let control = self.control;
        let word_count = self.vocabulary.count();
        let mut word_texts = Lists::default();
        let mut word_vectors = Vec::new();
        let mut known_words = Vec::new();
        let mut weights = rarities(&self.words, word_count as usize, &mut self.memory, control)?;
        self.memory.reserve(&mut word_vectors, word_count as usize)?;
        for (word, weight) in (0..).zip(&mut weights) {
            control.spend(256);
            let text = self.vocabulary.get(word);
            let meaning = WordMeaning::of(text, meanings);
            // A small table cannot show that "of" is a common word.
            *weight *= meaning.specificity.sqrt();
            word_texts.push(text.as_bytes(), &mut self.memory)?;
            word_vectors.push(vectors::direction(&meaning.vector));
            self.memory.push(&mut known_words, u8::from(meaning.is_known))?;
        }
        out.folder("words", |out| write_bags(&self.words, &weights, rights, out, control))?;
        for (name, grams, indexed) in [("trigrams", &self.trigrams, rights), ("head_trigrams", &self.head_trigrams, 0)]
        {
            let weights = rarities(grams, self.trigram_numbers.len(), &mut self.memory, control)?;
            out.folder(name, |out| write_bags(grams, &weights, indexed, out, control))?;
        }

        for (summary, words) in self.summaries.iter_mut().zip(self.words.iter()) {
            control.spend(32 * (1 + words.len()));
            let terms = words.iter().map(|&word| (&word_vectors[word as usize], weights[word as usize]));
            summary.word_weight = terms.clone().map(|(_, weight)| weight).sum();
            summary.vector_length = vectors::length(&vectors::weighted_sum(terms));
        }
        self.letters.write(out, "letters")?;
        self.marks.write(out, "marks")?;
        self.codes.write(out, "codes")?;
        out.slice("summaries", &self.summaries)?;
        word_texts.write(out, "word_texts")?;
        out.slice("known_words", &known_words)?;
        out.slice("word_vectors", &word_vectors)
    }
}

/// For each of the `terms`, from 0 to 1, how few of `bags` hold it.
fn rarities(bags: &Lists<u32>, terms: usize, memory: &mut Reservation, control: &Control) -> Result<Vec<f32>> {
    let mut counts = memory.filled(0u32, terms)?;
    for &term in control.cancellable(bags.items()) {
        counts[term as usize] += 1;
    }
    let records = bags.len() as f32;
    Ok(counts.into_iter().map(|count| (records / count.max(1) as f32).ln_1p() / records.ln_1p()).collect())
}

/// Writes what [`Bags::open`] reads. Only the first `indexed` records are listed as holders.
fn write_bags(bags: &Lists<u32>, weights: &[f32], indexed: u32, out: &mut Writer, control: &Control) -> Result<()> {
    let mut memory = control.reservation();
    let mut lengths = Vec::new();
    for bag in control.cancellable(bags.iter()) {
        memory.push(&mut lengths, bag.iter().map(|&term| weights[term as usize].powi(2)).sum::<f32>().sqrt())?;
    }
    let holdings = || (0..indexed).flat_map(|record| bags.get(record).iter().map(move |&term| (term, record)));
    Lists::group(weights.len(), holdings, &mut memory, control)?.write(out, "holders")?;
    bags.write(out, "of_record")?;
    out.slice("weights", weights)?;
    out.slice("lengths", &lengths)
}
