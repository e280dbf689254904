//! The `koios.*` settings. docs/reference.md describes them.

use std::ffi::CStr;

use koios_base::Meter;
use koios_similarity::{Backend, Device};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PostgresGucEnum};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PostgresGucEnum)]
enum Scan {
    #[name = c"codes"]
    Codes,
    #[name = c"portable"]
    Portable,
    #[name = c"faiss"]
    Faiss,
}

pub static EXHAUSTIVE: GucSetting<bool> = GucSetting::<bool>::new(false);
pub static MAX_PARALLEL_WORKERS: GucSetting<i32> = GucSetting::<i32>::new(2);
pub static MIN_PARALLEL_WORK: GucSetting<i32> = GucSetting::<i32>::new(100);
pub static MAX_NEIGHBOR_VALUES: GucSetting<i32> = GucSetting::<i32>::new(1_000_000);
pub static PROBES: GucSetting<i32> = GucSetting::<i32>::new(2);
pub static MAX_GPU_BACKENDS: GucSetting<i32> = GucSetting::<i32>::new(2);
pub static SHARD_TIMEOUT: GucSetting<i32> = GucSetting::<i32>::new(60_000);
pub static KEEP_SHARD_CONNECTIONS: GucSetting<bool> = GucSetting::<bool>::new(false);
static SIMULATE_GPU: GucSetting<bool> = GucSetting::<bool>::new(false);
static SCAN: GucSetting<Scan> = GucSetting::<Scan>::new(Scan::Codes);
static MAX_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);
static MAX_BUILD_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(4 << 20);

pub fn define() {
    use GucContext::{Suset, Userset};
    let plain = GucFlags::default();
    let number = |name: &'static CStr, text: &'static CStr, setting, least, context, flags| {
        GucRegistry::define_int_guc(name, text, c"", setting, least, i32::MAX, context, flags);
    };
    let (kilobytes, milliseconds) = (GucFlags::UNIT_KB, GucFlags::UNIT_MS);
    number(
        c"koios.max_memory",
        c"Memory for one search or join, in each process.",
        &MAX_MEMORY,
        64,
        Userset,
        kilobytes,
    );
    number(
        c"koios.max_build_memory",
        c"Memory for one load or index build.",
        &MAX_BUILD_MEMORY,
        64,
        Userset,
        kilobytes,
    );
    number(c"koios.max_parallel_workers", c"Parallel workers for one call.", &MAX_PARALLEL_WORKERS, 0, Userset, plain);
    let text = c"Workers start when this much work remains; 0 forces them.";
    number(c"koios.min_parallel_work", text, &MIN_PARALLEL_WORK, 0, Userset, milliseconds);
    let text = c"Neighbor lists are left out above this many distinct values.";
    number(c"koios.max_neighbor_values", text, &MAX_NEIGHBOR_VALUES, 0, Userset, plain);
    number(c"koios.probes", c"Lists that an approximate index visits in each segment.", &PROBES, 1, Userset, plain);
    number(c"koios.max_gpu_backends", c"Processes that may use the GPU at once.", &MAX_GPU_BACKENDS, 0, Suset, plain);
    number(
        c"koios.shard_timeout",
        c"How long to wait for shards; 0 is no limit.",
        &SHARD_TIMEOUT,
        0,
        Userset,
        milliseconds,
    );

    let text = c"Matches every candidate with the baseline algorithm, to check a result.";
    GucRegistry::define_bool_guc(c"koios.exhaustive", text, c"", &EXHAUSTIVE, Userset, plain);
    let text = c"Keeps connections to shards open between searches.";
    GucRegistry::define_bool_guc(c"koios.keep_shard_connections", text, c"", &KEEP_SHARD_CONNECTIONS, Userset, plain);
    let text = c"Runs the GPU's code paths on a CPU index, for testing.";
    GucRegistry::define_bool_guc(c"koios.simulate_gpu", text, c"", &SIMULATE_GPU, Suset, plain);
    GucRegistry::define_enum_guc(c"koios.scan", c"The back end that scans vectors.", c"", &SCAN, Userset, plain);
}

pub fn backend() -> Backend {
    match SCAN.get() {
        Scan::Codes => Backend::Codes,
        Scan::Portable => Backend::Portable,
        Scan::Faiss => Backend::Faiss,
    }
}

/// What `device => 'gpu'` stands for.
pub fn gpu() -> Device {
    if SIMULATE_GPU.get() { Device::Cpu } else { Device::Gpu }
}

pub fn query_meter() -> Meter {
    Meter::new((MAX_MEMORY.get() as usize) << 10, "koios.max_memory")
}

pub fn build_meter() -> Meter {
    Meter::new((MAX_BUILD_MEMORY.get() as usize) << 10, "koios.max_build_memory")
}
