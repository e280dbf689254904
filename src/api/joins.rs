//! Joins of two lists of values.

use koios_base::{Control, ErrorKind, Result, Weight};
use koios_engine::{Context, Join, JoinColumn, JoinMode, SetPair};

use super::arguments::{self, alpha, array_set, choice, count, invalid};
use crate::catalog::access::Need;
use crate::host::ServerHost;
use crate::models::ModelInfo;
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::session::Session;
use crate::settings;
use crate::sources::{find_column, read_columns};

sql_functions! {
    koios_semantic_overlap => semantic_overlap,
    koios_match_values => match_values,
    koios_match_columns => match_columns,
}

fn model(call: &Call, session: &Session) -> Result<ModelInfo> {
    ModelInfo::find(session, &call.next::<String>("model")?, Need::Usage)
}

/// Reads `alpha`, `mode` and `best_n`.
fn options(call: &Call) -> Result<(Weight, JoinMode)> {
    let modes = [("one_to_one", JoinMode::OneToOne), ("many_to_one", JoinMode::ManyToOne(1)), ("all", JoinMode::All)];
    match (alpha(call)?, choice(call, "mode", &modes)?, count(call, "best_n")?) {
        (alpha, JoinMode::ManyToOne(_), best_n) => Ok((alpha, JoinMode::ManyToOne(best_n))),
        (alpha, mode, 1) => Ok((alpha, mode)),
        (_, _, best_n) => {
            Err(invalid("best_n", "1 in this mode", best_n, "Use mode => 'many_to_one' for the best n matches."))
        }
    }
}

fn semantic_overlap(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (model, a, b, alpha) = (model(call, &session)?, call.next_texts(), call.next_texts(), alpha(call)?);
    if a.is_null() || b.is_null() {
        return Ok(Returned::value(&None::<f64>));
    }
    let (control, host) = (session.control(), ServerHost::new(&session, &model));
    let sets =
        SetPair { left: &array_set(a, model.folding(), &control)?, right: &array_set(b, model.folding(), &control)? };
    let context = Context { host: &host, control: &control };
    Ok(Returned::value(&koios_engine::semantic_overlap(sets, alpha, settings::algorithm(), context)?.to_f64()))
}

fn respond(
    call: &Call,
    host: &ServerHost,
    sides: (&JoinColumn, &JoinColumn),
    (alpha, mode): (Weight, JoinMode),
    control: &Control,
) -> Result<Returned> {
    call.rows(|rows| {
        koios_engine::join(Join { left: sides.0, right: sides.1, alpha, mode }, Context { host, control }, &mut |row| {
            let (runner_up, block) =
                (row.runner_up.map(Weight::to_f64), (!row.block.is_empty()).then(|| row.block.to_vec()));
            rows.push(&[&row.left, &row.right, &row.weight.to_f64(), &(row.rank as i32), &runner_up, &block])
        })
    })
}

fn match_values(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (model, arrays, options) = (model(call, &session)?, [call.next_texts(), call.next_texts()], options(call)?);
    let control = session.control();
    let mut sides = [JoinColumn::new(&control), JoinColumn::new(&control)];
    for (side, array) in sides.iter_mut().zip(arrays) {
        array.for_each(|value| side.add(&[""; 0], value))?;
    }
    respond(call, &ServerHost::new(&session, &model), (&sides[0], &sides[1]), options, &control)
}

/// Reads the argument `{side}_block`, and returns its columns followed by `column`.
fn columns(call: &Call, side: &str, (table, column): (Relation, i16)) -> Result<Vec<i16>> {
    let argument = format!("{side}_block");
    let names = call.next::<Option<Vec<Option<Name>>>>(&argument)?.unwrap_or_default();
    let find = |name: Option<Name>| match name {
        Some(Name(name)) => find_column(&table, &name, &argument),
        None => Err(ErrorKind::NullValue
            .with(format!("{argument} must not hold NULL"))
            .hint("It is an array of column names.")),
    };
    names.into_iter().map(find).chain([Ok(column)]).collect()
}

fn match_columns(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (model, left, right) =
        (model(call, &session)?, arguments::column(call, "left")?, arguments::column(call, "right")?);
    let (options, columns) = (options(call)?, [columns(call, "left", left)?, columns(call, "right", right)?]);
    if columns[0].len() != columns[1].len() {
        return Err(ErrorKind::InvalidArgument
            .with("left_block and right_block must name the same number of columns")
            .hint("The first column of one must equal the first of the other, and so on."));
    }
    let control = session.control();
    let mut sides = [JoinColumn::new(&control), JoinColumn::new(&control)];
    for ((side, table), columns) in sides.iter_mut().zip([left.0, right.0]).zip(&columns) {
        read_columns(session.caller, table.oid, columns, &mut |row| {
            // As under `=`, a NULL in a blocking column matches nothing.
            let texts: Option<Vec<&str>> = row.iter().map(Option::as_deref).collect();
            match texts.as_deref() {
                Some([block @ .., value]) => side.add(block, value),
                _ => Ok(()),
            }
        })?;
    }
    respond(call, &ServerHost::new(&session, &model), (&sides[0], &sides[1]), options, &control)
}
