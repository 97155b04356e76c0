//! What an unfinished run writes goes beside an earlier answer, and not over it.
//!
//! A solution file does not say how its run ended. So one from an unfinished run gets a hidden
//! marker beside it, and any other file is taken to be worth keeping.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::stream::same_file;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Unfinished>>> = const { RefCell::new(None) };
}

/// The writes of one run before it has converged.
#[derive(Debug, Default)]
pub(crate) struct Unfinished {
    /// The file that the run resumes from, and so may replace.
    start: Option<PathBuf>,
    /// Each file that was spared, and the one written in its place.
    diverted: Mutex<Vec<(PathBuf, PathBuf)>>,
}

impl Unfinished {
    pub(crate) fn new(start: Option<&Path>) -> Arc<Self> {
        Arc::new(Self { start: start.map(Path::to_owned), ..Self::default() })
    }

    /// Runs `write`, whose files on this thread count as unfinished.
    pub(crate) fn writing<R>(self: &Arc<Self>, write: impl FnOnce() -> R) -> R {
        let outer = CURRENT.replace(Some(self.clone()));
        let written = write();
        CURRENT.set(outer);
        written
    }

    pub(crate) fn take_diverted(&self) -> Vec<(PathBuf, PathBuf)> {
        std::mem::take(&mut self.diverted.lock())
    }
}

/// Calls `write` with `path`, or with the name beside it, and keeps the marker true.
pub(super) fn divert<E>(path: &Path, write: impl FnOnce(&Path) -> Result<(), E>) -> Result<(), E> {
    let is_start = |run: &Unfinished| run.start.as_ref().is_some_and(|it| same_file(path, it));
    let run = CURRENT.with_borrow(Clone::clone).filter(|run| !is_start(run));
    let marker = path.with_file_name(name_of([
        ".".as_ref(),
        path.file_name().unwrap_or_default(),
        ".unfinished".as_ref(),
    ]));
    let is_worth_keeping =
        || identity(path).is_some_and(|own| fs::read_to_string(&marker).ok() != Some(own));
    // A marker that cannot be written or removed only makes a later run more careful.
    match run {
        Some(run) if is_worth_keeping() => {
            let extension = name_of([
                "unfinished".as_ref(),
                if path.extension().is_some() { "." } else { "" }.as_ref(),
                path.extension().unwrap_or_default(),
            ]);
            let pair = (path.to_owned(), path.with_extension(extension));
            write(&pair.1)?;
            let mut diverted = run.diverted.lock();
            if !diverted.contains(&pair) {
                diverted.push(pair);
            }
        }
        Some(_) => {
            write(path)?;
            let _ = fs::write(marker, identity(path).unwrap_or_default());
        }
        None => {
            write(path)?;
            let _ = fs::remove_file(marker);
        }
    }
    Ok(())
}

fn name_of(parts: [&std::ffi::OsStr; 3]) -> OsString {
    parts.into_iter().collect()
}

/// What tells a file from a later one of its name. `None` if it is absent or empty.
fn identity(path: &Path) -> Option<String> {
    let file = path.metadata().ok().filter(|file| file.len() > 0)?;
    let changed =
        file.modified().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    Some(format!("{} bytes at {} ns\n", file.len(), changed.unwrap_or_default().as_nanos()))
}
