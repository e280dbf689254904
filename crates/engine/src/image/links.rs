//! Links: neighbour lists between an image and older segments. The younger of the two holds both directions.

use bytemuck::{Pod, Zeroable};
use koios_base::{Archive, Lists, Reservation, Result, Weight, Writer};
use serde::{Deserialize, Serialize};

use super::neighbors::{Neighbor, down_to};

/// Names a stored image. It is never used again.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable, Serialize, Deserialize)]
#[repr(transparent)]
pub struct SegmentId(pub [u8; 16]);

/// For the n-th older segment, table 2n has the lists of the image's own values, and table 2n + 1 those of the other's.
#[derive(Default)]
pub(crate) struct Links<'a> {
    older: Vec<SegmentId>,
    /// For each table, the tokens that have a neighbour, ascending.
    tokens: Lists<'a, u32>,
    /// For each of those, in the same order, its neighbours, best first.
    lists: Lists<'a, Neighbor>,
    /// For each table, the tokens that have too many neighbours to keep, ascending.
    crowded: Lists<'a, u32>,
}

/// The neighbours that the values of one image have in another, apart from their equals.
#[derive(Clone, Copy)]
pub(crate) struct LinkTable<'a> {
    tokens: &'a [u32],
    lists: &'a Lists<'a, Neighbor>,
    first_list: usize,
    crowded: &'a [u32],
}

/// One direction of a link, on its way into an image.
pub(super) struct NewTable {
    /// Each token with one of its neighbours: by token, and then best first.
    pub entries: Vec<(u32, Neighbor)>,
    pub crowded: Vec<u32>,
}

impl<'a> Links<'a> {
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        if !archive.has("older") {
            return Ok(Self::default());
        }
        Ok(Self {
            older: archive.slice("older")?.to_vec(),
            tokens: Lists::open(archive, "tokens")?,
            lists: Lists::open(archive, "lists")?,
            crowded: Lists::open(archive, "crowded")?,
        })
    }

    pub(super) fn write(&self, out: &mut Writer) -> Result<()> {
        if self.older.is_empty() {
            return Ok(());
        }
        out.slice("older", &self.older)?;
        self.tokens.write(out, "tokens")?;
        self.lists.write(out, "lists")?;
        self.crowded.write(out, "crowded")
    }

    /// `tables` are those to the older segment, and from it.
    pub(super) fn add(&mut self, older: SegmentId, tables: [NewTable; 2], memory: &mut Reservation) -> Result<()> {
        self.older.push(older);
        for NewTable { entries, crowded } in tables {
            let mut tokens = Vec::new();
            for of_token in entries.chunk_by(|a, b| a.0 == b.0) {
                tokens.push(of_token[0].0);
                let list: Vec<Neighbor> = of_token.iter().map(|&(_, neighbor)| neighbor).collect();
                self.lists.push(&list, memory)?;
            }
            self.tokens.push(&tokens, memory)?;
            self.crowded.push(&crowded, memory)?;
        }
        Ok(())
    }

    pub fn number_of(&self, older: SegmentId) -> Option<u32> {
        self.older.iter().position(|&id| id == older).map(|number| number as u32)
    }

    pub fn to_older(&self, number: u32) -> LinkTable<'_> {
        self.table(2 * number)
    }

    pub fn to_younger(&self, number: u32) -> LinkTable<'_> {
        self.table(2 * number + 1)
    }

    fn table(&self, table: u32) -> LinkTable<'_> {
        LinkTable {
            tokens: self.tokens.get(table),
            lists: &self.lists,
            first_list: (0..table).map(|earlier| self.tokens.get(earlier).len()).sum(),
            crowded: self.crowded.get(table),
        }
    }
}

impl<'a> LinkTable<'a> {
    /// The neighbours of `token` at or above `alpha`, unless it is crowded.
    pub fn of(&self, token: u32, alpha: Weight) -> Option<&'a [Neighbor]> {
        match self.tokens.binary_search(&token) {
            Ok(place) => Some(down_to(self.lists.get((self.first_list + place) as u32), alpha)),
            Err(_) if self.crowded.binary_search(&token).is_ok() => None,
            Err(_) => Some(&[]),
        }
    }
}
