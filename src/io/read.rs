//! From a path to a table, a matrix, a vector, arrays or text.

use std::path::Path;

use super::detect::identify;
use super::encoding::{decode, to_ascii_superset};
use super::gaps::GapSpellings;
use super::limits::allocate_dense;
use super::numpy::{self, Archive, Array};
use super::options::{Format, ReadOptions};
use super::request::Request;
use super::source::ByteSource;
use super::table::{Guesses, Table};
use super::{bart, delimited, libsvm, matlab, matrix_market, parquet, variables, xlsx};
use crate::error::{Error, Result};
use crate::linalg::{DenseMatrix, Matrix};

/// A file that has been expanded, decoded and identified, and can be read more than once.
#[derive(Debug)]
pub(super) struct InputFile<'a> {
    path: &'a Path,
    source: ByteSource,
    pub(super) format: Format,
    guesses: Guesses,
}

impl<'a> InputFile<'a> {
    pub(super) fn new(path: &'a Path, format: Option<Format>) -> Result<Self> {
        let source = ByteSource::open(path).map_err(|error| error.in_file(path))?;
        Self::from_source(path, source, format)
    }

    pub(super) fn from_source(
        path: &'a Path,
        raw: ByteSource,
        format: Option<Format>,
    ) -> Result<Self> {
        let path = if path == Path::new("-") { Path::new("standard input") } else { path };
        let mut guesses = Guesses::new();
        let (source, format) = identify(raw, format, &mut guesses).map_err(|e| e.in_file(path))?;
        Ok(Self { path, source, format, guesses })
    }

    pub(super) fn table(&self, request: &Request<'_>) -> Result<Table> {
        let read = match self.format {
            Format::Csv => delimited::read,
            Format::Libsvm => libsvm::read,
            Format::MatrixMarket => matrix_market::read,
            Format::Npy => numpy::read_npy,
            Format::Npz => numpy::read_npz,
            Format::Matlab => matlab::read,
            Format::Parquet => parquet::read,
            Format::Xlsx => xlsx::read,
        };
        let mut table = reject_inapplicable_keys(self.format, request.options)
            .and_then(|()| read(self.source.clone(), request))
            .and_then(|table| mark_gaps(table, request.options))
            .map_err(|error| error.in_file(self.path))?;
        table.format = self.format;
        table.path = self.path.to_owned();
        table.guesses = self.guesses.clone().into_iter().chain(table.guesses).collect();
        Ok(table)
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
            .in_file(self.path)
            .remedy(remedy))
    }

    /// Of several arrays, the one named `wanted`, or else one with a `usual` name.
    pub(super) fn array(&self, wanted: Option<&str>, usual: &[&str]) -> Result<Array> {
        let array = match self.format {
            Format::Npy => Array::read(self.source.buffered(), self.source.len()),
            Format::Npz => Archive::open(&self.source).and_then(|mut archive| {
                let all = archive.variables();
                archive.array(&all[variables::choose(&all, wanted, usual)?].name)
            }),
            Format::Matlab => matlab::read_array(&self.source, wanted, usual),
            _ => {
                let table = self.table(&Request::whole(&ReadOptions::default()))?;
                let matrix = to_dense(table.into_matrix()?)?;
                Ok(Array::real(vec![matrix.rows(), matrix.columns()], matrix.by_rows()))
            }
        };
        array.map_err(|error| error.in_file(self.path))
    }

    pub(super) fn arrays(&self) -> Result<Vec<(String, Array)>> {
        let read = || {
            if self.format != Format::Npz {
                return Err(Error::input(format!("this is {}, not an .npz archive", self.format)));
            }
            let mut archive = Archive::open(&self.source)?;
            let names = archive.names().into_iter();
            names.map(|name| archive.array(&name).map(|array| (name, array))).collect()
        };
        read().map_err(|error| error.in_file(self.path))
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
                && !matches!(format, Format::Csv | Format::Libsvm | Format::MatrixMarket),
        ),
        ("index_base", options.index_base.is_some() && format != Format::Libsvm),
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
    let mark = |value: f64| if gaps.has_number(value) { f64::NAN } else { value };
    table.matrix.map_values(0..table.matrix.columns(), |_, value| mark(value));
    table.embedded_target.iter_mut().flatten().for_each(|value| *value = mark(*value));
    Ok(Table { finite: false, ..table })
}

/// A file of any format.
pub(crate) fn read_table(path: &Path, options: &ReadOptions) -> Result<Table> {
    InputFile::new(path, options.format)?.table(&Request::whole(options))
}

/// A matrix of finite numbers, from a file of any format.
pub(crate) fn read_matrix(path: &Path, options: &ReadOptions) -> Result<Matrix> {
    read_table(path, options)?.into_matrix()
}

/// One row or one column of finite numbers, from a file of any format.
pub(crate) fn read_vector(path: &Path) -> Result<Vec<f64>> {
    let table = InputFile::new(path, None)?.column(&ReadOptions::default())?;
    table.numbers(table.fields()[0])
}

/// Whose convention an array's axes follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AxisOrder {
    NumPy,
    Matlab,
    Bart,
}

/// A finite array of any shape and type; formats of tables give a real matrix. Of several arrays it
/// takes `variable`, or else the only one with one of the `usual_names`, or else the only large one.
pub(crate) fn read_named_array(
    path: &Path,
    variable: Option<&str>,
    usual_names: &[&str],
) -> Result<(Array, AxisOrder)> {
    let (array, order) = if bart::recognises(path) {
        (bart::read(path)?, AxisOrder::Bart)
    } else {
        let file = InputFile::new(path, None)?;
        let order =
            if file.format == Format::Matlab { AxisOrder::Matlab } else { AxisOrder::NumPy };
        (file.array(variable, usual_names)?, order)
    };
    Ok((array.require_finite().map_err(|error| error.in_file(path))?, order))
}

/// The named arrays of a `.npz` file.
pub(crate) fn read_npz(path: &Path) -> Result<Vec<(String, Array)>> {
    InputFile::new(path, None)?.arrays()
}

/// A small text file, in any encoding that data may have, with every line ending in LF.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    ByteSource::open(path).and_then(text_of).map_err(|error| error.in_file(path))
}

pub(super) fn text_of(source: ByteSource) -> Result<String> {
    let (source, _) = to_ascii_superset(source)?;
    super::limits::require_memory(u128::from(source.len()) * 4, "the text")?;
    Ok(decode(&source.head(source.len())?).replace("\r\n", "\n").replace('\r', "\n"))
}

pub(crate) fn to_dense(matrix: Matrix) -> Result<DenseMatrix> {
    matrix.into_dense(allocate_dense)
}
