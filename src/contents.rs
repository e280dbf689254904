//! A collection as the caller's snapshot has it: its image, and what has changed since.

use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;

use koios_base::{Buffer, Control, Result};
use koios_engine::{Host, IMAGE_FORMAT, ImageBuilder, ImagePlan, StoredSet};
use koios_similarity::Purpose;
use xxhash_rust::xxh3::Xxh3;

use crate::cache::Mapped;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::sets::{self, Selection};
use crate::host::ServerHost;
use crate::pg::report;
use crate::session::Session;
use crate::sources::{self, FreshSet};

/// The largest image of pending sets that a backend keeps from one search to the next.
const KEPT_BYTES: usize = 32 << 20;

/// What fixes the content of an image of pending sets.
#[derive(PartialEq)]
struct PendingKey {
    collection_created: f64,
    stored_ids: Vec<i64>,
    fresh_sets_hash: u128,
}

/// The sets that go into an image for one call.
pub struct UnindexedSets {
    pub stored: Selection,
    pub fresh: Vec<FreshSet>,
}

thread_local! {
    static LAST_PENDING: RefCell<Option<(PendingKey, Rc<Buffer>)>> = const { RefCell::new(None) };
}

pub struct Contents {
    pub image: Option<Rc<Mapped>>,
    removed: Vec<i64>,
    pending: Option<Rc<Buffer>>,
    /// How many visible sets the image lacks.
    pub pending_sets: usize,
}

impl Contents {
    /// `queries` is the number of values that will be searched for.
    pub fn open(session: &Session, collection: &Collection, host: &mut ServerHost, queries: u32) -> Result<Self> {
        let image = host.open_image(collection)?;
        let catalog = session.catalog;
        let mut contents = Self { image, removed: Vec::new(), pending: None, pending_sets: 0 };
        let fresh = sources::read_again(session, collection, &session.control())?;
        let stored = match contents.image {
            Some(_) if !collection.has_changes && fresh.is_empty() => return Ok(contents),
            Some(_) => {
                contents.removed = sets::removed_since_build(catalog, collection.id)?;
                Selection::PendingFor(session.caller)
            }
            None => Selection::VisibleTo(session.caller),
        };
        let mut hasher = Xxh3::new();
        fresh.hash(&mut hasher);
        let key = PendingKey {
            collection_created: collection.created,
            stored_ids: sets::ids(catalog, collection.id, stored)?,
            fresh_sets_hash: hasher.digest128(),
        };
        contents.pending_sets = key.stored_ids.len() + fresh.len();
        if contents.pending_sets == 0 {
            return Ok(contents);
        }
        notice_if_unindexed(collection);
        contents.pending =
            LAST_PENDING.with_borrow(|last| last.as_ref().filter(|last| last.0 == key).map(|last| last.1.clone()));
        if contents.pending.is_none() {
            let plan = ImagePlan::plain(Purpose::Transient { queries });
            let sets = UnindexedSets { stored, fresh };
            let pending = Rc::new(transient_image(session, collection, &sets, host, &plan, &session.control())?);
            LAST_PENDING.set((pending.len() <= KEPT_BYTES).then(|| (key, pending.clone())));
            contents.pending = Some(pending);
        }
        Ok(contents)
    }

    pub fn as_collection(&self) -> koios_engine::CollectionSnapshot<'_> {
        koios_engine::CollectionSnapshot {
            image: self.image.as_ref().map(|image| &image.bytes[..]),
            removed: &self.removed,
            pending: self.pending.as_ref().map(|pending| &pending[..]),
        }
    }
}

fn notice_if_unindexed(collection: &Collection) {
    if collection.image.is_none() && !collection.model.has_similarity_function {
        let message = format!("collection \"{}\" has no index, so every set is read and scored", collection.name);
        report::notice(message, Some("Its owner can build one with koios.build_index."));
    }
}

/// An image of these sets, in memory, under the names that they have now.
pub fn transient_image(
    session: &Session,
    collection: &Collection,
    sets: &UnindexedSets,
    host: &dyn Host,
    plan: &ImagePlan,
    control: &Control,
) -> Result<Buffer> {
    let build = || {
        let mut builder = ImageBuilder::new(control);
        sets::for_each(session.catalog, collection.id, sets.stored, |set| {
            match ColumnRef(set.source.column).set_name() {
                Some(name) => builder.add(&StoredSet { name: &name, ..*set }),
                None => builder.add(set),
            }
        })?;
        for set in &sets.fresh {
            builder.add(&set.as_stored())?;
        }
        Buffer::build(IMAGE_FORMAT, control, |out| builder.finish(host.model()?, plan, out).map(drop))
    };
    build().map_err(|error| match error.kind {
        koios_base::ErrorKind::OutOfMemory => {
            error.hint("Run koios.build_index, use a higher alpha, or raise koios.max_memory.")
        }
        _ => error,
    })
}
