//! Finds the spellings of single values in a set.

use std::rc::Rc;

use koios_base::{Cache, Control, ErrorKind, Result};
use koios_sets::Piece;

use super::pieces::SetContents;

/// The room for the decoded pieces of one set.
const KEPT_BYTES: usize = 32 << 20;

/// A set's pieces, each decoded when it is first needed.
pub struct Spellings {
    /// `None` if all are decoded, for good.
    contents: Option<SetContents>,
    first_hashes: Vec<u64>,
    decoded: Cache<usize, Piece>,
}

impl Spellings {
    pub fn new(contents: SetContents) -> Result<Self> {
        let first_hashes = contents.first_hashes()?;
        Ok(Self { contents: Some(contents), first_hashes, decoded: Cache::new(KEPT_BYTES, Piece::size_in_bytes) })
    }

    /// Decodes all pieces now, and so may outlive a temporary file that holds them.
    pub fn decode_all(contents: &SetContents, control: &Control) -> Result<Self> {
        let all = Self { contents: None, ..Self::new(contents.clone())? };
        all.decoded.set_capacity(usize::MAX);
        let mut memory = control.reservation();
        for (number, piece) in contents.pieces().enumerate() {
            control.check();
            let piece = piece?;
            memory.grow(piece.size_in_bytes())?;
            all.decoded.insert(number, piece);
        }
        Ok(all)
    }

    /// The memory that the decoded pieces take.
    pub fn size_in_bytes(&self) -> usize {
        self.decoded.weight()
    }

    /// The spelling of the set's `value` that `left` joins with: the identical one, or else the first.
    pub fn for_join(&self, value: &str, left: &str) -> Result<String> {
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

    fn piece(&self, number: usize) -> Result<Rc<Piece>> {
        let decode = || self.contents.as_ref().expect("decode_all keeps every piece").piece(number);
        self.decoded.get_or_make(number, decode)
    }
}
