//! What the processes of a job share while it runs.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The next task, and a bound. It holds only atomics, so it can live in shared memory.
#[derive(Debug, Default)]
#[repr(C)]
pub struct SharedProgress {
    next_task: AtomicU64,
    bound: AtomicU64,
}

impl SharedProgress {
    /// A number that no other process gets. It is past the last task once all are taken.
    pub(crate) fn draw_task(&self) -> usize {
        self.next_task.fetch_add(1, Relaxed) as usize
    }

    /// Gets ready for another job that keeps the bound.
    pub fn restart_tasks(&self) {
        self.next_task.store(0, Relaxed);
    }

    /// What one task finds out for the others, such as the θ of a search.
    pub fn bound(&self) -> &AtomicU64 {
        &self.bound
    }
}

impl Clone for SharedProgress {
    fn clone(&self) -> Self {
        Self { next_task: self.next_task.load(Relaxed).into(), bound: self.bound.load(Relaxed).into() }
    }
}
