//! The first CUDA device.
//!
//! Faiss aborts on most CUDA errors, such as a driver that does not match its library or a device
//! for which it has no code. So a child process tries a whole search before this one touches CUDA.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use faiss::index::flat::FlatIndex;
use faiss::{GpuResources, Index as _, StandardGpuResources};
use koios_base::Result;

use crate::ffi::cuda;
use crate::trial::{self, Outcome};
use crate::turn;

/// Faiss would otherwise set aside over a gigabyte in every backend.
const SCRATCH_BYTES: usize = 256 << 20;

const TRIAL_LIMIT: Duration = Duration::from_secs(30);

/// How long a failed trial stands, so that not every search pays for one.
const FAILURE_STANDS: Duration = Duration::from_secs(60);

// The exit codes of the trial.
const WORKS: u8 = 0;
const NO_DEVICE: u8 = 1;
const SEARCH_FAILED: u8 = 2;
const CANNOT_START_CUDA: u8 = 3;

struct Verdict {
    usable: Result<(), String>,
    time: Instant,
}

/// Fails, with the cause as a sentence, unless Faiss can use the device.
pub(crate) fn check() -> Result<(), String> {
    static LAST: Mutex<Option<Verdict>> = Mutex::new(None);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    last.take_if(|verdict| verdict.usable.is_err() && verdict.time.elapsed() > FAILURE_STANDS);
    last.get_or_insert_with(|| Verdict { usable: try_device(), time: Instant::now() }).usable.clone()
}

fn try_device() -> Result<(), String> {
    let cause = match trial::in_child(search_once, TRIAL_LIMIT) {
        Ok(Outcome::Returned(WORKS)) => return Ok(()),
        // A child cannot use CUDA if its parent has, as an embedder function may. The runtime's own
        // calls are then all that we can ask.
        Ok(Outcome::Returned(CANNOT_START_CUDA)) => return cuda::open_device().map_err(cuda::describe),
        Ok(Outcome::Returned(NO_DEVICE)) => "CUDA has no usable device, or its driver does not match.",
        Ok(Outcome::Returned(_) | Outcome::Crashed) => "A trial search on the device failed.",
        Ok(Outcome::TimedOut) => "A trial search on the device did not end.",
        Err(cause) => return Err(format!("No process could try the device: {cause}.")),
    };
    Err(format!("{cause} The server's log may say more."))
}

/// Runs in the child, whose standard error is the server's log.
fn search_once() -> u8 {
    match cuda::open_device() {
        Ok(()) => {}
        Err(cuda::INITIALIZATION_ERROR) => return CANNOT_START_CUDA,
        Err(code) => {
            eprintln!("koios: {}", cuda::describe(code));
            return NO_DEVICE;
        }
    }
    let search = || {
        let resources = new_resources()?;
        let mut index = FlatIndex::new_ip(2)?.to_gpu(&resources, 0)?;
        index.add(&[1.0, 0.0, 0.0, 1.0])?;
        index.search(&[0.0, 1.0], 1)
    };
    match search() {
        Ok(found) if found.labels[0].get() == Some(1) => WORKS,
        outcome => {
            eprintln!("koios: a trial search on the GPU gave {outcome:?}");
            SEARCH_FAILED
        }
    }
}

fn new_resources() -> faiss::error::Result<StandardGpuResources> {
    let mut resources = StandardGpuResources::new()?;
    resources.set_temp_memory(SCRATCH_BYTES)?;
    Ok(resources)
}

/// Scratch memory, streams and handles on the device. They are freed when this and all of its
/// indexes have been dropped.
pub(crate) struct Resources(Option<StandardGpuResources>);

impl Resources {
    pub fn new() -> Result<Self> {
        turn::copy(0, new_resources).map(|resources| Self(Some(resources)))
    }

    pub fn new_index(&self, dims: usize) -> Result<Box<dyn faiss::Index>> {
        let resources = self.0.as_ref().expect("they are taken only when dropped");
        turn::copy(0, || cuda::upload(&FlatIndex::new_ip(dims as u32)?, resources))
    }
}

impl Drop for Resources {
    fn drop(&mut self) {
        turn::with_abort_confined(|| self.0 = None);
    }
}
