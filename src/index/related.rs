//! Finds the best partners of every set of a collection.

use koios_base::{Control, Result};
use koios_engine::{Context, Host, Image, ImageBytes, ImagePlan, RankedSet, RelatedRequest};
use koios_similarity::IndexPurpose;

use super::contents::UnindexedSets;
use super::host::ServerHost;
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
    let mapped = host.open_image(collection)?;
    let stored = mapped.as_ref().map(|mapped| Image::open(&mapped.bytes)).transpose()?;
    let fresh = sources::read_again(session, collection, control)?;
    let context = Context { host: &host, control };

    let stored_suffices = !collection.has_changes
        && fresh.is_empty()
        && stored.as_ref().is_some_and(|image| image.has_neighbors_down_to(request.alpha))
        && !sets::has_renamed(session.catalog, collection.id, session.caller)?;
    if let Some(mapped) = mapped.as_ref().filter(|_| stored_suffices) {
        return koios_engine::related_sets(ImageBytes::stored(&mapped.bytes), request, context, take);
    }

    // One self-join of all values beats a scan for each set.
    let plan =
        ImagePlan { neighbor_alpha: Some(request.alpha), previous: stored.as_ref(), ..ImagePlan::plain(MANY_QUERIES) };
    let all_sets =
        UnindexedSets { catalog: session.catalog, collection, stored: Selection::VisibleTo(session.caller), fresh };
    let threads = 1 + host.workers_for(f64::INFINITY);
    let image = all_sets.image(&host, &plan, &control.with_threads(threads))?;
    koios_engine::related_sets(ImageBytes::transient(&image), request, context, take)
}
