//! A vector index over only those values that have a vector, so that the others cost neither room nor time.

use std::ops::Range;
use std::sync::OnceLock;

use koios_base::{Archive, Control, Proposals, Result, Writer};
use koios_scan::{IndexPurpose, ScanOptions, ScanTask, Scanner, Vectors};

/// The ids of the values that have a row in the index, ascending.
const IDS: &str = "embedded";

/// The index of one side. It is opened by the first scan.
pub(crate) struct CompactIndex<'a> {
    archive: Archive<'a>,
    scanner: OnceLock<Result<Scanner<'a>>>,
}

impl<'a> CompactIndex<'a> {
    /// Writes the index of those `vectors` that `has_vector` accepts.
    pub fn write(
        vectors: &dyn Vectors,
        has_vector: impl Fn(u32) -> bool,
        purpose: IndexPurpose,
        out: &mut Writer,
        control: &Control,
    ) -> Result<()> {
        let mut memory = control.reservation();
        let mut ids = Vec::new();
        for id in 0..vectors.count() {
            control.tick();
            if has_vector(id) {
                memory.push(&mut ids, id)?;
            }
        }
        out.slice(IDS, &ids)?;
        koios_scan::build(&Rows { vectors, ids: &ids }, purpose, out, control)
    }

    pub fn new(archive: Archive<'a>) -> Self {
        Self { archive, scanner: OnceLock::new() }
    }

    /// [`Scanner::scan`], for a task whose rows are the ids of all values. An index that has a row for every value,
    /// as those under the text rules of version 1 do, is scanned as it is.
    pub fn scan(
        &self,
        task: &ScanTask,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        let scanner = self.scanner.get_or_init(|| Scanner::open(&self.archive)).as_ref().map_err(Clone::clone)?;
        if !self.archive.has(IDS) {
            return scanner.scan(task, options, sink, control);
        }
        let ids: &[u32] = self.archive.slice(IDS)?;
        let row_of = |id: u32| ids.partition_point(|&other| other < id) as u32;
        let rows: Range<u32> = row_of(task.rows.start)..row_of(task.rows.end);
        if rows.is_empty() {
            return Ok(());
        }
        let stored = Rows { vectors: task.stored, ids };
        let task = ScanTask { queries: task.queries, ids: task.ids, stored: &stored, rows };
        scanner.scan(&task, options, &mut RowsToIds { sink, ids, offered: Vec::new() }, control)
    }
}

/// Some vectors, numbered anew.
struct Rows<'a> {
    vectors: &'a dyn Vectors,
    ids: &'a [u32],
}

impl Vectors for Rows<'_> {
    fn dims(&self) -> usize {
        self.vectors.dims()
    }

    fn count(&self) -> u32 {
        self.ids.len() as u32
    }

    fn unit(&self, row: u32, out: &mut [f32]) -> bool {
        self.vectors.unit(self.ids[row as usize], out)
    }
}

struct RowsToIds<'a> {
    sink: &'a mut dyn Proposals,
    ids: &'a [u32],
    offered: Vec<u32>,
}

impl Proposals for RowsToIds<'_> {
    fn floor(&self, left: u32) -> f64 {
        self.sink.floor(left)
    }

    fn offer(&mut self, left: u32, rows: &[u32]) -> Result<()> {
        self.offered.clear();
        self.offered.extend(rows.iter().map(|&row| self.ids[row as usize]));
        self.sink.offer(left, &self.offered)
    }
}
