//! A file's rows and columns, whatever its format.

mod column_type;
mod convert;
mod messages;
mod totals;

use std::collections::HashMap;
use std::path::PathBuf;

pub(super) use column_type::ColumnType;
use parking_lot::Mutex;

use super::encoding::excerpt;
use super::labels::Labels;
use super::limits::allocate_dense;
use super::lines::LineMap;
use super::names::{Cached, NameIndex};
use super::number::all_finite;
use super::options::{ColumnRef, Decimal, Format};
use super::request::Window;
use crate::error::{Error, Result};
use crate::linalg::Matrix;

/// What was detected rather than given, under the name of the key that would give it.
pub(crate) type Guesses = serde_json::Map<String, serde_json::Value>;

/// The text behind a table's numbers, which is read only for the columns that need it.
pub(super) trait CellText: std::fmt::Debug + Send + Sync {
    /// The text of some distinct columns, by their positions in the file.
    fn labels(&self, columns: &[usize]) -> Result<Vec<Labels>>;
}

#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) format: Format,
    /// What the user should be told about how the file was read.
    pub(super) notes: Vec<String>,
    pub(super) guesses: Guesses,
    pub(super) path: PathBuf,
    /// NaN where a cell is missing or a word.
    pub(super) matrix: Matrix,
    /// Whether the matrix is known to hold neither NaN nor an infinity.
    pub(super) finite: bool,
    /// The columns of the file that the matrix holds. Methods count columns within it.
    pub(super) window: Window,
    /// One for each column of the file.
    pub(super) names: Option<Vec<String>>,
    /// The columns of the file that hold no data, in order: row names and empty spacers.
    pub(super) non_data_columns: Vec<usize>,
    /// A target stored apart from the columns, as LIBSVM's labels are.
    pub(super) embedded_target: Option<Vec<f64>>,
    /// The weights of XGBoost's `label:weight`.
    pub(super) embedded_weights: Option<Vec<f64>>,
    /// The names of the arrays that were saved beside this one.
    pub(super) other_arrays: Vec<String>,
    pub(super) index_base: Option<u8>,
    pub(super) lines: LineMap,
    /// The text behind the numbers of a delimited file.
    pub(super) cells: Option<Box<dyn CellText>>,
    /// In a transposed file, the line that each column came from.
    pub(super) lines_of_columns: Option<Vec<u64>>,
    /// The decimal mark, if the other mark is known to group thousands.
    pub(super) certain_decimal: Option<Decimal>,
    /// The text of the columns, by position: of a typed file, and as far as `cells` gave it.
    pub(super) texts: Mutex<HashMap<usize, Labels>>,
    /// For each column of a file that declares types, or whose words were converted.
    pub(super) types: Vec<ColumnType>,
    /// Why a column, by position, cannot be read. It matters only if the column is used.
    pub(super) faults: HashMap<usize, Error>,
    /// Whether dates such as `1/2/2024` were read with the day first, if there were any.
    pub(super) day_first: Option<bool>,
    pub(super) name_index: Cached<NameIndex>,
    /// For each column of a table's file, whether it has a word, or outside the window may have.
    pub(super) words: Vec<bool>,
    /// The seconds spent on turning the file's layout into column order.
    pub(super) arrange_seconds: f64,
}

impl Table {
    pub(super) fn new(matrix: Matrix, window: Window, arrange_seconds: f64) -> Self {
        let finite = all_finite(matrix.values());
        Self::checked(matrix, window, arrange_seconds, finite)
    }

    /// For a reader that has already checked whether every value is `finite`.
    pub(super) fn checked(matrix: Matrix, window: Window, seconds: f64, finite: bool) -> Self {
        Self {
            format: Format::Csv,
            notes: Vec::new(),
            guesses: Guesses::new(),
            path: PathBuf::new(),
            matrix,
            finite,
            window,
            names: None,
            non_data_columns: Vec::new(),
            embedded_target: None,
            embedded_weights: None,
            other_arrays: Vec::new(),
            index_base: None,
            lines: LineMap::default(),
            cells: None,
            lines_of_columns: None,
            certain_decimal: None,
            texts: Mutex::default(),
            types: Vec::new(),
            faults: HashMap::new(),
            day_first: None,
            name_index: Cached::default(),
            words: Vec::new(),
            arrange_seconds: seconds,
        }
    }

    /// Prints the notes as warnings.
    pub(crate) fn warn(&self) {
        self.notes.iter().for_each(|note| tracing::warn!("{}: {note}", self.path.display()));
    }

    pub(crate) fn rows(&self) -> usize {
        self.window.rows
    }

