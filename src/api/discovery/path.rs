//! `koios.join_path`: the SQL from one table to another.

use koios_base::Result;
use koios_discovery::{Path, Route};

use super::tables::table_id;
use super::{Question, Source, ask, min_score};
use crate::api::arguments::{count, usable_collection};
use crate::pg::call::{Call, Returned};
use crate::pg::report;
use crate::session::Session;
use crate::sources;

pub fn join_path(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let from = sources::find_table(call.next("from_table")?, "from_table")?;
    let to = sources::find_table(call.next("to_table")?, "to_table")?;
    let route = Route { from: table_id(from.oid), to: table_id(to.oid), count: count(call, "k")? };
    let question = Question::usual(Source::Between([from, to]), min_score(call)?);
    call.rows(|rows| {
        session.with_progress(Some(collection.id), |control| {
            ask(&session, &collection, &question, control, &mut |database, request| {
                let paths = koios_discovery::paths(database, request, route, control)?;
                if paths.is_empty() {
                    let message = format!("no joins lead from {} to {}", from.qualified_name(), to.qualified_name());
                    report::notice(&message, Some("A lower min_score tries the doubtful joins too."));
                }
                for (rank, Path { tables, score, multiplies_rows, sql }) in (1i32..).zip(&paths) {
                    rows.push(&[&rank, tables, score, multiplies_rows, sql])?;
                }
                Ok(())
            })
            .map(drop)
        })
    })
}
