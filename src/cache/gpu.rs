//! This backend's use of the GPU. Its memory cannot be shared between processes, so only a few may
//! hold an index there, one each. The others scan on the CPU, with the same results.

use std::cell::RefCell;
use std::fs::File;
use std::mem::ManuallyDrop;
use std::rc::Rc;

use koios_base::{ErrorKind, Result};
use koios_similarity::{Accelerator, Device};

use super::{Mapped, files};
use crate::settings::{self, MAX_GPU_BACKENDS};

struct Held {
    accelerator: Rc<Accelerator>,
    image: Rc<Mapped>,
    device: Device,
}

thread_local! {
    // Not dropped at exit, when CUDA may have shut down already.
    static HELD: ManuallyDrop<RefCell<Option<Held>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

fn take_slot() -> Option<File> {
    files::take_slot("gpu", MAX_GPU_BACKENDS.get())
}

/// The GPU's copy of `image`, if there is a GPU and a slot for this backend.
pub fn accelerator(image: &Rc<Mapped>) -> Option<Rc<Accelerator>> {
    HELD.with(|held| {
        let (mut held, device) = (held.borrow_mut(), settings::gpu());
        if !held.as_ref().is_some_and(|held| Rc::ptr_eq(&held.image, image) && held.device == device) {
            *held = None;
            let slot = take_slot()?;
            let accelerator = Rc::new(Accelerator::new(device).ok()?.holding(slot));
            *held = Some(Held { accelerator, image: image.clone(), device });
        }
        held.as_ref().map(|held| held.accelerator.clone())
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
    HELD.with(|held| held.take());
    Ok(take_slot())
}