    pub(crate) fn has_header(&self) -> bool {
        self.names.is_some()
    }

    pub(crate) fn is_sparse(&self) -> bool {
        self.matrix.is_sparse()
    }

    /// The columns that hold data: all but row names and empty spacers.
    pub(crate) fn fields(&self) -> Vec<usize> {
        let is_field = |&j: &usize| self.non_data_columns.binary_search(&self.position(j)).is_err();
        (0..self.matrix.columns()).filter(is_field).collect()
    }

    /// Where the file has column `j`.
    pub(super) fn position(&self, j: usize) -> usize {
        self.window.columns.start + j
    }

    pub(crate) fn name(&self, j: usize) -> Option<&str> {
        self.name_at(self.position(j))
    }

    /// The name of the column at this position in the file.
    pub(super) fn name_at(&self, position: usize) -> Option<&str> {
        self.names.as_ref().map(|names| names[position].as_str()).filter(|name| !name.is_empty())
    }

    /// The position of a column in the file. A number that is no position is tried as a name,
    /// and a name that no column has as a number.
    pub(crate) fn find(&self, column: &ColumnRef) -> Result<usize> {
        let width = self.window.width;
        let (name, number) = match column {
            ColumnRef::Number(number) if (1..=width).contains(number) => return Ok(number - 1),
            ColumnRef::Number(number) => (number.to_string(), Some(*number)),
            ColumnRef::Name(name) => (name.clone(), name.trim().parse().ok()),
        };
        let index =
            self.names.as_deref().map(|it| self.name_index.0.get_or_init(|| NameIndex::new(it)));
        let found = match (index, number) {
            (Some(index), _) if number.is_none() || !index.matches(&name).is_empty() => {
                index.find(&name)
            }
            (_, Some(number)) if (1..=width).contains(&number) => Ok(number - 1),
            (_, Some(number)) => Err(Error::input(format!("there is no column {number}"))
                .remedy(format!("the columns are numbered 1 to {width}"))),
            _ => Err(Error::input(format!(
                "no column is named {}, since the file has no header",
                excerpt(&name)
            ))
            .remedy(match self.format {
                Format::Csv | Format::Xlsx => "give the column's number, or set data.header = true",
                Format::Libsvm => "give the column's number; a LIBSVM file carries its own target",
                _ => "give the column's number",
            })),
        };
        found.map_err(|error| error.in_file(&self.path))
    }

    /// How a config would give the column at this position: by name, if that finds it.
    pub(super) fn reference(&self, position: usize) -> ColumnRef {
        let by_name = self.name_at(position).map(|name| ColumnRef::Name(name.to_owned()));
        let finds_it = |column: &ColumnRef| self.find(column).ok() == Some(position);
        by_name.filter(finds_it).unwrap_or(ColumnRef::Number(position + 1))
    }

    /// A column in which every cell is a finite number.
    pub(crate) fn numbers(&self, j: usize) -> Result<Vec<f64>> {
        let numbers = self.numbers_or_missing(j)?;
        match numbers.iter().position(|number| number.is_nan()) {
            Some(row) => Err(self.missing(row, j)),
            None => Ok(numbers),
        }
    }

    /// A column of finite numbers, with NaN where one is missing.
    pub(crate) fn numbers_or_missing(&self, j: usize) -> Result<Vec<f64>> {
        self.require_numbers(j)?;
        Ok(self.matrix.column(j).spread(self.rows()).into_owned())
    }

    /// A column as text, with no cell missing. Whole numbers are spelt without a fraction or an
    /// exponent, so that `7`, `7.0` and `7e0` are one id; `007` is another.
    pub(crate) fn labels(&self, j: usize) -> Result<Labels> {
        let labels = self.labels_with_gaps(j)?;
        match labels.codes.iter().position(|&code| code == Labels::MISSING) {
            Some(row) => Err(self.missing(row, j)),
            None => Ok(labels),
        }
    }

    /// As [`Self::labels`], with gaps for [`Labels::try_get`] to find.
    pub(crate) fn labels_with_gaps(&self, j: usize) -> Result<Labels> {
        Ok(self.labels_or_missing(&[j])?.remove(0))
    }

    /// Several columns as text, from one pass over the file.
    pub(super) fn labels_or_missing(&self, columns: &[usize]) -> Result<Vec<Labels>> {
        columns.iter().try_for_each(|&j| self.require_readable(j))?;
        if let Some(cells) = &self.cells {
            let mut texts = self.texts.lock();
            let positions = columns.iter().map(|&j| self.position(j));
            let unread: Vec<usize> = positions.filter(|at| !texts.contains_key(at)).collect();
            let read = cells.labels(&unread).map_err(|error| error.in_file(&self.path))?;
            texts.extend(unread.into_iter().zip(read));
        }
        let labels = |&j: &usize| {
            let known = self.texts.lock().get(&self.position(j)).cloned();
            known.map_or_else(|| Ok(self.column_type(j).labels(&self.numbers_or_missing(j)?)), Ok)
        };
        columns.iter().map(labels).collect()
    }

