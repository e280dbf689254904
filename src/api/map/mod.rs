//! `koios.join_map`: the suggested joins of a collection, as a drawing or a script.

mod obstacles;
mod tables;

use koios_base::Result;
use koios_discovery::Suggestion;
use koios_map::{Map, MapFormat};

use super::arguments::{choice, invalid, usable_collection};
use super::discovery::{self, Question, Source};
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::{Oid, text};
use crate::session::Session;
use crate::sources;

sql_functions! {
    koios_join_map => join_map,
}

const FORMATS: [(&str, MapFormat); 5] = [
    ("mermaid", MapFormat::Mermaid),
    ("dot", MapFormat::Dot),
    ("html", MapFormat::Html),
    ("sql", MapFormat::Sql),
    ("dbml", MapFormat::Dbml),
];

fn join_map(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let centre: Option<Oid> = call.next("source_table")?;
    let centre = centre.map(|table| sources::find_table(table, "source_table")).transpose()?;
    let hops = hops(call)?;
    let question = Question::usual(centre.map_or(Source::Everything, Source::Around), discovery::min_score(call)?);
    let format = choice(call, "format", &FORMATS)?;

    let drawing = session.with_progress(Some(collection.id), |control| {
        let mut joins = Vec::new();
        let mut memory = control.reservation();
        let relations = discovery::suggest(&session, &collection, &question, control, &mut |join| {
            if join.is_implied {
                return Ok(());
            }
            memory.grow(bytes_of(&join))?;
            memory.push(&mut joins, join)
        })?;
        let tables = tables::describe(&relations, &session, &collection, control, &mut memory)?;
        let mut map = Map { title: collection.name.clone(), joins, tables, ..Map::default() };
        if let Some(centre) = centre {
            map = map.around(centre.qualified_name(), hops, control);
        }
        if format == MapFormat::Sql {
            map.obstacles = obstacles::find(&map.joins, &relations, session.catalog, control)?;
        }
        koios_map::draw(&map, format, control)
    })?;
    Ok(Returned::value(&text::representable(&drawing).as_ref()))
}

fn hops(call: &Call) -> Result<usize> {
    let hops: i32 = call.next("hops")?;
    let hint = "It is the number of joins that may lie between source_table and a table on the map.";
    usize::try_from(hops).map_err(|_| invalid("hops", "at least 0", hops, hint))
}

/// About what its text takes. The SQL holds all of its names once more.
fn bytes_of(join: &Suggestion) -> usize {
    2 * join.sql.len() + join.examples.iter().chain(&join.reasons).map(String::len).sum::<usize>()
}
