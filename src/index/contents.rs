//! A collection as the caller's snapshot has it: its image, and what has changed since.

use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;

use koios_base::{Buffer, Control, ErrorKind, Result};
use koios_engine::{CollectionSnapshot, Host, IMAGE_FORMAT, ImageBuilder, ImagePlan, StoredSet};
use koios_similarity::IndexPurpose;
use xxhash_rust::xxh3::Xxh3;

use super::host::ServerHost;
use crate::cache::Mapped;
use crate::catalog::Catalog;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::sets::{self, Selection};
use crate::pg::report;
use crate::session::Session;
use crate::sources::{self, FreshSet};

/// The largest image of pending sets that a backend keeps from one search to the next.
const KEPT_BYTES: usize = 32 << 20;

pub(super) struct Contents {
    pub image: Option<Rc<Mapped>>,
    removed: Vec<i64>,
    pending: Option<Rc<Buffer>>,
    /// How many visible sets the image lacks.
    pub pending_sets: usize,
}

/// The sets that go into an image for one call.
pub(super) struct UnindexedSets<'a> {
    pub catalog: Catalog,
    pub collection: &'a Collection,
    pub stored: Selection,
    pub fresh: Vec<FreshSet>,
}

/// What fixes the content of an image of pending sets.
#[derive(PartialEq)]
struct PendingKey {
    collection_created: f64,
    stored_ids: Vec<i64>,
    fresh_sets_hash: u128,
}

struct KeptImage {
    key: PendingKey,
    image: Rc<Buffer>,
}

thread_local! {
    static LAST_PENDING: RefCell<Option<KeptImage>> = const { RefCell::new(None) };
}

impl Contents {
    /// `queries` is the number of values that will be searched for.
    pub fn open(session: &Session, collection: &Collection, host: &mut ServerHost, queries: u32) -> Result<Self> {
        let control = session.control();
        let mut contents =
            Self { image: host.open_image(collection)?, removed: Vec::new(), pending: None, pending_sets: 0 };
        let fresh = sources::read_again(session, collection, &control)?;
        let stored = match contents.image {
            Some(_) if !collection.has_changes && fresh.is_empty() => return Ok(contents),
            Some(_) => {
                contents.removed = sets::removed_since_build(session.catalog, collection.id)?;
                Selection::PendingFor(session.caller)
            }
            None => Selection::VisibleTo(session.caller),
        };

        let unindexed = UnindexedSets { catalog: session.catalog, collection, stored, fresh };
        let key = unindexed.key()?;
        contents.pending_sets = key.stored_ids.len() + unindexed.fresh.len();
        if contents.pending_sets > 0 {
            notice_if_unindexed(collection);
            let plan = ImagePlan::plain(IndexPurpose::Transient { queries });
            contents.pending = Some(kept_or_built(key, || unindexed.image(host, &plan, &control))?);
        }
        Ok(contents)
    }

    pub fn as_snapshot(&self) -> CollectionSnapshot<'_> {
        CollectionSnapshot {
            image: self.image.as_ref().map(|image| &image.bytes[..]),
            removed: &self.removed,
            pending: self.pending.as_ref().map(|pending| &pending[..]),
            may_be_renamed: false,
        }
    }
}

impl UnindexedSets<'_> {
    /// Their image, in memory, under the names that they have now.
    pub fn image(&self, host: &dyn Host, plan: &ImagePlan, control: &Control) -> Result<Buffer> {
        self.build_image(host, plan, control).map_err(|error| match error.kind {
            ErrorKind::OutOfMemory => {
                error.hint("Run koios.build_index, use a higher alpha, or raise koios.max_memory.")
            }
            _ => error,
        })
    }

    fn build_image(&self, host: &dyn Host, plan: &ImagePlan, control: &Control) -> Result<Buffer> {
        let mut builder = ImageBuilder::new(control);
        sets::for_each(self.catalog, self.collection.id, self.stored, |set| {
            match ColumnRef(set.source.column).set_name() {
                Some(name) => builder.add(&StoredSet { name: &name, ..*set }),
                None => builder.add(set),
            }
        })?;
        for set in &self.fresh {
            builder.add(&set.as_stored()?)?;
        }
        Buffer::build(IMAGE_FORMAT, control, |out| builder.finish(host.model()?, plan, out).map(drop))
    }

    fn key(&self) -> Result<PendingKey> {
        let mut hasher = Xxh3::new();
        self.fresh.hash(&mut hasher);
        Ok(PendingKey {
            collection_created: self.collection.created,
            stored_ids: sets::ids(self.catalog, self.collection.id, self.stored)?,
            fresh_sets_hash: hasher.digest128(),
        })
    }
}

fn kept_or_built(key: PendingKey, build: impl FnOnce() -> Result<Buffer>) -> Result<Rc<Buffer>> {
    let kept =
        LAST_PENDING.with_borrow(|last| last.as_ref().filter(|last| last.key == key).map(|last| last.image.clone()));
    if let Some(image) = kept {
        return Ok(image);
    }
    let image = Rc::new(build()?);
    LAST_PENDING.set((image.len() <= KEPT_BYTES).then(|| KeptImage { key, image: image.clone() }));
    Ok(image)
}

fn notice_if_unindexed(collection: &Collection) {
    if collection.image.is_none() && !collection.model.has_similarity_function {
        let message = format!("collection \"{}\" has no index, so every set is read and scored", collection.name);
        report::notice(message, Some("Its owner can build one with koios.build_index."));
    }
}
