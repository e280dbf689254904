//! Runs a job in parallel workers, through a `ParallelContext`. That gives them the leader's
//! snapshot, role and settings, brings their errors to the leader, and ends them on a cancel.
//!
//! The shared segment holds the job's progress, the parts of the request, and one queue for each
//! worker, through which it sends its answer when it has finished.

use std::ptr::null_mut;

use koios_base::{Error, Result};
use koios_jobs::SharedProgress;
use pgrx::pg_sys::{self, shm_mq_result::SHM_MQ_SUCCESS};

const PARTS: usize = 4;
const HEADER_KEY: u64 = PARTS as u64;
const QUEUES_KEY: u64 = HEADER_KEY + 1;
const QUEUE_BYTES: usize = 1 << 18;
const MESSAGE_BYTES: usize = 1 << 20;
const CHUNK_ALIGNMENT: usize = 32;

/// The byte strings that every worker reads.
#[derive(Clone, Copy)]
pub struct WorkerRequest<'a> {
    /// Empty for the matcher's job, which needs no model.
    pub host: &'a [u8],
    pub job: &'a [u8],
    pub right: &'a [u8],
    pub left: &'a [u8],
}

pub struct ParallelResults<T> {
    pub of_leader: T,
    /// One answer from each worker that started.
    pub of_workers: Vec<Vec<u8>>,
}

/// A worker's work: from the request to its answer.
pub type Serve = fn(WorkerRequest, &SharedProgress) -> Result<Vec<u8>>;

#[repr(C)]
struct Header {
    progress: SharedProgress,
    part_lengths: [usize; PARTS],
}

/// What the leader has put in the shared segment.
struct Segment {
    header: *mut Header,
    queues: Vec<*mut pg_sys::shm_mq>,
}

impl<'a> WorkerRequest<'a> {
    /// The place of each is its key in the segment.
    fn parts(self) -> [&'a [u8]; PARTS] {
        [self.host, self.job, self.right, self.left]
    }

    fn of_parts([host, job, right, left]: [&'a [u8]; PARTS]) -> Self {
        Self { host, job, right, left }
    }
}

pub fn is_worker() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::ParallelWorkerNumber >= 0 }
}

/// How many workers the server lets this process start.
pub fn max_workers() -> usize {
    // SAFETY: reads globals.
    unsafe { if pg_sys::IsUnderPostmaster && !is_worker() { pg_sys::max_parallel_workers as usize } else { 0 } }
}

pub fn max_maintenance_workers() -> usize {
    // SAFETY: reads a global.
    unsafe { pg_sys::max_parallel_maintenance_workers as usize }
}

/// Starts up to `workers`, and runs `leader` meanwhile. Under `parallel_leader_participation = off`
/// the leader waits for the workers first.
pub fn run<T>(
    workers: usize,
    request: WorkerRequest,
    progress: &SharedProgress,
    leader: impl FnOnce(&SharedProgress) -> Result<T>,
) -> Result<ParallelResults<T>> {
    // SAFETY: the progress holds only atomics. Nothing that points into the segment outlives
    // `DestroyParallelContext`.
    unsafe {
        pg_sys::EnterParallelMode();
        let context =
            pg_sys::CreateParallelContext(c"$libdir/koios".as_ptr(), c"koios_parallel_main".as_ptr(), workers as i32);
        let segment = fill_segment(context, workers, request, progress);
        pg_sys::LaunchParallelWorkers(context);

        let launched = (*context).nworkers_launched as usize;
        let receive_all = || (0..launched).map(|worker| receive(context, worker, segment.queues[worker])).collect();
        let early_answers = (!pg_sys::parallel_leader_participation).then(receive_all);
        let outcome = leader(&(*segment.header).progress)
            .map(|of_leader| ParallelResults { of_leader, of_workers: early_answers.unwrap_or_else(receive_all) });
        if outcome.is_ok() {
            // Raises the error of a worker that failed or never started.
            pg_sys::WaitForParallelWorkersToFinish(context);
        }
        pg_sys::DestroyParallelContext(context);
        pg_sys::ExitParallelMode();
        outcome
    }
}

