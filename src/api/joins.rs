//! Joins of two lists of values.

use koios_base::{Control, Result, Table, Weight};
use koios_engine::{Cell, Context, Join, JoinMode, SetPair};

use super::arguments::{self, NamedColumn, QueryValues, alpha, choice, count, invalid};
use crate::catalog::access::Need;
use crate::catalog::models::ModelInfo;
use crate::index::ServerHost;
use crate::pg::call::{Call, Returned, TextArray};
use crate::pg::entry::sql_functions;
use crate::pg::report;
use crate::session::Session;
use crate::sources::JoinSide;
use crate::{models, settings};

sql_functions! {
    koios_semantic_overlap => semantic_overlap,
    koios_match_values => match_values,
    koios_match_columns => match_columns,
}

/// The arguments `alpha`, `mode` and `best_n`.
struct JoinOptions {
    alpha: Weight,
    mode: JoinMode,
}

fn semantic_overlap(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let model = usable_model(call, &session)?;
    let a = call.next_texts();
    let b = call.next_texts();
    let alpha = alpha(call)?;
    if a.is_null() || b.is_null() {
        return Ok(Returned::value(&None::<f64>));
    }

    let control = session.control();
    let left = QueryValues::of_array(a, &model, &control)?;
    let right = QueryValues::of_array(b, &model, &control)?;
    let context = Context { host: &ServerHost::new(&session, &model), control: &control };
    let overlap =
        koios_engine::semantic_overlap(SetPair { left: &left, right: &right }, alpha, settings::algorithm(), context)?;
    Ok(Returned::value(&overlap.to_f64()))
}

fn match_values(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let model = usable_model(call, &session)?;
    let left_values = call.next_texts();
    let right_values = call.next_texts();
    let JoinOptions { alpha, mode } = join_options(call)?;

    let control = session.control();
    let left = read_array(left_values, &control)?;
    let right = read_array(right_values, &control)?;
    let context = Context { host: &ServerHost::new(&session, &model), control: &control };
    return_matches(call, Join { left: &left, right: &right, alpha, mode }, context)
}

fn match_columns(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let model = usable_model(call, &session)?;
    let mut left_side = side(call, "left")?;
    let mut right_side = side(call, "right")?;
    let JoinOptions { alpha, mode } = join_options(call)?;
    arguments::blocking_columns(call, &mut left_side, &mut right_side)?;

    let control = session.control();
    let reader = arguments::join_reader(&session, &model, &control);
    let left = reader.read(&left_side, &right_side)?;
    let right = reader.read_right(&left_side, &right_side)?;
    if !left_side.block.is_empty() && (left.is_empty() || right.is_empty()) {
        notice_no_shared_block();
    }
    let context = Context { host: &ServerHost::new(&session, &model), control: &control };
    return_matches(call, Join { left: &left, right: &right, alpha, mode }, context)
}

fn usable_model(call: &Call, session: &Session) -> Result<ModelInfo> {
    session.model(&call.next::<String>("model")?, Need::Usage)
}

fn join_options(call: &Call) -> Result<JoinOptions> {
    let modes = [
        ("one_to_one", JoinMode::OneToOne),
        ("equal_first", JoinMode::EqualFirst),
        ("many_to_one", JoinMode::ManyToOne(1)),
        ("all", JoinMode::All),
    ];
    let alpha = alpha(call)?;
    let mode = choice(call, "mode", &modes)?;
    let best_n = count(call, "best_n")?;
    match mode {
        JoinMode::ManyToOne(_) => Ok(JoinOptions { alpha, mode: JoinMode::ManyToOne(best_n) }),
        _ if best_n == 1 => Ok(JoinOptions { alpha, mode }),
        _ => Err(invalid("best_n", "1 in this mode", best_n, "Use mode => 'many_to_one' for the best n matches.")),
    }
}

/// The next two arguments, called `{name}_table` and `{name}_column`.
fn side(call: &Call, name: &str) -> Result<JoinSide> {
    let NamedColumn { table, number } = arguments::column(call, name)?;
    Ok(JoinSide { table, block: Vec::new(), values: vec![number] })
}

fn read_array<'c>(values: TextArray, control: &'c Control<'c>) -> Result<Table<'c>> {
    let mut side = Table::new(0, 1, control);
    values.for_each(|value| side.add(&[Some(Cell::plain(value))]).map(drop))?;
    Ok(side)
}

fn return_matches(call: &Call, join: Join, context: Context) -> Result<Returned> {
    call.rows(|rows| {
        let outcome = koios_engine::join(join, context, &mut |found| {
            let similarity = found.weight.to_f64();
            let rank = found.rank as i32;
            let runner_up = found.runner_up.map(Weight::to_f64);
            let block = (!found.block.is_empty()).then(|| found.block.to_vec());
            rows.push(&[&found.left, &found.right, &similarity, &rank, &runner_up, &block])
        })?;
        if outcome.shares_no_block {
            notice_no_shared_block();
        }
        if outcome.too_long > 0 {
            models::notice_long_values();
        }
        Ok(())
    })
}

pub(super) fn notice_no_shared_block() {
    report::notice(
        "no block is on both sides, so nothing was compared",
        Some("Blocking columns must be equal as under =. They are not folded, and NULL equals nothing."),
    );
}
