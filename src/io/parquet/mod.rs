//! Parquet tables, read column by column. Text means what it would in a CSV file.

mod pages;
mod values;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use pages::{Chunks, Pages, damaged};
use parquet::column::reader::get_column_reader;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use values::{Sink, Value};

use super::cell::{self, EXACT_INTEGERS};
use super::gaps::GapSpellings;
use super::labels::{LabelBuilder, Labels};
use super::number::Notation;
use super::request::Request;
use super::source::ByteSource;
use super::table::Table;
use super::{limits, parallel};
use crate::error::{Result, panic_text};
use crate::linalg::{DenseMatrix, Matrix};

/// The file's mark, and the first byte of a page header or of the footer.
pub(super) const MAGIC: &[u8] = b"PAR1\x15";

/// The name under which pandas stores an index that has none.
const PANDAS_INDEX: &str = "__index_level_";

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    // The crate asserts some of what a sound file guarantees.
    catch_unwind(AssertUnwindSafe(|| read_table(source, request)))
        .unwrap_or_else(|panic| Err(damaged(panic_text(panic.as_ref()))))
}

fn read_table(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let chunks = Arc::new(Chunks(source));
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&*chunks).map_err(damaged)?;
    let gaps = request.options.missing_values.as_deref().map(GapSpellings::new);
    let file = ParquetFile { chunks, metadata, gaps };
    let columns = file.metadata.file_metadata().schema_descr().columns();
    let mut groups = file.metadata.row_groups().iter();
    let rows =
        groups.try_fold(0_u64, |sum, group| sum.checked_add(group.num_rows().try_into().ok()?));
    let rows = rows.ok_or_else(|| damaged("a count of rows is negative"))?;
    let window = request.window(limits::require_shape(rows, columns.len() as u64)?);

    let names: Vec<String> =
        columns.iter().map(|column| column.path().string().trim().to_owned()).collect();
    let is_list = |j: usize| columns[j].max_rep_level() > 0;
    let mut words: Vec<bool> =
        (0..columns.len()).map(|j| values::is_text(&columns[j]) && !is_list(j)).collect();
    let text_columns = words[window.columns.clone()].iter().filter(|&&is_text| is_text).count();
    limits::require_memory(8 * u128::from(rows) * text_columns as u128, "the text columns")?;
    let mut values = limits::allocate_dense(window.rows, window.columns.len())?;
    let threads = parallel::threads_for(size_of_val(&values[..]) as u64);
    let kept = window.columns.clone().zip(values.chunks_mut(window.rows.max(1)));
    let texts = parallel::map(threads, kept.collect(), |_, (j, numbers)| {
        if is_list(j) {
            numbers.fill(f64::NAN);
            return Ok(None);
        }
        Ok(file.column(j, numbers)?.map(|text| (j, text)))
    });
    let texts: Vec<_> = texts.into_iter().collect::<Result<_>>()?;

    let matrix = DenseMatrix::from_columns(window.rows, window.columns.len(), values);
    let mut table = Table::new(Matrix::Dense(matrix), window, 0.0);
    for (j, (labels, has_words)) in texts.into_iter().flatten() {
        words[j] = has_words;
        table.texts.insert(j, labels);
    }
    (table.names, table.words) = (Some(names), words);
    for j in 0..columns.len() {
        let is_index = table.name_at(j).is_some_and(|name| name.starts_with(PANDAS_INDEX));
        if is_index || is_list(j) {
            let what = if is_index { "row names" } else { "lists" };
            table.notes.push(format!("{} holds {what} and is left out", table.column_name_at(j)));
            table.non_data_columns.push(j);
        }
    }
    Ok(table)
}

struct ParquetFile {
    chunks: Arc<Chunks>,
    metadata: ParquetMetaData,
    gaps: Option<GapSpellings>,
}

impl ParquetFile {
    fn visit(&self, j: usize, sink: &mut Sink<'_>) -> Result<()> {
        for group in self.metadata.row_groups().iter().filter(|group| group.num_rows() > 0) {
            let chunk = group.columns().get(j).ok_or_else(|| damaged("a column is absent"))?;
            let rows = group.num_rows() as usize;
            let pages = Box::new(Pages::open(&self.chunks, chunk, rows)?);
            values::read(
                get_column_reader(chunk.column_descr_ptr(), pages),
                chunk.column_descr(),
                rows,
                sink,
            )?;
        }
        Ok(())
    }

    /// Fills in the `numbers` of column `j`. Where they do not say all, as with text or with ids
    /// too long for an `f64`, also returns its labels and whether any is a word.
    fn column(&self, j: usize, numbers: &mut [f64]) -> Result<Option<(Labels, bool)>> {
        let (gaps, mut slots) = (self.gaps.as_ref(), numbers.iter_mut());
        let is_text = values::is_text(&self.metadata.file_metadata().schema_descr().columns()[j]);
        let (mut labels, mut has_words, mut is_rounded) = (LabelBuilder::default(), false, false);
        let mut label = |value: Value<'_>| match value {
            Value::Text(text) => labels.push(cell::label(text, Notation::POINT, gaps).as_deref()),
            Value::Integer(whole) => labels
                .push(cell::label(whole.to_string().as_bytes(), Notation::POINT, gaps).as_deref()),
            Value::Null | Value::Real(_) => labels.push(None),
        };
        self.visit(j, &mut |value| {
            let number = match value {
                Value::Null => f64::NAN,
                Value::Real(real) => real,
                Value::Integer(whole) => {
                    let real = i64::try_from(whole).map_or_else(|_| whole as f64, |it| it as f64);
                    is_rounded |= real.abs() >= EXACT_INTEGERS;
                    real
                }
                Value::Text(text) => {
                    cell::value(text, Notation::POINT, gaps).unwrap_or_else(|| {
                        has_words = true;
                        f64::NAN
                    })
                }
            };
            slots.next().into_iter().for_each(|slot| *slot = number);
            if is_text {
                label(value);
            }
        })?;
        if is_rounded && !is_text {
            self.visit(j, &mut label)?;
        }
        Ok((is_text || is_rounded).then(|| (labels.finish(), has_words)))
    }
}
