//! The paper's inverted index, I_s: the sets that hold each token.

use koios_base::{Archive, Control, Lists, Result, Writer};

/// Sets and tokens, each listed under the other in ascending order.
pub struct InvertedIndex<'a> {
    tokens: Lists<'a, u32>,
    postings: Lists<'a, u32>,
}

impl<'a> InvertedIndex<'a> {
    /// Inverts `sets`, each an ascending list of tokens below `vocabulary_size`.
    pub fn new(sets: Lists<'a, u32>, vocabulary_size: u32, control: &Control) -> Result<Self> {
        let pairs = || (0..).zip(sets.iter()).flat_map(|(set, tokens)| tokens.iter().map(move |&token| (token, set)));
        let postings = Lists::group(vocabulary_size as usize, pairs, &mut control.reservation(), control)?;
        Ok(Self { tokens: sets, postings })
    }

    /// Borrows what [`InvertedIndex::write`] stored.
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Ok(Self { tokens: Lists::open(archive, "tokens")?, postings: Lists::open(archive, "postings")? })
    }

    /// Stores the index.
    pub fn write(&self, out: &mut Writer) -> Result<()> {
        self.tokens.write(out, "tokens")?;
        self.postings.write(out, "postings")
    }

    /// The number of sets.
    pub fn set_count(&self) -> u32 {
        self.tokens.len()
    }

    /// The tokens of `set`.
    #[inline]
    pub fn tokens(&self, set: u32) -> &[u32] {
        self.tokens.get(set)
    }

    /// The sets that hold `token`.
    #[inline]
    pub fn postings(&self, token: u32) -> &[u32] {
        self.postings.get(token)
    }
}