/// # Safety
/// `context` must be new.
unsafe fn fill_segment(
    context: *mut pg_sys::ParallelContext,
    workers: usize,
    request: WorkerRequest,
    progress: &SharedProgress,
) -> Segment {
    let part_lengths = request.parts().map(<[u8]>::len);
    // SAFETY: every chunk is estimated before it is allocated, and is aligned to 32 bytes.
    unsafe {
        for bytes in part_lengths.into_iter().chain([size_of::<Header>(), workers * QUEUE_BYTES]) {
            (*context).estimator.space_for_chunks += bytes.next_multiple_of(CHUNK_ALIGNMENT);
            (*context).estimator.number_of_keys += 1;
        }
        pg_sys::InitializeParallelDSM(context);
        let allocate = |key: u64, bytes: usize| {
            let chunk = pg_sys::shm_toc_allocate((*context).toc, bytes);
            pg_sys::shm_toc_insert((*context).toc, key, chunk);
            chunk.cast::<u8>()
        };

        for (key, part) in (0..).zip(request.parts()) {
            allocate(key, part.len()).copy_from_nonoverlapping(part.as_ptr(), part.len());
        }
        let header = allocate(HEADER_KEY, size_of::<Header>()).cast::<Header>();
        header.write(Header { progress: progress.clone(), part_lengths });

        let queue_space = allocate(QUEUES_KEY, workers * QUEUE_BYTES);
        let mut queues = Vec::new();
        for worker in 0..workers {
            let queue = pg_sys::shm_mq_create(queue_space.add(worker * QUEUE_BYTES).cast(), QUEUE_BYTES);
            pg_sys::shm_mq_set_receiver(queue, pg_sys::MyProc);
            queues.push(queue);
        }
        Segment { header, queues }
    }
}

/// All that a worker sends until it leaves its queue.
///
/// # Safety
/// `worker` must have been launched in `context`, and `queue` must be its queue.
unsafe fn receive(context: *mut pg_sys::ParallelContext, worker: usize, queue: *mut pg_sys::shm_mq) -> Vec<u8> {
    let mut answer = Vec::new();
    let mut length = 0;
    let mut data = null_mut();
    // SAFETY: the caller's promise; a message is valid until the next call.
    unsafe {
        let handle = pg_sys::shm_mq_attach(queue, (*context).seg, (*(*context).worker.add(worker)).bgwhandle);
        while pg_sys::shm_mq_receive(handle, &raw mut length, &raw mut data, false) == SHM_MQ_SUCCESS {
            answer.extend_from_slice(std::slice::from_raw_parts(data.cast(), length));
        }
        pg_sys::shm_mq_detach(handle);
    }
    answer
}

/// A worker's whole life.
///
/// # Safety
/// `segment` and its table of contents must be those that [`run`] filled.
pub unsafe fn work(segment: *mut pg_sys::dsm_segment, contents: *mut pg_sys::shm_toc, serve: Serve) -> Result<()> {
    // SAFETY: the caller's promise; the segment outlives the call.
    unsafe {
        let find = |key| pg_sys::shm_toc_lookup(contents, key, false).cast::<u8>();
        let header = &*find(HEADER_KEY).cast::<Header>();
        let parts =
            std::array::from_fn(|part| std::slice::from_raw_parts(find(part as u64), header.part_lengths[part]));
        let queue = find(QUEUES_KEY).add(pg_sys::ParallelWorkerNumber as usize * QUEUE_BYTES).cast();
        pg_sys::shm_mq_set_sender(queue, pg_sys::MyProc);
        let handle = pg_sys::shm_mq_attach(queue, segment, null_mut());

        let answer = serve(WorkerRequest::of_parts(parts), &header.progress)?;
        for message in answer.chunks(MESSAGE_BYTES) {
            if pg_sys::shm_mq_send(handle, message.len(), message.as_ptr().cast(), false, true) != SHM_MQ_SUCCESS {
                return Err(Error::internal("the leader has left"));
            }
        }
        pg_sys::shm_mq_detach(handle);
    }
    Ok(())
}

/// Exports a [`Serve`] as the function that [`run`] starts its workers in.
macro_rules! parallel_worker_main {
    ($serve:path) => {
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn koios_parallel_main(
            segment: *mut pgrx::pg_sys::dsm_segment,
            contents: *mut pgrx::pg_sys::shm_toc,
        ) {
            // SAFETY: the server calls this with the segment that `run` filled.
            unsafe { $crate::pg::entry::guard(|| $crate::pg::parallel::work(segment, contents, $serve)) }
        }
    };
}
pub(crate) use parallel_worker_main;
