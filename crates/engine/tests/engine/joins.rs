use std::collections::BTreeSet;

use koios_base::{ErrorKind, Meter, Result};
use koios_similarity::{Edit, Trigram};

use super::host::TestHost;
use super::models::{every_kind, model, random_values};
use super::*;

/// Left, right, similarity, rank and runner-up.
type Matches = Vec<(String, String, Weight, u32, Option<Weight>)>;

fn try_join(
    left: &[impl AsRef<str>],
    right: &[impl AsRef<str>],
    alpha: f64,
    mode: JoinMode,
    host: &TestHost,
    control: &Control,
) -> Result<Matches> {
    let (mut lefts, mut rights, mut found) = (Column::new(control), Column::new(control), Matches::new());
    left.iter().try_for_each(|value| lefts.add(&[""; 0], value.as_ref()))?;
    right.iter().try_for_each(|value| rights.add(&[""; 0], value.as_ref()))?;
    join((&lefts, &rights), Weight::threshold(alpha), mode, host, control, &mut |row| {
        found.push((row.left.into(), row.right.into(), row.weight, row.rank, row.runner_up));
        Ok(())
    })?;
    Ok(found)
}

fn run(left: &[impl AsRef<str>], right: &[impl AsRef<str>], alpha: f64, mode: JoinMode, host: &TestHost) -> Matches {
    try_join(left, right, alpha, mode, host, &Control::unlimited()).unwrap()
}

#[test]
fn every_mode_agrees_with_a_comparison_of_all_pairs() {
    let mut rng = fastrand::Rng::with_seed(16);
    for (name, model) in every_kind() {
        for (alpha, size) in [(0.1, 40), (0.3, 3), (0.5, 300), (0.8, 300)] {
            let (a, b) = (set_of(&random_values(&mut rng, size)), set_of(&random_values(&mut rng, 200)));
            let (left, right): (Vec<&str>, Vec<&str>) = (a.iter().collect(), b.iter().collect());
            let (edges, host) =
                (all_pairs(&model, &a, &b, Weight::threshold(alpha)), TestHost::random(&model, &mut rng));

            let mut pairs: Vec<_> =
                edges.iter().map(|edge| (a.get(edge.left), b.get(edge.right), edge.weight)).collect();
            pairs.sort_by_key(|&(left, right, weight)| (left, std::cmp::Reverse(weight), left != right, right));
            let mut expected = Matches::new();
            for own in pairs.chunk_by(|x, y| x.0 == y.0) {
                expected.extend((1..).zip(own).map(|(rank, pair)| {
                    (pair.0.into(), pair.1.into(), pair.2, rank, own.get(rank as usize).map(|next| next.2))
                }));
            }
            assert!(run(&left, &right, alpha, JoinMode::All, &host) == expected, "{name} at {alpha}");
            for n in [3, 1] {
                expected.retain(|row| row.3 <= n);
                assert_eq!(
                    run(&left, &right, alpha, JoinMode::ManyToOne(n as usize), &host),
                    expected,
                    "{name} at {alpha}"
                );
            }

            let matching = run(&left, &right, alpha, JoinMode::OneToOne, &host);
            assert_eq!(matching.iter().map(|row| row.2).sum::<Overlap>(), best_matching(&edges), "{name} at {alpha}");
            assert_eq!(matching.iter().map(|row| &row.1).collect::<BTreeSet<_>>().len(), matching.len());
            assert_eq!(matching, run(&left, &right, alpha, JoinMode::OneToOne, &TestHost::new(&model)));
            let overlap = semantic_overlap((&a, &b), Weight::threshold(alpha), false, &host, &Control::unlimited());
            assert_eq!(overlap.unwrap(), best_matching(&edges));
        }
    }
}

#[test]
fn joins_return_raw_spellings() {
    let host = TestHost::new(&model(Edit, false));
    let pairs = |mode| {
        let rows = run(&["paris", "Paris ", "", "paris"], &["paris", "PARIS", " "], 0.8, mode, &host);
        rows.into_iter().map(|row| format!("{}={}", row.0, row.1)).collect::<Vec<_>>()
    };
    assert_eq!(pairs(JoinMode::ManyToOne(1)), ["Paris =PARIS", "paris=paris"]);
    assert_eq!(pairs(JoinMode::OneToOne), ["Paris =PARIS", "Paris =paris", "paris=PARIS", "paris=paris"]);
}

#[test]
fn an_equal_value_wins_a_tie() {
    let (host, both) = (TestHost::new(&model(Trigram, false)), ["ab cd", "cd ab"]);
    for mode in [JoinMode::OneToOne, JoinMode::ManyToOne(1)] {
        let rows = run(&both, &both, 0.8, mode, &host);
        assert!(rows.len() == 2 && rows.iter().all(|row| row.0 == row.1 && row.4 == Some(Weight::ONE)));
    }
}

#[test]
fn many_to_one_needs_memory_for_its_output_only() {
    let values: Vec<String> = (0..700).map(|n| format!("all very much alike {n}")).collect();
    let (host, meter) = (TestHost::new(&model(Trigram, false)), Meter::new(2 << 20, "limit"));
    let limited = |mode| try_join(&values, &values, 0.1, mode, &host, &Control::new(&|| (), &meter));
    assert_eq!(limited(JoinMode::ManyToOne(1)).unwrap().len(), 700);
    assert_eq!(limited(JoinMode::OneToOne).unwrap_err().kind, ErrorKind::OutOfMemory);
}
