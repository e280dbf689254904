//! Picks the joins that are worth a line. With all of them, a dozen tables make a tangle.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use koios_base::Control;
use koios_discovery::{Kind, Side, Suggestion};

use crate::captions::percent;

/// Every key, and each other join that adds something to the better ones. The best comes first.
pub fn worth_drawing<'a>(joins: &'a [Suggestion], control: &Control) -> Vec<&'a Suggestion> {
    let mut best_first: Vec<&Suggestion> = joins.iter().collect();
    control.sort_by(&mut best_first, |a, b| compare_merit(a, b));

    let keys = KeyChains::of(joins, control);
    let mut joined_sides = BTreeSet::new();
    let mut conditions = BTreeSet::new();
    let mut joined_tables = BTreeSet::new();
    best_first.retain(|join| {
        control.tick();
        let sides = unordered(&join.left, &join.right);
        let tables = unordered(&join.left.table, &join.right.table);
        let adds_nothing = match join.kind {
            Kind::Key | Kind::Polymorphic | Kind::Expression => false,
            Kind::Equal => keys.lead_across(join),
            Kind::Semantic | Kind::Bridge => keys.lead_across(join) || joined_tables.contains(&tables),
        };
        if adds_nothing {
            return false;
        }
        joined_tables.insert(tables);
        let is_first = joined_sides.insert(sides);
        // Two fields of one JSON column may refer to the same table.
        let condition = join.condition.as_ref().filter(|_| join.kind.is_reference());
        let has_own_condition = condition.is_some_and(|condition| conditions.insert((sides, condition)));
        is_first || has_own_condition
    });
    best_first
}

fn unordered<T: Ord>(a: T, b: T) -> [T; 2] {
    if a <= b { [a, b] } else { [b, a] }
}

/// The better join is the lesser.
fn compare_merit(a: &Suggestion, b: &Suggestion) -> Ordering {
    let class =
        |join: &Suggestion| (!join.is_declared, !join.kind.is_reference(), join.kind, join.cardinality.many_right);
    class(a)
        .cmp(&class(b))
        .then(b.score.total_cmp(&a.score))
        .then(percent(b).cmp(&percent(a)))
        .then_with(|| [&a.left, &a.right].cmp(&[&b.left, &b.right]))
}

/// The columns that keys connect, directly or through others.
struct KeyChains<'a> {
    chain_of: BTreeMap<&'a Side, usize>,
    /// Each chain, with each table that it reaches.
    reached: BTreeSet<(usize, &'a str)>,
}

impl<'a> KeyChains<'a> {
    fn of(joins: &'a [Suggestion], control: &Control) -> Self {
        let mut partners: BTreeMap<&Side, Vec<&Side>> = BTreeMap::new();
        for key in control.cancellable(joins).filter(|join| join.kind == Kind::Key) {
            partners.entry(&key.left).or_default().push(&key.right);
            partners.entry(&key.right).or_default().push(&key.left);
        }

        let mut chains = Self { chain_of: BTreeMap::new(), reached: BTreeSet::new() };
        for (chain, &start) in partners.keys().enumerate() {
            let mut unvisited = vec![start];
            while let Some(side) = unvisited.pop() {
                control.tick();
                if !chains.chain_of.contains_key(side) {
                    chains.chain_of.insert(side, chain);
                    chains.reached.insert((chain, &side.table));
                    unvisited.extend(&partners[side]);
                }
            }
        }
        chains
    }

    /// Whether keys lead from one side of the join to the table of the other.
    fn lead_across(&self, join: &Suggestion) -> bool {
        let leads = |from: &Side, to: &Side| {
            self.chain_of.get(from).is_some_and(|&chain| self.reached.contains(&(chain, &to.table)))
        };
        join.left.table != join.right.table && (leads(&join.left, &join.right) || leads(&join.right, &join.left))
    }
}
