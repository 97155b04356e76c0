//! Known entries from a file: triplets with any ids, or a matrix with gaps.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::data::{ListedRatings, RatingsData, TripletField};
use super::fields::{FieldKeys, names_a_rating};
use crate::applications::completion::{Ratings, Triplets, UNSEEN};
use crate::error::{Error, Result};
use crate::io::{Cell, ReadOptions, Table, read_table, write_csv};
use crate::linalg::Column;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum RatingsLayout {
    Triplets,
    Matrix,
}

#[derive(Debug, Clone)]
pub(crate) struct RatingsFiles {
    pub(crate) path: PathBuf,
    pub(crate) test: Option<PathBuf>,
    pub(crate) options: ReadOptions,
    /// `None` is detected, file by file.
    pub(crate) layout: Option<RatingsLayout>,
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
            let test = listed.renumbered(&data.row_ids, &data.column_ids);
            if test.iter().all(|(row, column, _)| row == UNSEEN || column == UNSEEN) {
                let path = path.display();
                tracing::warn!("{path}: no entry has both its ids in the training data");
            }
            data.ratings.test = Some(test);
        }
        let [least, most] = data.ratings.range();
        if least == most && data.ratings.entries.len() > 1 {
            tracing::warn!(
                "{}: all entries are equal, to {least}, so predicting that everywhere fits them \
                 exactly. Pairs that are not listed count as unknown, not as 0; for clicks or \
                 purchases, add such pairs with the value 0",
                self.path.display()
            );
        }
        Ok(data)
    }

    fn read_one(&self, path: &Path, training: Option<&RatingsData>) -> Result<RatingsFile> {
        let table = read_table(path, &self.options)?;
        let named = self.keys.are_given().then_some(RatingsLayout::Triplets);
        let file = match self.layout.or(named).unwrap_or_else(|| detect(&table, path)) {
            RatingsLayout::Triplets => self.read_triplets(&table, path, training),
            RatingsLayout::Matrix if !self.keys.ignore.is_empty() => {
                Err(Error::input("data.ignore does not apply to a matrix").remedy("remove the key"))
            }
            RatingsLayout::Matrix => {
                matrix_entries(table).map(|listed| RatingsFile { listed, ..RatingsFile::default() })
            }
        };
        match file {
            Ok(file) if file.listed.entries.len() == 0 => {
                Err(Error::input("it has no known entry"))
            }
            other => other,
        }
        .map_err(|error| error.in_file(path))
    }

    fn read_triplets(
        &self,
        table: &Table,
        path: &Path,
        training: Option<&RatingsData>,
    ) -> Result<RatingsFile> {
        let fields = self.keys.find(table, path, training.and_then(|it| it.fields.as_ref()))?;
        let listed = triplets(table, [fields[0], fields[1]], table.numbers(fields[2])?)?;
        let folds = match self.keys.folds.as_ref().filter(|_| training.is_none()) {
            Some(column) => table.labels(table.find(column)?)?.codes,
            None => vec![],
        };
        Ok(RatingsFile { listed, fields: Some(fields.map(|j| TripletField::of(table, j))), folds })
    }
}

/// Triplets have two columns of words or whole numbers, then values, and next to no gaps in these.
pub(crate) fn detect(table: &Table, path: &Path) -> RatingsLayout {
    const WIDE: usize = 6; // Triplets rarely come with more columns.
    let fields = table.fields();
    if table.is_sparse() || !table.format.is_table() && fields.len() != 3 {
        return RatingsLayout::Matrix;
    } else if names_a_rating(table) {
        return RatingsLayout::Triplets;
    }
    let numbers = |k: usize| table.numbers_or_missing(*fields.get(k)?).ok();
    let (mut gaps, mut fractions) = (0, 0);
    for k in 0..3 {
        let values = numbers(k).unwrap_or_default();
        gaps += values.iter().filter(|value| value.is_nan()).count();
        fractions += usize::from(k < 2 && values.iter().any(|value| value.fract().abs() > 0.0));
    }
    let (path, columns) = (path.display(), fields.len());
    let has_many_gaps = columns > 4 && 20 * gaps > table.rows();
    if fractions == 2 || fractions == 1 && columns > WIDE || has_many_gaps {
        tracing::warn!("{path} is read as a matrix; data.layout = \"triplets\" would change that");
        return RatingsLayout::Matrix;
    } else if columns > WIDE {
        tracing::warn!(
            "{path} is read as triplets in 3 of its {columns} columns; \
             data.fields or data.layout = \"matrix\" would change that"
        );
    }
    RatingsLayout::Triplets
}

