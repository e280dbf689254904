//! Starts our threads, and brings them to a halt when the process is about to exit.
//!
//! A backend exits without unwinding, and its exit handlers free what our threads work on. So the
//! host calls [`halt_threads`] first. A halted thread sleeps until the process is gone, which also
//! keeps its thread-local destructors from running beside the exit handlers.

use std::cell::{Cell, OnceCell};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{Builder, JoinHandle, ScopedJoinHandle, sleep};
use std::time::{Duration, Instant};

use nix::sys::signal::{SigSet, SigmaskHow};

use crate::error::{Error, Result};
use crate::headroom;

const STACK_BYTES: usize = 2 << 20;
const SHORT_WAIT: Duration = Duration::from_micros(50);

/// How long to wait for a thread that may be blocked on a lock that will never be released.
const PATIENCE: Duration = Duration::from_secs(5);

/// What the process that we run in does for us. Both are called on its main thread.
pub struct Process {
    /// Makes sure that [`halt_threads`] is the first thing that an exit does.
    pub prepare_for_threads: fn(),
    /// Ends the process in good order, since one of our threads cannot go on.
    pub exit: fn(Fault) -> !,
}

/// Why a thread may call `abort`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// An allocation has failed.
    OutOfMemory,
    /// A library has met an error that it has no way to report.
    Library,
}

/// How a thread of ours is stopped.
pub(crate) enum Role {
    /// It checks this flag, which its owner raises on giving up.
    Pooled(Arc<AtomicBool>),
    /// It checks nothing, and halts at its next allocation.
    Detached,
}

static PROCESS: OnceLock<Process> = OnceLock::new();
static IS_EXITING: AtomicBool = AtomicBool::new(false);
static UNJOINED_THREADS: AtomicUsize = AtomicUsize::new(0);
static HALTED_THREADS: AtomicUsize = AtomicUsize::new(0);
static LEFT_BEHIND: Mutex<Vec<JoinHandle<()>>> = Mutex::new(Vec::new());

/// What ended the first thread that was lost.
static LOSS: OnceLock<Fault> = OnceLock::new();

/// Set once a thread has stopped in the middle of its work, where it may hold a lock.
static LOCKS_MAY_BE_STUCK: AtomicBool = AtomicBool::new(false);

