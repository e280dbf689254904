//! `koios-fit-matcher FILE` fits the constants of the matcher, writes them to FILE, and prints the figures that constants reach
//! which were fitted without the family of each task. It needs no server.

mod case;
mod descent;
mod families;
mod fit;
mod generate;
mod linker;
mod scenarios;
mod tables;

use std::path::Path;
use std::sync::Mutex;
use std::thread;

use koios_matcher::{Constants, Meanings};
use koios_tests::duplicates;
use koios_tests::link::cases;
use koios_tests::link::figures::{self, Figure};

use crate::case::Case;
use crate::families::Family;
use crate::linker::Linker;
use crate::scenarios::Scenario;
use crate::tables::TableCase;

/// One generated scenario in so many has no word vectors, as under another model.
const SCENARIOS_PER_OTHER_MODEL: usize = 9;

/// `work` for each of `items`, on all cores, in their order.
fn in_parallel<T: Send, R: Send>(
    items: impl IntoIterator<Item = T, IntoIter: Send>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let queue = Mutex::new(items.into_iter().enumerate());
    let drain = || {
        let next = || queue.lock().unwrap().next();
        std::iter::from_fn(next).map(|(place, item)| (place, work(item))).collect::<Vec<_>>()
    };
    let mut results: Vec<(usize, R)> = thread::scope(|scope| {
        let threads: Vec<_> = (0..thread::available_parallelism().unwrap().get()).map(|_| scope.spawn(drain)).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    results.sort_by_key(|(place, _)| *place);
    results.into_iter().map(|(_, result)| result).collect()
}

fn cases(scenarios: &[Scenario], linker: &Linker) -> Vec<Case> {
    let cases = in_parallel(scenarios.iter().enumerate(), |(number, scenario)| {
        let lacks_meanings = scenario.family == Family::Generated && number % SCENARIOS_PER_OTHER_MODEL == 0;
        linker.with_matcher(Constants::fitted(), |matcher| {
            Case::new(scenario, &matcher, if lacks_meanings { Meanings::None } else { matcher.backend.meanings })
        })
    });
    cases.into_iter().flatten().collect()
}

/// The constants of all cases, and the held-out figures.
fn fit_and_measure(data: &Path, linker: &Linker) -> (Constants, Vec<Figure>) {
    let scenarios = scenarios::all(data);
    let mut cases = cases(&scenarios, linker);
    let table_cases = in_parallel(tables::scenarios(data), |scenario| {
        linker.with_matcher(Constants::fitted(), |matcher| TableCase::new(&scenario, &matcher))
    });
    let naive = fit::naive(&cases);
    in_parallel(&mut cases, |case| case.drop_weak_candidates(&naive));
    let left_out = Family::MEASURED.map(Some).into_iter().chain([None]);
    let mut fits = in_parallel(left_out, |family| {
        let cases: Vec<&Case> = cases.iter().filter(|case| Some(case.family) != family).collect();
        let table_cases: Vec<&TableCase> = table_cases.iter().filter(|case| Some(case.family) != family).collect();
        let mut constants = fit::fit(&cases, &naive).as_stored();
        tables::fit(&table_cases, &naive.as_stored(), &mut constants);
        constants
    });
    let held_out = |name: &str| &fits[Family::of(name) as usize];
    let of_link =
        || figures::measure(data, &mut |task, min_precision| linker.link(task, min_precision, held_out(&task.name)));
    let of_dedupe = || duplicates::measure(data, &mut |table| linker.dedupe(table, held_out(&table.name)));
    let figures =
        in_parallel([&of_link as &(dyn Fn() -> Vec<Figure> + Sync), &of_dedupe], |measure| measure()).concat();
    (fits.pop().expect("the last has left nothing out"), figures)
}

fn main() {
    let file = std::env::args().nth(1).expect("the argument names the file of constants");
    let Some(data) = koios_tests::data_folder() else { return };
    let linker = Linker::new();
    let (constants, figures) = fit_and_measure(&data, &linker);
    std::fs::write(&file, constants.to_json()).unwrap();
    println!("Wrote {file}.\n\n| Held out by family | Measured | Target |\n|---|---|---|");
    for figure in figures {
        println!("{figure}");
    }
    for mistake in cases::mistakes(&mut |task, min_precision| linker.link(task, min_precision, &constants)) {
        println!("{mistake}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_published_figures_hold_without_the_family_of_each_task() {
        let Some(data) = koios_tests::data_folder() else { return };
        figures::Published::HeldOut.assert_held_by(&fit_and_measure(&data, &Linker::new()).1);
    }
}
