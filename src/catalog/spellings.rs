//! Finds the spellings of single values in a set.

use std::rc::Rc;

use koios_base::{Control, ErrorKind, Result};
use koios_sets::Piece;

use super::pieces::SetContents;

/// Decoded pieces are forgotten when they take more than this.
const KEPT_BYTES: usize = 32 << 20;

/// A set's pieces, each decoded when it is first needed.
pub struct Spellings {
    /// `None` if all are decoded, for good.
    contents: Option<SetContents>,
    first_hashes: Vec<u64>,
    decoded: foldhash::HashMap<usize, Rc<Piece>>,
    bytes: usize,
}

impl Spellings {
    pub fn new(contents: SetContents) -> Result<Self> {
        let first_hashes = contents.first_hashes()?;
        Ok(Self { contents: Some(contents), first_hashes, decoded: Default::default(), bytes: 0 })
    }

    /// Decodes all pieces now, and so may outlive a temporary file that holds them.
    pub fn decode_all(contents: &SetContents, control: &Control) -> Result<Self> {
        let mut all = Self { contents: None, ..Self::new(contents.clone())? };
        let mut memory = control.reservation();
        for (number, piece) in contents.pieces().enumerate() {
            control.check();
            let piece = piece?;
            memory.grow(piece.size_in_bytes())?;
            all.keep(number, piece);
        }
        Ok(all)
    }

    /// The memory that the decoded pieces take.
    pub fn size_in_bytes(&self) -> usize {
        self.bytes
    }

    /// The spelling of the set's `value` that `left` joins with: the identical one, or else the first.
    pub fn for_join(&mut self, value: &str, left: &str) -> Result<String> {
        let hash = koios_sets::hash(value);
        let number = self.first_hashes.partition_point(|&first| first <= hash).saturating_sub(1);
        let piece = self.piece(number)?;
        let all = piece.find(value).into_iter().flat_map(|value| value.spellings()).map(|spelling| spelling.text);
        let chosen = all.min_by_key(|&spelling| spelling != left).ok_or_else(|| {
            ErrorKind::Damaged
                .with("the index has a value that its set lacks")
                .hint("Run koios.verify_index, and then koios.build_index.")
        })?;
        Ok(chosen.to_owned())
    }

    fn piece(&mut self, number: usize) -> Result<&Piece> {
        if let Some(contents) = self.contents.as_ref().filter(|_| !self.decoded.contains_key(&number)) {
            let piece = contents.piece(number)?;
            if self.bytes > KEPT_BYTES {
                self.decoded.clear();
                self.bytes = 0;
            }
            self.keep(number, piece);
        }
        Ok(&self.decoded[&number])
    }

    fn keep(&mut self, number: usize, piece: Rc<Piece>) {
        self.bytes += piece.size_in_bytes();
        self.decoded.insert(number, piece);
    }
}
