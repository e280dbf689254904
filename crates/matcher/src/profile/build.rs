//! Writes the archive that [`Profile`] reads.

use bytemuck::Zeroable;
use koios_analyser::Analysis;
use koios_base::{Buffer, Control, Format, Lists, Reservation, Result, Writer};

use super::columns::Cells;
use super::index::{IndexBuilder, Indexed, KEY_BUDGET, Number, TRIGRAM_BUDGET};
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
        let mut indexes = Indexes::new(control);
        let mut builder = Builder::new(problem, Words::new(model, control), &mut indexes, control)?;
        builder.add_records(&mut indexes)?;
        // Each part is dropped once it is written, so that nothing large is there twice.
        Buffer::build(Format::INNER, control, |out| {
            match meanings {
                Meanings::OfValues(nearest) => proposals::find(problem, nearest, control)?.write(out, "proposals")?,
                _ => Lists::<proposals::Proposal>::default().write(out, "proposals")?,
            }
            builder.write_indexes(indexes, out)?;
            builder.write_words(out)?;
            builder.write_records(model.is_some(), out)?;
            builder.write_values(out)
        })
    }
}

struct Indexes<'a> {
    trigrams: IndexBuilder<'a, u16>,
    keys: IndexBuilder<'a, u32>,
}

impl<'a> Indexes<'a> {
    fn new(control: &'a Control<'a>) -> Self {
        Self { trigrams: IndexBuilder::new(control), keys: IndexBuilder::new(control) }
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
    head_trigrams: Lists<'static, u16>,
    words: Words<'a>,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> Builder<'a> {
    fn new(
        problem: &'a Problem<'a>,
        words: Words<'a>,
        indexes: &mut Indexes,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut builder = Self {
            problem,
            factors: problem.column_factors(),
            cells: Vec::new(),
            values: Vec::new(),
            tokens: Lists::default(),
            letters: Lists::default(),
            codes: Lists::default(),
            senses: Lists::default(),
            head_trigrams: Lists::default(),
            words,
            control,
            memory: control.reservation(),
        };
        // It takes the place of `MISSING`.
        builder.add_value(&Analysis::of("", control)?, indexes)?;
        Ok(builder)
    }

    fn add_records(&mut self, indexes: &mut Indexes) -> Result<()> {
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
                    None => *numbers[value as usize].insert(self.number_value(problem.values.text(value), indexes)?),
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
    fn number_value(&mut self, text: &str, indexes: &mut Indexes) -> Result<u32> {
        self.control.spend(64 + text.len().min(1000));
        let analysis = Analysis::of(text, self.control)?;
        if analysis.tokens.is_empty() { Ok(MISSING) } else { self.add_value(&analysis, indexes) }
    }

    fn add_value(&mut self, analysis: &Analysis, indexes: &mut Indexes) -> Result<u32> {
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

        indexes.trigrams.add_value(terms::trigrams(analysis.tokens.iter()))?;
        let has_brackets = analysis.tokens.iter().any(|token| token.is_bracketed);
        let head = analysis.tokens.iter().filter(|token| has_brackets && !token.is_bracketed);
        let head_trigrams = indexes.trigrams.number(terms::trigrams(head))?;
        self.head_trigrams.push(&head_trigrams, &mut self.memory)?;
        indexes.keys.add_value(terms::keys(analysis, &senses))?;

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

    fn write_indexes(&mut self, Indexes { mut trigrams, mut keys }: Indexes, out: &mut Writer) -> Result<()> {
        let Self { problem, control, .. } = *self;
        let [first, last] = [problem.rights.first(), problem.rights.last()].map(|end| end.map(|end| end.record.block));
        let cells = &self.cells[..problem.rights.len() * problem.columns];
        let rights = Indexed { cells, columns: problem.columns, is_one_block: first == last };
        let rarities = keys.rarities(&rights, |_, holders| terms::rarity(holders, problem.all_rights()))?;
        keys.write(&rights, &rarities, KEY_BUDGET, out, "keys")?;

        let rarities = trigrams.rarities(&rights, |trigram, holders| {
            let holders = problem.all_holders(Feature::Trigram(terms::characters_of(trigram)), holders);
            terms::rarity(holders, problem.all_rights())
        })?;
        let length = |terms: &[u16]| terms.iter().map(|term| rarities[term.place()].powi(2)).sum::<f32>().sqrt();
        for (number, value) in control.cancellable((0..).zip(&mut self.values)) {
            let head = self.head_trigrams.get(number);
            value.trigram_length = length(trigrams.of_values.get(number));
            value.head_length = if head.is_empty() { value.trigram_length } else { length(head) };
        }
        trigrams.write(&rights, &rarities, TRIGRAM_BUDGET, out, "trigrams")?;

        let squared_length = |&value: &u32| self.values[value as usize].trigram_length.powi(2);
        let scale = |values: &[u32]| values.iter().map(squared_length).sum::<f32>().sqrt().max(f32::EPSILON).recip();
        out.slice("right_scales", &cells.chunks(problem.columns).map(scale).collect::<Vec<_>>())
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

    fn write_values(mut self, out: &mut Writer) -> Result<()> {
        drop(self.words);
        out.slice("values", &self.values)?;
        self.memory.release(self.values);
        self.tokens.write_and_release(out, "tokens", &mut self.memory)?;
        self.letters.write_and_release(out, "letters", &mut self.memory)?;
        self.codes.write_and_release(out, "codes", &mut self.memory)?;
        self.senses.write_and_release(out, "senses", &mut self.memory)?;
        self.head_trigrams.write_and_release(out, "head_trigrams", &mut self.memory)
    }
}
