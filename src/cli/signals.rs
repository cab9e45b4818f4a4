//! Ctrl-C and the time limit, for the whole process.
//!
//! The machine looks at the flag and the clock itself, and stops in good order. A process that is
//! compiling, or blocked on input or output, does not; it is ended after a moment's grace.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use super::output::{report, status, with_flag};
use crate::error::{Error, ErrorKind};

const GRACE: Duration = Duration::from_millis(300);
/// For a run that has a report to make, and may be in the middle of counting a large heap.
const LONG_GRACE: Duration = Duration::from_secs(10);

static HAS_LONG_GRACE: AtomicBool = AtomicBool::new(false);

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn flag() -> Arc<AtomicBool> {
    Arc::clone(&INTERRUPTED)
}

pub fn is_raised() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

pub fn lower_flag() {
    INTERRUPTED.store(false, Ordering::Relaxed);
}

/// For a command that ends at Ctrl-C, or once `timeout` has passed.
pub fn watch(timeout: Option<Duration>) {
    on_interrupt(|| exit_after(Duration::ZERO, &Error::interrupted()));
    if let Some(timeout) = timeout {
        // Without this thread the machine still keeps the limit, so a failure is no error.
        let _ =
            thread::Builder::new().spawn(move || exit_after(timeout, &Error::timed_out(timeout)));
    }
}

pub fn lengthen_grace() {
    HAS_LONG_GRACE.store(true, Ordering::Relaxed);
}

/// For a command that only wants the flag raised, and decides for itself what to do.
pub fn raise_flag_only() {
    on_interrupt(|| {});
}

/// Reports the error that ends a command, and returns its status.
pub fn give_up(error: &Error) -> u8 {
    report(error, with_flag);
    if error.kind() == ErrorKind::Interrupted {
        die_of_interrupt();
    }
    status(error)
}

/// Ends the process by the signal itself, which is what makes a shell stop its loop or script.
fn die_of_interrupt() {
    // If this returns, the exit status says the same.
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
}

fn on_interrupt(then: fn()) {
    // This fails if the signal is ignored, as in a background job, and so it stays. Otherwise Ctrl-C
    // ends the process even without a handler. So a failure is no error.
    let _ = ctrlc::try_set_handler(move || {
        INTERRUPTED.store(true, Ordering::Relaxed);
        then();
    });
}

fn exit_after(wait: Duration, error: &Error) {
    thread::sleep(wait.saturating_add(GRACE));
    if HAS_LONG_GRACE.load(Ordering::Relaxed) {
        thread::sleep(LONG_GRACE);
    }
    std::process::exit(give_up(error).into());
}
