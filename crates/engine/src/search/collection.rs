//! Searches a collection.

use koios_base::Result;

use super::query::{Query, SearchReport, texts_of};
use super::top_sets::{Ties, TopSets};
use super::workers::WithWorkers;
use crate::host::Context;
use crate::ranked_set::RankedSet;
use crate::segments::snapshot::CollectionSnapshot;
use crate::visibility::Audience;

/// What a search found.
#[derive(Debug, Default)]
pub struct SearchOutcome {
    /// The top k sets, best first, and ties by name.
    pub sets: Vec<RankedSet>,
    /// How the search went.
    pub report: SearchReport,
}

/// Finds the top k sets of `collection`.
pub fn search(collection: &CollectionSnapshot, query: &Query, context: Context) -> Result<SearchOutcome> {
    let segments = &collection.open()?;
    let search = TopSets {
        segments,
        values: &texts_of(query.values),
        alpha: query.alpha,
        request: query.request,
        ties: if collection.may_be_renamed { Ties::Kept } else { Ties::BrokenByName },
        audience: Audience { host: context.host, own_column: query.own_column },
        itself: None,
        crew: &WithWorkers(context),
        context,
    };
    let mut report = SearchReport::default();
    let sets = search.run(&mut report)?.into_iter().map(|set| set.describe(segments)).collect();
    Ok(SearchOutcome { sets, report })
}
