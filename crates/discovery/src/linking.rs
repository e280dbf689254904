//! Measures a join through `koios.link`, by running that on the stored spellings.

use foldhash::{HashMap, HashSet};
use koios_base::{Reservation, Result};
use koios_sets::Value;

use crate::database::LinkedPair;
use crate::explorer::Explorer;
use crate::information::information;
use crate::suggestion::{EXAMPLES, Kind, Measured, example};
use crate::table::{Column, ColumnId};

/// Of a larger left column, a sample of this size is linked.
const MOST_LEFT_VALUES: usize = 4000;

/// A right column is linked whole up to this size, and beyond that while it is at most so many times the left one.
const SMALL_RIGHT: usize = 500;
const RIGHT_PER_LEFT: usize = 10;

/// Of a larger one, so many values are linked beside those that the index finds.
const BYSTANDERS: usize = 100;

pub struct Linked {
    pub kind: Kind,
    pub measured: Measured,
    /// The share of the left spellings whose partner is spelled otherwise.
    pub respelled: f64,
    /// The mean confidence of those pairs.
    pub confidence: f64,
}

/// Spellings of one side, and whether each is in several rows.
#[derive(Default)]
struct Spellings {
    is_repeated: HashMap<String, bool>,
    /// Their folded values.
    values: Vec<String>,
}

impl Spellings {
    fn add(&mut self, value: &Value, memory: &mut Reservation) -> Result<()> {
        for spelling in value.spellings() {
            memory.grow(2 * (spelling.text.len() + 2 * size_of::<String>()))?;
            self.is_repeated.insert(spelling.text.to_owned(), spelling.is_repeated);
        }
        self.values.push(value.text.to_owned());
        Ok(())
    }

    fn texts(&self) -> Vec<&str> {
        self.is_repeated.keys().map(String::as_str).collect()
    }
}

pub fn measure(explorer: &Explorer, left: &Column, right: &Column, bridge: Option<[ColumnId; 2]>) -> Result<Linked> {
    let mut memory = explorer.control.reservation();
    let lefts = read(explorer, left, MOST_LEFT_VALUES, &HashSet::default(), &mut memory)?;
    let is_affordable = right.size as usize <= SMALL_RIGHT.max(RIGHT_PER_LEFT * lefts.values.len());
    let rights = if is_affordable || bridge.is_some() {
        read(explorer, right, usize::MAX, &HashSet::default(), &mut memory)?
    } else {
        read(explorer, right, BYSTANDERS, &possible_partners(explorer, &lefts)?, &mut memory)?
    };

    let pairs = explorer.database.link(&lefts.texts(), &rights.texts(), bridge)?;
    let mut linked = summary(&pairs, &lefts, &rights);
    // A sample cannot show that no row is repeated.
    if lefts.values.len() < left.size as usize {
        linked.measured.cardinality.many_left |= !left.is_unique();
        linked.measured.cardinality.many_right |= !right.is_unique();
    }
    Ok(linked)
}

/// The first `count` values of a column, and those among `wanted`.
fn read(
    explorer: &Explorer,
    column: &Column,
    count: usize,
    wanted: &HashSet<String>,
    memory: &mut Reservation,
) -> Result<Spellings> {
    let pieces = explorer.database.pieces(column)?;
    let mut spellings = Spellings::default();
    for number in 0..pieces.count() {
        if spellings.values.len() >= count && wanted.is_empty() {
            break;
        }
        for value in explorer.control.cancellable(pieces.get(number)?.values()) {
            if spellings.values.len() < count || wanted.contains(value.text) {
                spellings.add(&value, memory)?;
            }
        }
    }
    Ok(spellings)
}

fn possible_partners(explorer: &Explorer, lefts: &Spellings) -> Result<HashSet<String>> {
    let values: Vec<&str> = lefts.values.iter().map(String::as_str).collect();
    let mut partners: HashSet<String> = explorer.database.similar_values(&values)?.into_iter().collect();
    partners.extend(explorer.database.other_names(&values)?);
    Ok(partners)
}

fn summary(pairs: &[LinkedPair], lefts: &Spellings, rights: &Spellings) -> Linked {
    let mut measured = Measured { lefts: lefts.is_repeated.len() as u64, ..Measured::default() };
    let mut partners = HashSet::default();
    for pair in pairs {
        let is_new_partner = partners.insert(&pair.right);
        measured.matched += 1;
        measured.cardinality.many_left |= lefts.is_repeated[&pair.left] || !is_new_partner;
        measured.cardinality.many_right |= rights.is_repeated[&pair.right];
        if is_new_partner {
            measured.information.add(information(&pair.left).max(information(&pair.right)));
        }
    }

    // The pairs that differ most from what `=` gives are shown first, and of those the surest.
    let mut shown: Vec<&LinkedPair> = pairs.iter().collect();
    let plainness = |pair: &LinkedPair| (pair.left == pair.right, pair.confidence >= 1.0);
    shown.sort_by(|a, b| plainness(a).cmp(&plainness(b)).then(b.confidence.total_cmp(&a.confidence)));
    measured.examples = shown.iter().take(EXAMPLES).map(|pair| example(&pair.left, &pair.right)).collect();

    let respelled = &shown[..shown.partition_point(|pair| pair.left != pair.right)];
    let bridged = respelled.iter().filter(|pair| pair.is_bridged).count();
    let is_mostly_bridged = 2 * bridged > pairs.len();
    Linked {
        kind: if is_mostly_bridged { Kind::Bridge } else { Kind::Semantic },
        respelled: respelled.len() as f64 / measured.lefts.max(1) as f64,
        confidence: respelled.iter().map(|pair| pair.confidence).sum::<f64>() / respelled.len().max(1) as f64,
        measured,
    }
}
