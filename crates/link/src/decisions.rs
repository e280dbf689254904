//! The pairs that the user has confirmed or rejected.
//!
//! A decision holds for every spelling that folds like its own, but one that names a row's very spelling comes first.

use foldhash::{HashMap, HashSet};
use koios_base::{Control, Error, ErrorKind, Folding, Reservation, Result};
use koios_matcher::{Side, Sides};

/// A reviewed pair, in raw spellings.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Decision {
    /// One for each left column.
    pub left: Vec<Option<String>>,
    /// One for each right column. A rejection in which all are NULL says that the left row has no partner.
    pub right: Vec<Option<String>>,
    /// The left spelling of the block in which it holds, if not in all.
    pub block: Option<Vec<String>>,
    /// Whether the pair is right.
    pub is_match: bool,
}

impl Decision {
    /// About how much memory the decision takes.
    pub fn size_in_bytes(&self) -> usize {
        let texts = self.left.iter().chain(&self.right).flatten().chain(self.block.iter().flatten());
        size_of::<Self>() + texts.map(|text| 2 * size_of::<String>() + text.len()).sum::<usize>()
    }
}

/// What the decisions say about the rows and records at hand.
#[derive(Default)]
pub(crate) struct Rulings {
    /// The right row of each left row that has a confirmed partner.
    pub confirmed: HashMap<u32, u32>,
    /// Left and right records.
    rejected: HashSet<[u32; 2]>,
    /// Left records that have no partner.
    partnerless: HashSet<u32>,
}

/// A confirmed pair of rows.
struct Confirmation<'a> {
    left_row: u32,
    right_row: u32,
    decision: &'a Decision,
}

impl Rulings {
    pub fn new(
        decisions: &[Decision],
        sides: &Sides,
        folding: Folding,
        memory: &mut Reservation,
        control: &Control,
    ) -> Result<Self> {
        let mut rulings = Self::default();
        if decisions.is_empty() {
            return Ok(rulings);
        }
        let mut decisions: Vec<&Decision> = decisions.iter().collect();
        control.sort_by(&mut decisions, Ord::cmp);
        refuse_contradictions(&decisions)?;

        let lefts = RowFinder::new(&sides.left, folding, control)?;
        let rights = RowFinder::new(&sides.right, folding, control)?;
        let mut confirmations = Vec::new();
        for decision in decisions {
            let right_rows = rights.rows_like(&decision.right)?;
            for &left_row in control.cancellable(lefts.rows_like(&decision.left)?) {
                let is_own_block = |block: &Vec<String>| sides.left.rows[left_row as usize].block_spellings().eq(block);
                if !decision.block.as_ref().is_none_or(is_own_block) {
                    continue;
                }
                memory.grow(4 * size_of::<u64>())?;
                let right_row = rights.best_of(right_rows, sides.left.block_of_row[left_row as usize], &decision.right);
                if !decision.is_match {
                    rulings.reject(decision, left_row, right_row, sides);
                } else if let Some(right_row) = right_row {
                    memory.push(&mut confirmations, Confirmation { left_row, right_row, decision })?;
                }
            }
        }
        rulings.confirm(&confirmations, sides, control)?;
        Ok(rulings)
    }

    /// Whether the user has ruled out this pair of records.
    pub fn rejects(&self, left: u32, right: u32) -> bool {
        self.partnerless.contains(&left) || self.rejected.contains(&[left, right])
    }

    fn reject(&mut self, decision: &Decision, left_row: u32, right_row: Option<u32>, sides: &Sides) {
        let Some(left) = sides.left.record_of_row[left_row as usize] else { return };
        if decision.right.iter().all(Option::is_none) {
            self.partnerless.insert(left);
        } else if let Some(right) = right_row.and_then(|row| sides.right.record_of_row[row as usize]) {
            self.rejected.insert([left, right]);
        }
    }

