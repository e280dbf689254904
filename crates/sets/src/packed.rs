//! A set that is ready to be stored. Its bytes may be in a temporary file.

use std::rc::Rc;

use koios_base::{ErrorKind, Result};

use crate::digest::{Digest, Digests};
use crate::elements::Elements;
use crate::piece::Piece;
use crate::profile::Profile;
use crate::spool::{Block, Spool};

/// The most values in one set.
const MAX_VALUES: u32 = 1 << 30;

/// The most bytes of values in a set's own row, well within what a row can hold.
const MAX_INLINE_BYTES: usize = 512 << 20;

/// What has become of a column.
pub struct Collected {
    /// With its spellings.
    pub values: PackedSet,
    /// Whether it is of an array is left for the caller to fill in.
    pub profile: Profile,
}

/// The encoded pieces of a set, in order of hash. A set that is not cut has exactly one.
pub struct PackedSet {
    pieces: Vec<PackedPiece>,
    len: u32,
    pub(crate) is_cut: bool,
    pub(crate) spool: Rc<Spool>,
}

/// A piece of a [`PackedSet`].
pub struct PackedPiece {
    /// Where its range of hashes starts.
    pub first_hash: u64,
    /// The number of its values.
    pub size: u32,
    /// They tell whether a stored piece is the same.
    pub digests: Digests,
    pub(crate) longest_value: usize,
    pub(crate) value_bytes: usize,
    pub(crate) elements: Block,
    pub(crate) spellings: Option<Block>,
}

impl PackedSet {
    pub(crate) fn new(spool: Rc<Spool>) -> Self {
        Self { pieces: Vec::new(), len: 0, is_cut: false, spool }
    }

    pub(crate) fn push(&mut self, piece: PackedPiece) -> Result<()> {
        self.len += piece.size;
        if self.len > MAX_VALUES {
            return Err(ErrorKind::LimitExceeded
                .with(format!("a set has more than {MAX_VALUES} distinct values"))
                .hint("Leave this column out, or add a view that shows part of it."));
        }
        self.pieces.push(piece);
        Ok(())
    }

    /// The same values, for a set that came from no column.
    #[must_use]
    pub fn without_spellings(mut self) -> Self {
        for piece in &mut self.pieces {
            piece.spellings = None;
            piece.digests.spellings = None;
        }
        self
    }

    /// The number of values.
    pub fn len(&self) -> u32 {
        self.len
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether it is too large for its own row, and is stored in pieces.
    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// The bytes of the longest value.
    pub fn longest_value(&self) -> usize {
        self.pieces.iter().map(|piece| piece.longest_value).max().unwrap_or(0)
    }

    /// Those of the whole set.
    pub fn digests(&self) -> Digests {
        let mut sums = Digests::default();
        for piece in &self.pieces {
            sums.values += piece.digests.values;
            if let Some(spellings) = piece.digests.spellings {
                *sums.spellings.get_or_insert(Digest::default()) += spellings;
            }
        }
        sums
    }

    /// The pieces, which the methods below take.
    pub fn pieces(&self) -> &[PackedPiece] {
        &self.pieces
    }

    /// The `elements` of a piece's row.
    pub fn elements_of(&self, piece: &PackedPiece) -> Result<Vec<u8>> {
        self.spool.get(&piece.elements)
    }

    /// The `spellings` of a piece's row.
    pub fn spellings_of(&self, piece: &PackedPiece) -> Result<Option<Vec<u8>>> {
        piece.spellings.as_ref().map(|block| self.spool.get(block)).transpose()
    }

    /// The values of a piece.
    pub fn decode(&self, piece: &PackedPiece) -> Result<Piece> {
        Piece::decode(Elements::open(&self.elements_of(piece)?)?, self.spellings_of(piece)?.as_deref())
    }

    /// The length of [`PackedSet::inline_elements`], or an error if no row could hold them.
    pub fn inline_len(&self) -> Result<usize> {
        let bytes = self.pieces.iter().map(|piece| piece.value_bytes + piece.size as usize).sum();
        if bytes > MAX_INLINE_BYTES {
            return Err(ErrorKind::LimitExceeded
                .with(format!("the distinct values of a set take more than {} MB", MAX_INLINE_BYTES >> 20))
                .hint("Leave this column out, or add a view that shows part of it."));
        }
        Ok(bytes)
    }

    /// All values, as the set's own row holds them.
    pub fn inline_elements(&self) -> Result<Vec<u8>> {
        let mut elements = Vec::with_capacity(self.inline_len()?);
        for piece in &self.pieces {
            Elements::open(&self.elements_of(piece)?)?.write_inline(&mut elements)?;
        }
        Ok(elements)
    }

    /// All spellings, as the set's own row holds them.
    pub fn inline_spellings(&self) -> Result<Option<Vec<u8>>> {
        let mut all = None;
        for piece in &self.pieces {
            if let Some(spellings) = self.spellings_of(piece)? {
                all.get_or_insert_with(Vec::new).extend(spellings);
            }
        }
        Ok(all)
    }
}
