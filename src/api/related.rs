//! Every set's best partners, as rows or as a drawing.

use koios_base::Result;
use koios_engine::{RankedSet, RelatedRequest};
use koios_map::graph::{self, GraphFormat, Link, LinkEnd};

use super::arguments::{alpha, choice, count, invalid, usable_collection};
use super::search::push_results;
use crate::catalog::column_ref::ColumnRef;
use crate::found::FoundSet;
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::text;
use crate::session::Session;
use crate::{index, settings};

sql_functions! {
    koios_related_sets => related_sets,
    koios_join_graph => join_graph,
}

fn related_sets(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let request = related_request(call)?;
    call.rows(|rows| {
        let mut push_partners = |set: &RankedSet, partners: &[RankedSet]| {
            let partners: Vec<FoundSet> = partners.iter().cloned().map(FoundSet::local).collect();
            push_results(rows, &[&set.name], &partners, set.size)
        };
        session.with_progress(Some(collection.id), |control| {
            index::relate(&session, &collection, request, control, &mut push_partners)
        })
    })
}

fn join_graph(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let request = related_request(call)?;
    let format = choice(call, "format", &[("dot", GraphFormat::Dot), ("mermaid", GraphFormat::Mermaid)])?;

    let mut links = Vec::new();
    let mut memory = session.control().reservation();
    let mut add_links = |set: &RankedSet, partners: &[RankedSet]| {
        for partner in partners {
            // The link, and its line in the drawing.
            memory.grow(256 + 4 * (set.name.len() + partner.name.len()))?;
            let containment = partner.overlap.to_f64() / f64::from(set.size);
            links.push(Link { from: link_end(set), to: link_end(partner), containment });
        }
        Ok(())
    };
    session.with_progress(Some(collection.id), |control| {
        index::relate(&session, &collection, request, control, &mut add_links)
    })?;

    let drawing = graph::draw(&links, format);
    Ok(Returned::value(&text::representable(&drawing).as_ref()))
}

/// Reads `k`, `alpha` and `min_containment`.
fn related_request(call: &Call) -> Result<RelatedRequest> {
    let k = count(call, "k")?;
    let alpha = alpha(call)?;
    let min_containment = call.next("min_containment")?;
    if !(0.0..=1.0).contains(&min_containment) {
        let hint = "It is the least overlap, as a share of the size of the query set.";
        return Err(invalid("min_containment", "between 0 and 1", min_containment, hint));
    }
    Ok(RelatedRequest { k, alpha, min_containment, algorithm: settings::algorithm() })
}

fn link_end(set: &RankedSet) -> LinkEnd {
    match ColumnRef(set.source.column).names() {
        Some(names) => LinkEnd { node: names.table, column: Some(names.column) },
        None => LinkEnd { node: set.name.clone(), column: None },
    }
}
