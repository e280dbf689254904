//! Neighbour lists: the token stream of every stored value, computed in advance.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};
use koios_base::{Archive, Lists, Result, Weight, Writer};

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Neighbor {
    pub token: u32,
    pub weight: Weight,
}

impl Neighbor {
    /// The order of a list.
    pub fn best_first(&self, other: &Self) -> Ordering {
        other.weight.cmp(&self.weight).then(self.token.cmp(&other.token))
    }
}

pub(crate) struct Neighbors<'a> {
    /// Every pair at or above this is listed.
    pub floor: Weight,
    /// Best first, without the value itself.
    lists: Lists<'a, Neighbor>,
    /// The values that have too many neighbours to keep, ascending.
    crowded: &'a [u32],
}

impl<'a> Neighbors<'a> {
    pub fn open(archive: &Archive<'a>) -> Result<Option<Self>> {
        if !archive.has("floor") {
            return Ok(None);
        }
        Ok(Some(Self {
            floor: archive.value("floor")?,
            lists: Lists::open(archive, "lists")?,
            crowded: archive.slice("crowded")?,
        }))
    }

    pub fn write(floor: Weight, lists: &Lists<Neighbor>, crowded: &[u32], out: &mut Writer) -> Result<()> {
        out.value("floor", &floor)?;
        lists.write(out, "lists")?;
        out.slice("crowded", crowded)
    }

    /// The neighbours of `token` at or above `alpha`, unless it is crowded.
    pub fn of(&self, token: u32, alpha: Weight) -> Option<&[Neighbor]> {
        let list = self.lists.get(token);
        let is_crowded = list.is_empty() && self.crowded.binary_search(&token).is_ok();
        if is_crowded {
            return None;
        }
        Some(down_to(list, alpha))
    }
}

/// The start of `list` that reaches `alpha`.
pub(super) fn down_to(list: &[Neighbor], alpha: Weight) -> &[Neighbor] {
    &list[..list.partition_point(|neighbor| neighbor.weight >= alpha)]
}
