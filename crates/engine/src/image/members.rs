//! The sets and pieces of an image, on their way into it.

use koios_base::{Control, Lists, Reservation, Result, Writer};
use koios_search::InvertedIndex;

use super::patch::Patch;
use super::read::HeldPiece;
use crate::set::{LargeSet, Source};

pub(super) struct SetVersion {
    pub id: i64,
    pub source: Source,
}

/// In the order in which they were added. Values go by their numbers of arrival.
#[derive(Default)]
pub(super) struct AddedMembers {
    pub set_values: Lists<'static, u32>,
    pub names: Lists<'static, u8>,
    pub versions: Vec<SetVersion>,
    pub piece_values: Lists<'static, u32>,
    pub pieces: Vec<HeldPiece>,
    pub patches: Vec<Patch>,
    pub key_pieces: Vec<HeldPiece>,
    pub large_sets: Vec<LargeSet>,
}

impl AddedMembers {
    /// Writes the folders `sets/` and, but for its header, `members/`.
    pub fn write(self, token_of_arrival: &[u32], out: &mut Writer, control: &Control) -> Result<()> {
        let mut memory = control.reservation();
        let mut order: Vec<u32> = (0..self.names.len()).collect();
        control.sort_by(&mut order, |&a, &b| self.names.get(a).cmp(self.names.get(b)));

        let mut names = Lists::default();
        for &set in &order {
            names.push(self.names.get(set), &mut memory)?;
        }
        let ids: Vec<i64> = order.iter().map(|&set| self.versions[set as usize].id).collect();
        let sources: Vec<Source> = order.iter().map(|&set| self.versions[set as usize].source).collect();
        let mut by_id: Vec<u32> = (0..names.len()).collect();
        control.sort_by(&mut by_id, |&a, &b| ids[a as usize].cmp(&ids[b as usize]));

        let arrivals = order.iter().map(|&set| self.set_values.get(set)).chain(self.piece_values.iter());
        let tokens = sorted_tokens(arrivals, token_of_arrival, &mut memory, control)?;
        out.folder("sets", |out| {
            InvertedIndex::new(tokens, token_of_arrival.len() as u32, control)?.write(out)?;
            names.write(out, "names")?;
            out.slice("ids", &ids)?;
            out.slice("by_id", &by_id)?;
            out.slice("sources", &sources)
        })?;
        out.slice("members/pieces", &[self.pieces, self.key_pieces].concat())?;
        out.value("members/patches", &self.patches)?;
        out.value("members/large_sets", &self.large_sets)
    }
}

fn sorted_tokens<'a>(
    arrivals: impl Iterator<Item = &'a [u32]>,
    token_of_arrival: &[u32],
    memory: &mut Reservation,
    control: &Control,
) -> Result<Lists<'static, u32>> {
    let mut lists = Lists::default();
    let mut tokens = Vec::new();
    for of_member in arrivals {
        tokens.clear();
        tokens.extend(of_member.iter().map(|&arrival| token_of_arrival[arrival as usize]));
        control.sort_by(&mut tokens, Ord::cmp);
        lists.push(&tokens, memory)?;
    }
    Ok(lists)
}
