//! A collection as a search gets it.

use koios_base::Result;

use super::roster::Roster;
use crate::image::read::{Image, ImageBytes};
use crate::set::Source;

/// A collection as of one snapshot.
#[derive(Debug, Clone)]
pub struct CollectionSnapshot<'a> {
    /// Its stored segments, best the largest first. The last may be a transient image of the sets that they lack.
    pub images: Vec<ImageBytes<'a>>,
    /// What counts of those.
    pub roster: &'a Roster,
    /// Sets may go by other names than the images say. Only the caller can break ties then, so a
    /// result also holds every set that ties with the k-th.
    pub may_be_renamed: bool,
}

impl<'a> CollectionSnapshot<'a> {
    pub(crate) fn open(&self) -> Result<Segments<'a>> {
        Segments::open(self.images.iter().copied(), self.roster)
    }
}

/// A set that counts in some [`Segments`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum SetPlace {
    Whole { segment: usize, number: u32 },
    Large { number: u32 },
}

/// The open images of a collection.
pub(crate) struct Segments<'a> {
    pub images: Vec<Image<'a>>,
    pub roster: &'a Roster,
}

/// What results tell of a set.
pub(crate) struct SetFacts<'a> {
    pub name: &'a str,
    pub source: Source,
    pub size: u32,
}

impl<'a> Segments<'a> {
    pub fn open(images: impl Iterator<Item = ImageBytes<'a>>, roster: &'a Roster) -> Result<Self> {
        Ok(Self { images: images.map(Image::open).collect::<Result<_>>()?, roster })
    }

    pub fn id(&self, set: SetPlace) -> i64 {
        match set {
            SetPlace::Whole { segment, number } => self.images[segment].ids()[number as usize],
            SetPlace::Large { number } => self.roster.large_sets[number as usize].set.id,
        }
    }

    pub fn facts(&self, set: SetPlace) -> SetFacts<'_> {
        match set {
            SetPlace::Whole { segment, number } => {
                let image = &self.images[segment];
                SetFacts {
                    name: image.name(number),
                    source: image.source(number),
                    size: image.index.tokens(number).len() as u32,
                }
            }
            SetPlace::Large { number } => {
                let set = &self.roster.large_sets[number as usize].set;
                SetFacts { name: &set.name, source: set.source, size: set.size }
            }
        }
    }

    /// Every set that counts.
    pub fn sets(&self) -> impl Iterator<Item = SetPlace> {
        let of_segment = |(segment, image)| {
            self.roster.sets_of(segment, image).map(move |number| SetPlace::Whole { segment, number })
        };
        let large = (0..self.roster.large_sets.len() as u32).map(|number| SetPlace::Large { number });
        self.images.iter().enumerate().flat_map(of_segment).chain(large)
    }
}
