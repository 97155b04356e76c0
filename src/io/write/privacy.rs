//! Outputs are no more readable than the data that they were made from.

use std::fs::File;
use std::io;
use std::path::Path;

use parking_lot::Mutex;

use super::stream::open_stream;

/// The mode and the group of each input that not everybody may read.
static PRIVATE_INPUTS: Mutex<Vec<(u32, u32)>> = Mutex::new(Vec::new());

/// From now on, files are written so that whoever may not read all of `inputs` may not read them.
pub(crate) fn restrict_outputs(inputs: &[&Path]) {
    let files = |path: &&Path| match path.to_str() {
        Some("-") => vec!["/dev/stdin".into()],
        _ if path.is_dir() => {
            [crate::io::folder::parts(path).unwrap_or_default(), vec![path.into()]].concat()
        }
        _ if crate::io::bart::recognises(path) => crate::io::bart::files(path).into(),
        _ => vec![path.to_path_buf()],
    };
    // The mode of a pipe or a terminal says nothing about what comes through it.
    let found = inputs.iter().flat_map(files).filter_map(|path| path.metadata().ok());
    let stored = found.filter(|it| it.is_file() || it.is_dir());
    *PRIVATE_INPUTS.lock() = stored.map(|it| access(&it)).filter(|it| it.0 & 0o004 == 0).collect();
}

#[cfg(unix)]
fn access(file: &std::fs::Metadata) -> (u32, u32) {
    use std::os::unix::fs::MetadataExt;
    (file.mode(), file.gid())
}

#[cfg(not(unix))]
fn access(_: &std::fs::Metadata) -> (u32, u32) {
    (0o666, 0)
}

/// `mode`, less what a file of this `group` must not allow. `None` is the inputs' own group.
#[cfg(unix)]
pub(super) fn restricted(mode: u32, group: Option<u32>) -> u32 {
    PRIVATE_INPUTS.lock().iter().fold(mode, |mode, &(input_mode, input_group)| {
        let group_may_read = input_mode & 0o040 != 0 && group.is_none_or(|it| it == input_group);
        mode & if group_may_read { !0o007 } else { !0o077 }
    })
}

/// Narrows the mode of a file that is still empty.
pub(super) fn restrict(file: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        let (mode, group) = access(&file.metadata()?);
        let narrowed = restricted(mode, Some(group));
        if narrowed != mode {
            let permissions = std::os::unix::fs::PermissionsExt::from_mode(narrowed);
            return unless_unsupported(file.set_permissions(permissions));
        }
    }
    let _ = file;
    Ok(())
}

/// Passes over an operation that the file system does not have, as some network shares do not.
pub(super) fn unless_unsupported(outcome: io::Result<()>) -> io::Result<()> {
    let is_unsupported = |error: &io::Error| {
        // On macOS the first two have no kind of their own.
        let codes = [libc::ENOTSUP, libc::ENOTTY, libc::EOPNOTSUPP];
        matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
            || cfg!(unix) && error.raw_os_error().is_some_and(|code| codes.contains(&code))
    };
    outcome.or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

/// A file or stream that is written bit by bit, as a log is.
pub(crate) fn create_in_place(path: &Path) -> io::Result<File> {
    open_stream(path).unwrap_or_else(|| {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, restricted(0o666, None));
        let file = options.write(true).create(true).truncate(true).open(path)?;
        restrict(&file).map(|()| file)
    })
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_share_that_cannot_sync_is_no_failure_but_a_full_disk_is() {
        let outcome = |code| unless_unsupported(Err(io::Error::from_raw_os_error(code))).is_ok();
        let codes = [libc::ENOTSUP, libc::ENOTTY, libc::EINVAL, libc::ENOSPC, libc::EIO];
        assert_eq!(codes.map(outcome), [true, true, true, false, false]);
    }
}
