//! The `koios.*` settings. docs/reference.md describes them.

use std::ffi::CStr;

use koios_base::{ErrorKind, Meter, Result};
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
pub static SOURCE_LOCK_TIMEOUT: GucSetting<i32> = GucSetting::<i32>::new(5000);
pub static WARN_OF_PUBLICATIONS: GucSetting<bool> = GucSetting::<bool>::new(true);
static MEMORY_CEILING: GucSetting<i32> = GucSetting::<i32>::new(0);
static SIMULATE_GPU: GucSetting<bool> = GucSetting::<bool>::new(false);
static SCAN: GucSetting<Scan> = GucSetting::<Scan>::new(Scan::Codes);
static MAX_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);
static MAX_BUILD_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(4 << 20);

/// The settings that only a superuser may change.
const LIMITS: [&CStr; 2] = [c"koios.memory_ceiling", c"koios.max_gpu_backends"];

/// Until this library is loaded the server takes any value for our settings, and one from a
/// connection's options wipes out the DBA's. Defining the setting would then bring back its default.
pub fn refuse_wiped_limits() -> Result<()> {
    match LIMITS.into_iter().find(|name| crate::pg::settings::is_from_connection_options(name)) {
        Some(name) => Err(ErrorKind::Denied
            .with(format!("permission denied to set parameter \"{}\"", name.to_string_lossy()))
            .hint("Connect again, without it among the connection's options.")),
        None => Ok(()),
    }
}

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
    let text = c"The most that koios.max_memory and koios.max_build_memory can allow; 0 is no ceiling.";
    number(c"koios.memory_ceiling", text, &MEMORY_CEILING, 0, Suset, kilobytes);
    let text = c"How long to wait for a table of a followed schema before skipping it; 0 is no limit.";
    number(c"koios.source_lock_timeout", text, &SOURCE_LOCK_TIMEOUT, 0, Userset, milliseconds);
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
    let text = c"Warns of a write that a publication will send to subscribers.";
    GucRegistry::define_bool_guc(c"koios.warn_of_publications", text, c"", &WARN_OF_PUBLICATIONS, Userset, plain);
    let text = c"Runs the GPU's code paths on a CPU index, for testing.";
    GucRegistry::define_bool_guc(c"koios.simulate_gpu", text, c"", &SIMULATE_GPU, Suset, plain);
    GucRegistry::define_enum_guc(c"koios.scan", c"The back end that scans vectors.", c"", &SCAN, Userset, plain);
}

pub fn algorithm() -> Algorithm {
    if EXHAUSTIVE.get() { Algorithm::Exhaustive } else { Algorithm::Pruned }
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
    meter_within_ceiling(MAX_MEMORY.get(), "koios.max_memory")
}

pub fn build_meter() -> Meter {
    meter_within_ceiling(MAX_BUILD_MEMORY.get(), "koios.max_build_memory")
}

fn meter_within_ceiling(kilobytes: i32, setting: &'static str) -> Meter {
    let ceiling = MEMORY_CEILING.get();
    if ceiling > 0 && ceiling < kilobytes {
        return Meter::new((ceiling as usize) << 10, "koios.memory_ceiling");
    }
    Meter::new((kilobytes as usize) << 10, setting)
}
