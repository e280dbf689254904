//! Rows that have keys, and what the user has decided about them. Such a row is known by its place in the order of keys.

use foldhash::{HashMap, HashSet};
use koios_base::{Control, Lists, Reservation, Result};
use koios_matcher::Side;

/// A reviewed pair of rows. No left row is confirmed with two right ones, and no pair both confirmed and rejected.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowDecision {
    /// The left row.
    pub left: u32,
    /// The right row. A rejection without one says that the left row has no partner.
    pub right: Option<u32>,
    /// Whether the pair is right.
    pub is_match: bool,
}

/// The keyed rows of one side.
pub struct KeyedRows<'a> {
    side: &'a Side<'a>,
    /// For each, its place among the side's distinct rows. One with a NULL in a blocking column has none.
    pub spellings: Vec<Option<u32>>,
    /// Those of each distinct row, ascending.
    pub of_spelling: Lists<'static, u32>,
}

impl<'a> KeyedRows<'a> {
    /// `arrivals` has what [`koios_base::Table::add`] returned for each.
    pub fn new(
        side: &'a Side<'a>,
        arrivals: &[Option<u32>],
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<Self> {
        let mut place_of_arrival = memory.filled(0, side.rows.len())?;
        for (place, row) in control.cancellable((0..).zip(&side.rows)) {
            place_of_arrival[row.arrival as usize] = place;
        }
        memory.grow(size_of_val(arrivals))?;
        let spellings: Vec<_> = arrivals.iter().map(|arrival| Some(place_of_arrival[(*arrival)? as usize])).collect();
        let memberships = || (0..).zip(&spellings).filter_map(|(row, spelling)| Some(((*spelling)?, row)));
        let of_spelling = Lists::group(side.rows.len(), memberships, memory, control)?;
        Ok(Self { side, spellings, of_spelling })
    }

    /// Nothing if the row has no values, or is in no block.
    pub fn record_of(&self, row: u32) -> Option<u32> {
        self.side.record_of_row[self.spellings[row as usize]? as usize]
    }

    /// Those of a record, by spelling and then by key.
    pub fn of_record(&self, record: u32) -> impl Iterator<Item = u32> {
        self.side.rows_of_record.get(record).iter().flat_map(|&spelling| self.of_spelling.get(spelling)).copied()
    }
}

/// The decisions, by left row.
#[derive(Default)]
pub(crate) struct RowRulings {
    pub confirmed: HashMap<u32, u32>,
    rejected: HashMap<u32, HashSet<Option<u32>>>,
}

impl RowRulings {
    pub fn new(decisions: &[RowDecision], memory: &mut Reservation, control: &Control) -> Result<Self> {
        memory.grow(decisions.len() * size_of::<(u32, HashSet<u32>)>())?;
        let mut rulings = Self::default();
        for &RowDecision { left, right, is_match } in control.cancellable(decisions) {
            if !is_match {
                rulings.rejected.entry(left).or_default().insert(right);
            } else if let Some(right) = right {
                rulings.confirmed.insert(left, right);
            }
        }
        Ok(rulings)
    }

    pub fn rejects(&self, left: u32, right: u32) -> bool {
        self.rejected.get(&left).is_some_and(|rights| rights.contains(&None) || rights.contains(&Some(right)))
    }

    /// Whether the left row is treated otherwise than its repeats.
    pub fn singles_out(&self, left: u32) -> bool {
        self.confirmed.contains_key(&left) || self.rejected.contains_key(&left)
    }
}
