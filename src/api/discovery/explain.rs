//! `koios.explain_join`: why each candidate of a column has won or lost.

use koios_base::Result;
use koios_discovery::Explanation;

use super::{Question, Source, ask};
use crate::api::arguments::usable_collection;
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::session::Session;
use crate::sources;

/// So many joins are explained, beside the candidates for a key.
const JOINS: usize = 10;

pub fn explain_join(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let table = sources::find_table(call.next("source_table")?, "source_table")?;
    let Name(column) = call.next("source_column")?;
    let source = Source::Column(table, sources::find_column(&table, &column, "source_column")?);
    let question = Question { k: JOINS, ..Question::usual(source, 0.0) };
    call.rows(|rows| {
        session.with_progress(Some(collection.id), |control| {
            ask(&session, &collection, &question, control, &mut |database, request| {
                for Explanation { right, kind, score, reasons } in koios_discovery::explain(database, request, control)?
                {
                    rows.push(&[&right.table, &right.columns, &kind.name(), &score, &reasons])?;
                }
                Ok(())
            })
            .map(drop)
        })
    })
}
