//! Counts the memory that grows with a caller's input, so that a limit ends the work with an error
//! before the allocator ends the process.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::{Error, ErrorKind, Result};
use crate::headroom;

/// From this size on, the operating system is asked whether it has the memory that is counted. The
/// allocator's reserve covers smaller allocations.
const LARGE_BYTES: usize = 1 << 20;

/// From this size on, the allocator enlarges a vector without copying it. So it grows by less, and leaves less unused.
const REMAPPED_BYTES: usize = 8 << 20;

/// One limit, shared by all threads of a computation.
#[derive(Debug)]
pub struct Meter {
    limit: usize,
    setting: &'static str,
    /// What the caller can use to need less.
    remedy: &'static str,
    used: AtomicUsize,
}

impl Meter {
    /// Allows `limit` bytes. Errors name `setting` as the way to raise it.
    pub const fn new(limit: usize, setting: &'static str) -> Self {
        Self { limit, setting, remedy: "a higher alpha or fewer values", used: AtomicUsize::new(0) }
    }

    /// For a call that has no alpha.
    #[must_use]
    pub const fn of_rows(self) -> Self {
        Self { remedy: "fewer rows or columns", ..self }
    }

    /// An empty share of the limit.
    pub fn reservation(&self) -> Reservation<'_> {
        Reservation { meter: self, bytes: 0 }
    }

    fn exceeded(&self) -> Error {
        let Self { setting, remedy, .. } = self;
        ErrorKind::OutOfMemory
            .with(format!("this call needs more memory than {setting} ({} kB) allows", self.limit >> 10))
            .hint(format!("Use {remedy}, or raise {setting}."))
    }
}

/// Bytes counted against a [`Meter`] until this is dropped.
#[derive(Debug)]
pub struct Reservation<'a> {
    meter: &'a Meter,
    bytes: usize,
}

impl Reservation<'_> {
    /// Counts `bytes` more, which the caller is about to allocate.
    pub fn grow(&mut self, bytes: usize) -> Result<()> {
        self.count(bytes)?;
        if bytes >= LARGE_BYTES {
            headroom::require(bytes).inspect_err(|_| self.shrink(bytes))?;
        }
        Ok(())
    }

    fn count(&mut self, bytes: usize) -> Result<()> {
        let meter = self.meter;
        let within = |used: usize| used.checked_add(bytes).filter(|&total| total <= meter.limit);
        meter.used.fetch_update(Relaxed, Relaxed, within).map_err(|_| meter.exceeded())?;
        self.bytes += bytes;
        Ok(())
    }

    /// Gives back `bytes` of what was counted.
    pub fn shrink(&mut self, bytes: usize) {
        let bytes = bytes.min(self.bytes);
        self.bytes -= bytes;
        self.meter.used.fetch_sub(bytes, Relaxed);
    }

    /// Frees a vector that was counted.
    pub fn release<T>(&mut self, items: Vec<T>) {
        self.shrink(items.capacity() * size_of::<T>());
    }

    /// Counts `bytes` in all.
    pub fn resize(&mut self, bytes: usize) -> Result<()> {
        self.shrink(self.bytes.saturating_sub(bytes));
        self.grow(bytes - self.bytes)
    }

    /// Makes room for `more` items, and counts what that allocates.
    #[inline]
    pub fn reserve<T>(&mut self, items: &mut Vec<T>, more: usize) -> Result<()> {
        if items.capacity() - items.len() >= more { Ok(()) } else { self.enlarge(items, more) }
    }

    #[cold]
    fn enlarge<T>(&mut self, items: &mut Vec<T>, more: usize) -> Result<()> {
        let divisor = if size_of_val(&items[..]) < REMAPPED_BYTES { 2 } else { 8 };
        let extra = more.max(items.len() / divisor).max(4);
        let new_places = items.len() + extra - items.capacity();
        self.count(new_places.saturating_mul(size_of::<T>()))?;
        items.try_reserve_exact(extra).map_err(|_| headroom::exhausted())
    }

    /// Appends `item`, counting any growth.
    #[inline]
    pub fn push<T>(&mut self, items: &mut Vec<T>, item: T) -> Result<()> {
        self.reserve(items, 1)?;
        items.push(item);
        Ok(())
    }

    /// Appends `more`, counting any growth.
    pub fn extend<T: Copy>(&mut self, items: &mut Vec<T>, more: &[T]) -> Result<()> {
        self.reserve(items, more.len())?;
        items.extend_from_slice(more);
        Ok(())
    }

    /// A counted vector of `len` copies of `item`.
    pub fn filled<T: Clone>(&mut self, item: T, len: usize) -> Result<Vec<T>> {
        let mut items = Vec::new();
        self.reserve(&mut items, len)?;
        items.resize(len, item);
        Ok(items)
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        self.shrink(self.bytes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_add_up_and_come_back() {
        let meter = Meter::new(1000, "limit");
        let mut first = meter.reservation();
        first.filled(0u64, 100).unwrap();
        assert_eq!(meter.reservation().grow(201).unwrap_err().kind, ErrorKind::OutOfMemory);
        drop(first);
        meter.reservation().grow(1000).unwrap();
    }

    #[test]
    fn an_impossible_allocation_is_an_error() {
        let meter = Meter::new(usize::MAX, "limit");
        assert_eq!(meter.reservation().filled(0u8, usize::MAX / 4).unwrap_err().kind, ErrorKind::OutOfMemory);
        assert_eq!(meter.reservation().grow(usize::MAX / 4).unwrap_err().kind, ErrorKind::OutOfMemory);
    }
}
