//! The `koios.*` settings. docs/reference.md describes them.

use std::ffi::{CStr, CString, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use koios_base::{ErrorKind, Meter, Result, TextRules};
use koios_engine::Algorithm;
use koios_sets::Workspace;
use koios_similarity::{Backend, Device};
use pgrx::GucContext::{Suset, Userset};
use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, PostgresGucEnum};

use crate::pg::temp_file;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PostgresGucEnum)]
enum Scan {
    #[name = c"codes"]
    Codes,
    #[name = c"avx2"]
    Avx2,
    #[name = c"portable"]
    Portable,
    #[name = c"faiss"]
    Faiss,
}

pub static EXHAUSTIVE: GucSetting<bool> = GucSetting::<bool>::new(false);
pub static MAX_PARALLEL_WORKERS: GucSetting<i32> = GucSetting::<i32>::new(2);
pub static MIN_PARALLEL_WORK: GucSetting<i32> = GucSetting::<i32>::new(100);
pub static MAX_NEIGHBOR_VALUES: GucSetting<i32> = GucSetting::<i32>::new(1_000_000);
pub static MAX_SEGMENT_VALUES: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);
pub static MAX_PENDING_VALUES: GucSetting<i32> = GucSetting::<i32>::new(1000);
pub static PROBES: GucSetting<i32> = GucSetting::<i32>::new(2);
pub static MAX_GPU_BACKENDS: GucSetting<i32> = GucSetting::<i32>::new(2);
pub static SHARD_TIMEOUT: GucSetting<i32> = GucSetting::<i32>::new(60_000);
pub static KEEP_SHARD_CONNECTIONS: GucSetting<bool> = GucSetting::<bool>::new(false);
pub static SOURCE_LOCK_TIMEOUT: GucSetting<i32> = GucSetting::<i32>::new(5000);
pub static WARN_OF_PUBLICATIONS: GucSetting<bool> = GucSetting::<bool>::new(true);
pub static READ_BY_QUERY: GucSetting<bool> = GucSetting::<bool>::new(false);
static TEXT_RULES: GucSetting<i32> = GucSetting::<i32>::new(2);
static STANDARD_MODEL_FILE: GucSetting<Option<CString>> = GucSetting::<Option<CString>>::new(None);
static BRIDGES_FILE: GucSetting<Option<CString>> = GucSetting::<Option<CString>>::new(None);
static PLACEHOLDERS: GucSetting<Option<CString>> =
    GucSetting::<Option<CString>>::new(Some(koios_analyser::Placeholders::USUAL));
static MEMORY_CEILING: GucSetting<i32> = GucSetting::<i32>::new(0);
static SIMULATE_GPU: GucSetting<bool> = GucSetting::<bool>::new(false);
static SCAN: GucSetting<Scan> = GucSetting::<Scan>::new(Scan::Codes);
static MAX_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(1 << 20);
static MAX_BUILD_MEMORY: GucSetting<i32> = GucSetting::<i32>::new(4 << 20);

/// The settings that only a superuser may change.
const LIMITS: [&CStr; 3] = [c"koios.memory_ceiling", c"koios.max_gpu_backends", c"koios.read_by_query"];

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

/// A setting that is a number from `least` up.
struct Number {
    name: &'static CStr,
    description: &'static CStr,
    value: &'static GucSetting<i32>,
    least: i32,
    unit: GucFlags,
    context: GucContext,
}

/// A setting that is on or off.
struct Switch {
    name: &'static CStr,
    description: &'static CStr,
    value: &'static GucSetting<bool>,
    context: GucContext,
}

pub fn define() {
    for Number { name, description, value, least, unit, context } in numbers() {
        GucRegistry::define_int_guc(name, description, c"", value, least, i32::MAX, context, unit);
    }
    for Switch { name, description, value, context } in switches() {
        GucRegistry::define_bool_guc(name, description, c"", value, context, GucFlags::empty());
    }
    let description = c"The back end that scans vectors.";
    GucRegistry::define_enum_guc(c"koios.scan", description, c"", &SCAN, Userset, GucFlags::empty());
    let description = c"The version of the text rules for new models, and for built-in models.";
    GucRegistry::define_int_guc(c"koios.text_rules", description, c"", &TEXT_RULES, 1, 2, Userset, GucFlags::empty());
    let description = c"The file of the model standard, if it is not the installed one.";
    let name = c"koios.standard_model_file";
    GucRegistry::define_string_guc(name, description, c"", &STANDARD_MODEL_FILE, Suset, GucFlags::empty());
    let description = c"The file of the built-in bridges, if it is not the installed one.";
    GucRegistry::define_string_guc(c"koios.bridges_file", description, c"", &BRIDGES_FILE, Suset, GucFlags::empty());
    let description = c"The values that koios.link takes for NULL, with commas between them.";
    GucRegistry::define_string_guc(c"koios.placeholders", description, c"", &PLACEHOLDERS, Userset, GucFlags::empty());
}

