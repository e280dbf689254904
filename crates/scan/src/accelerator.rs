//! The scan on a GPU, which has only k-nearest search.
//!
//! k grows until the last hit is below the floor, which proves that no other row reaches it.
//! Queries with more hits than the largest k go back to the CPU.

use std::cell::RefCell;
use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;

use koios_base::{Control, Proposals, Result};
use koios_faiss::{Device, Hit, MAX_K, Nearest, OpenDevice};

use crate::task::{BATCH, ScanTask};
use crate::vectors::Vectors;

const FIRST_K: usize = 32;
const GROWTH: usize = 8;
const UPLOAD_ROWS: usize = 8192;

/// The full-width vectors of one archive, copied to a device on first use. It must not outlive the
/// archive, since it knows the archive's indexes by their addresses.
pub struct Accelerator {
    // Dropped in this order, so that the device's memory is free before the slot is.
    indexes: RefCell<HashMap<usize, Nearest>>,
    device: OpenDevice,
    _slot: Option<File>,
}

impl Accelerator {
    /// Fails if there is no such device.
    pub fn new(device: Device) -> Result<Self> {
        Ok(Self { indexes: RefCell::default(), device: device.open()?, _slot: None })
    }

    /// Keeps `slot`, the lock that allows the use of the device, for exactly as long as it is used.
    #[must_use]
    pub fn holding(self, slot: File) -> Self {
        Self { _slot: Some(slot), ..self }
    }

    /// Scans for the task's queries, and returns those that it could not finish.
    pub(crate) fn scan(
        &self,
        key: usize,
        task: &ScanTask,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<Vec<u32>> {
        let mut indexes = self.indexes.borrow_mut();
        let index = match indexes.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(self.upload(task.stored, control)?),
        };
        let mut unfinished = task.ids.to_vec();
        let mut k = FIRST_K;
        while !unfinished.is_empty() && k <= MAX_K {
            unfinished = offer_nearest(index, task, &unfinished, k, sink, control)?;
            k *= GROWTH;
        }
        Ok(unfinished)
    }

    fn upload(&self, vectors: &dyn Vectors, control: &Control) -> Result<Nearest> {
        let mut index = Nearest::new(&self.device, vectors.dims())?;
        for start in (0..vectors.count()).step_by(UPLOAD_ROWS) {
            control.check();
            let mut rows = (start..vectors.count()).take(UPLOAD_ROWS);
            index.add(&vectors.matrix(&mut rows))?;
        }
        Ok(index)
    }
}

/// Offers each query those of its `k` nearest rows that reach its floor, and returns the queries for
/// which further rows may reach it.
fn offer_nearest(
    index: &mut Nearest,
    task: &ScanTask,
    queries: &[u32],
    k: usize,
    sink: &mut dyn Proposals,
    control: &Control,
) -> Result<Vec<u32>> {
    // The device sums in an order of its own.
    let slack = (task.stored.dims() + 2) as f64 * f64::from(f32::EPSILON);
    let reaches = |hit: &Hit, floor: f64| f64::from(hit.product) >= floor - slack;
    let mut unfinished = Vec::new();
    for batch in queries.chunks(BATCH) {
        control.check();
        let vectors = task.queries.matrix(&mut batch.iter().copied());
        for (&query, mut hits) in batch.iter().zip(index.search(&vectors, k)?) {
            let floor = sink.floor(query);
            hits.truncate(hits.partition_point(|hit| reaches(hit, floor)));
            let rows: Vec<u32> = hits.iter().map(|hit| hit.row).filter(|row| task.rows.contains(row)).collect();
            // Offered even if incomplete: they may raise the floor above the last hit.
            sink.offer(query, &rows)?;
            if hits.len() == k && reaches(&hits[k - 1], sink.floor(query)) {
                unfinished.push(query);
            }
        }
    }
    Ok(unfinished)
}
