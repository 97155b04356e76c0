//! Atomic replacement of files, and checks of output paths.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use super::privacy::{self, unless_unsupported};
use super::stream::{destination, folder, is_stream, open_stream, same_file, standard};
use super::unfinished;
use crate::error::{Error, Result};

const BUFFER_BYTES: usize = 1 << 16;

/// Refuses, before any work is done, outputs that cannot be written or that would replace an
/// input or each other under any of their names.
pub(crate) fn check_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    for (k, &output) in outputs.iter().enumerate() {
        let refuse =
            |cause: String, remedy: &str| Err(Error::input(cause).in_file(output).remedy(remedy));
        let is_same = |other: &&&Path| same_file(output, other);
        // A terminal or a pipe may be both read and written; a redirected file may not.
        let is_file = fs::metadata(standard(output, "/dev/stdout")).is_ok_and(|it| it.is_file());
        if let Some(input) = inputs.iter().find(is_same).filter(|_| is_file || !is_stream(output)) {
            let cause = format!("writing it would overwrite the input {}", input.display());
            return refuse(cause, "choose another name for the output");
        }
        if is_stream(output) {
            continue;
        }
        if outputs[..k].iter().any(|other| !is_stream(other) && is_same(&other)) {
            return refuse("two outputs would be written to it".into(), "give each its own name");
        }
        let path = destination(output);
        if path.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator) {
            return refuse("this is a folder".into(), "name a file in it");
        }
        if path.file_name().is_none() {
            return refuse("the output has no file name".into(), "give it one");
        }
        if !folder(&path).is_dir() {
            let cause = format!("the folder {} does not exist", folder(&path).display());
            return refuse(cause, "create it first");
        }
        let replaceable = match fs::metadata(&path) {
            Ok(file) if file.permissions().readonly() => Err(io::Error::other("it is read-only")),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => temporary_beside(&path, true).map(drop),
        };
        if let Err(error) = replaceable {
            return refuse(
                format!("cannot be written: {}", cause_of(&error)),
                "choose another path",
            );
        }
    }
    Ok(())
}

/// Writes under a temporary name in the same folder, then renames. Whatever goes wrong, `path`
/// is either as it was or complete. Descriptors, devices and pipes are written directly.
pub(crate) fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    match open_stream(path) {
        Some(stream) => stream
            .and_then(|stream| fill(&stream, |out| write(out)))
            .map_err(|error| unwritable(path, error)),
        None => unfinished::divert(path, |path| replace(path, |out| write(out))),
    }
}

pub(super) trait WriteSeek: Write + Seek {}

impl<T: Write + Seek> WriteSeek for T {}

/// As [`write_atomically`], for a format that goes back over its bytes. A stream cannot, so it
/// gets them from memory.
pub(super) fn write_seekable(
    path: &Path,
    write: impl FnOnce(&mut dyn WriteSeek) -> io::Result<()>,
) -> Result<()> {
    if !is_stream(path) {
        return unfinished::divert(path, |path| replace(path, write));
    }
    write_atomically(path, |out| {
        let mut bytes = io::Cursor::new(Vec::new());
        write(&mut bytes)?;
        out.write_all(bytes.get_ref())
    })
}

fn fill(file: &File, write: impl FnOnce(&mut dyn WriteSeek) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
    write(&mut out)?;
    out.flush()
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn WriteSeek) -> io::Result<()>) -> Result<()> {
    let target = destination(path);
    let complete = || {
        let earlier = fs::metadata(&target).ok().filter(fs::Metadata::is_file);
        let temporary = temporary_beside(&target, earlier.is_some())?;
        earlier.iter().try_for_each(|earlier| inherit(temporary.as_file(), earlier, path))?;
        privacy::restrict(temporary.as_file())?;
        fill(temporary.as_file(), write)?;
        // After a power cut, a rename may have reached the disk before the data did.
        unless_unsupported(temporary.as_file().sync_data()).map(|()| temporary)
    };
    let temporary = complete().map_err(|error| unwritable(path, error))?;
    if let Err(mut failure) = temporary.persist(&target) {
        failure.file.disable_cleanup(true);
        let error = unwritable(path, failure.error);
        let kept = failure.file.path();
        return Err(match kept.exists() {
            true => error.remedy(format!("the finished file is kept as {}", kept.display())),
            false => error,
        });
    }
    // This makes the new name last. Not every system can open or sync a folder.
    let _ = File::open(folder(&target)).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Gives a still empty file the owner, the group and the mode of the one that it will replace.
#[cfg(unix)]
fn inherit(file: &File, earlier: &fs::Metadata, path: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    let (own, mut mode) = (file.metadata()?, earlier.mode());
    let keeps_owner = own.uid() == earlier.uid() || fchown(file, Some(earlier.uid()), None).is_ok();
    let keeps_group = own.gid() == earlier.gid() || fchown(file, None, Some(earlier.gid())).is_ok();
    if !keeps_group {
        // The new group gets no more than everybody had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    if !(keeps_owner && keeps_group) {
        let lost = if keeps_owner { "group" } else { "owner" };
        tracing::warn!("{}: the system does not let the new file keep its {lost}", path.display());
    }
    let mode = privacy::restricted(mode, Some(file.metadata()?.gid()));
    unless_unsupported(file.set_permissions(fs::Permissions::from_mode(mode)))
}

#[cfg(not(unix))]
fn inherit(file: &File, earlier: &fs::Metadata, _: &Path) -> io::Result<()> {
    file.set_permissions(earlier.permissions())
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => error.into(),
        _ => Error::system(format!("cannot be written: {}", cause_of(&error))).in_file(path),
    }
}

/// The cause of an error, without the temporary name that `tempfile` appends.
fn cause_of(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" at path ").next().unwrap_or_default().to_owned()
}

/// Only its owner may read a `private` one. As for any new file, the umask decides for others.
fn temporary_beside(path: &Path, private: bool) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    if !private {
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(privacy::restricted(
            0o666, None,
        )));
    }
    builder.prefix(".asyopt-").suffix(".tmp").tempfile_in(folder(path))
}
