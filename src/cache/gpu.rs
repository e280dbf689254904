//! This backend's use of the GPU. Its memory cannot be shared between processes, so only a few may
//! hold an index there, one each. The others scan on the CPU, with the same results.

use std::cell::RefCell;
use std::fs::File;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use koios_base::{ErrorKind, Result};
use koios_similarity::{Accelerator, Device};

use super::files;
use super::mapped::Mapped;
use crate::settings::{self, MAX_GPU_BACKENDS};

/// The one index that this backend has on the device.
struct Held {
    accelerator: Rc<Accelerator>,
    segments: Vec<Rc<Mapped>>,
    device: Device,
}

thread_local! {
    // Not dropped at exit, when CUDA may have shut down already.
    static HELD: ManuallyDrop<RefCell<Option<Held>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

fn take_slot() -> Option<File> {
    files::take_slot("gpu", MAX_GPU_BACKENDS.get())
}

/// The GPU's copy of `segments`, if there is a GPU and a slot for this backend.
pub fn accelerator(segments: Vec<Rc<Mapped>>) -> Option<Rc<Accelerator>> {
    let device = settings::gpu();
    HELD.with(|held| {
        let mut held = held.borrow_mut();
        let is_the_same = |held: &&Held| held.segments.iter().map(Rc::as_ptr).eq(segments.iter().map(Rc::as_ptr));
        if let Some(held) = held.as_ref().filter(is_the_same).filter(|held| held.device == device) {
            return Some(held.accelerator.clone());
        }
        // The old copy goes first, since its slot may be the only one.
        *held = None;
        let slot = take_slot()?;
        let accelerator = Rc::new(Accelerator::new(device).ok()?.holding(slot));
        *held = Some(Held { accelerator: accelerator.clone(), segments, device });
        Some(accelerator)
    })
}

/// A slot for a build, which lasts until the file is dropped. `None` if all are taken.
pub fn slot_for_build() -> Result<Option<File>> {
    settings::gpu().require()?;
    if MAX_GPU_BACKENDS.get() == 0 {
        return Err(ErrorKind::Unsupported
            .with("no process may use the GPU")
            .hint("Raise koios.max_gpu_backends, or use device => 'cpu'."));
    }
    // A backend takes one slot at most, so its searches give theirs up.
    HELD.with(|held| held.take());
    Ok(take_slot())
}