    fn confirm(&mut self, confirmations: &[Confirmation], sides: &Sides, control: &Control) -> Result<()> {
        let right_record = |row: u32| sides.right.record_of_row[row as usize];
        let (own, inherited): (Vec<_>, Vec<_>) =
            confirmations.iter().partition(|pair| is_spelled(&sides.left, pair.left_row, &pair.decision.left));
        for pair in control.cancellable(own) {
            let earlier = *self.confirmed.entry(pair.left_row).or_insert(pair.right_row);
            if right_record(earlier) != right_record(pair.right_row) {
                return Err(ErrorKind::InvalidArgument
                    .with(format!("decisions confirm two partners for {}", describe(&pair.decision.left)))
                    .hint("A left value has one partner. Set is_match to false for the other."));
            }
        }
        for pair in control.cancellable(inherited) {
            let records = sides.left.record_of_row[pair.left_row as usize].zip(right_record(pair.right_row));
            if !records.is_some_and(|(left, right)| self.rejects(left, right)) {
                self.confirmed.entry(pair.left_row).or_insert(pair.right_row);
            }
        }
        Ok(())
    }
}

fn refuse_contradictions(sorted: &[&Decision]) -> Result<()> {
    for [a, b] in sorted.array_windows() {
        if a.left == b.left && a.right == b.right && a.block == b.block && a.is_match != b.is_match {
            return Err(ErrorKind::InvalidArgument
                .with(format!("decisions both confirm and reject {} with {}", describe(&a.left), describe(&a.right)))
                .hint("Delete one of the two rows."));
        }
    }
    Ok(())
}

fn describe(values: &[Option<String>]) -> String {
    let texts: Vec<String> =
        values.iter().map(|value| value.as_deref().map_or("NULL".into(), Error::excerpt)).collect();
    texts.join(", ")
}

fn is_spelled(side: &Side, row: u32, values: &[Option<String>]) -> bool {
    side.rows[row as usize].spellings().eq(values.iter().map(Option::as_deref))
}

/// Finds rows by their folded spellings, placeholders included.
struct RowFinder<'a> {
    side: &'a Side<'a>,
    /// Each list is in order of block.
    rows: HashMap<String, Vec<u32>>,
    folding: Folding,
    control: &'a Control<'a>,
    memory: Reservation<'a>,
}

impl<'a> RowFinder<'a> {
    fn new(side: &'a Side<'a>, folding: Folding, control: &'a Control<'a>) -> Result<Self> {
        let mut finder = Self { side, rows: HashMap::default(), folding, control, memory: control.reservation() };
        let mut rows: Vec<u32> = (0..side.rows.len() as u32).collect();
        control.sort_by(&mut rows, |&a, &b| {
            side.block_of_row[a as usize].cmp(&side.block_of_row[b as usize]).then(a.cmp(&b))
        });
        for row in rows {
            let key = finder.key(side.rows[row as usize].spellings())?;
            finder.memory.grow(key.len() + 2 * size_of::<(String, Vec<u32>)>())?;
            finder.rows.entry(key).or_default().push(row);
        }
        Ok(finder)
    }

    fn key<'v>(&self, values: impl Iterator<Item = Option<&'v str>>) -> Result<String> {
        let mut key = String::new();
        for value in values {
            key.extend([&self.folding.apply(value.unwrap_or_default(), self.control)?, "\0"]);
        }
        Ok(key)
    }

    fn rows_like(&self, values: &[Option<String>]) -> Result<&[u32]> {
        Ok(self.rows.get(&self.key(values.iter().map(Option::as_deref))?).map_or(&[], Vec::as_slice))
    }

    /// The one of `rows` in `block` that is spelled as `values`, or else the first there.
    fn best_of(&self, rows: &[u32], block: u32, values: &[Option<String>]) -> Option<u32> {
        let block_of = |row: &u32| self.side.block_of_row[*row as usize];
        let rows = &rows[rows.partition_point(|row| block_of(row) < block)..];
        let rows = &rows[..rows.partition_point(|row| block_of(row) == block)];
        rows.iter().find(|&&row| is_spelled(self.side, row, values)).or(rows.first()).copied()
    }
}