    pub(super) fn column_type(&self, j: usize) -> ColumnType {
        self.types.get(self.position(j)).copied().unwrap_or(ColumnType::Plain)
    }

    /// Whether a column has words, or is declared to be text although it has only digits.
    pub(super) fn is_text(&self, j: usize) -> bool {
        self.has_words(j) || self.column_type(j).is_text() && !self.is_empty(j)
    }

    /// Whether a column is declared to hold dates or times.
    pub(crate) fn has_times(&self, j: usize) -> bool {
        self.column_type(j).is_time()
    }

    /// Puts in place of a column's words the `values` that their levels stand for.
    pub(super) fn set_numbers(
        &mut self,
        j: usize,
        column_type: ColumnType,
        labels: &Labels,
        values: &[f64],
    ) -> Result<()> {
        let (shape, position) = ((self.rows(), self.matrix.columns()), self.position(j));
        let mut all = self.take_matrix().into_dense(allocate_dense)?.into_values();
        for (number, &code) in all[j * shape.0..].iter_mut().zip(&labels.codes) {
            *number = values.get(code as usize).copied().unwrap_or(f64::NAN);
        }
        self.matrix = Matrix::of(shape, None, all);
        self.types.resize(self.window.width, ColumnType::Plain);
        (self.types[position], self.words[position]) = (column_type, false);
        Ok(())
    }

    pub(super) fn take_matrix(&mut self) -> Matrix {
        std::mem::replace(&mut self.matrix, Matrix::of((0, 0), None, Vec::new()))
    }

    fn require_readable(&self, j: usize) -> Result<()> {
        self.faults.get(&self.position(j)).map_or(Ok(()), |it| Err(it.clone().in_file(&self.path)))
    }

    pub(super) fn has_words(&self, j: usize) -> bool {
        self.has_words_at(self.position(j))
    }

    /// For any column of the file, in the matrix or not.
    pub(super) fn has_words_at(&self, position: usize) -> bool {
        self.words.get(position) == Some(&true)
    }

    /// Whether every cell of a column is missing.
    pub(super) fn is_empty(&self, j: usize) -> bool {
        let values = self.matrix.column(j).values();
        !self.has_words(j)
            && self.require_readable(j).is_ok()
            && values.len() == self.rows()
            && values.iter().all(|it| it.is_nan())
    }

    /// Refuses words and infinite values.
    pub(super) fn require_numbers(&self, j: usize) -> Result<()> {
        self.require_readable(j)?;
        if self.has_words(j) {
            return Err(self.not_a_number(j, &self.labels_or_missing(&[j])?[0], None));
        }
        let mut entries = self.matrix.column(j).entries().take_while(|_| !self.finite);
        match entries.find(|(_, value)| value.is_infinite()) {
            Some((row, _)) => Err(self
                .error_at(row, Some(j), format!("{} has an infinite value", self.column_name(j)))
                .remedy("correct it, or write NA if it is missing")),
            None => Ok(()),
        }
    }

    /// Which levels were read as numbers.
    pub(super) fn number_levels(&self, j: usize, labels: &Labels) -> Vec<bool> {
        let mut is_number = vec![false; labels.levels.len()];
        for (&code, value) in labels.codes.iter().zip(self.matrix.column(j).values()) {
            if let Some(is_number) = is_number.get_mut(code as usize) {
                *is_number = !value.is_nan();
            }
        }
        is_number
    }

    /// The fields as a matrix of finite numbers.
    pub(crate) fn into_matrix(self) -> Result<Matrix> {
        for j in if self.finite { Vec::new() } else { self.fields() } {
            self.require_numbers(j)?;
            if let Some((row, _)) = self.matrix.column(j).entries().find(|(_, v)| v.is_nan()) {
                return Err(self.missing(row, j));
            }
        }
        self.into_matrix_with_gaps()
    }

    /// The fields as a matrix, with NaN where a value is missing.
    pub(crate) fn into_matrix_with_gaps(self) -> Result<Matrix> {
        let fields = self.fields();
        fields.iter().try_for_each(|&j| self.require_numbers(j))?;
        super::select::select(self.matrix, None, &fields).map_err(|e| e.in_file(&self.path))
    }
}
