//! From columns that declare their types, as those of Parquet files, sheets and frames do, to a table.

use super::cell::{self, EXACT_INTEGERS};
use super::gaps::GapSpellings;
use super::labels::{LabelBuilder, Labels};
use super::number::{Notation, integer};
use super::options::Decimal;
use super::request::Request;
use super::table::{ColumnType, Table};
use super::{limits, parallel};
use crate::error::Result;
use crate::linalg::Matrix;

/// Text with more different numbers than this is no scale or list of sizes.
const MAX_SCALE_LEVELS: usize = 20;

#[derive(Debug, Clone)]
pub(super) enum TypedColumn {
    /// NaN is a gap.
    Numbers(ColumnType, Vec<f64>),
    /// The levels are as stored, in any order. [`ColumnType::Plain`] ones are read as CSV cells are.
    Text(ColumnType, Labels),
}

impl TypedColumn {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Numbers(_, values) => values.len(),
            Self::Text(_, labels) => labels.codes.len(),
        }
    }

    pub(super) fn booleans(values: impl IntoIterator<Item = Option<bool>>) -> Self {
        let codes = values.into_iter().map(|it| it.map_or(Labels::MISSING, u32::from)).collect();
        let levels = vec!["False".to_owned(), "True".to_owned()];
        Self::Text(ColumnType::Categories, Labels { levels, codes })
    }

    /// As text if `real` would round one, so that long ids stay distinct.
    pub(super) fn integers<T: Copy + ToString>(
        values: &[Option<T>],
        real: impl Fn(T) -> f64,
    ) -> Self {
        let numbers: Vec<f64> = values.iter().map(|it| it.map_or(f64::NAN, &real)).collect();
        if !numbers.iter().any(|number| number.abs() >= EXACT_INTEGERS) {
            return Self::Numbers(ColumnType::Plain, numbers);
        }
        let mut labels = LabelBuilder::default();
        values.iter().for_each(|it| labels.push(it.map(|whole| whole.to_string()).as_deref()));
        Self::Text(ColumnType::Plain, labels.finish())
    }

    pub(super) fn into_labels(self) -> Labels {
        match self {
            Self::Numbers(declared, values) => declared.labels(&values),
            Self::Text(_, labels) => labels,
        }
    }
}

/// How a format marks the gaps in text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Nulls {
    /// Apart from the values, so `NA` is a level.
    Stored,
    /// By what people type, such as `NA`.
    Spelt,
}

/// The table of the columns that `request` keeps. Only those are asked of `column`, in parallel.
pub(super) fn table(
    names: Option<Vec<String>>,
    (rows, width): (usize, usize),
    nulls: Nulls,
    request: &Request<'_>,
    column: impl Fn(usize) -> Result<TypedColumn> + Sync,
) -> Result<Table> {
    let window = request.part.window(limits::require_shape(rows as u64, width as u64)?.0, width);
    let mut values = limits::allocate_dense(rows, window.columns.len())?;
    let listed = request.options.missing_values.as_deref();
    let threads = parallel::threads_for(size_of_val(&values[..]) as u64);
    let kept = window.columns.clone().zip(values.chunks_mut(rows.max(1))).collect();
    let read = parallel::map(threads, kept, |_, (j, out): (usize, &mut [f64])| {
        Ok(match column(j)? {
            TypedColumn::Numbers(declared, numbers) => {
                out.copy_from_slice(&numbers);
                (j, declared, None)
            }
            TypedColumn::Text(declared, stored) => {
                let is_measured = declared == ColumnType::Text
                    && request.options.decimal != Some(Decimal::Comma)
                    && are_measurements(&stored);
                let declared = if is_measured { ColumnType::Plain } else { declared };
                let is_plain = declared == ColumnType::Plain || nulls == Nulls::Spelt;
                (j, declared, Some(read_text(stored, gap_spellings(listed, is_plain), out)))
            }
        })
    });
    let read: Vec<_> = read.into_iter().collect::<Result<_>>()?;
    let matrix = Matrix::of((rows, window.columns.len()), None, values);
    let mut table = Table { names, ..Table::new(matrix, window, 0.0) };
    // What lies outside the window may be text.
    (table.words, table.types) = (vec![true; width], vec![ColumnType::Plain; width]);
    for (j, declared, text) in read {
        (table.types[j], table.words[j]) = (declared, text.as_ref().is_some_and(|it| it.1));
        table.texts.get_mut().extend(text.map(|(labels, _)| (j, labels)));
    }
    Ok(table)
}

/// `None` is the built-in spellings. Empty text is always a gap.
fn gap_spellings(listed: Option<&[String]>, is_typed_in: bool) -> Option<GapSpellings> {
    match listed {
        None if is_typed_in => None,
        listed => Some(GapSpellings::new(&[listed.unwrap_or_default(), &[String::new()]].concat())),
    }
}

/// Fills in the numbers that the cells spell, and gives the labels and whether any is a word.
fn read_text(stored: Labels, gaps: Option<GapSpellings>, numbers: &mut [f64]) -> (Labels, bool) {
    let (gaps, levels) = (gaps.as_ref(), stored.levels.iter().map(String::as_bytes));
    let values: Vec<_> = levels.map(|it| cell::value(it, Notation::POINT, gaps)).collect();
    let mut has_words = false;
    for (number, &code) in numbers.iter_mut().zip(&stored.codes) {
        let value = values.get(code as usize).copied().unwrap_or(Some(f64::NAN));
        has_words |= value.is_none();
        *number = value.unwrap_or(f64::NAN);
    }
    (cell::labels(stored, Notation::POINT, gaps), has_words)
}

/// Whether strings are numbers that were stored as text, and would be of no use as categories:
/// many different fractions, or whole numbers of several lengths that hardly repeat.
fn are_measurements(text: &Labels) -> bool {
    let is_fraction = |level: &&String| {
        level.contains('.') && Notation::POINT.read(level.as_bytes()).is_some_and(f64::is_finite)
    };
    let is_whole = |it: &&String| {
        integer(it.trim_start_matches('-').as_bytes()).is_some()
            && !(it.len() > 1 && it.starts_with('0'))
    };
    let (levels, count) = (text.levels.iter(), text.levels.len());
    let hardly_repeat = 2 * count > text.codes.len() - text.gaps().count();
    let mut lengths = levels.clone().filter(is_whole).map(String::len);
    let lengths_differ = lengths.next().is_some_and(|first| lengths.any(|len| len != first));
    (count > MAX_SCALE_LEVELS || hardly_repeat)
        && 2 * levels.clone().filter(is_fraction).count() > count
        || count > MAX_SCALE_LEVELS
            && hardly_repeat
            && lengths_differ
            && 10 * levels.filter(is_whole).count() > 9 * count
}
