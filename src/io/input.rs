//! An input that has been identified, and the dispatch to its format's reader.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use super::detect::identify;
use super::frame::Frame;
use super::gaps::GapSpellings;
use super::limits::allocate_dense;
use super::numpy::{self, Archive, Array};
use super::options::{Format, InMemory, ReadOptions};
use super::request::{Request, Selection};
use super::source::ByteSource;
use super::table::{Guesses, Table};
use super::{delimited, libsvm, matlab, matrix_market, parquet, variables, xlsx};
use crate::error::{Error, Result};

/// A file that has been expanded, decoded and identified, and can be read more than once.
#[derive(Debug)]
pub(super) struct InputFile {
    path: PathBuf,
    content: Content,
    pub(super) format: Format,
    guesses: Guesses,
    /// The whole table as it was read with these options, until it is asked for again.
    earlier: Mutex<Option<(ReadOptions, Table)>>,
}

#[derive(Debug)]
enum Content {
    Bytes(ByteSource),
    Folder,
    Frame(Arc<Frame>),
}

impl InMemory {
    /// `frame` is then what [`Frame::PATH`] names.
    pub(crate) fn of(frame: Arc<Frame>) -> Self {
        let file = InputFile::of(Frame::PATH.as_ref(), Content::Frame(frame), Format::Parquet);
        let held = Self::default();
        held.keep(Arc::new(file));
        held
    }

    /// Holds `file` until it is opened again, which spares a second reading and lets a pipe have one.
    pub(super) fn keep(&self, file: Arc<InputFile>) {
        *self.0.lock() = Some(file);
    }

    fn take(&self, path: &Path) -> Option<Arc<InputFile>> {
        let mut held = self.0.lock();
        let file =
            held.clone()?.downcast::<InputFile>().ok().filter(|it| it.path == shown(path))?;
        if !matches!(file.content, Content::Frame(_)) {
            *held = None;
        }
        Some(file)
    }
}

fn shown(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("standard input") } else { path }
}

impl InputFile {
    fn of(path: &Path, content: Content, format: Format) -> Self {
        let (path, guesses, earlier) = (shown(path).to_owned(), Guesses::new(), Mutex::default());
        Self { path, content, format, guesses, earlier }
    }

    pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Arc<Self>> {
        options
            .in_memory
            .take(path)
            .map_or_else(|| Self::new(path, options.format).map(Arc::new), Ok)
    }

    pub(super) fn new(path: &Path, format: Option<Format>) -> Result<Self> {
        if path.is_dir() && format.is_none_or(|format| format == Format::Parquet) {
            return Ok(Self::of(path, Content::Folder, Format::Parquet));
        }
        let source = ByteSource::open(path).map_err(|error| error.in_file(path))?;
        Self::from_source(path, source, format)
    }

    pub(super) fn from_source(
        path: &Path,
        raw: ByteSource,
        format: Option<Format>,
    ) -> Result<Self> {
        let mut guesses = Guesses::new();
        let found = identify(raw, format, &mut guesses);
        let (source, format) = found.map_err(|error| error.in_file(shown(path)))?;
        Ok(Self { guesses, ..Self::of(path, Content::Bytes(source), format) })
    }

    /// Keeps a whole `table` for the next request with the same options.
    pub(super) fn keep(&self, options: &ReadOptions, table: Table) {
        // The options must not hold on to the file that holds them.
        let options = ReadOptions { in_memory: InMemory::default(), ..options.clone() };
        *self.earlier.lock() = Some((options, table));
    }

    pub(super) fn table(&self, request: &Request<'_>) -> Result<Table> {
        let is_plain =
            matches!(request.part, Selection::Whole) && !request.for_model && !request.index_first;
        if let Some((options, table)) = self.earlier.lock().take()
            && is_plain
            && options == *request.options
        {
            return Ok(table);
        }
        let mut table = reject_inapplicable_keys(self.format, request.options)
            .and_then(|()| self.read(request))
            .and_then(|table| mark_gaps(table, request.options))
            .map_err(|error| error.in_file(&self.path))?;
        (table.format, table.path) = (self.format, self.path.clone());
        table.guesses = self.guesses.clone().into_iter().chain(table.guesses).collect();
        let may_have_totals =
            matches!(self.format, Format::Csv | Format::Xlsx) && !request.options.transpose;
        if may_have_totals
            && request.options.totals.is_none()
            && table.has_header()
            && table.window.is_whole()
        {
            table.require_no_totals()?;
        }
        Ok(table)
    }

    fn read(&self, request: &Request<'_>) -> Result<Table> {
        let source = match &self.content {
            Content::Bytes(source) => source.clone(),
            Content::Folder => return parquet::read_folder(&self.path, request),
            Content::Frame(frame) => return frame.table(request),
        };
        match self.format {
            Format::Csv => delimited::read(source, request),
            Format::Libsvm => libsvm::read(source, request),
            Format::MatrixMarket => matrix_market::read(source, request),
            Format::Npy => numpy::read_npy(source, request),
            Format::Npz => numpy::read_npz(source, request),
            Format::Matlab => matlab::read(source, request),
            Format::Parquet => parquet::read(source, request),
            Format::Xlsx => xlsx::read(source, request),
        }
    }

