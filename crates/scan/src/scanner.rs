//! Opens an index, and sends each scan to a back end.

use koios_base::{Archive, Control, Proposals, Result};

use crate::approximate::{self, ApproximateIndex};
use crate::axes::Axes;
use crate::code_scan::BatchScan;
use crate::codes::Codes;
use crate::flat_scan;
use crate::options::{Backend, ScanOptions};
use crate::queries::QueryBatch;
use crate::task::{BATCH, ScanTask};

/// Below this many rows, Faiss and the GPU cost more to call than the codes take to scan.
const FEW_ROWS: usize = 512;

/// Whether a scan with `options` reads the archive section called `name`.
pub fn reads_section(options: &ScanOptions, name: &str) -> bool {
    options.probes.is_some() || !name.ends_with(approximate::SECTION)
}

/// An index that [`crate::build()`] wrote, read in place.
pub struct Scanner<'a> {
    axes: Axes<'a>,
    codes: Codes<'a>,
    approximate: Option<ApproximateIndex<'a>>,
}

impl<'a> Scanner<'a> {
    /// Opens the index in `archive`.
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        let axes = Axes::open(archive)?;
        let codes = Codes::open(archive, axes.width())?;
        Ok(Self { axes, codes, approximate: ApproximateIndex::open(archive)? })
    }

    /// Offers `sink` every pair of the task whose cosine may reach its floor.
    pub fn scan(
        &self,
        task: &ScanTask,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        if let Some(accelerator) = options.accelerator
            && task.rows.len() >= FEW_ROWS
        {
            let unfinished = accelerator.scan(self.codes.identity(), task, sink, control)?;
            let rest = ScanTask { ids: &unfinished, rows: task.rows.clone(), ..*task };
            return self.scan_on_cpu(&rest, options, sink, control);
        }
        self.scan_on_cpu(task, options, sink, control)
    }

    fn scan_on_cpu(
        &self,
        task: &ScanTask,
        options: &ScanOptions,
        sink: &mut dyn Proposals,
        control: &Control,
    ) -> Result<()> {
        let has_many_rows = task.rows.len() >= FEW_ROWS;
        let approximate = self.approximate.as_ref().zip(options.probes).filter(|_| has_many_rows);
        // On other axes, the few coordinates that Faiss gets would rule out next to nothing.
        let is_for_faiss = options.backend == Backend::Faiss && has_many_rows && self.axes.are_principal();
        for ids in task.ids.chunks(BATCH) {
            let batch = QueryBatch::new(&self.axes, task.queries, ids);
            let scan = BatchScan { codes: &self.codes, batch, rows: &task.rows, sink, control };
            match approximate {
                Some((index, probes)) => index.scan(scan, probes, options.backend)?,
                None if is_for_faiss => flat_scan::scan(scan)?,
                None => scan.through_codes(options.backend)?,
            }
        }
        Ok(())
    }
}
