//! Finds the best partners of every set of a collection.

use koios_base::{Control, Result};
use koios_engine::{
    CollectionSnapshot, Context, Host, ImageBytes, ImagePlan, OlderSegment, RankedSet, RelatedRequest, Roster,
    related_sets,
};
use koios_similarity::IndexPurpose;

use super::contents::Contents;
use super::host::ServerHost;
use super::open_segment::images_of;
use super::stored_index::StoredIndex;
use super::unindexed::UnindexedSets;
use crate::catalog::collections::Collection;
use crate::catalog::sets::{self, Selection};
use crate::pg::report;
use crate::session::Session;
use crate::sources;

/// Every value is a query here, which the index of the values is built for.
const MANY_QUERIES: IndexPurpose = IndexPurpose::Transient { queries: 100_000 };

/// Shows `take` each set that has partners, with those partners.
pub fn relate(
    session: &Session,
    collection: &Collection,
    request: RelatedRequest,
    control: &Control,
    take: &mut dyn FnMut(&RankedSet, &[RankedSet]) -> Result<()>,
) -> Result<()> {
    if collection.has_shards {
        report::notice("only the sets on this server are related, and not those of the shards", None);
    }
    let mut host = ServerHost::new(session, &collection.model);
    let index = StoredIndex::open(session.catalog, collection, &mut host, &|| true, control)?;
    let stored = images_of(&index.segments)?;
    let stored_suffices = !stored.is_empty()
        && stored.iter().all(|image| image.is_listed_down_to(request.alpha))
        && !sets::has_renamed(session.catalog, collection.id, session.caller)?;
    if stored_suffices {
        drop(stored);
        let contents = Contents::with_index(index, session, collection, &host, u32::MAX)?;
        return related_sets(&contents.as_snapshot(), request, Context { host: &host, control }, take);
    }

    // One self-join of all values beats a scan for each set.
    let older: Vec<OlderSegment> = stored.iter().map(|image| OlderSegment { image, stays: false }).collect();
    let plan = ImagePlan { neighbor_alpha: Some(request.alpha), older: &older, ..ImagePlan::plain(MANY_QUERIES) };
    let all_sets = UnindexedSets {
        catalog: session.catalog,
        stored_ids: sets::ids(session.catalog, collection.id, Selection::VisibleTo(session.caller))?,
        fresh: sources::read_again(session, collection, control)?,
    };
    let threads = 1 + host.workers_for(f64::INFINITY);
    let image = all_sets.image(all_sets.list()?, &[], host.model()?, &plan, &control.with_threads(threads))?;
    let image = ImageBytes::transient(&image);
    let roster = &Roster::of_whole(image, control)?;
    let snapshot = CollectionSnapshot { images: vec![image], roster, may_be_renamed: false };
    related_sets(&snapshot, request, Context { host: &host, control }, take)
}
