//! The distinct tokens of a problem, and how much each says.

use bytemuck::{Pod, Zeroable};
use koios_analyser::{Knowledge, TokenKind, WordClass};
use koios_base::{Control, Interner, Lists, Reservation, Result};
use koios_similarity::WordVectors;

use super::terms::rarity;
use super::vectors::{self, Vector};

/// Under `standard`, the vector of a rare name is about this long, and that of a common word far shorter.
const LENGTH_OF_RARE_WORD: f32 = 110.0;

/// How much "of", "ltd" and "road" say at most. A small table cannot show that they are common.
const SPECIFICITY_OF_NOISE: f32 = 0.1;

/// A distinct token.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Word {
    /// From 0 to 1: how much it says that two values share it.
    pub importance: f32,
    /// How much it says that only the left value has it, and that only the right one does. That is little if the other
    /// table hardly ever has it, as with "invoice" in bank lines.
    pub surplus: [f32; 2],
    /// A bit for each letter that it has.
    pub letter_set: u32,
    /// The number of its vector, if there is one of that number.
    pub vector: u32,
    kind: u8,
    class: u8,
    /// The model or some right record vouches for its spelling.
    is_real: u8,
    is_transliterated: u8,
}

impl Word {
    pub fn is_number(&self) -> bool {
        self.kind == TokenKind::Number as u8
    }

    pub fn is_letter(&self) -> bool {
        self.kind == TokenKind::Letter as u8
    }

    pub fn is_word(&self) -> bool {
        self.kind == TokenKind::Word as u8
    }

    pub fn class(&self) -> WordClass {
        WordClass::ALL[usize::from(self.class)].0
    }

    pub fn is_real(&self) -> bool {
        self.is_real != 0
    }

    pub fn is_transliterated(&self) -> bool {
        self.is_transliterated != 0
    }
}

/// Collects the words.
pub(super) struct Words<'c> {
    identities: Interner<'c>,
    model: Option<&'c WordVectors<'c>>,
    /// Until [`Words::weigh`], an importance holds only what the word says in general.
    pub list: Vec<Word>,
    pub texts: Lists<'static, u8>,
    pub vectors: Vec<Vector>,
    control: &'c Control<'c>,
    memory: Reservation<'c>,
}

impl<'c> Words<'c> {
    pub fn new(model: Option<&'c WordVectors<'c>>, control: &'c Control<'c>) -> Self {
        Self {
            identities: Interner::new(control),
            model,
            list: Vec::new(),
            texts: Lists::default(),
            vectors: Vec::new(),
            control,
            memory: control.reservation(),
        }
    }

    /// The number of a token's word.
    pub fn add(&mut self, token: &koios_analyser::Token) -> Result<u32> {
        let number = self.identities.add(token.identity())?;
        if number as usize == self.list.len() {
            self.control.spend(256);
            let word = self.describe(token)?;
            self.memory.push(&mut self.list, word)?;
            self.texts.push(token.text.as_bytes(), &mut self.memory)?;
        }
        Ok(number)
    }

    fn describe(&mut self, token: &koios_analyser::Token) -> Result<Word> {
        let class = Knowledge::class_of(&token.text);
        let mut word = Word {
            letter_set: token.text.bytes().fold(0, |set, byte| set | (1 << (byte % 32))),
            vector: u32::MAX,
            kind: token.kind as u8,
            class: class as u8,
            is_real: u8::from(class != WordClass::None),
            is_transliterated: u8::from(token.original.is_some()),
            ..Word::zeroed()
        };
        let mut specificity = 1.0;
        // A single letter is an initial or a grade, however common it is as a word.
        if let Some(model) = self.model.filter(|_| token.kind == TokenKind::Word) {
            if let Some(vector) = model.unit(&token.text) {
                word.vector = self.vectors.len() as u32;
                self.memory.push(&mut self.vectors, vectors::direction(&vector))?;
            }
            if let Some(pieces) = model.pieces(&token.text).filter(|_| token.original.is_none()) {
                specificity = (pieces.length / LENGTH_OF_RARE_WORD).min(1.0);
                word.is_real |= u8::from(pieces.count == 1);
            }
        }
        if word.is_word() && matches!(class, WordClass::Filler | WordClass::LegalForm | WordClass::StreetType) {
            specificity = specificity.min(SPECIFICITY_OF_NOISE);
        }
        word.importance = specificity.sqrt();
        Ok(word)
    }

    /// `holders` says for each word how many left and right records hold it, and `records` how many there are.
    pub fn weigh(&mut self, holders: &[[u32; 2]], records: [usize; 2], is_one_table: bool) {
        // Within one table every word is on the right, a misspelling too. It takes two more records to vouch for it.
        let least_holders = if is_one_table { 3 } else { 1 };
        for (word, holders) in self.control.cancellable(self.list.iter_mut().zip(holders)) {
            word.importance *= rarity(holders[1] as usize, records[1]);
            word.is_real |= u8::from(holders[1] >= least_holders);
            for (own, other) in [(0, 1), (1, 0)] {
                // The one record that is being compared shows nothing.
                let share = holders[own].saturating_sub(1) as f32 / records[own].max(1) as f32;
                let expected = share * records[other].min(records[own]) as f32;
                let found = holders[other] as f32 * (records[own] as f32 / records[other].max(1) as f32).min(1.0);
                let is_on_both_sides = ((found + 1.0) / (expected + 1.0)).min(1.0);
                word.surplus[own] = word.importance * is_on_both_sides.sqrt();
            }
        }
    }
}
