//! Tries something in a child process, where an `abort` or a hang does no harm.
#![allow(unsafe_code)]

use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{self, SigHandler, SigSet, Signal};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::{ForkResult, Pid, fork};

const POLL: Duration = Duration::from_millis(5);

/// The exit code of a child that aborted or panicked.
const CRASHED: u8 = 255;

/// How a trial ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Returned(u8),
    Crashed,
    TimedOut,
}

/// Runs `trial` in a copy of this process. It must return less than 255, and take no lock of ours.
pub(crate) fn in_child(trial: fn() -> u8, limit: Duration) -> nix::Result<Outcome> {
    // SAFETY: the child has only this thread, and leaves by `_exit`. The C library keeps `malloc` usable.
    match unsafe { fork() }? {
        ForkResult::Child => be_child(trial),
        ForkResult::Parent { child } => wait_for(child, limit),
    }
}

/// Neither the parent's signal handlers nor its exit handlers may run here: they would act in its name.
fn be_child(trial: fn() -> u8) -> ! {
    extern "C" fn leave_without_core_file(_: libc::c_int) {
        leave(CRASHED);
    }
    extern "C" fn leave_before_exit_handlers() {
        leave(CRASHED);
    }
    // SAFETY: both handlers only call `_exit`.
    let is_cut_off = unsafe {
        SigSet::all().thread_block().is_ok()
            && signal::signal(Signal::SIGABRT, SigHandler::Handler(leave_without_core_file)).is_ok()
            && libc::atexit(leave_before_exit_handlers) == 0
    };
    leave(if is_cut_off { catch_unwind(trial).unwrap_or(CRASHED) } else { CRASHED })
}

fn leave(code: u8) -> ! {
    // SAFETY: ends the process, and runs nothing on the way.
    unsafe { libc::_exit(code.into()) }
}

fn wait_for(child: Pid, limit: Duration) -> nix::Result<Outcome> {
    let start = Instant::now();
    while start.elapsed() < limit {
        match waitpid(child, Some(WaitPidFlag::WNOHANG))? {
            WaitStatus::StillAlive => std::thread::sleep(POLL),
            WaitStatus::Exited(_, code) if code != CRASHED.into() => return Ok(Outcome::Returned(code as u8)),
            _ => return Ok(Outcome::Crashed),
        }
    }
    signal::kill(child, Signal::SIGKILL)?;
    while waitpid(child, None) == Err(Errno::EINTR) {}
    Ok(Outcome::TimedOut)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_a_trial_does_its_parent_lives_to_tell() {
        let long = Duration::from_secs(60);
        assert_eq!(in_child(|| 7, long), Ok(Outcome::Returned(7)));
        assert_eq!(in_child(|| std::process::abort(), long), Ok(Outcome::Crashed));
        assert_eq!(in_child(|| std::process::exit(0), long), Ok(Outcome::Crashed));
        let hang = || loop {
            std::thread::sleep(POLL);
        };
        assert_eq!(in_child(hang, 4 * POLL), Ok(Outcome::TimedOut));
    }
}
