//! The processes of our own clusters.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

/// A line of the process's status, such as `RssAnon`, in megabytes.
pub fn megabytes(pid: i32, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')).unwrap();
    line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() / 1024.0
}

/// How many threads the process has.
pub fn threads(pid: i32) -> usize {
    std::fs::read_dir(format!("/proc/{pid}/task")).unwrap().count()
}

/// Sends a signal, such as `SIGKILL`; false if the process is gone.
pub fn signal(pid: i32, name: &str) -> bool {
    kill(Pid::from_raw(pid), name.parse::<Signal>().unwrap()).is_ok()
}
