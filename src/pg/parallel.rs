//! Runs a job in parallel workers, through a `ParallelContext`. That gives them the leader's
//! snapshot, role and settings, brings their errors to the leader, and ends them on a cancel.
//!
//! The shared segment holds the board, the parts of the request, and one queue for each worker,
//! through which it sends its answer when it has finished.

use std::ptr::null_mut;

use koios_base::{Error, Result};
use koios_engine::SharedProgress;
use pgrx::pg_sys::{self, shm_mq_result::SHM_MQ_SUCCESS};

/// The byte strings that every worker reads.
pub type Request<'a> = [&'a [u8]; PARTS];

const PARTS: usize = 4;
const HEADER_KEY: u64 = PARTS as u64;
const QUEUES_KEY: u64 = HEADER_KEY + 1;
const QUEUE_BYTES: usize = 1 << 18;
const MESSAGE_BYTES: usize = 1 << 20;

#[repr(C)]
struct Header {
    board: SharedProgress,
    lengths: [usize; PARTS],
}

pub fn is_worker() -> bool {
    // SAFETY: reads a global.
    unsafe { pg_sys::ParallelWorkerNumber >= 0 }
}

/// The server's limits: on all workers, and on those of a maintenance command.
pub fn server_limits() -> (usize, usize) {
    // SAFETY: reads globals.
    unsafe {
        let all = if pg_sys::IsUnderPostmaster && !is_worker() { pg_sys::max_parallel_workers } else { 0 };
        (all as usize, pg_sys::max_parallel_maintenance_workers as usize)
    }
}

/// Starts up to `workers`, runs `leader` meanwhile, and returns its result and the workers' answers.
/// Under `parallel_leader_participation = off` the leader waits for the workers first.
pub fn run<T>(
    workers: usize,
    request: Request,
    board: &SharedProgress,
    leader: impl FnOnce(&SharedProgress) -> Result<T>,
) -> Result<(T, Vec<Vec<u8>>)> {
    // SAFETY: every chunk is estimated before it is allocated, and is aligned to 32 bytes. The board
    // holds only atomics. Nothing that points into the segment outlives `DestroyParallelContext`.
    unsafe {
        pg_sys::EnterParallelMode();
        let context =
            pg_sys::CreateParallelContext(c"$libdir/koios".as_ptr(), c"koios_parallel_main".as_ptr(), workers as i32);
        for bytes in request.map(<[u8]>::len).into_iter().chain([size_of::<Header>(), workers * QUEUE_BYTES]) {
            (*context).estimator.space_for_chunks += bytes.next_multiple_of(32);
            (*context).estimator.number_of_keys += 1;
        }
        pg_sys::InitializeParallelDSM(context);
        let allocate = |key: u64, bytes: usize| {
            let chunk = pg_sys::shm_toc_allocate((*context).toc, bytes);
            pg_sys::shm_toc_insert((*context).toc, key, chunk);
            chunk.cast::<u8>()
        };
        for (key, part) in (0..).zip(request) {
            allocate(key, part.len()).copy_from_nonoverlapping(part.as_ptr(), part.len());
        }
        let header = allocate(HEADER_KEY, size_of::<Header>()).cast::<Header>();
        header.write(Header { board: board.clone(), lengths: request.map(<[u8]>::len) });
        let queue_space = allocate(QUEUES_KEY, workers * QUEUE_BYTES);
        let create = |worker: usize| {
            let queue = pg_sys::shm_mq_create(queue_space.add(worker * QUEUE_BYTES).cast(), QUEUE_BYTES);
            pg_sys::shm_mq_set_receiver(queue, pg_sys::MyProc);
            queue
        };
        let queues: Vec<_> = (0..workers).map(create).collect();
        pg_sys::LaunchParallelWorkers(context);

        let launched = (*context).nworkers_launched as usize;
        let collect = || (0..launched).map(|worker| receive(context, worker, queues[worker])).collect::<Vec<_>>();
        let early = (!pg_sys::parallel_leader_participation).then(collect);
        let outcome = leader(&(*header).board).map(|own| (own, early.unwrap_or_else(collect)));
        if outcome.is_ok() {
            // Raises the error of a worker that failed or never started.
            pg_sys::WaitForParallelWorkersToFinish(context);
        }
        pg_sys::DestroyParallelContext(context);
        pg_sys::ExitParallelMode();
        outcome
    }
}

/// All that a worker sends until it leaves its queue.
///
/// # Safety
/// `worker` must have been launched in `context`, and `queue` must be its queue.
unsafe fn receive(context: *mut pg_sys::ParallelContext, worker: usize, queue: *mut pg_sys::shm_mq) -> Vec<u8> {
    let (mut answer, mut length, mut data) = (Vec::new(), 0, null_mut());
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

#[unsafe(no_mangle)]
unsafe extern "C-unwind" fn koios_parallel_main(segment: *mut pg_sys::dsm_segment, toc: *mut pg_sys::shm_toc) {
    // SAFETY: the server calls this with the segment that `run` filled, which outlives the call.
    unsafe {
        super::entry::guard(|| {
            let find = |key| pg_sys::shm_toc_lookup(toc, key, false).cast::<u8>();
            let header = &*find(HEADER_KEY).cast::<Header>();
            let request =
                std::array::from_fn(|part| std::slice::from_raw_parts(find(part as u64), header.lengths[part]));
            let queue = find(QUEUES_KEY).add(pg_sys::ParallelWorkerNumber as usize * QUEUE_BYTES).cast();
            pg_sys::shm_mq_set_sender(queue, pg_sys::MyProc);
            let handle = pg_sys::shm_mq_attach(queue, segment, null_mut());
            for message in crate::host::serve(request, &header.board)?.chunks(MESSAGE_BYTES) {
                if pg_sys::shm_mq_send(handle, message.len(), message.as_ptr().cast(), false, true) != SHM_MQ_SUCCESS {
                    return Err(Error::internal("the leader has left"));
                }
            }
            pg_sys::shm_mq_detach(handle);
            Ok(())
        });
    }
}
