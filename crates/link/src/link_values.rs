//! A link of distinct spellings.

use koios_base::{Control, Result};
use koios_matcher::Sides;

use crate::cut::Confidence;
use crate::decisions::{Decision, Rulings};
use crate::pair::Method;
use crate::partners::{Openings, Partners, Seeker};
use crate::request::{LinkOutcome, LinkRequest};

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

/// The partner of a left row.
struct RowPartner<'a> {
    left_row: u32,
    right_row: u32,
    confidence: Confidence,
    method: Method,
    via: Option<&'a str>,
}

/// Calls `emit` for each row of the result, in byte order of block and left spellings. `decisions` always win.
pub fn link(
    request: &LinkRequest,
    decisions: &[Decision],
    control: &Control,
    emit: &mut dyn FnMut(&LinkedRow) -> Result<()>,
) -> Result<LinkOutcome> {
    let mut memory = control.reservation();
    let sides = request.sides(control)?;
    let rulings = Rulings::new(decisions, &sides, request.matcher.folding, &mut memory, control)?;
    let rejects = |left, right| rulings.rejects(left, right);
    Partners::find(request, &sides, openings(&sides, &rulings, &rejects, control), control, |partners| {
        let mut row_partners = Vec::new();
        for row in control.cancellable(0..sides.left.rows.len() as u32) {
            if let Some(partner) = partner_of_row(row, &rulings, partners) {
                memory.push(&mut row_partners, partner)?;
            }
        }
        let confidences: Vec<_> = row_partners.iter().map(|partner| partner.confidence).collect();
        let (lowest, outcome) = request.cut(&confidences, &sides, control);
        for partner in control.cancellable(row_partners).filter(|partner| partner.confidence >= lowest) {
            let left = sides.left.rows[partner.left_row as usize];
            emit(&LinkedRow {
                left: left.spellings().collect(),
                right: sides.right.rows[partner.right_row as usize].spellings().collect(),
                block: left.block_spellings().collect(),
                confidence: partner.confidence.to_f64(),
                method: partner.method,
                via: partner.via,
            })?;
        }
        Ok(outcome)
    })
}

/// Each left record is the seeker of its own number. All spellings of a record count as one.
fn openings<'a>(
    sides: &Sides,
    rulings: &Rulings,
    rejects: &'a dyn Fn(u32, u32) -> bool,
    control: &Control,
) -> Openings<'a> {
    let mut is_taken = vec![false; sides.right.records.len() as usize];
    for &right_row in control.cancellable(rulings.confirmed.values()) {
        if let Some(right) = sides.right.record_of_row[right_row as usize] {
            is_taken[right as usize] = true;
        }
    }
    let seeker = |(record, rows): (u32, &[u32])| {
        let is_decided = rows.iter().all(|row| rulings.confirmed.contains_key(row));
        Seeker { record, wants: u32::from(!is_decided) }
    };
    let seekers = control.cancellable((0..).zip(sides.left.rows_of_record.iter())).map(seeker).collect();
    let places = is_taken.iter().map(|&is_taken| u32::from(!is_taken)).collect();
    Openings { seekers, places, is_taken, rejects, guesses_shown: None }
}

fn partner_of_row<'a>(left_row: u32, rulings: &Rulings, partners: &Partners<'a>) -> Option<RowPartner<'a>> {
    if let Some(&right_row) = rulings.confirmed.get(&left_row) {
        let method = Method::Decision;
        return Some(RowPartner { left_row, right_row, confidence: Confidence::CERTAIN, method, via: None });
    }
    let sides = partners.sides;
    let pair = &partners.awards_of(sides.left.record_of_row[left_row as usize]?).first()?.pair;
    let right_row = spelling_for(left_row, pair.right, sides);
    Some(RowPartner { left_row, right_row, confidence: pair.confidence(), method: pair.method, via: pair.via })
}

/// One row of a right record, or a join would double the left row: the one that is spelled like that, or else the first.
pub(crate) fn spelling_for(left_row: u32, right: u32, sides: &Sides) -> u32 {
    let right_rows = sides.right.rows_of_record.get(right);
    let left = sides.left.rows[left_row as usize];
    let same_spelling =
        right_rows.binary_search_by(|&row| sides.right.rows[row as usize].spellings().cmp(left.spellings()));
    right_rows[same_spelling.unwrap_or(0)]
}
