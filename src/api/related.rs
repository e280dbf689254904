//! Every set's best partners, as rows or as a drawing.

use koios_base::{Control, Result};
use koios_engine::{
    Context, GraphFormat, Host, Image, ImageBytes, ImagePlan, Link, LinkEnd, RankedSet, RelatedRequest,
};
use koios_similarity::IndexPurpose;

use super::arguments::{alpha, choice, count, invalid};
use super::search::{found, push_result, usable_collection};
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::catalog::sets::{self, Selection};
use crate::contents::{UnindexedSets, transient_image};
use crate::host::ServerHost;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::report;
use crate::session::Session;
use crate::settings::EXHAUSTIVE;
use crate::sources;

sql_functions! {
    koios_related_sets => related_sets,
    koios_join_graph => join_graph,
}

type Emit<'a> = &'a mut dyn FnMut(&RankedSet, &[RankedSet]) -> Result<()>;

/// Reads `k`, `alpha` and `min_containment`.
fn request(call: &Call) -> Result<RelatedRequest> {
    let (k, alpha, min_containment) = (count(call, "k")?, alpha(call)?, call.next("min_containment")?);
    if !(0.0..=1.0).contains(&min_containment) {
        let hint = "It is the least overlap, as a share of the size of the query set.";
        return Err(invalid("min_containment", "between 0 and 1", min_containment, hint));
    }
    Ok(RelatedRequest { k, alpha, min_containment, algorithm: settings::algorithm() })
}

fn relate(
    session: &Session,
    collection: &Collection,
    request: RelatedRequest,
    control: &Control,
    emit: Emit,
) -> Result<()> {
    if collection.has_shards {
        report::notice("only the sets on this server are related, and not those of the shards", None);
    }
    let mut host = ServerHost::new(session, &collection.model);
    let mapped = host.open_image(collection)?;
    let stored = mapped.as_ref().map(|mapped| Image::open(&mapped.bytes)).transpose()?;
    let fresh = sources::read_again(session, collection, control)?;
    let suffices = !collection.has_changes
        && fresh.is_empty()
        && stored.as_ref().is_some_and(|image| image.has_neighbors_down_to(request.alpha))
        && !sets::has_renamed(session.catalog, collection.id, session.caller)?;
    if let Some(mapped) = mapped.as_ref().filter(|_| suffices) {
        return koios_engine::related_sets(
            ImageBytes::stored(&mapped.bytes),
            request,
            Context { host: &host, control },
            emit,
        );
    }
    // Every value is a query here, so one self-join beats a scan for each set.
    let plan = ImagePlan {
        neighbor_alpha: Some(request.alpha),
        previous: stored.as_ref(),
        ..ImagePlan::plain(IndexPurpose::Transient { queries: 100_000 })
    };
    let with_threads = control.with_threads(1 + host.workers_for(f64::INFINITY));
    let sets = UnindexedSets { stored: Selection::VisibleTo(session.caller), fresh };
    let image = transient_image(session, collection, &sets, &host, &plan, &with_threads)?;
    koios_engine::related_sets((&image, false), request, &host, control, emit)
}

fn related_sets(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (collection, request) = (usable_collection(call, &session)?, request(call)?);
    call.rows(|rows| {
        let emit = &mut |set: &RankedSet, partners: &[RankedSet]| {
            (1..).zip(partners).try_for_each(|(rank, partner)| {
                push_result(rows, &[&set.name], rank, &found(partner.clone()), set.size)
            })
        };
        session.with_progress(Some(collection.id), |control| relate(&session, &collection, request, control, emit))
    })
}

fn join_graph(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (collection, request) = (usable_collection(call, &session)?, request(call)?);
    let format = choice(call, "format", &[("dot", GraphFormat::Dot), ("mermaid", GraphFormat::Mermaid)])?;
    let end = |set: &Row| match ColumnRef(set.source.column).names() {
        Some(names) => End { node: names.table, column: Some(names.column) },
        None => End { node: set.name.clone(), column: None },
    };
    let (mut links, mut memory) = (Vec::new(), session.control().reservation());
    let emit = &mut |set: &RankedSet, partners: &[RankedSet]| {
        let link = |partner: &RankedSet| Link {
            from: end(set),
            to: end(partner),
            containment: partner.overlap.to_f64() / f64::from(set.size),
        };
        links.extend(partners.iter().map(link));
        // The link, and its line in the drawing.
        memory.grow(partners.iter().map(|partner| 256 + 4 * (set.name.len() + partner.name.len())).sum())
    };
    session.with_progress(Some(collection.id), |control| relate(&session, &collection, request, control, emit))?;
    Ok(Returned::value(&&*crate::pg::text::representable(&koios_engine::draw(&links, format))))
}
