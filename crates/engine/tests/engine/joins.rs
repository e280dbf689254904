//! Joins of two lists of values.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use koios_base::{Control, Edge, ErrorKind, Meter, Overlap, Result, Table, TextRules, Weight};
use koios_engine::{Algorithm, Cell, Context, Join, JoinMode, SetPair, join, semantic_overlap};
use koios_similarity::{Edit, Trigram, edit_distances};

use crate::fixtures::set_of;
use crate::host::TestHost;
use crate::models::{NamedModel, every_kind, model, random_values};
use crate::reference::{all_pairs, best_matching};

/// A match that owns its text.
#[derive(Debug, PartialEq)]
pub struct JoinRow {
    pub left: String,
    pub right: String,
    pub weight: Weight,
    rank: u32,
    runner_up: Option<Weight>,
}

/// Two lists of spellings, to be joined at one alpha.
pub struct Case<'a> {
    pub left: &'a [&'a str],
    pub right: &'a [&'a str],
    pub alpha: f64,
}

impl Case<'_> {
    pub fn try_join(&self, mode: JoinMode, context: Context) -> Result<Vec<JoinRow>> {
        let left = &column(self.left, context.control)?;
        let right = &column(self.right, context.control)?;
        let mut rows = Vec::new();
        join(Join { left, right, alpha: Weight::threshold(self.alpha), mode }, context, &mut |found| {
            rows.push(JoinRow {
                left: found.left.into(),
                right: found.right.into(),
                weight: found.weight,
                rank: found.rank,
                runner_up: found.runner_up,
            });
            Ok(())
        })?;
        Ok(rows)
    }

    pub fn join(&self, mode: JoinMode, host: &TestHost) -> Vec<JoinRow> {
        self.try_join(mode, Context { host, control: &Control::unlimited() }).unwrap()
    }
}

fn column<'c>(spellings: &[&str], control: &'c Control<'c>) -> Result<Table<'c>> {
    let mut column = Table::new(0, 1, control);
    for spelling in spellings {
        column.add(&[Some(Cell::plain(spelling))])?;
    }
    Ok(column)
}

/// A row for each of `edges`: by left value, then by weight, closeness of spelling, and the right value.
fn rows_of(edges: &[Edge], sets: SetPair, rules: TextRules) -> Vec<JoinRow> {
    let mut edges = edges.to_vec();
    edges.sort_by_cached_key(|edge| {
        let left = sets.left.get(edge.left);
        let right = sets.right.get(edge.right);
        let distance = match rules {
            TextRules::V1 => usize::from(left != right),
            TextRules::V2 => edit_distances(left)(right),
        };
        (left, Reverse(edge.weight), distance, right)
    });
    let mut rows = Vec::new();
    for of_one_value in edges.chunk_by(|a, b| a.left == b.left) {
        for (place, edge) in of_one_value.iter().enumerate() {
            rows.push(JoinRow {
                left: sets.left.get(edge.left).into(),
                right: sets.right.get(edge.right).into(),
                weight: edge.weight,
                rank: place as u32 + 1,
                runner_up: of_one_value.get(place + 1).map(|next| next.weight),
            });
        }
    }
    rows
}

#[test]
fn every_mode_agrees_with_a_comparison_of_all_pairs() {
    let mut rng = fastrand::Rng::with_seed(16);
    for NamedModel { name, model } in every_kind() {
        for (alpha, size) in [(0.1, 40), (0.3, 3), (0.5, 300), (0.8, 300)] {
            let left = &set_of(&random_values(&mut rng, size));
            let right = &set_of(&random_values(&mut rng, 200));
            let host = TestHost::random(&model, &mut rng);
            let sets = SetPair { left, right };
            let case = Case { left: &left.iter().collect::<Vec<_>>(), right: &right.iter().collect::<Vec<_>>(), alpha };
            let edges = all_pairs(&model, left, right, Weight::threshold(alpha));

            // `All` gives every pair, and `ManyToOne` the best ones of each left value.
            let mut expected = rows_of(&edges, sets, model.text_rules());
            assert!(case.join(JoinMode::All, &host) == expected, "{name} at {alpha}");
            for n in [3, 1] {
                expected.retain(|row| row.rank <= n);
                assert_eq!(case.join(JoinMode::ManyToOne(n as usize), &host), expected, "{name} at {alpha}");
            }

            // `OneToOne` gives a maximum matching, and the same one with any back end or workers.
            let matching = case.join(JoinMode::OneToOne, &host);
            assert_eq!(
                matching.iter().map(|row| row.weight).sum::<Overlap>(),
                best_matching(&edges),
                "{name} at {alpha}"
            );
            assert_eq!(matching.iter().map(|row| &row.right).collect::<BTreeSet<_>>().len(), matching.len());
            assert_eq!(matching, case.join(JoinMode::OneToOne, &TestHost::new(&model)));

            // The semantic overlap is its weight.
            let context = Context { host: &host, control: &Control::unlimited() };
            let overlap = semantic_overlap(sets, Weight::threshold(alpha), Algorithm::Pruned, context);
            assert_eq!(overlap.unwrap(), best_matching(&edges));
        }
    }
}

#[test]
fn joins_return_raw_spellings() {
    let host = TestHost::new(&model(Edit));
    let case = Case { left: &["paris", "Paris ", "", "paris"], right: &["paris", "PARIS", " "], alpha: 0.8 };
    let pairs = |mode| -> Vec<String> {
        case.join(mode, &host).iter().map(|row| format!("{}={}", row.left, row.right)).collect()
    };
    assert_eq!(pairs(JoinMode::ManyToOne(1)), ["Paris =PARIS", "paris=paris"]);
    assert_eq!(pairs(JoinMode::OneToOne), ["Paris =PARIS", "Paris =paris", "paris=PARIS", "paris=paris"]);
}

#[test]
fn an_equal_value_wins_a_tie() {
    let host = TestHost::new(&model(Trigram));
    let same_trigrams = &["ab cd", "cd ab"];
    let case = Case { left: same_trigrams, right: same_trigrams, alpha: 0.8 };
    for mode in [JoinMode::OneToOne, JoinMode::ManyToOne(1)] {
        let rows = case.join(mode, &host);
        assert_eq!(rows.len(), 2);
        assert!(rows.iter().all(|row| row.left == row.right && row.runner_up == Some(Weight::ONE)));
    }
}

#[test]
fn many_to_one_needs_memory_for_its_output_only() {
    let values: Vec<String> = (0..700).map(|n| format!("all very much alike {n}")).collect();
    let values: Vec<&str> = values.iter().map(String::as_str).collect();
    let case = Case { left: &values, right: &values, alpha: 0.1 };
    let host = TestHost::new(&model(Trigram));
    let meter = Meter::new(2 << 20, "limit");
    let limited = |mode| case.try_join(mode, Context { host: &host, control: &Control::new(&|| (), &meter) });
    assert_eq!(limited(JoinMode::ManyToOne(1)).unwrap().len(), 700);
    assert_eq!(limited(JoinMode::OneToOne).unwrap_err().kind, ErrorKind::OutOfMemory);
}
