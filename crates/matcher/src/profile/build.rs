//! Writes the archive that [`Profile`] reads.

use bytemuck::Zeroable;
use foldhash::HashMap;
use koios_analyser::Analysis;
use koios_base::{Buffer, Control, Format, Lists, Reservation, Result, Writer};

use super::columns::Cells;
use super::vectors;
use super::words::Words;
use super::{Facts, Profile, RightInfo, Sense, Token, Value, proposals, terms};
use crate::backend::Meanings;
use crate::problem::{Feature, Population, Problem};
use crate::records::MISSING;

/// Among up to so many right values of one column, all are searched by their meaning too. Those that share no spelling
/// are hardly ever the partner, and finding them takes time by the pair, so a larger table does without.
const MOST_RIGHTS_BY_MEANING: usize = 2000;

impl Profile<'_> {
    /// Analyses each distinct value of `problem`, and indexes the right records.
    pub fn build(problem: &Problem, meanings: Meanings, control: &Control) -> Result<Buffer> {
        let model = if let Meanings::OfWords(model) = meanings { Some(model) } else { None };
        let mut builder = Builder::new(problem, Words::new(model, control), control)?;
        builder.add_records()?;
        Buffer::build(Format::INNER, control, |out| {
            match meanings {
                Meanings::OfValues(nearest) => proposals::find(problem, nearest, control)?.write(out, "proposals")?,
                _ => Lists::<proposals::Proposal>::default().write(out, "proposals")?,
            }
            builder.write_index(out)?;
            builder.write_words(out)?;
            builder.write_records(model.is_some(), out)?;
            builder.write_values(out)
        })
    }
}

