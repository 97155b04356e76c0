//! One Parquet file, with the columns that its place in a folder adds.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::schema::types::ColumnDescriptor;

use super::declared::Declared;
use super::pages::{Chunks, damaged};
use super::values::{self, StoredColumn};
use crate::error::{Error, Result};
use crate::io::folder;
use crate::io::labels::Labels;
use crate::io::request::Request;
use crate::io::source::ByteSource;
use crate::io::table::ColumnType;
use crate::io::typed::TypedColumn;

enum Location {
    Open(ByteSource),
    /// Opened only while it is read, since a folder may have more parts than a process may open.
    Closed(PathBuf),
}

pub(super) struct Part {
    location: Location,
    metadata: ParquetMetaData,
    pub(super) declared: Declared,
    /// Those of the stored columns, then those of the partition.
    pub(super) names: Vec<String>,
    /// The value that each of the partition's columns has in every row.
    partition: Vec<Option<String>>,
}

impl Part {
    pub(super) fn of(source: ByteSource) -> Result<Self> {
        let metadata = ParquetMetaDataReader::new()
            .parse_and_finish(&Chunks(source.clone()))
            .map_err(damaged)?;
        let file = metadata.file_metadata();
        let names = file.schema_descr().columns().iter().map(|it| it.path().string()).collect();
        let declared = Declared::of(file);
        Ok(Self { location: Location::Open(source), declared, names, metadata, partition: vec![] })
    }

    pub(super) fn in_folder(folder: &Path, path: PathBuf) -> Result<Self> {
        let source = ByteSource::open(&path).map_err(|error| error.in_file(&path))?;
        if source.head(4)? != b"PAR1" {
            return Err(folder::not_parts());
        }
        let mut part = Self::of(source).map_err(|error| error.in_file(&path))?;
        for (name, value) in folder::partition(folder, &path) {
            // polars also stores the column that it partitions by.
            if !part.names.contains(&name) {
                part.names.push(name);
                part.partition.push(value);
            }
        }
        Ok(Self { location: Location::Closed(path), ..part })
    }

    fn blame(&self, error: Error) -> Error {
        match &self.location {
            Location::Open(_) => error,
            Location::Closed(path) => error.in_file(path),
        }
    }

    fn stored(&self, k: usize) -> Option<&ColumnDescriptor> {
        self.metadata.file_metadata().schema_descr().columns().get(k).map(|it| &**it)
    }

    pub(super) fn rows(&self) -> Option<u64> {
        let mut groups = self.metadata.row_groups().iter();
        groups.try_fold(0_u64, |sum, group| sum.checked_add(group.num_rows().try_into().ok()?))
    }

    pub(super) fn is_list(&self, k: usize) -> bool {
        self.stored(k).is_some_and(|column| column.max_rep_level() > 0)
    }

    pub(super) fn may_be_text(&self, k: usize) -> bool {
        !self.stored(k).is_some_and(values::is_plain_number)
            || self.declared.categories.contains(&self.names[k])
            || self.declared.durations.contains_key(&self.names[k])
    }

    /// Where this part has each column of the `first`.
    pub(super) fn places_of(&self, first: &Self) -> Result<Vec<usize>> {
        if self.names == first.names {
            return Ok((0..self.names.len()).collect());
        }
        let place = |name| self.names.iter().position(|own| own == name);
        let places = first.names.iter().map(place).collect::<Option<Vec<_>>>();
        places.filter(|it| it.len() == self.names.len()).ok_or_else(|| {
            let error = Error::input("this part has other columns than the first");
            self.blame(error).remedy("keep only the parts of one table in the folder")
        })
    }

    pub(super) fn column(&self, k: usize, request: &Request<'_>) -> Result<TypedColumn> {
        let (name, rows) = (&self.names[k], self.rows().unwrap_or(0) as usize);
        let column = match self.stored(k) {
            _ if self.is_list(k) => TypedColumn::Numbers(ColumnType::Plain, vec![f64::NAN; rows]),
            Some(descriptor) => {
                let source = match &self.location {
                    Location::Open(source) => source.clone(),
                    Location::Closed(path) => {
                        ByteSource::open(path).map_err(|it| self.blame(it))?
                    }
                };
                let (file, groups) = (Arc::new(Chunks(source)), self.metadata.row_groups());
                let ticks = self.declared.durations.get(name).filter(|_| !request.raw_durations);
                let stored = StoredColumn { file, groups, k, descriptor, rows };
                stored.read(ticks.copied()).map_err(|error| self.blame(error))?
            }
            None => {
                let value = &self.partition[k + self.partition.len() - self.names.len()];
                let code = if value.is_some() { 0 } else { Labels::MISSING };
                let labels =
                    Labels { levels: value.iter().cloned().collect(), codes: vec![code; rows] };
                let is_text = self.declared.strings.contains(name);
                TypedColumn::Text(
                    if is_text { ColumnType::Text } else { ColumnType::Plain },
                    labels,
                )
            }
        };
        Ok(match self.declared.categories.contains(name) {
            true => TypedColumn::Text(ColumnType::Categories, column.into_labels()),
            false => column,
        })
    }
}
