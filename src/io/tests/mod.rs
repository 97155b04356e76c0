//! Tests of the readers and writers, on files made in memory.

mod conversions;
mod datasets;
mod declared;
mod fuzz;
mod gaps;
mod make;
mod matlab;
mod matrices;
mod misreads;
mod round_trip;
mod tables;
mod typed_tables;
mod writing;

use std::path::Path;

use super::dataset::{Trained, load, load_shard, survey_file};
use super::input::InputFile;
use super::options::Format;
use super::request::Selection;
use super::source::ByteSource;
use super::*;
use crate::error::Result;
use crate::linalg::Matrix;

fn opened(bytes: impl AsRef<[u8]>, format: Option<Format>) -> Result<InputFile> {
    InputFile::from_source(
        Path::new("file"),
        ByteSource::from_bytes(bytes.as_ref().to_vec()),
        format,
    )
}

fn read_with(bytes: impl AsRef<[u8]>, options: &DataOptions) -> Result<Dataset> {
    load(&opened(bytes, options.read.format)?, options, Selection::Whole, None)
}

/// The matrix, row by row.
fn rows_of(matrix: &Matrix) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; matrix.columns()]; matrix.rows()];
    (0..matrix.columns())
        .for_each(|j| matrix.column(j).entries().for_each(|(i, value)| rows[i][j] = value));
    rows
}

fn read(bytes: impl AsRef<[u8]>) -> Dataset {
    read_with(bytes, &DataOptions::default()).unwrap()
}

/// Reads a file for a model that was stored with `schema`.
fn read_as(text: impl AsRef<[u8]>, schema: &Schema) -> Result<Dataset> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("new");
    std::fs::write(&path, text).unwrap();
    let stored = serde_json::from_str(&serde_json::to_string(schema).unwrap()).unwrap();
    read_for_model(&DataOptions { path, ..DataOptions::default() }, &stored, &[])
}

fn reading(read: ReadOptions) -> DataOptions {
    DataOptions { read, ..DataOptions::default() }
}

fn named(name: &str) -> ColumnRef {
    ColumnRef::Name(name.into())
}

fn targeting(column: ColumnRef) -> DataOptions {
    DataOptions { target: Some(Origin::Column(column)), ..DataOptions::default() }
}

/// Holds `result` to be bad input, with each of `words` in its message.
#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &[&str]) {
    let error = result.expect_err(words[0]);
    assert_eq!(error.exit_code(), 2, "{error}");
    for word in words {
        assert!(error.to_string().contains(word), "no {word:?} in: {error}");
    }
}

#[track_caller]
fn refuses(bytes: impl AsRef<[u8]>, words: &[&str]) {
    assert_refused(read_with(bytes, &DataOptions::default()), words);
}