fn numbers() -> Vec<Number> {
    vec![
        Number {
            name: c"koios.max_memory",
            description: c"Memory for one search or join, in each process.",
            value: &MAX_MEMORY,
            least: 64,
            unit: GucFlags::UNIT_KB,
            context: Userset,
        },
        Number {
            name: c"koios.max_build_memory",
            description: c"Memory for one load or index build.",
            value: &MAX_BUILD_MEMORY,
            least: 64,
            unit: GucFlags::UNIT_KB,
            context: Userset,
        },
        Number {
            name: c"koios.memory_ceiling",
            description: c"The most that koios.max_memory and koios.max_build_memory can allow; 0 is no ceiling.",
            value: &MEMORY_CEILING,
            least: 0,
            unit: GucFlags::UNIT_KB,
            context: Suset,
        },
        Number {
            name: c"koios.source_lock_timeout",
            description: c"How long to wait for a table of a followed schema before skipping it; 0 is no limit.",
            value: &SOURCE_LOCK_TIMEOUT,
            least: 0,
            unit: GucFlags::UNIT_MS,
            context: Userset,
        },
        Number {
            name: c"koios.max_parallel_workers",
            description: c"Parallel workers for one call.",
            value: &MAX_PARALLEL_WORKERS,
            least: 0,
            unit: GucFlags::empty(),
            context: Userset,
        },
        Number {
            name: c"koios.min_parallel_work",
            description: c"Workers start when this much work remains; 0 forces them.",
            value: &MIN_PARALLEL_WORK,
            least: 0,
            unit: GucFlags::UNIT_MS,
            context: Userset,
        },
        Number {
            name: c"koios.max_neighbor_values",
            description: c"Neighbor lists are left out above this many distinct values.",
            value: &MAX_NEIGHBOR_VALUES,
            least: 0,
            unit: GucFlags::empty(),
            context: Userset,
        },
        Number {
            name: c"koios.max_segment_values",
            description: c"A segment of an index ends at about this many distinct values.",
            value: &MAX_SEGMENT_VALUES,
            least: 16,
            unit: GucFlags::empty(),
            context: Userset,
        },
        Number {
            name: c"koios.max_pending_values",
            description: c"A change is indexed at once if the index then lacks more values than this.",
            value: &MAX_PENDING_VALUES,
            least: 0,
            unit: GucFlags::empty(),
            context: Userset,
        },
        Number {
            name: c"koios.probes",
            description: c"Lists that an approximate index visits for every 131,072 values.",
            value: &PROBES,
            least: 1,
            unit: GucFlags::empty(),
            context: Userset,
        },
        Number {
            name: c"koios.max_gpu_backends",
            description: c"Processes that may use the GPU at once.",
            value: &MAX_GPU_BACKENDS,
            least: 0,
            unit: GucFlags::empty(),
            context: Suset,
        },
        Number {
            name: c"koios.shard_timeout",
            description: c"How long to wait for shards; 0 is no limit.",
            value: &SHARD_TIMEOUT,
            least: 0,
            unit: GucFlags::UNIT_MS,
            context: Userset,
        },
    ]
}

fn switches() -> Vec<Switch> {
    vec![
        Switch {
            name: c"koios.exhaustive",
            description: c"Matches every candidate with the baseline algorithm, to check a result.",
            value: &EXHAUSTIVE,
            context: Userset,
        },
        Switch {
            name: c"koios.keep_shard_connections",
            description: c"Keeps connections to shards open between searches.",
            value: &KEEP_SHARD_CONNECTIONS,
            context: Userset,
        },
        Switch {
            name: c"koios.warn_of_publications",
            description: c"Warns of a write that a publication will send to subscribers.",
            value: &WARN_OF_PUBLICATIONS,
            context: Userset,
        },
        Switch {
            name: c"koios.read_by_query",
            description: c"Reads every table through a query, which other extensions can see and change.",
            value: &READ_BY_QUERY,
            context: Suset,
        },
        Switch {
            name: c"koios.simulate_gpu",
            description: c"Runs the GPU's code paths on a CPU index, for testing.",
            value: &SIMULATE_GPU,
            context: Suset,
        },
    ]
}

pub fn text_rules() -> TextRules {
    TextRules::from_number(TEXT_RULES.get()).unwrap_or(TextRules::V2)
}

pub fn standard_model_file() -> Option<PathBuf> {
    path_in(&STANDARD_MODEL_FILE)
}

pub fn bridges_file() -> Option<PathBuf> {
    path_in(&BRIDGES_FILE)
}

fn path_in(setting: &GucSetting<Option<CString>>) -> Option<PathBuf> {
    setting.get().filter(|path| !path.is_empty()).map(|path| OsStr::from_bytes(path.to_bytes()).into())
}

pub fn placeholders() -> String {
    crate::pg::text::decode(PLACEHOLDERS.get().unwrap_or_default().to_bytes()).into_owned()
}

pub fn algorithm() -> Algorithm {
    if EXHAUSTIVE.get() { Algorithm::Exhaustive } else { Algorithm::Pruned }
}

pub fn backend() -> Backend {
    match SCAN.get() {
        Scan::Codes => Backend::Codes,
        Scan::Avx2 => Backend::Avx2,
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

/// The room in each of a backend's caches of sets: a quarter of what one call may take.
pub fn cache_bytes() -> usize {
    let limits = [MAX_MEMORY.get(), MEMORY_CEILING.get()];
    let kilobytes = limits.into_iter().filter(|&limit| limit > 0).min().unwrap_or(0) as usize;
    (kilobytes << 10) / 4
}

pub fn build_meter() -> Meter {
    meter_within_ceiling(MAX_BUILD_MEMORY.get(), "koios.max_build_memory")
}

/// The room for collecting sets: a small part of either limit, since more would hardly make it faster.
pub fn workspace() -> Workspace {
    let limits = [MAX_MEMORY.get(), MAX_BUILD_MEMORY.get(), MEMORY_CEILING.get()];
    let kilobytes = limits.into_iter().filter(|&limit| limit > 0).min().unwrap_or(0) as usize;
    Workspace { budget: (kilobytes << 10).div_ceil(4).clamp(1 << 20, 256 << 20), open_file: temp_file::open }
}

fn meter_within_ceiling(kilobytes: i32, setting: &'static str) -> Meter {
    let ceiling = MEMORY_CEILING.get();
    if ceiling > 0 && ceiling < kilobytes {
        return Meter::new((ceiling as usize) << 10, "koios.memory_ceiling");
    }
    Meter::new((kilobytes as usize) << 10, setting)
}