struct Builder<'a> {
    problem: &'a Problem<'a>,
    factors: Vec<f32>,
    cells: Vec<u32>,
    values: Vec<Value>,
    tokens: Lists<'static, Token>,
    letters: Lists<'static, u8>,
    codes: Lists<'static, u8>,
    senses: Lists<'static, Sense>,
    trigrams: Lists<'static, u32>,
    head_trigrams: Lists<'static, u32>,
    keys: Lists<'static, u32>,
    term_numbers: HashMap<u64, u32>,
    words: Words<'a>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Builder<'a> {
    fn new(problem: &'a Problem<'a>, words: Words<'a>, control: &'a Control<'a>) -> Result<Self> {
        let mut builder = Self {
            problem,
            factors: problem.column_factors(),
            cells: Vec::new(),
            values: Vec::new(),
            tokens: Lists::default(),
            letters: Lists::default(),
            codes: Lists::default(),
            senses: Lists::default(),
            trigrams: Lists::default(),
            head_trigrams: Lists::default(),
            keys: Lists::default(),
            term_numbers: HashMap::default(),
            words,
            control,
            memory: control.reservation(),
        };
        // It takes the place of `MISSING`.
        builder.add_value(&Analysis::of("", control)?)?;
        Ok(builder)
    }

    fn add_records(&mut self) -> Result<()> {
        let Self { problem, control, .. } = *self;
        let mut memory = control.reservation();
        let mut numbers = memory.filled(None, problem.values.count() as usize)?;
        let records = problem.rights.iter().map(|right| &right.record).chain(&problem.lefts);
        for (done, record) in records.enumerate() {
            control.report_now_and_then("analysing values", done, problem.rights.len() + problem.lefts.len());
            for (column, &value) in record.values.iter().enumerate() {
                let cell = match numbers[value as usize] {
                    _ if self.factors[column] == 0.0 => MISSING,
                    Some(number) => number,
                    None => *numbers[value as usize].insert(self.number_value(problem.values.text(value))?),
                };
                self.values[cell as usize].holders += u32::from(done < problem.rights.len());
                self.memory.push(&mut self.cells, cell)?;
            }
        }
        for (number, value) in control.cancellable((0..).zip(&mut self.values)).filter(|(_, value)| value.holders > 0) {
            value.holders =
                problem.all_holders(Feature::Value(self.letters.text(number)), value.holders as usize) as u32;
        }
        Ok(())
    }

    /// Mere punctuation is as good as missing.
    fn number_value(&mut self, text: &str) -> Result<u32> {
        self.control.spend(64 + text.len().min(1000));
        let analysis = Analysis::of(text, self.control)?;
        if analysis.tokens.is_empty() { Ok(MISSING) } else { self.add_value(&analysis) }
    }

    fn add_value(&mut self, analysis: &Analysis) -> Result<u32> {
        let tokens = analysis.tokens.iter().map(|token| Ok(Token::new(self.words.add(token)?, token)));
        self.tokens.push(&tokens.collect::<Result<Vec<_>>>()?, &mut self.memory)?;
        self.letters.push(analysis.letters.as_bytes(), &mut self.memory)?;
        let codes: String = analysis.codes.iter().flat_map(|code| [code, " "]).collect();
        self.codes.push(codes.as_bytes(), &mut self.memory)?;

        let senses = self.problem.knowledge.senses(&analysis.tokens);
        let stored = |sense: &koios_analyser::Sense| Sense {
            meaning: sense.meaning,
            start: sense.start,
            length: sense.length,
            is_given_name: u16::from(sense.is_given_name),
        };
        self.senses.push(&senses.iter().map(stored).collect::<Vec<_>>(), &mut self.memory)?;

        let trigrams = self.number_terms(terms::trigrams(analysis.tokens.iter()))?;
        self.trigrams.push(&trigrams, &mut self.memory)?;
        let has_brackets = analysis.tokens.iter().any(|token| token.is_bracketed);
        let head = analysis.tokens.iter().filter(|token| has_brackets && !token.is_bracketed);
        let head_trigrams = self.number_terms(terms::trigrams(head))?;
        self.head_trigrams.push(&head_trigrams, &mut self.memory)?;
        let keys = self.number_terms(terms::keys(analysis, &senses))?;
        self.keys.push(&keys, &mut self.memory)?;

        let value = Value {
            measure: analysis.reading.measure,
            longitude: analysis.reading.longitude as f32,
            sign: analysis.sign.map_or(0, |sign| sign as u16),
            kind: analysis.reading.kind as u16,
            ..Value::zeroed()
        };
        self.memory.push(&mut self.values, value)?;
        Ok(self.values.len() as u32 - 1)
    }

    /// Distinct and ascending.
    fn number_terms(&mut self, terms: Vec<u64>) -> Result<Vec<u32>> {
        let known = self.term_numbers.len();
        let mut numbers = Vec::with_capacity(terms.len());
        for term in terms {
            let next = self.term_numbers.len() as u32;
            numbers.push(*self.term_numbers.entry(term).or_insert(next));
        }
        self.memory.grow(2 * size_of::<(u64, u32)>() * (self.term_numbers.len() - known))?;
        numbers.sort_unstable();
        numbers.dedup();
        Ok(numbers)
    }

    fn record(&self, record: usize) -> &[u32] {
        &self.cells[record * self.problem.columns..][..self.problem.columns]
    }

    /// The distinct items that `of_value` gives for the values of a record.
    fn union<I: Iterator<Item = u32>>(&self, record: usize, of_value: impl Fn(u32) -> I) -> Vec<u32> {
        let mut items: Vec<u32> = self.record(record).iter().flat_map(|&value| of_value(value)).collect();
        items.sort_unstable();
        items.dedup();
        items
    }

    fn write_index(&mut self, out: &mut Writer) -> Result<()> {
        let mut memory = self.control.reservation();
        let rights = self.problem.rights.len();
        let terms_of = |value| self.trigrams.get(value).iter().chain(self.keys.get(value)).copied();
        let holdings = || {
            (0..rights).flat_map(|right| self.union(right, terms_of).into_iter().map(move |term| (term, right as u32)))
        };
        let holders = Lists::group(self.term_numbers.len(), holdings, &mut memory, self.control)?;
        memory.grow((self.term_numbers.len() + rights) * size_of::<f32>())?;
        let mut rarities = vec![0.0; self.term_numbers.len()];
        for (&term, &number) in self.control.cancellable(&self.term_numbers) {
            let own = holders.get(number).len();
            let all =
                terms::as_trigram(term).map_or(own, |trigram| self.problem.all_holders(Feature::Trigram(trigram), own));
            rarities[number as usize] = terms::rarity(all, self.problem.all_rights());
        }

        let length = |terms: &[u32]| terms.iter().map(|&term| rarities[term as usize].powi(2)).sum::<f32>().sqrt();
        for (number, value) in self.control.cancellable((0..).zip(&mut self.values)) {
            let head = self.head_trigrams.get(number);
            value.trigram_length = length(self.trigrams.get(number));
            value.head_length = if head.is_empty() { value.trigram_length } else { length(head) };
        }
        let squared_length = |&value: &u32| self.values[value as usize].trigram_length.powi(2);
        let right_length = |right| self.record(right).iter().map(squared_length).sum::<f32>().sqrt();
        out.slice("right_lengths", &(0..rights).map(right_length).collect::<Vec<_>>())?;
        out.slice("rarities", &rarities)?;
        holders.write(out, "holders")
    }

    fn write_words(&mut self, out: &mut Writer) -> Result<()> {
        let records = [self.problem.lefts.len(), self.problem.rights.len()];
        let mut memory = self.control.reservation();
        let mut holders = memory.filled([0; 2], self.words.list.len())?;
        for record in 0..records[0] + records[1] {
            let words = self.union(record, |value| self.tokens.get(value).iter().map(|token| token.word()));
            for word in self.control.cancellable(words) {
                holders[word as usize][usize::from(record < records[1])] += 1;
            }
        }
        for (word, [_, rights]) in self.control.cancellable((0..).zip(&mut holders)) {
            *rights = self.problem.all_holders(Feature::Word(self.words.texts.text(word)), *rights as usize) as u32;
        }
        self.words.weigh(&holders, [records[0], self.problem.all_rights()], self.problem.is_one_table);

        let sum_of_vectors = |value: u32| {
            let words = self.tokens.get(value).iter().map(|token| &self.words.list[token.word() as usize]);
            vectors::weighted_sum(
                words.filter_map(|word| Some((self.words.vectors.get(word.vector as usize)?, word.importance))),
            )
        };
        let is_searched =
            self.problem.columns == 1 && records[1] <= MOST_RIGHTS_BY_MEANING && !self.words.vectors.is_empty();
        let searched = self.cells.iter().take(if is_searched { records[1] } else { 0 });
        let right_vectors: Vec<_> = searched.map(|&value| vectors::direction(&sum_of_vectors(value))).collect();
        for (number, value) in (0..).zip(&mut self.values).filter(|(_, value)| value.holders > 0) {
            self.control.spend(128);
            value.vector_length = vectors::length(&sum_of_vectors(number));
        }
        out.slice("right_vectors", &right_vectors)?;
        out.slice("words", &self.words.list)?;
        self.words.texts.write(out, "word_texts")?;
        out.slice("word_vectors", &self.words.vectors)
    }

    fn write_records(&mut self, knows_words: bool, out: &mut Writer) -> Result<()> {
        let Self { problem, control, .. } = *self;
        let all_rights = problem.all_rights();
        let rights_in_block = problem.population.map_or(0, Population::records_in_block);
        let cells = Cells { cells: &self.cells, rights: problem.rights.len(), all_rights, values: &self.values };
        let (columns, measures) = cells.columns(&self.factors, &mut self.memory, control)?;
        let facts = Facts {
            columns,
            all_rights,
            rights_in_block,
            settled: problem.settled,
            is_one_to_one: problem.is_one_to_one,
            is_one_table: problem.is_one_table,
            knows_words,
        };
        out.value("facts", &facts)?;
        measures.write(out, "measures")?;
        out.slice("cells", &self.cells)?;
        let info = |right: &crate::Right| RightInfo { entity: right.entity, is_taken: u32::from(right.is_taken) };
        out.slice("rights", &problem.rights.iter().map(info).collect::<Vec<_>>())?;
        let blocks = control.cancellable(&problem.lefts).map(|left| problem.rights_in(left.block));
        out.slice("blocks", &blocks.map(|block| [block.start, block.end]).collect::<Vec<_>>())
    }

    fn write_values(&self, out: &mut Writer) -> Result<()> {
        out.slice("values", &self.values)?;
        self.tokens.write(out, "tokens")?;
        self.letters.write(out, "letters")?;
        self.codes.write(out, "codes")?;
        self.senses.write(out, "senses")?;
        self.trigrams.write(out, "trigrams")?;
        self.head_trigrams.write(out, "head_trigrams")?;
        self.keys.write(out, "keys")
    }
}
