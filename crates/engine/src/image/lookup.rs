//! Looks values up in several images, and finds the lists that hold their neighbours.

use koios_base::{Control, Reservation, Result, Weight};

use super::links::LinkTable;
use super::neighbors::{Neighbor, Neighbors};
use super::read::Image;

const ABSENT: u32 = u32::MAX;

/// The token that each of some values has in each of some images. A value is known by its place in their list.
pub(crate) struct Lookup<'a> {
    images: Vec<&'a Image<'a>>,
    /// By image and then by value. It is empty for an image that holds none of them.
    tokens: Vec<Vec<u32>>,
    _memory: Reservation<'a>,
}

impl<'a> Lookup<'a> {
    pub fn new(images: Vec<&'a Image<'a>>, values: &[&[u8]], control: &Control<'a>) -> Result<Self> {
        let mut memory = control.reservation();
        let mut tokens = Vec::with_capacity(images.len());
        for image in &images {
            let mut in_image = Vec::new();
            let candidates = if image.values().is_empty() { &[] } else { values };
            for (place, value) in control.cancellable(candidates).enumerate() {
                let Some(token) = image.values().find(value) else { continue };
                if in_image.is_empty() {
                    in_image = memory.filled(ABSENT, values.len())?;
                }
                in_image[place] = token;
            }
            tokens.push(in_image);
        }
        Ok(Self { images, tokens, _memory: memory })
    }

    #[inline]
    pub fn token(&self, image: usize, value: u32) -> Option<u32> {
        self.tokens[image].get(value as usize).copied().filter(|&token| token != ABSENT)
    }

    pub fn holds_any(&self, image: usize) -> bool {
        !self.tokens[image].is_empty()
    }

    /// What the lists know of the values' neighbours in the image numbered `target`.
    pub fn neighbors_in(&self, target: usize, alpha: Weight) -> KnownNeighbors<'_> {
        let holders = (0..self.images.len()).filter(|&holder| holder != target && self.holds_any(holder));
        let link_from = |holder: usize| Some((holder, self.images[holder].links_to(self.images[target], alpha)?));
        KnownNeighbors {
            lookup: self,
            target,
            alpha,
            own_lists: self.images[target].neighbors_down_to(alpha),
            links: holders.filter_map(link_from).collect(),
        }
    }
}

/// The neighbours that the values of a [`Lookup`] have in one image.
pub(crate) struct KnownNeighbors<'a> {
    lookup: &'a Lookup<'a>,
    target: usize,
    alpha: Weight,
    own_lists: Option<&'a Neighbors<'a>>,
    /// Each with the number of the image that it starts from.
    links: Vec<(usize, LinkTable<'a>)>,
}

impl<'a> KnownNeighbors<'a> {
    /// All neighbours of `value` but its equal, or `None` if it takes a scan to find them.
    #[inline]
    pub fn of(&self, value: u32) -> Option<&'a [Neighbor]> {
        let from_own_list = || self.own_lists?.of(self.lookup.token(self.target, value)?, self.alpha);
        let from_link =
            |(holder, table): &(usize, LinkTable<'a>)| table.of(self.lookup.token(*holder, value)?, self.alpha);
        from_own_list().or_else(|| self.links.iter().find_map(from_link))
    }
}
