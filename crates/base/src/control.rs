//! How the caller steers a computation: cancellation, progress, threads and memory.

use std::cell::Cell;
use std::cmp::Ordering;

use crate::memory::{Meter, Reservation};

/// Units of work, each about one comparison or table look-up, between two checks.
const WORK_BETWEEN_CHECKS: usize = 4096;

/// A sort of fewer items is over too soon to need a check of its own.
const LONG_SORT: usize = 1 << 16;

/// Passed to everything that can take long. It stays on the thread that made it.
pub struct Control<'a> {
    check: &'a dyn Fn(),
    progress: &'a dyn Fn(&'static str, u64, u64),
    pub(crate) threads: usize,
    pub(crate) meter: &'a Meter,
    spent: Cell<usize>,
}

impl Control<'static> {
    /// Never cancels, and has one thread and no memory limit.
    pub fn unlimited() -> Self {
        static METER: Meter = Meter::new(usize::MAX, "");
        Self::new(&|| (), &METER)
    }
}

impl<'a> Control<'a> {
    /// `check` cancels by unwinding, so it also works inside a sort or a library's callback.
    pub fn new(check: &'a dyn Fn(), meter: &'a Meter) -> Self {
        Self { check, progress: &|_, _, _| (), threads: 1, meter, spent: Cell::new(0) }
    }

    /// Sends (phase, done, total) to `progress`.
    #[must_use]
    pub fn with_progress(&self, progress: &'a dyn Fn(&'static str, u64, u64)) -> Self {
        Self { progress, spent: Cell::new(0), ..*self }
    }

    /// Lets [`Control::each`] use this many threads.
    #[must_use]
    pub fn with_threads(&self, threads: usize) -> Self {
        Self { threads: threads.max(1), spent: Cell::new(0), ..*self }
    }

    /// Unwinds if the caller has cancelled.
    pub fn check(&self) {
        (self.check)();
    }

    /// Counts `work` units, and checks now and then.
    #[inline]
    pub fn spend(&self, work: usize) {
        let spent = self.spent.get() + work;
        if spent < WORK_BETWEEN_CHECKS {
            self.spent.set(spent);
        } else {
            self.spent.set(0);
            self.check();
        }
    }

    /// Counts one unit of work.
    #[inline]
    pub fn tick(&self) {
        self.spend(1);
    }

    /// The same items, each counted as one unit of work, so that a pass over them can be cancelled.
    #[inline]
    pub fn cancellable<I: IntoIterator>(&self, items: I) -> impl Iterator<Item = I::Item> {
        items.into_iter().inspect(|_| self.tick())
    }

    /// Reports progress, and checks.
    pub fn report(&self, phase: &'static str, done: u64, total: u64) {
        self.check();
        (self.progress)(phase, done, total);
    }

    /// The same from a loop over many small items, for some of them.
    pub fn report_now_and_then(&self, phase: &'static str, done: usize, total: usize) {
        if done.is_multiple_of(WORK_BETWEEN_CHECKS) {
            self.report(phase, done as u64, total as u64);
        }
    }

    /// An empty share of the memory limit.
    pub fn reservation(&self) -> Reservation<'a> {
        self.meter.reservation()
    }

    /// An unstable sort that can be cancelled.
    pub fn sort_by<T>(&self, items: &mut [T], mut compare: impl FnMut(&T, &T) -> Ordering) {
        if items.len() < LONG_SORT {
            self.spend(items.len());
            items.sort_unstable_by(compare);
            return;
        }
        items.sort_unstable_by(|a, b| {
            self.tick();
            compare(a, b)
        });
    }
}
