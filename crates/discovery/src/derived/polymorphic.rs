//! Finds the parents of a column such as `owner_id`, beside which another, its *selector*, names a table for each row.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;

use foldhash::HashSet;
use koios_base::Result;

use super::operand::{Operand, Origin};
use super::search::{Reference, Search};
use super::spellings::Spellings;
use crate::database::{Among, Label};
use crate::explorer::Explorer;
use crate::keys::KeyFinder;
use crate::names::Names;
use crate::table::{ColumnId, TableColumn};

/// A selector has at most so many values, and a table of such types so many rows.
const MOST_TYPES: u32 = 200;
const MOST_LISTED_TYPES: u32 = 10_000;

/// A longer text is not the name of a table.
const LONGEST_TYPE: usize = 200;

/// For each value of a selector, the names that the column would have if it held only those rows.
type Types = BTreeMap<String, Rc<Names>>;

struct Selector {
    column: TableColumn,
    is_named_for_it: bool,
}

/// One reference for each value of the selector that names a table which holds the values of its rows.
pub fn arms(finder: &KeyFinder, column: &TableColumn) -> Result<Vec<Reference>> {
    let explorer = finder.ranker.explorer;
    let Some(names) = explorer.names(column.id)?.filter(|names| names.has_marker() && !column.role().is_tables_key())
    else {
        return Ok(Vec::new());
    };
    // `product_id` means products, whatever `product_type` says.
    if finder.plain_parents(column)?.first().is_some_and(|parent| parent.is_believed() && parent.agreement.is_plain()) {
        return Ok(Vec::new());
    }
    for Selector { column: selector, is_named_for_it } in selectors(explorer, column, &names)? {
        let is_text = selector.sql_type.family.is_text();
        let types = if is_text { spelled_types(explorer, &selector)? } else { listed_types(finder, &selector)? };
        if !names_a_holder(explorer, column, &types)? {
            continue;
        }
        let mut arms = arms_under(finder, column, &selector, &types)?;
        // Any text may mention a table, so a mere neighbour must say nothing else.
        let is_bare = |arm: &Reference| arm.parents[0].agreement.mention.is_some_and(|mention| !mention.has_role);
        arms.retain(|arm| is_named_for_it || is_bare(arm));
        if !arms.is_empty() {
            return Ok(arms);
        }
    }
    Ok(Vec::new())
}

/// The columns that are named for `column`, or else the texts beside it.
fn selectors(explorer: &Explorer, column: &TableColumn, names: &Names) -> Result<Vec<Selector>> {
    let mut selectors = Vec::new();
    for other in TableColumn::all_of(&column.table) {
        // A text that differs for each identifier is its label.
        if other.size >= column.size || other.size > MOST_TYPES || other.profile.is_array {
            continue;
        }
        let is_named_for_it = explorer.names(other.id)?.is_some_and(|own| own.is_about(names));
        if is_named_for_it || (other.sql_type.family.is_text() && other.id.number.abs_diff(column.id.number) == 1) {
            selectors.push(Selector { column: other, is_named_for_it });
        }
    }
    if selectors.iter().any(|selector| selector.is_named_for_it) {
        selectors.retain(|selector| selector.is_named_for_it);
    }
    Ok(selectors)
}

fn names_for(explorer: &Explorer, selector: ColumnId, type_name: &str) -> Result<Option<Rc<Names>>> {
    let Some(label) = explorer.database.label(selector).filter(|_| type_name.len() <= LONGEST_TYPE) else {
        return Ok(None);
    };
    Ok(Some(Rc::new(Names::of(&Label { column: format!("{type_name}_id"), ..label }, explorer.control)?)))
}

/// Those of a selector that spells them out: `Post`, `App\Models\Photo`.
fn spelled_types(explorer: &Explorer, selector: &TableColumn) -> Result<Types> {
    let pieces = explorer.database.pieces(selector)?;
    let mut types = Types::new();
    for number in 0..pieces.count() {
        for spelling in explorer.control.cancellable(pieces.get(number)?.values().flat_map(|value| value.spellings())) {
            types.extend(
                names_for(explorer, selector.id, spelling.text)?.map(|names| (spelling.text.to_owned(), names)),
            );
        }
    }
    Ok(types)
}

/// Those of a selector that refers to a list of types, whose text names the tables.
fn listed_types(finder: &KeyFinder, selector: &TableColumn) -> Result<Types> {
    let explorer = finder.ranker.explorer;
    let parents = finder.plain_parents(selector)?;
    let mut types = Types::new();
    let Some(list) = parents.first().filter(|list| list.is_believed() && list.column.size <= MOST_LISTED_TYPES) else {
        return Ok(types);
    };
    let texts = list
        .column
        .table
        .columns
        .iter()
        .filter(|column| column.sql_type.family.is_text() && column.id != list.column.id);
    let columns: Vec<ColumnId> = [list.column.id].into_iter().chain(texts.map(|column| column.id)).collect();
    let probe = explorer.probe(selector)?;
    let used: HashSet<&str> = probe.texts().into_iter().collect();
    let mut type_names = Vec::new();
    explorer.database.read_rows(&columns, &mut |row| {
        if let Some(key) = row[0].filter(|key| used.contains(key)) {
            type_names.push((key.to_owned(), row[1..].iter().flatten().copied().collect::<Vec<_>>().join(" ")));
        }
        Ok(ControlFlow::Continue(()))
    })?;
    for (key, type_name) in type_names {
        types.extend(names_for(explorer, selector.id, &type_name)?.map(|names| (key, names)));
    }
    Ok(types)
}

/// Whether it can pay to read the rows.
fn names_a_holder(explorer: &Explorer, column: &TableColumn, types: &Types) -> Result<bool> {
    let probe = explorer.probe(column)?;
    if types.is_empty() || probe.values.is_empty() {
        return Ok(false);
    }
    let named = explorer.directory()?.map(|directory| directory.named_after(explorer, &column.table, types.values()));
    let among = named.as_deref().map_or(Among::All, Among::These);
    for holder in explorer.database.tally(&probe.texts(), 1, among)? {
        let Some(of_holder) = explorer.names(holder.column)?.filter(|names| names.is_own_identifier()) else {
            continue;
        };
        if explorer.control.cancellable(types.values()).any(|names| names.agreement(&of_holder).is_plain()) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn arms_under(
    finder: &KeyFinder,
    column: &TableColumn,
    selector: &TableColumn,
    types: &Types,
) -> Result<Vec<Reference>> {
    let explorer = finder.ranker.explorer;
    let mut of_types: BTreeMap<&str, Spellings> =
        types.keys().map(|name| (&**name, Spellings::new(explorer.control))).collect();
    explorer.database.read_rows(&[selector.id, column.id], &mut |row| {
        if let [Some(selected), Some(value)] = row
            && let Some(spellings) = of_types.get_mut(*selected)
        {
            spellings.add(value, false)?;
        }
        Ok(ControlFlow::Continue(()))
    })?;

    let mut arms = Vec::new();
    for (selected, spellings) in &of_types {
        let only_where = Some((selector.clone(), (*selected).to_owned()));
        let operand = Operand { origin: Origin::Column(column.clone()), cast: None, only_where };
        let names = types[*selected].clone();
        let best = Search { ranker: &finder.ranker, operand, source: column.id, names, spellings }.best()?;
        arms.extend(best.filter(|arm| arm.parents[0].agreement.is_plain()));
    }
    arms.sort_by(|a, b| b.parents[0].score.total_cmp(&a.parents[0].score));
    Ok(arms)
}
