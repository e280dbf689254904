//! The server as the engine's host: models, visibility, scan settings and parallel workers.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use koios_base::{Error, Result, get_or_make};
use koios_engine::{Context, Host, ImageBytes, ImageOrigin, Job, JobInputs, JobOutput, Source, holds_keys};
use koios_jobs::SharedProgress;
use koios_similarity::{Accelerator, Model, ScanOptions, reads_section};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::damage::advise_rebuild;
use super::open_segment::OpenSegment;
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::catalog::models::ModelInfo;
use crate::pg::parallel::{self, WorkerRequest};
use crate::session::{CORES, Session};
use crate::settings::{self, EXHAUSTIVE, MAX_PARALLEL_WORKERS, MIN_PARALLEL_WORK, PROBES};
use crate::{cache, models, sources};

/// What a worker needs in order to be the same host.
#[derive(Serialize, Deserialize)]
struct HostSetup {
    model: ModelInfo,
    /// Set if stored segments are to be scanned approximately.
    probes: Option<usize>,
}

pub struct ServerHost<'a> {
    session: &'a Session,
    setup: HostSetup,
    model: OnceCell<Model>,
    accelerator: Option<Rc<Accelerator>>,
    visible: RefCell<foldhash::HashMap<Source, bool>>,
    most_workers: Cell<usize>,
    /// It scans exactly and on the CPU, whatever an index was built for.
    is_plain: bool,
}

impl<'a> ServerHost<'a> {
    pub fn new(session: &'a Session, model: &ModelInfo) -> Self {
        Self::with_setup(session, HostSetup { model: model.clone(), probes: None })
    }

    /// One that scans exactly and on the CPU.
    pub(super) fn plain(session: &'a Session, model: &ModelInfo) -> Self {
        Self { is_plain: true, ..Self::new(session, model) }
    }

    fn with_setup(session: &'a Session, setup: HostSetup) -> Self {
        Self {
            session,
            setup,
            model: OnceCell::new(),
            accelerator: None,
            visible: RefCell::default(),
            most_workers: Cell::new(0),
            is_plain: false,
        }
    }

    /// The most workers that ran at once.
    pub(super) fn workers_launched(&self) -> usize {
        self.most_workers.get()
    }

    /// Maps the segments of the collection's index, which this host then scans as that index was built for.
    pub(super) fn open_segments(
        &mut self,
        collection: &Collection,
        blobs: &[Blob],
        needs_keys: &dyn Fn() -> bool,
    ) -> Result<Vec<OpenSegment>> {
        let Some(image) = &collection.image else { return Ok(Vec::new()) };
        let is_approximate = image.options.approximate && !EXHAUSTIVE.get() && !self.is_plain;
        self.setup.probes = is_approximate.then(|| PROBES.get() as usize);

        let options = self.options_for_segments();
        let is_read = |name: &str| reads_section(&options, name) && (!holds_keys(name) || needs_keys());
        let open = |blob| OpenSegment::open(blob, &is_read, self.session.catalog, &self.session.control());
        let segments: Vec<OpenSegment> =
            blobs.iter().map(open).collect::<Result<_>>().map_err(|error| advise_rebuild(error, collection))?;
        if image.options.on_gpu && !is_approximate && !self.is_plain {
            self.accelerator = cache::gpu::accelerator(segments.iter().map(|segment| segment.mapped.clone()).collect());
        }
        Ok(segments)
    }

    pub(super) fn options_for_segments(&self) -> ScanOptions<'_> {
        ScanOptions {
            backend: settings::backend(),
            probes: self.setup.probes,
            accelerator: self.accelerator.as_deref(),
        }
    }
}

impl Host for ServerHost<'_> {
    fn model(&self) -> Result<&Model> {
        get_or_make(&self.model, || models::open(self.session.catalog, &self.setup.model, &self.session.control()))
    }

    fn may_read(&self, source: Source) -> bool {
        *self.visible.borrow_mut().entry(source).or_insert_with(|| sources::may_read(self.session.caller, source))
    }

    fn scan_options(&self, origin: ImageOrigin) -> ScanOptions<'_> {
        match origin {
            ImageOrigin::Stored(_) => self.options_for_segments(),
            ImageOrigin::Transient => ScanOptions { backend: settings::backend(), ..ScanOptions::default() },
        }
    }

    fn workers_for(&self, seconds: f64) -> usize {
        let least_milliseconds = MIN_PARALLEL_WORK.get();
        if self.setup.model.has_similarity_function || seconds * 1000.0 < f64::from(least_milliseconds) {
            return 0;
        }
        let spare_cores = if least_milliseconds == 0 { usize::MAX } else { *CORES - 1 };
        (MAX_PARALLEL_WORKERS.get() as usize).min(parallel::max_workers()).min(spare_cores)
    }

    fn share(
        &self,
        workers: usize,
        job: &Job,
        inputs: &JobInputs,
        progress: &SharedProgress,
        leader: &dyn Fn(&SharedProgress) -> Result<JobOutput>,
    ) -> Result<Vec<JobOutput>> {
        let origins: Vec<ImageOrigin> = inputs.before.iter().chain([&inputs.right]).map(|image| image.origin).collect();
        let request = WorkerRequest {
            host: &encode(&(&self.setup, origins))?,
            job: &encode(job)?,
            // Workers map stored segments themselves.
            right: if inputs.right.origin == ImageOrigin::Transient { inputs.right.bytes } else { &[] },
            left: inputs.left.unwrap_or_default(),
        };
        let results = parallel::run(workers, request, progress, leader)?;
        self.most_workers.set(self.most_workers.get().max(results.of_workers.len()));
        let mut outputs: Vec<JobOutput> =
            results.of_workers.iter().map(|answer| decode(answer)).collect::<Result<_>>()?;
        outputs.push(results.of_leader);
        Ok(outputs)
    }
}

/// A worker's side of [`Host::share`], or of the matcher's job.
pub fn serve(request: WorkerRequest, progress: &SharedProgress) -> Result<Vec<u8>> {
    if request.host.is_empty() {
        return super::matcher_workers::serve(request, progress);
    }
    let (setup, origins): (HostSetup, Vec<ImageOrigin>) = decode(request.host)?;
    let job: Job = decode(request.job)?;
    let session = Session::reading();
    let host = ServerHost::with_setup(&session, setup);

    // The leader has just checked the same files.
    let mut segments = Vec::new();
    for &origin in &origins {
        if let ImageOrigin::Stored(id) = origin {
            segments.push(OpenSegment::open(&Blob::of_segment(id), &|_| false, session.catalog, &session.control())?);
        }
    }
    let stored: Vec<ImageBytes> = segments.iter().map(OpenSegment::bytes).collect();
    let before = &stored[..origins.len() - 1];
    let inputs = JobInputs {
        right: stored.get(before.len()).copied().unwrap_or(ImageBytes::transient(request.right)),
        left: (!request.left.is_empty()).then_some(request.left),
        before,
    };
    encode(&job.run(&inputs, progress, Context { host: &host, control: &session.control() })?)
}

pub(super) fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(message).map_err(Error::internal)
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(Error::internal)
}
