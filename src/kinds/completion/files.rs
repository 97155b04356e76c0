//! Known entries from a file: triplets with any ids, or a matrix with gaps.

use std::mem::replace;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::data::{ListedRatings, RatingsData, TripletField};
use super::fields::FieldKeys;
use super::matrix::{RatingsLayout, detect, detect_beside, matrix_entries};
use crate::applications::completion::{Ratings, Triplets, UNSEEN};
use crate::error::{Error, Result};
use crate::io::{Cell, ReadOptions, Table, read_table, write_csv};
use crate::kinds::text::{counted, printable};

const SAY_WHAT_ZERO_IS: &str =
    "set data.missing_values = [0] if 0 means not rated, or [\"\", \"NA\"] if it is a value";

#[derive(Debug, Clone)]
pub(crate) struct RatingsFiles {
    pub(crate) path: PathBuf,
    pub(crate) test: Option<PathBuf>,
    pub(crate) options: ReadOptions,
    /// `None` is detected, file by file.
    pub(crate) layout: Option<RatingsLayout>,
    /// Whether the first column of a matrix holds ids.
    pub(crate) has_row_ids: Option<bool>,
    pub(crate) keys: FieldKeys,
}

/// What one file holds.
#[derive(Default)]
struct RatingsFile {
    listed: ListedRatings,
    fields: Option<[TripletField; 3]>,
    folds: Vec<u32>,
}

impl RatingsFiles {
    pub(crate) fn read(&self) -> Result<RatingsData> {
        let RatingsFile { listed, fields, mut folds } = self.read_one(&self.path, None)?;
        let (ListedRatings { row_ids, column_ids, entries }, started) = (listed, Instant::now());
        let entries = entries.grouped(row_ids.len(), &mut folds);
        let arrange_seconds = started.elapsed().as_secs_f64();
        let ratings =
            Ratings { shape: [row_ids.len(), column_ids.len()], entries, test: None, folds };
        let mut data = RatingsData { ratings, row_ids, column_ids, fields, arrange_seconds };
        if let Some(path) = &self.test {
            let listed = self.read_one(path, Some(&data))?.listed;
            let test = listed
                .renumbered(&data.row_ids, &data.column_ids)
                .map_err(|it| it.in_file(path))?;
            if test.iter().all(|(row, column, _)| row == UNSEEN && column == UNSEEN) {
                let error = Error::input("none of its ids is in the training data");
                return Err(error.in_file(path).remedy("write them as they are written there"));
            }
            data.ratings.test = Some(test);
        }
        let [least, most] = data.ratings.range();
        if least == most && data.ratings.entries.len() > 1 {
            let cause =
                format!("all entries are equal, to {least}, so every ranking fits them alike");
            return Err(Error::input(cause).in_file(&self.path).remedy(
                "a pair that is not listed is unknown, not 0: for clicks or purchases, add such \
                 pairs with the value 0",
            ));
        }
        Ok(data)
    }

    fn read_one(&self, path: &Path, training: Option<&RatingsData>) -> Result<RatingsFile> {
        let table = read_table(path, &self.options)?;
        let is_list =
            self.keys.are_given() || !self.keys.ignore.is_empty() && self.layout.is_none();
        let read = || {
            let layout = match training {
                // A matrix is tested on triplets too, so its layout does not carry over.
                Some(data) if data.fields.is_some() && !table.is_sparse() => {
                    RatingsLayout::Triplets
                }
                Some(data) => detect_beside(&table, data.column_ids.len()),
                None => self
                    .layout
                    .or(is_list.then_some(RatingsLayout::Triplets))
                    .map_or_else(|| detect(&table), Ok)?,
            };
            let file = match layout {
                RatingsLayout::Triplets => self.read_triplets(&table, path, training)?,
                RatingsLayout::Matrix => self.read_matrix(table)?,
            };
            (file.listed.entries.len() > 0)
                .then_some(file)
                .ok_or(Error::input("it has no known entry"))
        };
        read().map_err(|error: Error| error.in_file(path))
    }

