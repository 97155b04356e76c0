//! One reader per format, and the writers.
//!
//! A path becomes a [`source::ByteSource`] of plain bytes, its [`Format`] is detected, and that
//! format's reader makes a [`Table`]. A [`Dataset`] is a table whose columns have their roles.

mod bart;
mod cell;
mod checksum;
mod dataset;
mod decompress;
mod delimited;
mod detect;
mod encoding;
mod folder;
mod frame;
mod gaps;
mod input;
mod labels;
mod libsvm;
mod limits;
mod lines;
mod matlab;
mod matrix_market;
mod names;
mod number;
mod numpy;
mod options;
mod parallel;
mod parquet;
mod read;
mod request;
mod resources;
mod select;
mod source;
mod sparse;
mod spelling;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod time;
mod typed;
mod variables;
mod write;
mod xlsx;

pub(crate) use crate::memory::require_memory;
pub(crate) use checksum::{checksum, describe_content};
pub(crate) use dataset::{
    Dataset, Schema, Survey, Target, read_dataset, read_dataset_as, read_dataset_shard,
    read_for_model, survey,
};
pub use frame::{Frame, FrameColumn};
pub(crate) use labels::Labels;
pub(crate) use numpy::{Array, Values};
pub(crate) use options::{
    ColumnRef, DataOptions, Decimal, Delimiter, InMemory, Missing, Origin, ReadOptions,
};
pub(crate) use read::{
    AxisOrder, read_matrix, read_named_array, read_npz, read_table, read_text, read_vector,
    to_dense,
};
pub(crate) use request::Shard;
pub(crate) use resources::limit_resources;
pub(crate) use spelling::canonical;
pub(crate) use table::Table;
pub(crate) use write::{
    Cell, Unfinished, check_extension, check_outputs, create_in_place, is_stdout, is_stream,
    restrict_outputs, stream_csv, write_array, write_atomically, write_cfl, write_csv,
    write_matrix, write_npz, write_numbers, write_rows, write_vector,
};
