//! Opens an index, and sends each scan to a back end.

use koios_base::{Archive, Control, Proposals, Result};

use crate::axes::Axes;
use crate::code_scan::BatchScan;
use crate::codes::Codes;
use crate::faiss_scan::{self, FaissIndexes, Recall};
use crate::options::{Backend, ScanOptions};
use crate::queries::QueryBatch;
use crate::task::{BATCH, ScanTask};

/// Below this many rows, Faiss and the GPU cost more to call than the codes take to scan.
const FEW_ROWS: usize = 512;

/// Whether a scan with `options` reads the archive section called `name`.
pub fn reads_section(options: &ScanOptions, name: &str) -> bool {
    let may_use_faiss = options.backend == Backend::Faiss || options.probes.is_some();
    may_use_faiss || !name.ends_with(faiss_scan::SECTION)
}

/// An index that [`crate::build()`] wrote, read in place.
pub struct Scanner<'a> {
    axes: Axes<'a>,
    codes: Codes<'a>,
    faiss: Option<FaissIndexes<'a>>,
}

impl<'a> Scanner<'a> {
    /// Opens the index in `archive`.
    pub fn open(archive: &Archive<'a>) -> Result<Self> {
        let axes = Axes::open(archive)?;
        let codes = Codes::open(archive, axes.width())?;
        Ok(Self { axes, codes, faiss: FaissIndexes::open(archive)? })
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
        let faiss = self.faiss_for(task, options);
        for ids in task.ids.chunks(BATCH) {
            let batch = QueryBatch::new(&self.axes, task.queries, ids);
            let scan = BatchScan { codes: &self.codes, batch, rows: &task.rows, sink, control };
            match faiss {
                Some(faiss) => faiss.scan(scan, options)?,
                None => scan.through_codes(options.backend)?,
            }
        }
        Ok(())
    }

    /// The Faiss part, if there is one and this scan is to use it.
    fn faiss_for(&self, task: &ScanTask, options: &ScanOptions) -> Option<&FaissIndexes<'a>> {
        let faiss = self.faiss.as_ref()?;
        let is_asked_for = match faiss.recall() {
            Recall::Exact => options.backend == Backend::Faiss,
            Recall::Approximate => options.probes.is_some(),
        };
        (is_asked_for && task.rows.len() >= FEW_ROWS).then_some(faiss)
    }
}
