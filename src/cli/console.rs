//! Results to stdout and everything else to stderr, with no panic when either is closed.

use std::fmt::{self, Display};
use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

use indicatif::ProgressBar;
use parking_lot::Mutex;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

use crate::error::{Error, Result};
use crate::io;

const WARNING: &str = "warning: ";

static MUTED: OnceLock<()> = OnceLock::new();
static DIVERTED: OnceLock<()> = OnceLock::new();
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// The bar on the screen. It is hidden while a warning is printed.
pub(super) static ACTIVE_BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Runs `write` with the progress bar hidden.
pub(super) fn suspend<R>(write: impl FnOnce() -> R) -> R {
    let shown = ACTIVE_BAR.lock().clone();
    match shown {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

/// Silences this process. Of the ranks of a cluster, only rank 0 prints.
pub(super) fn mute() {
    MUTED.get_or_init(|| ());
}

pub(super) fn is_muted() -> bool {
    MUTED.get().is_some()
}

fn is_dash(path: &&Path) -> bool {
    path.as_os_str() == "-"
}

/// Refuses outputs that would run into each other on stdout.
pub(super) fn require_one_on_stdout(outputs: &[&Path]) -> Result<()> {
    if outputs.iter().any(is_dash) && outputs.iter().filter(|it| io::is_stdout(it)).count() > 1 {
        let error = Error::input("two outputs would be written to standard output");
        return Err(error.remedy("give one of them a file"));
    }
    Ok(())
}

/// Leaves stdout to whichever of `outputs` names it: [`print()`] then writes to stderr. Records
/// stay on stdout beside an output that names it as a device, such as `/dev/stdout`.
pub(super) fn yield_stdout(outputs: &[&Path], json: bool) {
    if outputs.iter().any(|path| is_dash(path) || !json && io::is_stdout(path)) {
        DIVERTED.get_or_init(|| ());
    }
}

/// Writes `text` and a line end to stdout, at once.
pub(super) fn print(text: impl Display) -> Result<()> {
    if is_muted() {
        return Ok(());
    }
    let (mut stream, name): (Box<dyn Write>, _) = match DIVERTED.get() {
        Some(()) => (Box::new(std::io::stderr().lock()), "standard error"),
        None => (Box::new(std::io::stdout().lock()), "standard output"),
    };
    let written = stream.write_all(format!("{text}\n").as_bytes()).and_then(|()| stream.flush());
    written.map_err(|error| Error::from(error).in_file(name))
}

/// Writes one line of JSON to stdout.
pub(super) fn print_record(record: &impl serde::Serialize) -> Result<()> {
    print(serde_json::to_string(record).map_err(std::io::Error::from)?)
}

pub(super) fn print_error(error: &Error) {
    if !error.is_closed_pipe() {
        tracing::error!("{error}");
    }
}

/// Shows `tracing` events up to `level` on stderr. Warnings are kept even if they are not shown.
pub(super) fn start_diagnostics(level: Level) {
    let shows_warnings = level >= Level::WARN;
    let builder = tracing_subscriber::fmt().with_max_level(level.max(Level::WARN)).with_ansi(false);
    builder.with_writer(move || Stderr { shows_warnings }).event_format(PrefixFormat).init();
}

/// Every distinct warning so far, in order.
pub(super) fn warnings() -> Vec<String> {
    WARNINGS.lock().clone()
}

/// Keeps a warning, unless it was given before, as by each solve of a sweep.
fn keep_if_new(warning: &str) -> bool {
    let mut warnings = WARNINGS.lock();
    let is_new = !warnings.iter().any(|earlier| earlier == warning);
    warnings.extend(is_new.then(|| warning.to_owned()));
    is_new
}

/// Writes to stderr with the progress bar hidden. Write errors are ignored.
struct Stderr {
    shows_warnings: bool,
}

impl Write for Stderr {
    /// `bytes` is one whole event.
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let is_shown = match String::from_utf8_lossy(bytes).strip_prefix(WARNING) {
            Some(warning) => keep_if_new(warning.trim_end()) && self.shows_warnings,
            None => true,
        };
        if is_shown && !is_muted() {
            let _ = suspend(|| std::io::stderr().write_all(bytes));
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// `warning: text`, as a compiler writes it.
struct PrefixFormat;

impl<S, N> FormatEvent<S, N> for PrefixFormat
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => write!(line, "error: ")?,
            Level::WARN => line.write_str(WARNING)?,
            Level::INFO => write!(line, "note: ")?,
            _ => write!(line, "{}: ", event.metadata().target())?,
        }
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}
