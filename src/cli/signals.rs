//! Ctrl-C and the time limit, for the whole process.
//!
//! Both are in the [`budget`], which the machine and the compiler check as they go. A process that is blocked
//! on input or output checks nothing, so a thread here ends it after a moment's grace.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use super::args::ProcessLimits;
use super::output::{report, status, with_flag};
use super::{allocator, stdout};
use crate::budget;
use crate::error::{Error, ErrorKind};

const GRACE: Duration = Duration::from_millis(300);

/// Whether the command sees to these itself.
static HANDLES_LIMITS: AtomicBool = AtomicBool::new(false);
static HANDLES_INTERRUPT: AtomicBool = AtomicBool::new(false);

/// Every command starts with this, before it reads anything.
pub fn impose(limits: &ProcessLimits) {
    budget::set(limits.max_memory, limits.timeout);
    // If the signal is ignored, as in a background job, that is another error, and it stays ignored.
    if let Err(ctrlc::Error::System(_)) = ctrlc::try_set_handler(|| {
        budget::set_interrupted(true);
        exit_after(Duration::ZERO, &HANDLES_INTERRUPT);
    }) {
        restore_default();
    }
    if let Some(timeout) = limits.timeout {
        // Without this thread the checks still keep the limit, so a failure is no error.
        let _ = thread::Builder::new().spawn(move || exit_after(timeout, &HANDLES_LIMITS));
    }
}

/// From here on no limit ends the process from outside, so that the command can save its work or go on.
pub fn outlive_limits() {
    HANDLES_LIMITS.store(true, Ordering::Relaxed);
    allocator::leave_limit_to_checks();
    stdout::stop_blocking();
}

/// The same for the limits and for Ctrl-C.
pub fn outlive_all() {
    outlive_limits();
    HANDLES_INTERRUPT.store(true, Ordering::Relaxed);
}

/// Reports the error that ends a command, and returns its status.
pub fn give_up(error: Error) -> u8 {
    let error = &budget::blame(error);
    report(error, with_flag);
    // Dying of the signal itself is what makes a shell stop its loop or script.
    #[cfg(unix)]
    if error.kind() == ErrorKind::Interrupted && can_die_of_signal() {
        // If this returns, the exit status says the same.
        let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    }
    status(error)
}

/// The system drops a signal that process 1, the first of a container, has no handler for.
#[cfg(unix)]
fn can_die_of_signal() -> bool {
    std::process::id() != 1
}

/// `ctrlc` installs its handler before it starts the thread that the handler wakes, and leaves the
/// handler in place if there can be no thread.
fn restore_default() {
    #[cfg(unix)]
    {
        use signal_hook::{consts::SIGINT, flag};
        let always = std::sync::Arc::new(AtomicBool::new(true));
        // There is nothing else to try.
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
