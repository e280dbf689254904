//! What the processes of a job share while it runs.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use koios_search::Theta;

/// The numbers of the tasks that fall to one process.
pub(crate) type Tasks<'a> = &'a mut dyn Iterator<Item = usize>;

/// The next task, and θ. It holds only atomics, so it can live in shared memory.
#[derive(Debug, Default)]
#[repr(C)]
pub struct SharedProgress {
    next_task: AtomicU64,
    theta: AtomicU64,
}

impl SharedProgress {
    /// A number that no other process gets. It is past the last task once all are taken.
    pub(crate) fn draw_task(&self) -> usize {
        self.next_task.fetch_add(1, Relaxed) as usize
    }

    /// Gets ready for another job of the same search, which keeps θ.
    pub(crate) fn restart_tasks(&self) {
        self.next_task.store(0, Relaxed);
    }

    pub(crate) fn theta(&self) -> Theta<'_> {
        Theta(&self.theta)
    }
}

impl Clone for SharedProgress {
    fn clone(&self) -> Self {
        Self { next_task: self.next_task.load(Relaxed).into(), theta: self.theta.load(Relaxed).into() }
    }
}
