//! Runs numbered tasks on several threads while the caller's thread watches for a cancel.
//!
//! In a backend only the main thread may take a signal or call the server, so the pool's threads
//! start with every signal blocked and get a [`Control`] of their own.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use nix::sys::signal::{SigSet, SigmaskHow};

use crate::{Control, Error, Result};

const POLL: Duration = Duration::from_millis(20);

/// Tasks in flight for each thread, which bounds the results that wait for their turn.
const WINDOW: usize = 8;

/// What a pool thread unwinds with once the caller has given up.
struct Stopped;

struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

impl Control<'_> {
    /// Runs `work` for each of `0..tasks`, and hands the results to `take` in that order, on the
    /// caller's thread. Progress is reported under `phase`.
    pub fn each<T: Send>(
        &self,
        phase: &'static str,
        tasks: usize,
        work: impl Fn(usize, &Control) -> Result<T> + Sync,
        mut take: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        if self.threads == 1 || tasks < 2 {
            return (0..tasks).try_for_each(|task| {
                self.report(phase, task as u64, tasks as u64);
                take(work(task, self)?)
            });
        }
        let pool = without_signals(|| rayon::ThreadPoolBuilder::new().num_threads(self.threads).build())?;
        let (stop, meter) = (AtomicBool::new(false), self.meter);
        let run = |task| {
            let check = || {
                if stop.load(Relaxed) {
                    resume_unwind(Box::new(Stopped));
                }
            };
            let attempt = std::panic::AssertUnwindSafe(|| {
                check();
                work(task, &Control::new(&check, meter))
            });
            std::panic::catch_unwind(attempt).unwrap_or_else(|_| Err(Error::internal("a build thread failed")))
        };
        pool.in_place_scope_fifo(|scope| {
            let _stop = StopOnDrop(&stop);
            let mut pending = std::collections::VecDeque::new();
            for done in 0..tasks {
                for task in done + pending.len()..tasks.min(done + WINDOW * self.threads) {
                    let ((sender, receiver), run) = (channel(), &run);
                    // The receiver is gone only when the caller has given up.
                    scope.spawn_fifo(move |_| drop(sender.send(run(task))));
                    pending.push_back(receiver);
                }
                let next = pending.pop_front().expect("the window is never empty");
                take(wait_for(&next, || self.report(phase, done as u64, tasks as u64))??)?;
            }
            Ok(())
        })
    }

    /// Runs `work`, which cannot check for a cancel, on a thread that a cancel leaves behind.
    pub fn detached<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let (sender, receiver) = channel();
        without_signals(|| std::thread::Builder::new().spawn(move || drop(sender.send(work()))))?;
        wait_for(&receiver, || self.check())
    }
}

fn wait_for<T>(receiver: &Receiver<T>, meanwhile: impl Fn()) -> Result<T> {
    loop {
        meanwhile();
        match receiver.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return outcome.map_err(Error::internal),
        }
    }
}

/// A thread inherits the signal mask of the one that starts it.
fn without_signals<T, E: std::fmt::Display>(start: impl FnOnce() -> Result<T, E>) -> Result<T> {
    let before = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK).map_err(Error::internal)?;
    let started = start();
    before.thread_set_mask().map_err(Error::internal)?;
    started.map_err(Error::internal)
}

#[cfg(test)]
mod tests {
    use nix::sys::signal::Signal;

    use super::*;
    use crate::Meter;

    #[test]
    fn results_arrive_in_order_from_threads_that_take_no_signal() {
        let mut seen = Vec::new();
        let work = |task, _: &Control| Ok((task, SigSet::thread_get_mask().unwrap().contains(Signal::SIGINT)));
        let take = |result| {
            seen.push(result);
            Ok(())
        };
        Control::unlimited().with_threads(3).each("test", 100, work, take).unwrap();
        assert_eq!(seen, (0..100).map(|task| (task, true)).collect::<Vec<_>>());
        assert!(!SigSet::thread_get_mask().unwrap().contains(Signal::SIGINT));
    }

    #[test]
    fn a_cancel_does_not_wait_for_detached_work() {
        assert_eq!(Control::unlimited().detached(|| 7), Ok(7));
        let (meter, (_never_sent, receiver)) = (Meter::new(usize::MAX, ""), channel::<()>());
        let cancelled = || Control::new(&|| resume_unwind(Box::new(())), &meter).detached(move || receiver.recv());
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(cancelled)).is_err());
    }

    #[test]
    fn a_cancel_stops_tasks_that_would_never_end() {
        let meter = Meter::new(usize::MAX, "");
        let cancelled = std::panic::catch_unwind(|| {
            let control = Control::new(&|| resume_unwind(Box::new("cancel")), &meter).with_threads(2);
            let forever = |_, control: &Control| -> Result<()> {
                loop {
                    control.tick();
                }
            };
            control.each("test", 4, forever, Ok)
        });
        assert_eq!(cancelled.unwrap_err().downcast_ref(), Some(&"cancel"));
    }
}
