//! A decoded piece: some values of a set, with their spellings.

use std::ops::Range;

use koios_base::Result;

use crate::digest::hash;
use crate::elements::Elements;
use crate::spellings::{Form, SpellingReader, capitalise};

/// The values of a set within a range of hashes, in order of hash and then of bytes.
#[derive(Debug, Clone, Default)]
pub struct Piece {
    text: String,
    values: Vec<ValueEntry>,
    /// `None` if the set keeps none.
    spellings: Option<Vec<SpellingEntry>>,
}

#[derive(Debug, Clone)]
struct ValueEntry {
    hash: u64,
    text: Range<usize>,
    spellings: Range<usize>,
}

#[derive(Debug, Clone)]
struct SpellingEntry {
    text: Range<usize>,
    is_repeated: bool,
}

/// A value of a [`Piece`].
#[derive(Debug, Clone, Copy)]
pub struct Value<'a> {
    /// The [`hash`] of the text.
    pub hash: u64,
    /// Folded.
    pub text: &'a str,
    piece_text: &'a str,
    spellings: &'a [SpellingEntry],
}

/// A text of a column, before it was folded.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Spelling<'a> {
    /// As the column has it, or in the canonical form of its type.
    pub text: &'a str,
    /// It occurs in more than one row.
    pub is_repeated: bool,
}

impl Piece {
    /// Decodes what is stored.
    pub fn decode(elements: Elements, spellings: Option<&[u8]>) -> Result<Self> {
        let mut text = String::new();
        let mut values = Vec::new();
        elements.for_each(|value| {
            let start = text.len();
            text.push_str(value);
            values.push(ValueEntry { hash: hash(value), text: start..text.len(), spellings: 0..0 });
            Ok(())
        })?;
        // Only a set of 0.1.0 is not in this order already.
        values
            .sort_unstable_by(|a, b| a.hash.cmp(&b.hash).then_with(|| text[a.text.clone()].cmp(&text[b.text.clone()])));

        let mut piece = Self { text, values, spellings: None };
        if let Some(stored) = spellings {
            piece.decode_spellings(stored)?;
        }
        Ok(piece)
    }

    fn decode_spellings(&mut self, stored: &[u8]) -> Result<()> {
        let mut reader = SpellingReader::new(stored);
        let mut spellings = Vec::with_capacity(self.values.len());
        for value in &mut self.values {
            let first = spellings.len();
            reader.next(value.text.len(), |form, is_repeated| {
                let start = self.text.len();
                match form {
                    Form::Same => return spellings.push(SpellingEntry { text: value.text.clone(), is_repeated }),
                    Form::Capitals(bits) => {
                        self.text.extend_from_within(value.text.clone());
                        capitalise(&mut self.text[start..], bits);
                    }
                    Form::Literal(literal) => self.text.push_str(literal),
                }
                spellings.push(SpellingEntry { text: start..self.text.len(), is_repeated });
            })?;
            value.spellings = first..spellings.len();
        }
        self.spellings = Some(spellings);
        reader.finish()
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Only the one piece of an empty set is.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// About how much memory it takes.
    pub fn size_in_bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.values[..]) + size_of_val(self.spellings.as_deref().unwrap_or_default())
    }

    /// False for a set that came from no column, or that 0.1.0 stored.
    pub fn has_spellings(&self) -> bool {
        self.spellings.is_some()
    }

    /// The value at `place`.
    #[inline]
    pub fn get(&self, place: usize) -> Value<'_> {
        let entry = &self.values[place];
        Value {
            hash: entry.hash,
            text: &self.text[entry.text.clone()],
            piece_text: &self.text,
            spellings: &self.spellings.as_deref().unwrap_or_default()[entry.spellings.clone()],
        }
    }

    /// Every value, in order.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value<'_>> + Clone {
        (0..self.len()).map(|place| self.get(place))
    }

    /// The value with this folded text.
    pub fn find(&self, text: &str) -> Option<Value<'_>> {
        let wanted = hash(text);
        let first = self.values.partition_point(|value| value.hash < wanted);
        let alike = (first..self.len()).map(|place| self.get(place));
        alike.take_while(|value| value.hash == wanted).find(|value| value.text == text)
    }
}

impl<'a> Value<'a> {
    /// Its spellings, in order of bytes; none if the set keeps none.
    pub fn spellings(self) -> impl ExactSizeIterator<Item = Spelling<'a>> + Clone {
        let spelling = move |entry: &SpellingEntry| Spelling {
            text: &self.piece_text[entry.text.clone()],
            is_repeated: entry.is_repeated,
        };
        self.spellings.iter().map(spelling)
    }
}
