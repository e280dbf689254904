//! A WordPiece vocabulary with its vectors, read in place. It only has to cut words of the letters a to z, since
//! folding has made most Latin words such, and the vectors say nothing useful about any other.

use koios_base::{Archive, Control, Folding, Result, Vocabulary, Writer};
use koios_scan::prefetch_row;

use crate::model_archive::ModelBytes;

/// The width of the vectors of `standard`.
pub const STANDARD_DIMS: usize = 256;

/// Marks a token that continues a word.
const CONTINUES: &str = "##";

/// WordPiece gives up on longer words.
const LONGEST_WORD: usize = 100;

pub(super) struct Pieces<'a> {
    /// The pieces that start a word. Their rows come first, in this order.
    starting: Vocabulary<'a>,
    continuing: Vocabulary<'a>,
    rows: &'a [[f32; STANDARD_DIMS]],
}

self_cell::self_cell!(
    /// Pieces together with their archive, which is thus opened only once.
    pub(super) struct OwnedPieces {
        owner: ModelBytes,
        #[covariant]
        dependent: Pieces,
    }
);

fn is_plain_word(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase())
}

impl<'a> Pieces<'a> {
    pub fn write(tokens: &[(&str, &[f32; STANDARD_DIMS])], out: &mut Writer, control: &Control) -> Result<()> {
        let mut sorted = tokens.to_vec();
        sorted.sort_by_key(|&(token, _)| token);
        let mut rows = Vec::new();
        for (name, prefix) in [("starting", ""), ("continuing", CONTINUES)] {
            let mut pieces = Vec::new();
            for &(token, row) in &sorted {
                if let Some(piece) = token.strip_prefix(prefix).filter(|piece| is_plain_word(piece)) {
                    pieces.push(piece);
                    rows.push(*row);
                }
            }
            // Values without digits are numbered in byte order, as the rows are.
            Vocabulary::of(pieces, Folding::Off, control)?.write(out, name)?;
        }
        out.slice("rows", &rows)
    }

    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        Ok(Self {
            starting: Vocabulary::open(archive, "starting")?,
            continuing: Vocabulary::open(archive, "continuing")?,
            rows: archive.slice("rows")?,
        })
    }

    pub fn row(&self, row: u32) -> &[f32; STANDARD_DIMS] {
        &self.rows[row as usize]
    }

    pub fn token(&self, row: u32) -> String {
        match row.checked_sub(self.starting.len()) {
            Some(id) => [CONTINUES, self.continuing.get(id)].concat(),
            None => self.starting.get(row).to_owned(),
        }
    }

    /// The rows of a word's pieces, each the longest that fits.
    pub fn cut(&self, word: &str) -> Option<Vec<u32>> {
        if !is_plain_word(word) || word.len() > LONGEST_WORD {
            return None;
        }
        let mut rows = Vec::new();
        let mut rest = word.as_bytes();
        while !rest.is_empty() {
            let pieces = if rows.is_empty() { &self.starting } else { &self.continuing };
            let first_row = if rows.is_empty() { 0 } else { self.starting.len() };
            let id = (1..=rest.len()).rev().find_map(|length| pieces.find(&rest[..length]))?;
            rows.push(first_row + id);
            prefetch_row(self.row(first_row + id));
            rest = &rest[pieces.bytes(id).len()..];
        }
        Some(rows)
    }
}
