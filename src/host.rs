//! The server as the engine's host: models, visibility, scan settings and parallel workers.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use koios_base::{Error, Result};
use koios_engine::{Context, Host, ImageBytes, ImageOrigin, Job, JobInputs, JobOutput, SharedProgress, Source};
use koios_similarity::{Accelerator, Model, ScanOptions};
use serde::{Deserialize, Serialize};

use crate::cache::{self, Mapped};
use crate::catalog::chunks::Blob;
use crate::catalog::collections::Collection;
use crate::models::{self, ModelInfo};
use crate::pg::parallel::{self, Request};
use crate::session::{CORES, Session};
use crate::settings::{self, EXHAUSTIVE, MAX_PARALLEL_WORKERS, MIN_PARALLEL_WORK, PROBES};
use crate::sources;

/// What a worker needs in order to be the same host.
#[derive(Serialize, Deserialize)]
struct Setup {
    model: ModelInfo,
    image: Option<Blob>,
    probes: Option<usize>,
}

pub struct ServerHost<'a> {
    session: &'a Session,
    setup: Setup,
    model: OnceCell<Model>,
    accelerator: Option<Rc<Accelerator>>,
    visible: RefCell<foldhash::HashMap<Source, bool>>,
    /// The most workers that ran at once.
    pub workers_launched: Cell<usize>,
}

impl<'a> ServerHost<'a> {
    pub fn new(session: &'a Session, model: &ModelInfo) -> Self {
        let (visible, workers_launched, setup) =
            (RefCell::default(), Cell::new(0), Setup { model: model.clone(), image: None, probes: None });
        Self { session, setup, model: OnceCell::new(), accelerator: None, visible, workers_launched }
    }

    /// Maps the collection's image, which becomes the stored one of this host.
    ///
    /// A similarity function never gets an image: it would be shown the values of hidden sets.
    pub fn open_image(&mut self, collection: &Collection) -> Result<Option<Rc<Mapped>>> {
        let Some(image) = collection.image.as_ref().filter(|_| !collection.model.has_similarity_function) else {
            return Ok(None);
        };
        self.setup.image = Some(image.blob.clone());
        self.setup.probes = (image.options.approximate && !EXHAUSTIVE.get()).then(|| PROBES.get() as usize);
        let mapped = cache::open(
            &image.blob,
            &self.scan_options(ImageOrigin::Stored),
            self.session.catalog,
            &self.session.control(),
        )
        .map_err(|error| crate::build::advise_rebuild(error, collection))?;
        self.accelerator =
            (image.options.on_gpu && self.setup.probes.is_none()).then(|| cache::gpu::accelerator(&mapped)).flatten();
        Ok(Some(mapped))
    }
}

impl Host for ServerHost<'_> {
    fn model(&self) -> Result<&Model> {
        if let Some(model) = self.model.get() {
            return Ok(model);
        }
        let model = models::open(self.session.catalog, self.setup.model.id, &self.session.control())?;
        Ok(self.model.get_or_init(|| model))
    }

    fn may_read(&self, source: Source) -> bool {
        *self.visible.borrow_mut().entry(source).or_insert_with(|| sources::may_read(self.session.caller, source))
    }

    fn scan_options(&self, origin: ImageOrigin) -> ScanOptions<'_> {
        let (probes, accelerator) =
            if origin == ImageOrigin::Stored { (self.setup.probes, self.accelerator.as_deref()) } else { (None, None) };
        ScanOptions { backend: settings::backend(), probes, accelerator }
    }

    fn workers_for(&self, seconds: f64) -> usize {
        let least = MIN_PARALLEL_WORK.get();
        if self.setup.model.has_similarity_function || seconds * 1000.0 < f64::from(least) {
            return 0;
        }
        let spare_cores = if least == 0 { usize::MAX } else { *CORES - 1 };
        (MAX_PARALLEL_WORKERS.get() as usize).min(parallel::server_limits().0).min(spare_cores)
    }

    fn share(
        &self,
        workers: usize,
        job: &Job,
        inputs: &JobInputs,
        board: &SharedProgress,
        leader: &dyn Fn(&SharedProgress) -> Result<JobOutput>,
    ) -> Result<Vec<JobOutput>> {
        let (setup, job) = (encode(&(&self.setup, inputs.right.origin))?, encode(job)?);
        let right = if inputs.right.origin == ImageOrigin::Stored { &[] } else { inputs.right.bytes };
        let (own, answers) =
            parallel::run(workers, [&setup, &job, right, inputs.left.unwrap_or_default()], board, leader)?;
        self.workers_launched.set(self.workers_launched.get().max(answers.len()));
        answers
            .into_iter()
            .map(|answer| postcard::from_bytes(&answer).map_err(Error::internal))
            .chain([Ok(own)])
            .collect()
    }
}

fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(message).map_err(Error::internal)
}

/// A worker's side of [`Host::share`].
pub fn serve([setup, job, right, left]: Request, board: &SharedProgress) -> Result<Vec<u8>> {
    let (setup, origin): (Setup, ImageOrigin) = postcard::from_bytes(setup).map_err(Error::internal)?;
    let job: Job = postcard::from_bytes(job).map_err(Error::internal)?;
    let session = Session::reading();
    let (control, host) = (session.control(), ServerHost::new(&session, &setup.model));
    let host = ServerHost { setup, ..host };
    let open = |blob| cache::open(blob, &host.scan_options(ImageOrigin::Stored), session.catalog, &control);
    let image = host.setup.image.as_ref().filter(|_| origin == ImageOrigin::Stored).map(open).transpose()?;
    let right = image.as_ref().map_or(right, |image| &image.bytes[..]);
    let inputs = JobInputs { right: ImageBytes { bytes: right, origin }, left: (!left.is_empty()).then_some(left) };
    encode(&job.run(&inputs, board, Context { host: &host, control: &control })?)
}
