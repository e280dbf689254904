//! The processes of our own clusters.

use std::fs;
use std::os::unix::process::CommandExt;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

/// The first number in a line of the process's status.
fn status(pid: i32, field: &str) -> u64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// A line of the process's status, such as `RssAnon`, in megabytes.
pub fn megabytes(pid: i32, field: &str) -> f64 {
    status(pid, field) as f64 / 1024.0
}

/// How many threads the process has.
pub fn threads(pid: i32) -> usize {
    fs::read_dir(format!("/proc/{pid}/task")).unwrap().count()
}

/// The processor time that the threads beside the main one have used so far, in clock ticks.
pub fn ticks_of_other_threads(pid: i32) -> u64 {
    let mut ticks = 0;
    for thread in fs::read_dir(format!("/proc/{pid}/task")).unwrap() {
        let folder = thread.unwrap().path();
        if folder.ends_with(pid.to_string()) {
            continue;
        }
        // The thread may have ended since it was listed.
        let Ok(stat) = fs::read_to_string(folder.join("stat")) else { continue };
        let after_name: Vec<&str> = stat.rsplit_once(')').unwrap().1.split_whitespace().collect();
        let user_ticks: u64 = after_name[11].parse().unwrap();
        let system_ticks: u64 = after_name[12].parse().unwrap();
        ticks += user_ticks + system_ticks;
    }
    ticks
}

/// Lets the process allocate only this much more than it has.
pub fn limit_growth(pid: i32, kilobytes: u64) {
    let bytes = (status(pid, "VmData") + kilobytes) << 10;
    set_data_limit(pid, &bytes.to_string());
}

/// Undoes [`limit_growth`].
pub fn lift_limit(pid: i32) {
    set_data_limit(pid, "unlimited");
}

/// As the process's own user, since root in a container may lack the right.
fn set_data_limit(pid: i32, soft_limit: &str) {
    let mut prlimit = Command::new("prlimit");
    prlimit.uid(status(pid, "Uid") as u32).gid(status(pid, "Gid") as u32);
    prlimit.arg(format!("--pid={pid}")).arg(format!("--data={soft_limit}:"));
    assert!(prlimit.status().unwrap().success());
}

/// Sends a signal, such as `SIGKILL`; false if the process is gone.
pub fn signal(pid: i32, name: &str) -> bool {
    kill(Pid::from_raw(pid), name.parse::<Signal>().unwrap()).is_ok()
}
