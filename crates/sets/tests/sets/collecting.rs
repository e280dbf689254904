//! A collector gives what plain maps give, under any budget.

use std::collections::{BTreeMap, BTreeSet};

use koios_base::Meter;
use koios_sets::{Profile, hash};

use super::*;

/// The cells of a column in each row. `None` is NULL.
type Column = Vec<Option<Vec<String>>>;

/// The spellings of each value with their flags, in the order of a set.
type Contents = Vec<(String, Vec<(String, bool)>)>;

fn random_column(rng: &mut fastrand::Rng, rows: usize) -> Column {
    let shape = rng.u8(..4);
    let distinct = *rng.choice(&[1, 30, 3000, 1_000_000]).unwrap();
    let cells = |row: usize| match shape {
        _ if rng.u8(..20) == 0 => None,
        0 => Some(vec![row.to_string()]),
        1 => Some(vec![uuid(rng)]),
        2 => Some(vec![messy(rng, distinct)]),
        _ => Some((0..rng.u8(..4)).map(|_| messy(rng, distinct)).collect()),
    };
    (0..rows).map(cells).collect()
}

fn collect(columns: &[Column], budget: usize) -> Vec<Collected> {
    let control = Control::unlimited();
    let mut collector = Collector::new(columns.len(), FOLDING, workspace(budget), &control);
    for row in 0..columns[0].len() {
        for (place, column) in columns.iter().enumerate() {
            match &column[row] {
                Some(cells) => cells.iter().for_each(|cell| collector.add(place, cell).unwrap()),
                None => collector.add_null(place),
            }
        }
        collector.end_row().unwrap();
    }
    collector.finish().unwrap()
}

fn contents_of(set: &PackedSet) -> Contents {
    let mut contents = Vec::new();
    for piece in decoded(set) {
        for value in piece.values() {
            let spellings = value.spellings().map(|spelling| (spelling.text.to_owned(), spelling.is_repeated));
            contents.push((value.text.to_owned(), spellings.collect()));
        }
    }
    contents
}

fn expected(column: &Column) -> (Contents, Profile) {
    let fold = |spelling: &str| FOLDING.apply(spelling, &Control::unlimited()).unwrap().into_owned();
    let mut rows_of: BTreeMap<&str, u64> = BTreeMap::new();
    for row in column.iter().flatten() {
        for spelling in row.iter().collect::<BTreeSet<_>>() {
            *rows_of.entry(spelling).or_default() += 1;
        }
    }
    let mut by_value: BTreeMap<(u64, String), Vec<&str>> = BTreeMap::new();
    for spelling in rows_of.keys() {
        let value = fold(spelling);
        by_value.entry((hash(&value), value)).or_default().push(spelling);
    }
    by_value.remove(&(hash(""), String::new()));

    let cells: Vec<&String> = column.iter().flatten().flatten().collect();
    let characters: usize = cells.iter().map(|cell| cell.chars().count()).sum();
    let profile = Profile {
        rows: column.len() as u64,
        nulls: column.iter().filter(|row| row.is_none()).count() as u64,
        blanks: cells.iter().filter(|cell| fold(cell).is_empty()).count() as u64,
        cells: cells.len() as u64,
        distinct: rows_of.len() as u64,
        is_unique: rows_of.values().all(|&rows| rows == 1),
        mean_length: characters as f64 / cells.len().max(1) as f64,
        ..Profile::default()
    };
    let flagged = |spellings: Vec<&str>| spellings.iter().map(|&one| (one.to_owned(), rows_of[one] > 1)).collect();
    (by_value.into_iter().map(|((_, value), spellings)| (value, flagged(spellings))).collect(), profile)
}

#[test]
fn sets_and_profiles_are_right_whether_or_not_they_spill() {
    for (seed, rows) in (0..).zip([0, 1, 2, 50, 700, 5000, 20_000, 25_000, 80_000]) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let columns: Vec<Column> = (0..3).map(|_| random_column(&mut rng, rows)).collect();
        BYTES_SPILLED.set(0);
        let spilled = collect(&columns, 40_000);
        assert!(rows < 5000 || BYTES_SPILLED.get() > 0);
        BYTES_SPILLED.set(0);
        let held = collect(&columns, AMPLE);
        assert_eq!(BYTES_SPILLED.get(), 0);

        for ((column, held), spilled) in columns.iter().zip(held).zip(spilled) {
            let (contents, profile) = expected(column);
            assert_eq!(held.profile, profile, "seed {seed}");
            assert_eq!(spilled.profile, profile, "seed {seed}");
            assert_eq!(held.values.len() as usize, contents.len(), "seed {seed}");
            assert!(contents_of(&held.values) == contents, "seed {seed}");
            assert!(stored_bytes(&held.values) == stored_bytes(&spilled.values), "seed {seed}");
        }
    }
}

#[test]
fn one_repeat_in_another_run_is_seen() {
    for (first, last) in [("7", "7"), ("", ""), ("x", "y")] {
        let middle = (1000..9000).map(|number| number.to_string());
        let cells = [first.to_owned()].into_iter().chain(middle).chain([last.to_owned()]);
        let column: Column = cells.map(|cell| Some(vec![cell])).collect();
        assert_eq!(collect(&[column], 20_000)[0].profile.is_unique, first != last);
    }
}

#[test]
fn many_columns_share_one_budget() {
    let meter = Meter::new(6 << 20, "the limit");
    let control = Control::new(&|| (), &meter);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut collector = Collector::new(20, FOLDING, workspace(2 << 20), &control);
    for _ in 0..25_000 {
        (0..20).for_each(|column| collector.add(column, &uuid(&mut rng)).unwrap());
        collector.end_row().unwrap();
    }
    assert!(collector.finish().unwrap().iter().all(|column| column.values.len() == 25_000));
}
