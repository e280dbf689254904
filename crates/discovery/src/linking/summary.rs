//! What the pairs of a link amount to.

use foldhash::HashSet;

use super::spellings::Spellings;
use crate::database::LinkedPair;
use crate::information::information;
use crate::suggestion::{EXAMPLES, Kind, Measured, example};

pub struct Linked {
    pub kind: Kind,
    pub measured: Measured,
    /// The share of the left spellings whose partner is spelled otherwise.
    pub respelled: f64,
    /// The mean confidence of those pairs.
    pub confidence: f64,
}

impl Linked {
    pub(super) fn of(mut pairs: Vec<LinkedPair>, lefts: &Spellings, rights: &Spellings) -> Self {
        // The pairs that differ most from what `=` gives come first, and of those the surest.
        let plainness = |pair: &LinkedPair| (pair.left == pair.right, pair.confidence >= 1.0);
        pairs.sort_by(|a, b| {
            plainness(a).cmp(&plainness(b)).then(b.confidence.total_cmp(&a.confidence)).then(a.left.cmp(&b.left))
        });

        let mut measured = Measured { lefts: lefts.is_repeated.len() as u64, ..Measured::default() };
        let mut partners = HashSet::default();
        for pair in &pairs {
            let is_new_partner = partners.insert(&pair.right);
            measured.matched += 1;
            measured.cardinality.many_left |= lefts.is_repeated[&pair.left] || !is_new_partner;
            measured.cardinality.many_right |= rights.is_repeated[&pair.right];
            if is_new_partner {
                measured.information.add(information(&pair.left).max(information(&pair.right)));
            }
        }
        measured.examples = pairs.iter().take(EXAMPLES).map(|pair| example(&pair.left, &pair.right)).collect();

        let respelled = &pairs[..pairs.partition_point(|pair| pair.left != pair.right)];
        let is_mostly_bridged = 2 * respelled.iter().filter(|pair| pair.is_bridged).count() > pairs.len();
        Self {
            kind: if is_mostly_bridged { Kind::Bridge } else { Kind::Semantic },
            respelled: respelled.len() as f64 / measured.lefts.max(1) as f64,
            confidence: respelled.iter().map(|pair| pair.confidence).sum::<f64>() / respelled.len().max(1) as f64,
            measured,
        }
    }
}
