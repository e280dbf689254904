//! Runs numbered tasks on several threads while the caller's thread watches for a cancel.
//!
//! In a backend only the main thread may take a signal or call the server, so the pool's threads
//! start with every signal blocked and get a [`Control`] of their own.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{Scope, ScopedJoinHandle};
use std::time::Duration;

use crate::control::Control;
use crate::error::{Error, Result};
use crate::headroom;
use crate::memory::Meter;
use crate::shutdown::{self, Role};

const POLL: Duration = Duration::from_millis(20);

/// Tasks in flight for each thread, which bounds the results that wait for their turn.
const WINDOW: usize = 8;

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
        let report = |done: usize| self.report(phase, done as u64, tasks as u64);
        let threads = self.threads.min(tasks);
        if threads < 2 {
            for task in 0..tasks {
                report(task);
                take(work(task, self)?)?;
            }
            return Ok(());
        }

        let meter = self.meter;
        let (queue, queued) = channel();
        let queued = Mutex::new(queued);
        let serve = || serve_tasks(&queued, &work, meter);
        std::thread::scope(|scope| {
            let pool = Pool::start(scope, threads, queue, &serve)?;
            let mut pending = VecDeque::new();
            for done in 0..tasks {
                let end_of_window = tasks.min(done + WINDOW * threads);
                for task in done + pending.len()..end_of_window {
                    pending.push_back(pool.submit(task));
                }
                let next = pending.pop_front().expect("the window is never empty");
                let result = wait_for(&next, || report(done))?;
                take(result?)?;
            }
            Ok(())
        })
    }

    /// Runs `work`, which cannot check for a cancel, on a thread that a cancel leaves behind. It must
    /// allocate often, since that is where an exit stops it.
    pub fn detached<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let (sender, receiver) = channel();
        let run = move || drop(sender.send(work()));
        let thread = shutdown::start(Role::Detached, run, |builder, body| builder.spawn(body))?;
        shutdown::leave_behind(thread);
        wait_for(&receiver, || self.check())
    }
}

/// A task for a pool thread, and where its result goes.
struct QueuedTask<T> {
    task: usize,
    reply: Sender<Result<T>>,
}

/// Threads that take tasks from one queue. Dropping the pool stops them, and waits for that.
struct Pool<'scope, T> {
    /// Taken to wake the threads that wait for a task.
    queue: Option<Sender<QueuedTask<T>>>,
    has_given_up: Arc<AtomicBool>,
    threads: Vec<ScopedJoinHandle<'scope, ()>>,
}

impl<'scope, T> Pool<'scope, T> {
    fn start(
        scope: &'scope Scope<'scope, '_>,
        threads: usize,
        queue: Sender<QueuedTask<T>>,
        serve: &'scope (impl Fn() + Sync),
    ) -> Result<Self> {
        let mut pool = Self { queue: Some(queue), has_given_up: Arc::default(), threads: Vec::with_capacity(threads) };
        for _ in 0..threads {
            let role = Role::Pooled(pool.has_given_up.clone());
            let thread = shutdown::start(role, serve, |builder, body| builder.spawn_scoped(scope, body))?;
            pool.threads.push(thread);
        }
        Ok(pool)
    }

    fn submit(&self, task: usize) -> Receiver<Result<T>> {
        let (reply, result) = channel();
        let queue = self.queue.as_ref().expect("the queue is open until the pool is dropped");
        queue.send(QueuedTask { task, reply }).expect("the queue's other end outlives the pool");
        result
    }
}

impl<T> Drop for Pool<'_, T> {
    fn drop(&mut self) {
        self.has_given_up.store(true, Relaxed);
        self.queue = None;
        for thread in self.threads.drain(..) {
            shutdown::join(thread);
        }
    }
}

/// The life of a pool thread.
fn serve_tasks<T>(tasks: &Mutex<Receiver<QueuedTask<T>>>, work: &impl Fn(usize, &Control) -> Result<T>, meter: &Meter) {
    while let Some(queued) = next_task(tasks) {
        let control = Control::new(&check_in_pool, meter);
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            control.check();
            work(queued.task, &control)
        }));
        let result = outcome.unwrap_or_else(|panic| match panic.downcast_ref() {
            Some(Stop::OutOfMemory) => Err(headroom::exhausted()),
            Some(Stop::Unwanted) | None => Err(Error::internal("a build thread failed")),
        });
        // The receiver is gone only when the caller has given up.
        drop(queued.reply.send(result));
    }
}

fn next_task<T>(tasks: &Mutex<Receiver<QueuedTask<T>>>) -> Option<QueuedTask<T>> {
    let tasks = tasks.lock().unwrap_or_else(PoisonError::into_inner);
    // An exit does not close the queue, so waiting must end now and then.
    while !shutdown::is_told_to_stop() {
        match tasks.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return outcome.ok(),
        }
    }
    None
}

/// What a pool thread unwinds with.
enum Stop {
    Unwanted,
    OutOfMemory,
}

fn check_in_pool() {
    if shutdown::is_told_to_stop() {
        resume_unwind(Box::new(Stop::Unwanted));
    }
    if headroom::is_short() {
        resume_unwind(Box::new(Stop::OutOfMemory));
    }
}

fn wait_for<T>(receiver: &Receiver<T>, meanwhile: impl Fn()) -> Result<T> {
    loop {
        shutdown::exit_if_a_thread_is_lost();
        meanwhile();
        match receiver.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return outcome.map_err(Error::internal),
        }
    }
}

#[cfg(test)]
mod tests {
    use nix::sys::signal::{SigSet, Signal};

    use super::*;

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
        let meter = Meter::new(usize::MAX, "");
        let (_never_sent, receiver) = channel::<()>();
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
