//! The signals that ask the process to stop: Ctrl-C, SIGTERM and SIGHUP.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Whether any of the signals has come since [`catch_interrupts`].
pub(crate) fn interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

#[cfg(feature = "cli")]
pub(crate) use handlers::{catch_interrupts, pass_on_ctrl_c};

#[cfg(feature = "cli")]
mod handlers {
    use std::io::{IsTerminal, stderr, stdin, stdout};
    use std::sync::atomic::Ordering::Relaxed;
    use std::sync::atomic::{AtomicBool, AtomicU64};
    use std::time::Instant;

    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::low_level;

    use super::INTERRUPTED;

    /// SIGINTs this close together are one request: `timeout` and job launchers signal a process
    /// and then its whole group, which takes far less than a second key press.
    const REPEAT_MILLISECONDS: u64 = 200;

    /// What a shell reports for a process that SIGINT ended.
    const EXIT_CODE: i32 = 128 + SIGINT;

    const NEVER: u64 = u64::MAX;

    /// When the first SIGINT came, in milliseconds after the handlers were installed.
    static FIRST_CTRL_C: AtomicU64 = AtomicU64::new(NEVER);
    static AT_TERMINAL: AtomicBool = AtomicBool::new(false);

    /// From now on the signals only make [`super::interrupted`] true, but for a second Ctrl-C,
    /// which ends the process at once.
    pub(crate) fn catch_interrupts() -> std::io::Result<()> {
        static INSTALLED: AtomicBool = AtomicBool::new(false);
        if INSTALLED.swap(true, Relaxed) {
            return Ok(());
        }
        let at_terminal = stdin().is_terminal() || stdout().is_terminal() || stderr().is_terminal();
        AT_TERMINAL.store(at_terminal, Relaxed);
        let installed = Instant::now();
        let on_ctrl_c = move || {
            let now = installed.elapsed().as_millis() as u64;
            let first = FIRST_CTRL_C.fetch_min(now, Relaxed);
            INTERRUPTED.store(true, Relaxed);
            if now.saturating_sub(first) >= REPEAT_MILLISECONDS {
                pass_on_ctrl_c();
                low_level::exit(EXIT_CODE);
            }
        };
        let on_stop = || INTERRUPTED.store(true, Relaxed);
        // SAFETY: the handlers use only atomics, the monotonic clock, `raise` and `_exit`, which
        // are all async-signal-safe.
        unsafe {
            if !is_ignored(SIGINT) {
                low_level::register(SIGINT, on_ctrl_c)?;
            }
            #[cfg(windows)]
            low_level::register(signal_hook::consts::SIGBREAK, on_stop)?;
            low_level::register(SIGTERM, on_stop)?;
            #[cfg(unix)]
            {
                if !is_ignored(libc::SIGHUP) {
                    low_level::register(libc::SIGHUP, on_stop)?;
                }
                // Past a file size limit, a write then fails instead of ending the process.
                low_level::register(libc::SIGXFSZ, || ())?;
            }
        }
        Ok(())
    }

    /// After Ctrl-C at a terminal, ends the process by SIGINT. A shell leaves a loop or a script
    /// only if its child dies of the signal, and takes an exit code to mean that it was handled.
    pub(crate) fn pass_on_ctrl_c() {
        if cfg!(unix) && AT_TERMINAL.load(Relaxed) && FIRST_CTRL_C.load(Relaxed) != NEVER {
            let _ = low_level::emulate_default_handler(SIGINT);
        }
    }

    /// Whether the parent had this signal ignored, as `nohup` and a script's `&` do.
    #[cfg(unix)]
    fn is_ignored(signal: libc::c_int) -> bool {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only reads.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }

    #[cfg(not(unix))]
    fn is_ignored(_: libc::c_int) -> bool {
        false
    }
}
