//! A collection as the caller's snapshot has it: its image, and what has changed since.

use std::cell::RefCell;
use std::rc::Rc;

use koios_base::{Buffer, Control, Result};
use koios_engine::{Host, IMAGE_FORMAT, ImageBuilder, ImagePlan};
use koios_similarity::Purpose;

use crate::cache::Mapped;
use crate::catalog::collections::Collection;
use crate::catalog::sets::{self, Selection};
use crate::host::ServerHost;
use crate::pg::report;
use crate::session::Session;

/// The largest image of pending sets that a backend keeps from one search to the next.
const KEPT_BYTES: usize = 32 << 20;

/// The collection's time of creation, and the ids of the sets, which fix their content.
type Key = (f64, Vec<i64>);

thread_local! {
    static LAST_PENDING: RefCell<Option<(Key, Rc<Buffer>)>> = const { RefCell::new(None) };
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
        let (catalog, mut contents) =
            (session.catalog, Self { image, removed: Vec::new(), pending: None, pending_sets: 0 });
        let selection = match contents.image {
            Some(_) if !collection.has_changes => return Ok(contents),
            Some(_) => {
                contents.removed = sets::changes(catalog, collection.id, false)?;
                Selection::PendingFor(session.caller)
            }
            None => Selection::VisibleTo(session.caller),
        };
        let key = (collection.created, sets::ids(catalog, collection.id, selection)?);
        contents.pending_sets = key.1.len();
        if key.1.is_empty() {
            return Ok(contents);
        }
        notice_if_unindexed(collection);
        contents.pending =
            LAST_PENDING.with_borrow(|last| last.as_ref().filter(|last| last.0 == key).map(|last| last.1.clone()));
        if contents.pending.is_none() {
            let plan = ImagePlan::plain(Purpose::Transient { queries });
            let pending = Rc::new(transient_image(session, collection, selection, host, &plan, &session.control())?);
            LAST_PENDING.set((pending.len() <= KEPT_BYTES).then(|| (key, pending.clone())));
            contents.pending = Some(pending);
        }
        Ok(contents)
    }

    pub fn as_collection(&self) -> koios_engine::Collection<'_> {
        koios_engine::Collection {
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

/// An image of the selected sets, in memory.
pub fn transient_image(
    session: &Session,
    collection: &Collection,
    selection: Selection,
    host: &dyn Host,
    plan: &ImagePlan,
    control: &Control,
) -> Result<Buffer> {
    let build = || {
        let mut builder = ImageBuilder::new(control);
        sets::for_each(session.catalog, collection.id, selection, |set| builder.add(set))?;
        Buffer::build(IMAGE_FORMAT, control, |out| builder.finish(host.model()?, plan, out).map(drop))
    };
    build().map_err(|error| match error.kind {
        koios_base::ErrorKind::OutOfMemory => {
            error.hint("Run koios.build_index, use a higher alpha, or raise koios.max_memory.")
        }
        _ => error,
    })
}
