//! The server as the engine's host: models, visibility, scan settings and parallel workers.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use koios_base::{Error, Result};
use koios_engine::{Context, Host, ImageBytes, ImageOrigin, Job, JobInputs, JobOutput, SharedProgress, Source};
use koios_similarity::{Accelerator, Model, ScanOptions};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::damage::advise_rebuild;
use crate::cache::{self, Mapped};
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::catalog::models::ModelInfo;
use crate::pg::parallel::{self, WorkerRequest};
use crate::session::{CORES, Session};
use crate::settings::{self, EXHAUSTIVE, MAX_PARALLEL_WORKERS, MIN_PARALLEL_WORK, PROBES};
use crate::{models, sources};

/// What a worker needs in order to be the same host.
#[derive(Serialize, Deserialize)]
struct HostSetup {
    model: ModelInfo,
    stored_image: Option<Blob>,
    /// Set if the stored image is to be scanned approximately.
    probes: Option<usize>,
}

pub struct ServerHost<'a> {
    session: &'a Session,
    setup: HostSetup,
    model: OnceCell<Model>,
    accelerator: Option<Rc<Accelerator>>,
    visible: RefCell<foldhash::HashMap<Source, bool>>,
    most_workers: Cell<usize>,
}

impl<'a> ServerHost<'a> {
    pub fn new(session: &'a Session, model: &ModelInfo) -> Self {
        Self::with_setup(session, HostSetup { model: model.clone(), stored_image: None, probes: None })
    }

    fn with_setup(session: &'a Session, setup: HostSetup) -> Self {
        Self {
            session,
            setup,
            model: OnceCell::new(),
            accelerator: None,
            visible: RefCell::default(),
            most_workers: Cell::new(0),
        }
    }

    /// The most workers that ran at once.
    pub(super) fn workers_launched(&self) -> usize {
        self.most_workers.get()
    }

    /// Maps the collection's image, which becomes the stored one of this host.
    pub(super) fn open_image(&mut self, collection: &Collection) -> Result<Option<Rc<Mapped>>> {
        let Some(image) = &collection.image else { return Ok(None) };
        // A similarity function never gets an image: it would be shown the values of hidden sets.
        if collection.model.has_similarity_function {
            return Ok(None);
        }
        let is_approximate = image.options.approximate && !EXHAUSTIVE.get();
        self.setup.stored_image = Some(image.blob.clone());
        self.setup.probes = is_approximate.then(|| PROBES.get() as usize);
        let mapped = self.map(&image.blob).map_err(|error| advise_rebuild(error, collection))?;
        if image.options.on_gpu && !is_approximate {
            self.accelerator = cache::gpu::accelerator(&mapped);
        }
        Ok(Some(mapped))
    }

    fn map(&self, blob: &Blob) -> Result<Rc<Mapped>> {
        cache::open(blob, &self.scan_options(ImageOrigin::Stored), self.session.catalog, &self.session.control())
    }
}

impl Host for ServerHost<'_> {
    fn model(&self) -> Result<&Model> {
        if let Some(model) = self.model.get() {
            return Ok(model);
        }
        let model = models::open(self.session.catalog, &self.setup.model, &self.session.control())?;
        Ok(self.model.get_or_init(|| model))
    }

    fn may_read(&self, source: Source) -> bool {
        *self.visible.borrow_mut().entry(source).or_insert_with(|| sources::may_read(self.session.caller, source))
    }

    fn scan_options(&self, origin: ImageOrigin) -> ScanOptions<'_> {
        let backend = settings::backend();
        match origin {
            ImageOrigin::Stored => {
                ScanOptions { backend, probes: self.setup.probes, accelerator: self.accelerator.as_deref() }
            }
            ImageOrigin::Transient => ScanOptions { backend, probes: None, accelerator: None },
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
        let request = WorkerRequest {
            host: &encode(&(&self.setup, inputs.right.origin))?,
            job: &encode(job)?,
            // Workers map the stored image themselves.
            right: if inputs.right.origin == ImageOrigin::Stored { &[] } else { inputs.right.bytes },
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

/// A worker's side of [`Host::share`].
pub fn serve(request: WorkerRequest, progress: &SharedProgress) -> Result<Vec<u8>> {
    let (setup, origin): (HostSetup, ImageOrigin) = decode(request.host)?;
    let job: Job = decode(request.job)?;
    let session = Session::reading();
    let host = ServerHost::with_setup(&session, setup);

    let stored_image = match &host.setup.stored_image {
        Some(blob) if origin == ImageOrigin::Stored => Some(host.map(blob)?),
        _ => None,
    };
    let right = stored_image.as_ref().map_or(request.right, |image| &image.bytes[..]);
    let inputs = JobInputs {
        right: ImageBytes { bytes: right, origin },
        left: (!request.left.is_empty()).then_some(request.left),
    };
    encode(&job.run(&inputs, progress, Context { host: &host, control: &session.control() })?)
}

fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(message).map_err(Error::internal)
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(Error::internal)
}