/// The `values` under the ids in two columns of `table`.
pub(crate) fn triplets(table: &Table, ids: [usize; 2], values: Vec<f64>) -> Result<ListedRatings> {
    table.warn();
    let (rows, columns) = (table.labels(ids[0])?, table.labels(ids[1])?);
    let entries = Triplets { rows: rows.codes, columns: columns.codes, values };
    Ok(ListedRatings { row_ids: rows.levels, column_ids: columns.levels, entries })
}

/// What a sparse file stores, or a dense one does not leave empty. Ids are 1-based numbers, or
/// the names in the header and in a first column of row ids.
pub(crate) fn matrix_entries(table: Table) -> Result<ListedRatings> {
    let mut entries = Triplets::default();
    let mut add = |column: usize, values: Column<'_>| {
        let known = values.entries().filter(|(_, value)| !value.is_nan());
        known.for_each(|(row, value)| entries.push(row, column, value));
    };
    let (rows, mut row_names, mut column_names) = (table.rows(), None, None);
    let columns = if table.is_sparse() {
        table.warn();
        let matrix = table.into_matrix_with_gaps()?;
        (0..matrix.columns()).for_each(|column| add(column, matrix.column(column)));
        matrix.columns()
    } else {
        row_names = row_ids(&table);
        let mut fields = table.fields();
        // The reader's note that it left the first column out is untrue if that gives the ids.
        if row_names.is_none() || fields.first() == Some(&0) {
            table.warn();
        }
        fields.retain(|&j| j > 0 || row_names.is_none());
        for (column, &j) in fields.iter().enumerate() {
            add(column, Column::of(&table.numbers_or_missing(j)?));
        }
        let names: Option<Vec<_>> = fields.iter().map(|&j| table.name(j).map(From::from)).collect();
        column_names = names.filter(|names| are_distinct(names));
        if table.format.is_table() && !table.has_header() && starts_with_ids(&entries) {
            let doubt = table.fault(0, "this row is read as entries, but looks like ids");
            tracing::warn!("{}", doubt.remedy("set data.header to true if it is a header"));
        }
        fields.len()
    };
    let row_ids = row_names.unwrap_or_else(|| number(&mut entries.rows, rows));
    let column_ids = column_names.unwrap_or_else(|| number(&mut entries.columns, columns));
    Ok(ListedRatings { row_ids, column_ids, entries })
}

/// The first column, if it names the rows: it has words or no heading, or it counts upwards in a
/// table with a header and gaps, as in a pivot table.
fn row_ids(table: &Table) -> Option<Vec<String>> {
    let fields = table.fields();
    let has_gaps = |&j: &usize| table.numbers(j).is_err();
    let counts_upwards = |ids: Vec<f64>| {
        ids.len() > 2 && ids.is_sorted_by(|a, b| a < b) && ids.iter().all(|id| id.fract() == 0.0)
    };
    let names_rows = fields.first() != Some(&0)
        || table.numbers_or_missing(0).map_or(true, |ids| {
            table.name(0).is_some() && counts_upwards(ids) && fields.iter().any(has_gaps)
        });
    let labels = (names_rows && table.format.is_table()).then(|| table.labels(0).ok())??;
    let ids: Vec<String> = (0..table.rows()).map(|row| labels.get(row).to_owned()).collect();
    are_distinct(&ids).then_some(ids)
}

/// Whether the first row holds distinct whole numbers, most of them above every other entry.
fn starts_with_ids(entries: &Triplets) -> bool {
    let in_first_row = |is: bool| entries.iter().filter(move |it| (it.0 == 0) == is).map(|it| it.2);
    let first: Vec<f64> = in_first_row(true).collect();
    let Some(largest) = in_first_row(false).reduce(f64::max) else { return false };
    let distinct: HashSet<u64> = first.iter().map(|id| id.to_bits()).collect();
    distinct.len() == first.len()
        && first.iter().all(|id| id.fract() == 0.0)
        && 2 * first.iter().filter(|&&id| id > largest).count() > first.len().max(4)
}

fn are_distinct(ids: &[String]) -> bool {
    ids.iter().collect::<HashSet<_>>().len() == ids.len()
}

/// The ids `1..=count`. If nearly all would have no entry, only those that have, and `codes` are
/// renumbered to match: memory must follow the entries, whatever size the file declares.
fn number(codes: &mut [u32], count: usize) -> Vec<String> {
    if count <= 2 * codes.len() + 100_000 {
        return (1..=count).map(|id| id.to_string()).collect();
    }
    let used: Vec<u32> = codes.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
    codes.iter_mut().for_each(|code| *code = used.partition_point(|other| other < code) as u32);
    used.iter().map(|&code| (u64::from(code) + 1).to_string()).collect()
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
