//! Enforces Ctrl-C and the time limit for the whole process.
//!
//! Both are recorded in the [`budget`], which the machine and the compiler check as they work. A process that
//! is blocked on input or output makes no checks, so a watchdog thread ends the process if it has not stopped
//! by itself after a short grace period.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use super::args::ProcessLimits;
use super::output::{report, status, with_flag};
use super::{allocator, stdout};
use crate::budget;
use crate::error::Error;

/// How long the watchdog thread waits, after Ctrl-C or the time limit, for the command to stop by itself.
const GRACE: Duration = Duration::from_millis(300);

/// Whether the command handles the time limit itself, so that the watchdog thread must not end the process.
static HANDLES_LIMITS: AtomicBool = AtomicBool::new(false);
/// Whether the command handles Ctrl-C itself, so that the watchdog thread must not end the process.
static HANDLES_INTERRUPT: AtomicBool = AtomicBool::new(false);

/// Sets the budget to `limits`, and installs the Ctrl-C handler and the watchdog thread. Every command calls
/// this before it reads anything.
pub fn impose(limits: &ProcessLimits) {
    budget::set(limits.max_memory, limits.timeout);
    // If SIGINT is being ignored, as in a background job, `try_set_handler` fails with an error other than
    // `System`, and the signal rightly stays ignored.
    if let Err(ctrlc::Error::System(_)) = ctrlc::try_set_handler(|| {
        budget::set_interrupted(true);
        exit_after(Duration::ZERO, &HANDLES_INTERRUPT);
    }) {
        restore_default();
    }
    if let Some(timeout) = limits.timeout {
        // If the watchdog thread cannot start, `budget::check` still enforces the time limit, so ignore the
        // failure.
        let _ = thread::Builder::new().spawn(move || exit_after(timeout, &HANDLES_LIMITS));
    }
}

/// Stops the watchdog thread and the allocator from ending the process at the time or memory limit. The
/// command gets an ordinary error instead, so that it can save its work or continue.
pub fn outlive_limits() {
    HANDLES_LIMITS.store(true, Ordering::Relaxed);
    allocator::leave_limit_to_checks();
    stdout::stop_blocking();
}

/// Like [`outlive_limits`], and Ctrl-C also gives the command an ordinary error instead of ending the
/// process.
pub fn outlive_all() {
    outlive_limits();
    HANDLES_INTERRUPT.store(true, Ordering::Relaxed);
}

/// Prints the error that ends a command, and returns the exit status for it.
pub fn give_up(error: Error) -> u8 {
    let error = &budget::blame(error);
    report(error, with_flag);
    // A shell stops its loop or script only if the command was killed by SIGINT, and not if it merely exited.
    // So raise the signal again, with its default action.
    #[cfg(unix)]
    if error.kind() == crate::ErrorKind::Interrupted && can_die_of_signal() {
        // If the signal does not kill the process, the exit status 130 still reports the interruption.
        let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    }
    status(error)
}

/// Whether raising SIGINT with its default action kills this process. It does not kill process 1, the first
/// process of a container, because the system drops signals for which process 1 has no handler.
#[cfg(unix)]
fn can_die_of_signal() -> bool {
    std::process::id() != 1
}

/// Makes Ctrl-C end the process again, after `ctrlc` has failed to start its thread. `ctrlc` leaves its
/// signal handler installed in that case, and the handler only wakes that thread, so Ctrl-C would do nothing.
fn restore_default() {
    #[cfg(unix)]
    {
        use signal_hook::{consts::SIGINT, flag};
        let always = std::sync::Arc::new(AtomicBool::new(true));
        // There is no further fallback, so ignore a failure.
        let _ = if can_die_of_signal() {
            flag::register_conditional_default(SIGINT, always)
        } else {
            flag::register_conditional_shutdown(
                SIGINT,
                status(&Error::interrupted()).into(),
                always,
            )
        };
    }
}

/// The watchdog. Sleeps for `wait` plus `GRACE`, and then ends the process if a check of the budget fails.
/// Does nothing if `is_handled` is set.
fn exit_after(wait: Duration, is_handled: &AtomicBool) {
    if !is_handled.load(Ordering::Relaxed) {
        thread::sleep(wait.saturating_add(GRACE));
    }
    if !is_handled.load(Ordering::Relaxed)
        && let Err(error) = budget::check()
    {
        std::process::exit(give_up(error).into());
    }
}
