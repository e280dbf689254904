//! Reads a table of decisions about rows, which names them by their ids.

use koios_base::{Control, Error, ErrorKind, Reservation, Result, TextRules};
use koios_link::RowDecision;

use super::decisions::DecisionTable;
use crate::pg::Oid;
use crate::pg::relation::Relation;
use crate::sources::{self, RowIds};

const SHAPE_HINT: &str = "decisions has the columns left_id, right_id and is_match.";

/// The place of a row in the order of keys, given its id.
pub type FindRow<'a> = &'a dyn Fn(&str) -> Option<u32>;

/// The reviewed rows of `table`, in order and without repeats. Those about a row that is gone are left out.
pub fn read(
    role: Oid,
    table: &Relation,
    [find_left, find_right]: [FindRow; 2],
    memory: &mut Reservation,
    control: &Control,
) -> Result<Vec<RowDecision>> {
    let shape = DecisionTable { table, hint: SHAPE_HINT };
    let columns = [shape.column("left_id")?, shape.column("right_id")?, shape.is_match()?].map(|column| column.number);
    let mut decisions = Vec::new();
    sources::read_cells(role, table.oid, &columns, TextRules::V2, &mut |cells| {
        let [Some(left), right, Some(is_match)] = cells else { return Ok(()) };
        let is_match = is_match.spelling == "true";
        let Some(left) = find_left(left.spelling) else { return Ok(()) };
        match right.map(|right| find_right(right.spelling)) {
            Some(Some(right)) => memory.push(&mut decisions, RowDecision { left, right: Some(right), is_match }),
            None if !is_match => memory.push(&mut decisions, RowDecision { left, right: None, is_match }),
            _ => Ok(()),
        }
    })?;
    control.sort_by(&mut decisions, Ord::cmp);
    decisions.dedup();
    Ok(decisions)
}

/// Fails if a left row is given two partners, or one that it is also denied.
pub fn refuse_contradictions(decisions: &[RowDecision], [lefts, rights]: [&RowIds; 2]) -> Result<()> {
    for of_left in decisions.chunk_by(|a, b| a.left == b.left) {
        let left = Error::excerpt(lefts.id(of_left[0].left));
        let mut partners = of_left.iter().filter(|decision| decision.is_match).filter_map(|decision| decision.right);
        let Some(partner) = partners.next() else { continue };
        let right = Error::excerpt(rights.id(partner));
        if let Some(other) = partners.next() {
            return Err(ErrorKind::InvalidArgument
                .with(format!(
                    "decisions confirm two partners for {left}: {right} and {}",
                    Error::excerpt(rights.id(other))
                ))
                .hint("A left row has one partner. Set is_match to false for the other."));
        }
        if of_left.iter().any(|decision| !decision.is_match && decision.right.is_none_or(|right| right == partner)) {
            return Err(ErrorKind::InvalidArgument
                .with(format!("decisions both confirm and reject {left} with {right}"))
                .hint("Delete one of the two rows."));
        }
    }
    Ok(())
}