// The allocator and a signal handler read the cells, so those have no destructor to register.
thread_local! {
    static IS_OURS: Cell<bool> = const { Cell::new(false) };
    static IS_DETACHED: Cell<bool> = const { Cell::new(false) };
    static SUSPECTED_FAULT: Cell<Option<Fault>> = const { Cell::new(None) };
    static POOL_HAS_GIVEN_UP: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Names the process that we run in. Only the first call counts.
pub fn set_process(process: Process) {
    PROCESS.get_or_init(|| process);
}

/// Whether the calling thread is one that we started.
pub fn is_our_thread() -> bool {
    IS_OURS.get()
}

/// Whether the calling thread belongs to a pool whose results nobody waits for any more.
pub fn is_told_to_stop() -> bool {
    let has_given_up = |flag: &Arc<AtomicBool>| flag.load(Relaxed) || IS_EXITING.load(Relaxed);
    is_our_thread() && POOL_HAS_GIVEN_UP.with(|flag| flag.get().is_some_and(has_given_up))
}

/// Says what an `abort` on this thread would mean from now on. With `None` it would not be ours.
pub fn suspect(fault: Option<Fault>) {
    SUSPECTED_FAULT.set(fault);
}

/// What [`suspect`] was last told on this thread.
pub fn suspected_fault() -> Option<Fault> {
    SUSPECTED_FAULT.get()
}

/// Returns once none of our threads runs any more. None can be used afterwards.
pub fn halt_threads() {
    IS_EXITING.store(true, SeqCst);
    let start = Instant::now();
    loop {
        join_finished_threads();
        let all_have_halted = HALTED_THREADS.load(SeqCst) >= UNJOINED_THREADS.load(SeqCst);
        let rest_is_blocked = LOCKS_MAY_BE_STUCK.load(SeqCst) && start.elapsed() > PATIENCE;
        if all_have_halted || rest_is_blocked {
            return;
        }
        sleep(SHORT_WAIT);
    }
}

/// For the allocator: the one place that a detached thread passes often.
#[inline]
pub fn halt_if_detached_and_exiting() {
    if IS_EXITING.load(Relaxed) && IS_DETACHED.get() {
        LOCKS_MAY_BE_STUCK.store(true, SeqCst);
        halt();
    }
}

/// For a thread of ours that cannot go on: halts it, and has the main thread end the process.
pub fn lose_this_thread(fault: Fault) -> ! {
    LOCKS_MAY_BE_STUCK.store(true, SeqCst);
    LOSS.get_or_init(|| fault);
    halt()
}

/// For the main thread, when it cannot go on.
pub fn exit(fault: Fault) -> ! {
    LOCKS_MAY_BE_STUCK.store(true, SeqCst);
    match PROCESS.get() {
        Some(process) => (process.exit)(fault),
        None => std::process::abort(),
    }
}

fn halt() -> ! {
    HALTED_THREADS.fetch_add(1, SeqCst);
    loop {
        sleep(Duration::from_secs(3600));
    }
}

/// A lost thread never answers, so every wait for a thread calls this.
pub(crate) fn exit_if_a_thread_is_lost() {
    if let Some(&fault) = LOSS.get() {
        exit(fault);
    }
}

fn wait_until(condition: impl Fn() -> bool) {
    while !condition() {
        exit_if_a_thread_is_lost();
        sleep(SHORT_WAIT);
    }
}

/// Has `spawn` start a thread that runs `work` and takes no signal. Its handle must be passed to
/// [`join`] or [`leave_behind`].
pub(crate) fn start<'a, Handle>(
    role: Role,
    work: impl FnOnce() + Send + 'a,
    spawn: impl FnOnce(Builder, Box<dyn FnOnce() + Send + 'a>) -> std::io::Result<Handle>,
) -> Result<Handle> {
    if let Some(process) = PROCESS.get() {
        (process.prepare_for_threads)();
    }
    // The C library ends the process if a new thread finds no memory for its thread-local data. So
    // there must be some, and no work is handed out before the thread has taken it.
    headroom::require(STACK_BYTES)?;
    let has_started = Arc::new(AtomicBool::new(false));
    let started = has_started.clone();
    let body = Box::new(move || {
        take_role(role);
        started.store(true, SeqCst);
        work();
        if IS_EXITING.load(SeqCst) {
            halt();
        }
    });

    // A thread inherits the signal mask of the one that starts it.
    let signals = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK).map_err(Error::internal)?;
    let spawned = spawn(Builder::new().stack_size(STACK_BYTES), body);
    signals.thread_set_mask().expect("the mask was valid before");
    let handle = spawned.map_err(|cause| headroom::exhausted().detail(format!("No thread could start: {cause}.")))?;
    UNJOINED_THREADS.fetch_add(1, SeqCst);
    wait_until(|| has_started.load(SeqCst));
    Ok(handle)
}

fn take_role(role: Role) {
    IS_OURS.set(true);
    match role {
        Role::Pooled(has_given_up) => POOL_HAS_GIVEN_UP.with(|flag| drop(flag.set(has_given_up))),
        Role::Detached => IS_DETACHED.set(true),
    }
}

/// Waits for a pooled thread to end.
pub(crate) fn join(thread: ScopedJoinHandle<()>) {
    wait_until(|| thread.is_finished());
    drop(thread.join());
    UNJOINED_THREADS.fetch_sub(1, SeqCst);
}

/// Keeps track of a detached thread, which may outlive its caller.
pub(crate) fn leave_behind(thread: JoinHandle<()>) {
    join_finished_threads();
    LEFT_BEHIND.lock().unwrap_or_else(PoisonError::into_inner).push(thread);
}

/// Frees the stacks of the detached threads that have done their work.
fn join_finished_threads() {
    // The lock is taken if the exit began with a failed allocation in `leave_behind`.
    let Ok(mut threads) = LEFT_BEHIND.try_lock() else { return };
    for thread in threads.extract_if(.., |thread| thread.is_finished()) {
        drop(thread.join());
        UNJOINED_THREADS.fetch_sub(1, SeqCst);
    }
}
