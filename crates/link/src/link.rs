//! The whole of a link, step by step.

use koios_base::{Control, Result};

use crate::bridges::Crossings;
use crate::cut::{Confidence, lowest_kept};
use crate::decisions::Verdicts;
use crate::partners::{Method, Partners};
use crate::records::{Folder, Sides};
use crate::request::LinkRequest;
use crate::similar::Backend;

/// A row of the result, in raw spellings.
#[derive(Debug, Clone, PartialEq)]
pub struct LinkedRow<'a> {
    /// One for each left column.
    pub left: Vec<Option<&'a str>>,
    /// One for each right column.
    pub right: Vec<Option<&'a str>>,
    /// The left side's spelling of the block.
    pub block: Vec<&'a str>,
    /// The chance that the row is right.
    pub confidence: f64,
    /// How it was found.
    pub method: Method,
    /// The name of its bridge.
    pub via: Option<&'a str>,
}

/// What the caller may want to warn of.
#[derive(Debug, Clone, Copy)]
pub struct LinkOutcome {
    /// There are blocking columns, and no block is on both sides.
    pub shares_no_block: bool,
}

/// The partner of a left row.
struct RowPartner<'a> {
    right_row: u32,
    confidence: Confidence,
    method: Method,
    via: Option<&'a str>,
}

/// Calls `emit` for each row of the result, in byte order of block and left spellings.
pub fn link(
    request: &LinkRequest,
    backend: &dyn Backend,
    control: &Control,
    emit: &mut dyn FnMut(&LinkedRow) -> Result<()>,
) -> Result<LinkOutcome> {
    let mut memory = control.reservation();
    control.report("folding values", 0, 0);
    let left_rows = request.left.rows(&mut memory, control)?;
    let right_rows = request.right.rows(&mut memory, control)?;
    let sides =
        Folder::new(request.folding, request.placeholders, control)?.sides(left_rows, right_rows, &mut memory)?;
    let verdicts = Verdicts::new(request.decisions, &sides, request.folding, &mut memory, control)?;

    let crossings;
    let mut partners = Partners::new(request, &sides, &verdicts, control)?;
    partners.pair_equal_records();
    if !partners.open_lefts().is_empty() {
        crossings = Crossings::find(&sides.left.records, &sides.right.records, request.bridges, backend, control)?;
        partners.pair_bridged_records(&crossings);
        if backend.relates_distinct_values() {
            partners.pair_similar_records(&crossings, backend)?;
        }
    }

    let mut row_partners = Vec::new();
    for row in control.cancellable(0..sides.left.rows.len()) {
        memory.push(&mut row_partners, partner_of_row(row, &sides, &verdicts, &partners))?;
    }
    let confidences = row_partners.iter().flatten().map(|partner| partner.confidence).collect();
    let lowest = lowest_kept(confidences, request.min_precision, control);
    for (row, partner) in control.cancellable((0..).zip(row_partners)) {
        if let Some(partner) = partner.filter(|partner| partner.confidence >= lowest) {
            emit(&LinkedRow {
                left: sides.left.rows.spellings(row).collect(),
                right: sides.right.rows.spellings(partner.right_row).collect(),
                block: sides.left.rows.block_spellings(row).collect(),
                confidence: partner.confidence.to_f64(),
                method: partner.method,
                via: partner.via,
            })?;
        }
    }
    Ok(LinkOutcome { shares_no_block: sides.left.rows.block_columns > 0 && !sides.share_a_block() })
}

fn partner_of_row<'a>(row: u32, sides: &Sides, verdicts: &Verdicts, partners: &Partners<'a>) -> Option<RowPartner<'a>> {
    if let Some(&right_row) = verdicts.confirmed.get(&row) {
        return Some(RowPartner { right_row, confidence: Confidence::CERTAIN, method: Method::Decision, via: None });
    }
    let pair = partners.of_left(sides.left.record_of_row[row as usize]?)?;
    // One spelling only, or a join would double the left row: its own if the right side has that, and else the first.
    let right_rows = sides.right.rows_of_record.get(pair.right);
    let same_spelling =
        right_rows.binary_search_by(|&right| sides.right.rows.spellings(right).cmp(sides.left.rows.spellings(row)));
    let right_row = right_rows[same_spelling.unwrap_or(0)];
    Some(RowPartner { right_row, confidence: pair.confidence(), method: pair.method, via: pair.via })
}
