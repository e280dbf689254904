//! Where the server starts our worker processes.

use crate::pg::parallel::parallel_worker_main;
use crate::pg::worker::build_worker_main;
use crate::{background, index};

parallel_worker_main!(index::serve);
build_worker_main!(background::run);