    /// A file of one row or one column, as a table whose only field is that.
    pub(super) fn column(&self, options: &ReadOptions) -> Result<Table> {
        let options = options.clone();
        let table = self.table(&Request::whole(&options))?;
        let (rows, fields) = (table.rows(), table.fields().len());
        if fields == 1 {
            return Ok(table);
        }
        // A file of several arrays gives the one that is saved as its target.
        if let Some(name) = table.guesses.get("target").and_then(|name| name.as_str()) {
            return self.column(&ReadOptions { variable: Some(name.to_owned()), ..options });
        }
        if rows == 1 && self.format.may_be_transposed() {
            let header = table.names.as_ref().map(|_| false);
            let options = ReadOptions { transpose: true, header, ..options };
            let mut column = self.table(&Request::whole(&options))?;
            // The header has become a first column.
            column.non_data_columns = (0..column.matrix.columns().saturating_sub(1)).collect();
            if column.rows() == fields && column.fields().len() == 1 {
                return Ok(column);
            }
        }
        let remedy = match (self.format, fields) {
            (Format::Csv, 2) => {
                "give one column or one row, or set data.decimal = \",\" for decimal commas"
            }
            _ => "give one column or one row",
        };
        Err(Error::input(format!("there are {rows} rows of {fields} values"))
            .in_file(&self.path)
            .remedy(remedy))
    }

    /// Of several arrays, the one named `wanted`, or else one with a `usual` name.
    pub(super) fn array(&self, wanted: Option<&str>, usual: &[&str]) -> Result<Array> {
        let array = match (self.format, &self.content) {
            (Format::Npy, Content::Bytes(source)) => Array::read(source.buffered(), source.len()),
            (Format::Npz, Content::Bytes(source)) => {
                Archive::open(source).and_then(|mut archive| {
                    let all = archive.variables();
                    archive.array(&all[variables::choose(&all, wanted, usual)?].name)
                })
            }
            (Format::Matlab, Content::Bytes(source)) => matlab::read_array(source, wanted, usual),
            _ => {
                let table = self.table(&Request::whole(&ReadOptions::default()))?;
                let matrix = table.into_matrix()?.into_dense(allocate_dense)?;
                Ok(Array::real(vec![matrix.rows(), matrix.columns()], matrix.by_rows()))
            }
        };
        array.map_err(|error| error.in_file(&self.path))
    }

    pub(super) fn arrays(&self) -> Result<Vec<(String, Array)>> {
        let read = || {
            let (Format::Npz, Content::Bytes(source)) = (self.format, &self.content) else {
                return Err(Error::input(format!("this is {}, not an .npz archive", self.format)));
            };
            let mut archive = Archive::open(source)?;
            let names = archive.names().into_iter();
            names.map(|name| archive.array(&name).map(|array| (name, array))).collect()
        };
        read().map_err(|error| error.in_file(&self.path))
    }
}

/// Refuses a key that does not apply to the format, since the user may expect another format.
fn reject_inapplicable_keys(format: Format, options: &ReadOptions) -> Result<()> {
    let inapplicable = [
        ("header", options.header.is_some() && !matches!(format, Format::Csv | Format::Xlsx)),
        ("delimiter", options.delimiter.is_some() && format != Format::Csv),
        (
            "decimal",
            options.decimal.is_some()
                && matches!(format, Format::Npy | Format::Npz | Format::Matlab),
        ),
        ("index_base", options.index_base.is_some() && format != Format::Libsvm),
        ("day_first", options.day_first.is_some() && !format.is_table()),
        (
            "totals",
            options.totals.is_some()
                && (options.transpose || !matches!(format, Format::Csv | Format::Xlsx)),
        ),
        ("sheet", options.sheet.is_some() && format != Format::Xlsx),
        ("label_weights", options.label_weights.is_some() && format != Format::Libsvm),
        ("variable", options.variable.is_some() && !matches!(format, Format::Npz | Format::Matlab)),
        ("transpose", options.transpose && !format.may_be_transposed()),
    ];
    match inapplicable.iter().find(|(_, is_inapplicable)| *is_inapplicable) {
        Some((key, _)) => Err(Error::input(format!("data.{key} does not apply to {format} files"))
            .remedy("remove it, or set data.format if the format is another")),
        None => Ok(()),
    }
}

/// Turns the numbers that the user lists as gaps into NaN, where no text reader has done so.
fn mark_gaps(mut table: Table, options: &ReadOptions) -> Result<Table> {
    let Some(spellings) = options.missing_values.as_ref().filter(|_| table.cells.is_none()) else {
        return Ok(table);
    };
    let gaps = GapSpellings::new(spellings);
    if table.is_sparse() && gaps.has_number(0.0) {
        return Err(Error::input("0 cannot mark a gap in a sparse matrix, which stores no zeros")
            .remedy("remove it from data.missing_values"));
    }
    let is_single =
        |values: &[f64]| values.iter().all(|&it| it.is_nan() || f64::from(it as f32) == it);
    let mark = |value: f64, is_single: bool| {
        if gaps.has_number(value) || is_single && gaps.has_single(value) { f64::NAN } else { value }
    };
    let mut columns = Vec::from_iter(0..table.matrix.columns());
    let singles: Vec<bool> =
        columns.iter().map(|&j| is_single(table.matrix.column(j).values())).collect();
    columns.retain(|&j| !table.has_times(j));
    table.matrix.map_values(columns.into_iter(), |j, value| mark(value, singles[j]));
    if let Some(target) = &mut table.embedded_target {
        let is_single = is_single(target);
        target.iter_mut().for_each(|value| *value = mark(*value, is_single));
    }
    Ok(Table { finite: false, ..table })
}