    fn read_matrix(&self, table: Table) -> Result<RatingsFile> {
        let is_sparse = table.is_sparse();
        let listed = matrix_entries(table, &self.options, self.has_row_ids)?;
        let (values, cells) =
            (&listed.entries.values, listed.row_ids.len() * listed.column_ids.len());
        let zeros = values.iter().filter(|&&value| value == 0.0).count();
        // With no gap there is nothing to complete, unless the zeros are the gaps.
        let is_filled =
            values.len() == cells && 10 * zeros > cells && values.iter().all(|&it| it >= 0.0);
        if !is_sparse
            && self.options.missing_values.is_none()
            && (is_filled || 2 * zeros > values.len())
        {
            let cause = format!("{zeros} of its {} entries are 0", values.len());
            return Err(Error::input(cause).remedy(SAY_WHAT_ZERO_IS));
        }
        Ok(RatingsFile { listed, ..RatingsFile::default() })
    }

    /// Leaves out the rows that have no value, as if the file did not have them.
    fn read_triplets(
        &self,
        table: &Table,
        path: &Path,
        training: Option<&RatingsData>,
    ) -> Result<RatingsFile> {
        let fields = self.keys.find(table, training.and_then(|it| it.fields.as_ref()))?;
        let mut values = table.numbers_or_missing(fields[2])?;
        let rated: Vec<usize> = (0..values.len()).filter(|&row| !values[row].is_nan()).collect();
        values.retain(|value| !value.is_nan());
        // Zeros beside a scale of ratings, not beside the ones of clicks.
        let mut nonzero = values.iter().filter(|&&value| value != 0.0);
        let is_mostly_zero = 2 * nonzero.clone().count() < values.len();
        let is_scale = nonzero.next().is_some_and(|first| nonzero.any(|other| other != first));
        if is_mostly_zero && is_scale && self.options.missing_values.is_none() {
            return Err(Error::input("most of its values are 0").remedy(SAY_WHAT_ZERO_IS));
        }
        table.warn();
        if rated.len() < table.rows() {
            let skipped = counted((table.rows() - rated.len()) as u64, "row");
            tracing::warn!("{}: skipped {skipped} with no value", path.display());
        }
        // A marker of unrated rows, such as 0, may also be an id.
        let unmarked = ReadOptions { missing_values: None, ..self.options.clone() };
        let is_marked = self.options.missing_values.is_some()
            && fields[..2].iter().any(|&j| table.labels(j).is_err());
        let reread =
            (is_marked && path.is_file()).then(|| read_table(path, &unmarked)).transpose()?;
        let ids = reread.as_ref().unwrap_or(table);
        let ((row_ids, rows), (column_ids, columns)) =
            (labels_at(ids, fields[0], &rated)?, labels_at(ids, fields[1], &rated)?);
        let folds = match self.keys.folds.as_ref().filter(|_| training.is_none()) {
            Some(column) => labels_at(ids, ids.find(column)?, &rated)?.1,
            None => vec![],
        };
        let listed =
            ListedRatings { row_ids, column_ids, entries: Triplets { rows, columns, values } };
        Ok(RatingsFile { listed, fields: Some(fields.map(|j| TripletField::of(table, j))), folds })
    }
}

/// The labels that column `j` has in these `rows`, and the number of each row's.
fn labels_at(table: &Table, j: usize, rows: &[usize]) -> Result<(Vec<String>, Vec<u32>)> {
    let labels = table.labels_with_gaps(j)?;
    let mut is_used = vec![false; labels.levels.len()];
    for &row in rows {
        *is_used.get_mut(labels.codes[row] as usize).ok_or_else(|| {
            let column = printable(&TripletField::of(table, j).label());
            table
                .fault(row, format!("{column} has a missing value"))
                .remedy("fill it in, or remove the row")
        })? = true;
    }
    let numbers: Vec<u32> =
        is_used.iter().scan(0, |next, &is| Some(replace(next, *next + u32::from(is)))).collect();
    let levels =
        labels.levels.into_iter().zip(is_used).filter_map(|(level, is)| is.then_some(level));
    Ok((levels.collect(), rows.iter().map(|&row| numbers[labels.codes[row] as usize]).collect()))
}

impl RatingsData {
    /// Writes `train.csv` and, if there is a test set, `test.csv`.
    pub(crate) fn write_instance(&self, folder: &Path) -> Result<()> {
        let id = |ids: &[String], k: u32| Cell::Text(ids[k as usize].clone());
        let row = |(i, j, z)| vec![id(&self.row_ids, i), id(&self.column_ids, j), Cell::Number(z)];
        let header = ["row", "column", "value"];
        write_csv(&folder.join("train.csv"), &header, self.ratings.entries.iter().map(row))?;
        let write =
            |test: &Triplets| write_csv(&folder.join("test.csv"), &header, test.iter().map(row));
        self.ratings.test.iter().try_for_each(write)
    }
}
