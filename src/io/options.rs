//! The options for reading a data file.

use std::any::Any;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumString, VariantNames};

/// How a file is written. Whatever is `None` is detected from the content.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct ReadOptions {
    pub(crate) format: Option<Format>,
    pub(crate) header: Option<bool>,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) decimal: Option<Decimal>,
    /// The index of a LIBSVM file's first column: 0 or 1.
    pub(crate) index_base: Option<u8>,
    /// The file holds one sample a column.
    pub(crate) transpose: bool,
    /// The user gave `transpose`, so it overrides what a model remembers.
    pub(crate) transpose_is_given: bool,
    /// The spellings of a gap, in place of the built-in ones.
    pub(crate) missing_values: Option<Vec<String>>,
    /// Whether a LIBSVM file's lines start with `label:weight`.
    pub(crate) label_weights: Option<bool>,
    /// The array to read from a MATLAB or `.npz` file.
    pub(crate) variable: Option<String>,
    /// The name, or else the number from 1, of the sheet to read from a workbook.
    pub(crate) sheet: Option<String>,
    /// Whether `1/2/2024` is in February.
    pub(crate) day_first: Option<bool>,
    /// Whether a table's last row holds totals, and is left out.
    pub(crate) totals: Option<bool>,
    pub(crate) in_memory: InMemory,
}

/// What a config's readers may take in place of reading a file: a frame, or a file that an earlier
/// look at it has read. Clones share it, and it is no part of the options' value.
#[derive(Debug, Clone, Default)]
pub(crate) struct InMemory(pub(super) Arc<Mutex<Option<Arc<dyn Any + Send + Sync>>>>);

impl PartialEq for InMemory {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A format also answers to its usual extension.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Format {
    #[strum(to_string = "csv", serialize = "tsv")]
    Csv,
    #[strum(to_string = "libsvm", serialize = "svmlight")]
    Libsvm,
    #[strum(to_string = "matrix-market", serialize = "mtx")]
    MatrixMarket,
    Npy,
    Npz,
    #[strum(to_string = "mat")]
    Matlab,
    Parquet,
    Xlsx,
}

impl Format {
    /// Whether columns may have names and hold text.
    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Parquet | Self::Xlsx)
    }

    pub(super) fn may_be_transposed(self) -> bool {
        !matches!(self, Self::Libsvm | Self::Parquet)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Byte(u8),
    /// `::`, as in the MovieLens files.
    DoubleColon,
    /// Runs of spaces and tabs.
    Spaces,
    /// Each line is one cell.
    None,
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Byte(b'\t') => f.write_str("tab"),
            Self::Byte(byte) => write!(f, "{}", char::from(byte)),
            Self::DoubleColon => f.write_str("::"),
            Self::Spaces => f.write_str("space"),
            Self::None => f.write_str("none"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Decimal {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

impl Decimal {
    pub(crate) fn mark(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

/// A column of a file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum ColumnRef {
    Name(String),
    /// Counted from 1, over every column that the file holds.
    Number(usize),
}

/// Where one value per sample comes from.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Origin {
    Column(ColumnRef),
    File(PathBuf),
}

impl Origin {
    pub(super) fn column(&self) -> Option<&ColumnRef> {
        match self {
            Self::Column(column) => Some(column),
            Self::File(_) => None,
        }
    }
}

/// What becomes of a row with a missing value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Missing {
    #[default]
    Error,
    Drop,
    /// Gaps in features are filled and indicated. A row with any other gap is dropped.
    Fill,
    /// The row is kept with NaN, and a note says so. Only `inspect` uses this.
    Note,
}

/// A file of samples, and the roles of its columns.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct DataOptions {
    pub(crate) path: PathBuf,
    pub(crate) read: ReadOptions,
    pub(crate) target: Option<Origin>,
    /// The targets after the first.
    pub(crate) more_targets: Vec<ColumnRef>,
    pub(crate) weights: Option<Origin>,
    pub(crate) offset: Option<Origin>,
    /// The offset is the logarithm of what `offset` names.
    pub(crate) is_exposure: bool,
    pub(crate) event: Option<ColumnRef>,
    /// The value of `event` that is an event, where 1 and true are not.
    pub(crate) event_value: Option<String>,
    pub(crate) strata: Option<ColumnRef>,
    pub(crate) folds: Option<ColumnRef>,
    pub(crate) ignore: Vec<ColumnRef>,
    /// Columns that are categories, even where they hold numbers.
    pub(crate) text: Vec<ColumnRef>,
    /// Columns that are numbers, even where they are stored as text or count the rows.
    pub(crate) numbers: Vec<ColumnRef>,
    /// Columns that a prediction copies to its output.
    pub(crate) keep: Vec<ColumnRef>,
    pub(crate) missing: Missing,
    /// The first level of a text column gets an indicator too, as it must under a penalty.
    pub(crate) all_levels: bool,
    /// Of several targets, some may be missing in a row that is kept. They are then NaN.
    pub(crate) target_gaps: bool,
}

impl DataOptions {
    /// Every file that is read.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        let own_files = self.origins().filter_map(|origin| match origin {
            Origin::File(path) => Some(path.as_path()),
            Origin::Column(_) => None,
        });
        std::iter::once(self.path.as_path()).chain(own_files).collect()
    }

    /// The names that the file is expected to have.
    pub(super) fn names(&self) -> Vec<String> {
        let name = |column: &ColumnRef| match column {
            ColumnRef::Name(name) => Some(name.clone()),
            ColumnRef::Number(_) => None,
        };
        self.non_features().chain(&self.text).chain(&self.numbers).filter_map(name).collect()
    }

    fn origins(&self) -> impl Iterator<Item = &Origin> {
        self.target.iter().chain(&self.weights).chain(&self.offset)
    }

    /// The columns that give each row something other than features.
    pub(super) fn roles(&self) -> impl Iterator<Item = &ColumnRef> {
        self.numeric_roles().chain(&self.event).chain(&self.strata).chain(&self.folds)
    }

    /// The columns of the targets, the weights and the offset.
    pub(super) fn numeric_roles(&self) -> impl Iterator<Item = &ColumnRef> {
        self.origins().filter_map(Origin::column).chain(&self.more_targets)
    }

    /// The columns that have a role, or are ignored.
    pub(super) fn non_features(&self) -> impl Iterator<Item = &ColumnRef> {
        self.roles().chain(&self.ignore)
    }
}
