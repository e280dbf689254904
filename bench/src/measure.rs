//! Clocks, memory readings and the lines that report them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use koios_tests::{Db, process};

/// That of `koios.max_memory`, in MB.
pub const DEFAULT_MEMORY: f64 = 1024.0;

/// The result of `work`, and its time in seconds.
pub fn once<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The last result of `work`, and its median time over up to five runs that take a second at most.
pub fn median<T>(mut work: impl FnMut() -> T) -> (T, f64) {
    let mut times = Vec::new();
    loop {
        let (result, time) = once(&mut work);
        times.push(time);
        if times.len() == 5 || times.iter().sum::<f64>() + time > 1.0 {
            return (result, median_of(times));
        }
    }
}

pub fn median_of(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[(numbers.len() - 1) / 2]
}

pub fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().sum::<f64>() / numbers.len() as f64
}

pub fn geometric_mean(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = numbers.into_iter().map(f64::ln).collect();
    mean(&logarithms).exp()
}

/// The result of `work`, its time, and the most private memory in MB that the backend had meanwhile.
pub fn with_memory<T>(db: &mut Db, work: impl FnOnce(&mut Db) -> T) -> (T, f64, f64) {
    let pid = db.pid();
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            let mut peak = 0.0f64;
            while !done.load(Relaxed) {
                peak = peak.max(process::megabytes(pid, "RssAnon"));
                std::thread::sleep(Duration::from_millis(10));
            }
            peak
        });
        // The watcher must be told to stop even after a panic, or the scope would wait for ever.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| once(|| work(db))));
        done.store(true, Relaxed);
        let (result, time) = outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        (result, time, watcher.join().unwrap())
    })
}

/// Prints a figure beside the target that it should reach.
pub fn at_least(what: &str, figure: f64, target: f64) {
    println!("{what}: {figure:.3} (target: at least {target}; {})", if figure >= target { "met" } else { "MISSED" });
}

/// Prints a figure beside the limit that it should keep to.
pub fn at_most(what: &str, figure: f64, target: f64) {
    println!("{what}: {figure:.3} (target: at most {target}; {})", if figure <= target { "met" } else { "MISSED" });
}
