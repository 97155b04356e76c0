//! Outputs that are written in place: standard output, other descriptors, pipes and devices.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Symbolic links followed from one to the next before giving up, as Linux does.
const MAX_LINKS: usize = 40;

const STDOUT: i32 = 1;
const STDERR: i32 = 2;

/// Whether writing to `path` is writing to standard output, under any of its names.
pub(crate) fn is_stdout(path: &Path) -> bool {
    descriptor(path) == Some(STDOUT)
}

/// Whether `path` cannot be renamed over, or must not be.
pub(crate) fn is_stream(path: &Path) -> bool {
    descriptor(path).is_some() || fs::metadata(path).is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// The stream at `path`, to be written where it now stands. `None` for an ordinary file.
pub(super) fn open_stream(path: &Path) -> Option<io::Result<File>> {
    is_stream(path).then(|| match descriptor(path) {
        Some(STDOUT) => io::stdout().flush().and_then(|()| duplicate(io::stdout())),
        Some(STDERR) => duplicate(io::stderr()),
        _ => File::options().append(true).open(path),
    })
}

/// A duplicate shares its position with the original, which opening the file again would not.
#[cfg(unix)]
fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

#[cfg(windows)]
fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// The process's own descriptor that `path` leads to, or that is redirected to it.
fn descriptor(path: &Path) -> Option<i32> {
    let own = format!("/proc/{}/fd", std::process::id());
    let named = |path: PathBuf| match path.to_str()? {
        "-" | "/dev/stdout" => Some(STDOUT),
        "/dev/stderr" => Some(STDERR),
        _ => {
            let folders = ["/dev/fd", "/proc/self/fd", own.as_str()].map(Path::new);
            folders.contains(&path.parent()?).then(|| path.file_name()?.to_str()?.parse().ok())?
        }
    };
    links(path).find_map(named).or_else(|| redirected_to(path))
}

#[cfg(unix)]
fn redirected_to(path: &Path) -> Option<i32> {
    let file = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    let is_it = |stream: io::Result<File>| {
        stream.and_then(|it| it.metadata()).is_ok_and(|it| identity(&it) == identity(&file))
    };
    let stdout = is_it(duplicate(io::stdout())).then_some(STDOUT);
    stdout.or_else(|| is_it(duplicate(io::stderr())).then_some(STDERR))
}

#[cfg(not(unix))]
fn redirected_to(_: &Path) -> Option<i32> {
    None
}

#[cfg(unix)]
pub(super) fn identity(file: &fs::Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

/// `path`, and each path that its symbolic links lead to, even if nothing is there yet.
pub(super) fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |path: &PathBuf| Some(folder(path).join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(MAX_LINKS + 1)
}

pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where symbolic links lead, so that the link itself survives.
pub(super) fn destination(path: &Path) -> PathBuf {
    links(path).last().unwrap_or_default()
}

/// `path`, or the `device` that `-` stands for.
pub(super) fn standard<'a>(path: &'a Path, device: &'static str) -> &'a Path {
    if path == Path::new("-") { Path::new(device) } else { path }
}

pub(super) fn same_file(output: &Path, other: &Path) -> bool {
    let (a, b) = (standard(output, "/dev/stdout"), standard(other, "/dev/stdin"));
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (fs::metadata(a), fs::metadata(b)) {
        return identity(&a) == identity(&b);
    }
    let full_name = |path: &Path| {
        let path = destination(path);
        Some(folder(&path).canonicalize().ok()?.join(path.file_name()?))
    };
    full_name(a).is_some_and(|a| Some(a) == full_name(b))
}
