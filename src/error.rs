//! The one error type, and the exit code that each kind of failure earns.

use std::any::Any;
use std::fmt;
use std::path::Path;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a run gave no result. It displays as one message: file, line, cause and remedy.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    is_closed_pipe: bool,
    file: Option<String>,
    line: Option<u64>,
    cause: String,
    remedy: Option<String>,
}

/// What went wrong, for a program to match on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The data is empty, or two lengths that must agree do not.
    Shape,
    /// The data holds a NaN or an infinity, or numbers too large or too small to square.
    NotFinite,
    /// The target does not suit the loss: one class, say, or a negative count.
    Target,
    /// A setting is out of range, or does not go with another.
    Setting,
    /// Any other fault of the input.
    Input,
    /// The problem needs more memory than is available.
    Memory,
    /// Nothing that the caller caused, such as a full disk or a lack of threads.
    System,
}

impl Error {
    pub(crate) fn of(kind: ErrorKind, cause: impl Into<String>) -> Self {
        let (cause, is_closed_pipe) = (cause.into(), false);
        Self(Box::new(Details {
            kind,
            is_closed_pipe,
            file: None,
            line: None,
            cause,
            remedy: None,
        }))
    }

    /// Bad arguments, config or data.
    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::of(ErrorKind::Input, cause)
    }

    /// Anything the user did not cause, such as a full disk or a worker's panic.
    pub(crate) fn system(cause: impl Into<String>) -> Self {
        Self::of(ErrorKind::System, cause)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Names the file at fault, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.0.file.get_or_insert_with(|| file.as_ref().display().to_string());
        self
    }

    /// Names the 1-based line at fault, unless one is named already.
    #[must_use]
    pub fn at_line(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Says what the user can do about it.
    pub(crate) fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Whether the reader of our output has gone, which ends a run quietly.
    pub fn is_closed_pipe(&self) -> bool {
        self.0.is_closed_pipe
    }

    /// The code with which the command exits on this error.
    pub fn exit_code(&self) -> u8 {
        match self.0.kind {
            _ if self.0.is_closed_pipe => 0,
            ErrorKind::System => 1,
            _ => 2,
        }
    }
}

/// For failures while writing. A file that cannot be read is bad input instead.
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let mut converted = Self::system(error.to_string());
        converted.0.is_closed_pipe = error.kind() == std::io::ErrorKind::BrokenPipe;
        converted
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line, cause, remedy, .. } = &*self.0;
        match (file, line) {
            (Some(file), Some(line)) => write!(f, "{file}, line {line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(cause)?;
        remedy.iter().try_for_each(|remedy| write!(f, "; {remedy}"))
    }
}

impl std::error::Error for Error {}

/// What a caught panic said.
pub(crate) fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
