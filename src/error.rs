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
    fault: Fault,
    file: Option<String>,
    line: Option<u64>,
    cause: String,
    remedy: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Fault {
    Input,
    System,
    ClosedPipe,
}

impl Error {
    fn new(fault: Fault, cause: String) -> Self {
        Self(Box::new(Details { fault, file: None, line: None, cause, remedy: None }))
    }

    /// Bad arguments, config or data.
    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(Fault::Input, cause.into())
    }

    /// Anything the user did not cause, such as a full disk or a worker's panic.
    pub(crate) fn system(cause: impl Into<String>) -> Self {
        Self::new(Fault::System, cause.into())
    }

    /// Names the file at fault, unless one is named already.
    pub(crate) fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.0.file.get_or_insert_with(|| file.as_ref().display().to_string());
        self
    }

    /// Names the 1-based line at fault, unless one is named already.
    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    /// Says what the user can do about it.
    pub(crate) fn remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    /// Whether the reader of our output has gone, which ends a run quietly.
    pub(crate) fn is_closed_pipe(&self) -> bool {
        self.0.fault == Fault::ClosedPipe
    }

    pub(crate) fn exit_code(&self) -> u8 {
        match self.0.fault {
            Fault::Input => 2,
            Fault::System => 1,
            Fault::ClosedPipe => 0,
        }
    }
}

/// For failures while writing. A file that cannot be read is bad input instead.
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        let closed = error.kind() == std::io::ErrorKind::BrokenPipe;
        Self::new(if closed { Fault::ClosedPipe } else { Fault::System }, error.to_string())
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
