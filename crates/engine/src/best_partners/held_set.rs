//! Where the values of one set lie.

use koios_base::Result;

use crate::image::patch::Removed;
use crate::image::read::Image;
use crate::segments::roster::Owner;
use crate::segments::snapshot::CollectionSnapshot;

/// A set that counts in a [`CollectionSnapshot`].
#[derive(Debug, Clone)]
pub struct HeldSet {
    pub(super) shares: Vec<Share>,
    values_in_images: u64,
}

/// What one image holds of the set.
#[derive(Debug, Clone, Default)]
pub(super) struct Share {
    pub segment: usize,
    /// The set or its pieces, in order of entry.
    members: Vec<Member>,
    pub token_count: usize,
    /// Among the image's pieces of keys, ascending.
    pub key_pieces: Vec<u16>,
}

#[derive(Debug, Clone)]
struct Member {
    /// Its number in the inverted index.
    entry: u32,
    removed: Removed,
}

impl HeldSet {
    /// `None` if no image holds this version of the set.
    pub fn find(collection: &CollectionSnapshot, id: i64) -> Result<Option<Self>> {
        let images = collection.open()?.images;
        let roster = collection.roster;
        let large = roster.large_sets.iter().position(|large| large.set.id == id);
        let mut shares = Vec::new();
        for (segment, image) in images.iter().enumerate() {
            let mut share = Share { segment, ..Share::default() };
            let whole = image.find(id).filter(|&set| !roster.masks[segment].contains(set));
            share.members.extend(whole.map(|entry| Member { entry, removed: Removed::default() }));
            for owner in roster.owners[segment].iter().filter(|owner| Some(owner.set as usize) == large) {
                share.add_piece(image, owner);
            }
            let size = |member: &Member| image.index.tokens(member.entry).len() - member.removed.count();
            share.token_count = share.members.iter().map(size).sum();
            if !share.members.is_empty() || !share.key_pieces.is_empty() {
                shares.push(share);
            }
        }
        let with_tokens = shares.iter().filter(|share| share.token_count > 0);
        let values_in_images = with_tokens.map(|share| u64::from(images[share.segment].values().len())).sum();
        Ok((!shares.is_empty()).then_some(Self { shares, values_in_images }))
    }

    /// The values, of any set, in the indexes that must be asked about this one. Keys do not count.
    pub fn values_in_images(&self) -> u64 {
        self.values_in_images
    }
}

impl Share {
    fn add_piece(&mut self, image: &Image, owner: &Owner) {
        match owner.piece.checked_sub(image.indexed_pieces()) {
            Some(of_keys) => self.key_pieces.push(of_keys as u16),
            None => self
                .members
                .push(Member { entry: image.set_count() + owner.piece as u32, removed: owner.removed.clone() }),
        }
    }

    /// The tokens of the set, in runs.
    pub fn tokens<'a>(&'a self, image: &'a Image) -> impl Iterator<Item = &'a [u32]> {
        self.members.iter().flat_map(|member| member.removed.runs(image.index.tokens(member.entry)))
    }

    pub fn holds(&self, image: &Image, token: u32) -> bool {
        let (Some(first), Some(last)) = (self.members.first(), self.members.last()) else { return false };
        let holders = image.index.postings(token);
        let from_first = &holders[holders.partition_point(|&holder| holder < first.entry)..];
        let members_at = |holder: u32| {
            let from_holder = &self.members[self.members.partition_point(|member| member.entry < holder)..];
            from_holder.iter().take_while(move |member| member.entry == holder)
        };
        let mut members = from_first.iter().copied().take_while(|&holder| holder <= last.entry).flat_map(members_at);
        members.any(|member| member.removed.spares(image.index.tokens(member.entry), token))
    }
}
