//! Targets, weights, folds, offsets, events and strata: one value for each sample.

use std::path::Path;

use super::categorical::require_text;
use super::missing_rows::MissingRows;
use crate::error::{Error, Result};
use crate::io::encoding::excerpt;
use crate::io::input::InputFile;
use crate::io::labels::{LabelBuilder, Labels};
use crate::io::numpy::Values;
use crate::io::options::{ColumnRef, DataOptions, Format, Origin, ReadOptions};
use crate::io::request::{Request, Selection};
use crate::io::select::retain;
use crate::io::spelling;
use crate::io::table::{ColumnType, Table};

const LISTED_LEVELS: usize = 5;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Target {
    Numbers(Vec<f64>),
    Words(Labels),
}

impl Target {
    /// With each value that is one of a model's `classes` spelt as it is there.
    pub(crate) fn spelt_as(self, classes: &[String]) -> Self {
        let are_numbers = classes.iter().all(|class| class.parse::<f64>().is_ok());
        let labels = match self {
            Self::Words(labels) if !classes.is_empty() => labels,
            Self::Numbers(numbers) if !are_numbers => ColumnType::Plain.labels(&numbers),
            other => return other,
        };
        let found = spelling::positions(classes, &labels.levels).into_iter().zip(&labels.levels);
        let name =
            |(class, own): (Option<u32>, _)| class.map_or(own, |k| &classes[k as usize]).clone();
        let names: Vec<_> = found.map(name).map(Some).collect();
        Self::Words(labels.renamed(names))
    }
}

/// What a model is fitted to and measured on.
#[derive(Debug, Default)]
pub(super) struct Roles {
    pub(super) target: Option<Target>,
    pub(super) more_targets: Vec<Vec<f64>>,
    pub(super) weights: Option<Vec<f64>>,
    pub(super) folds: Option<Labels>,
    pub(super) events: Option<Vec<bool>>,
    pub(super) strata: Option<Labels>,
}

impl Roles {
    pub(super) fn retain(&mut self, keep: &[bool]) {
        let retain_labels = |labels: &mut Labels| {
            retain(&mut labels.codes, keep);
            *labels = std::mem::take(labels).normalized();
        };
        match &mut self.target {
            Some(Target::Numbers(numbers)) => retain(numbers, keep),
            Some(Target::Words(words)) => retain_labels(words),
            None => {}
        }
        self.folds.iter_mut().chain(&mut self.strata).for_each(retain_labels);
        self.more_targets.iter_mut().chain(&mut self.weights).for_each(|it| retain(it, keep));
        self.events.iter_mut().for_each(|events| retain(events, keep));
    }
}

/// The position of a column in the file. `None` for a name in a file of arrays, where it means
/// another of the arrays.
pub(super) fn position_of(table: &Table, column: &ColumnRef) -> Result<Option<usize>> {
    match (table.format, column) {
        (Format::Matlab | Format::Npz, ColumnRef::Name(name))
            if name.trim().parse::<usize>().is_err() =>
        {
            Ok(None)
        }
        _ => table.find(column).map(Some),
    }
}

/// Makes numbers of the dates and amounts among the targets, the weights and the offset.
pub(super) fn convert_roles(
    table: &mut Table,
    options: &DataOptions,
    request: &Request<'_>,
) -> Result<()> {
    let position = |column| table.find(column).ok().filter(|at| table.window.columns.contains(at));
    let as_text: Vec<_> = options.text.iter().filter_map(position).collect();
    let found = options.numeric_roles().filter_map(position).filter(|at| !as_text.contains(at));
    let columns: Vec<_> = found.map(|at| at - table.window.columns.start).collect();
    table.convert_words(&columns, &options.read, request.usual_day_first)
}

/// Reads the columns that have a role, and marks their missing values.
pub(super) struct RoleReader<'a> {
    pub(super) file: &'a InputFile,
    /// The request that `table` was read with.
    pub(super) request: &'a Request<'a>,
    pub(super) table: &'a Table,
}

/// A column of a table.
struct ColumnView<'a> {
    table: &'a Table,
    j: usize,
}

impl ColumnView<'_> {
    fn numbers(&self, missing: &mut MissingRows) -> Result<Vec<f64>> {
        let numbers = self.table.numbers_or_missing(self.j)?;
        missing.mark_numbers(self.table, self.j);
        Ok(numbers)
    }

    fn labels(&self, missing: &mut MissingRows, must_look_like_text: bool) -> Result<Labels> {
        let labels = self.table.labels_or_missing(&[self.j])?.remove(0);
        if must_look_like_text {
            require_text(self.table, self.j, &labels)?;
        }
        missing.mark_labels(self.table, self.j, &labels);
        Ok(labels)
    }

    fn weights(&self, missing: &mut MissingRows) -> Result<Vec<f64>> {
        let weights = self.numbers(missing)?;
        let Some(row) = weights.iter().position(|&it| it < 0.0) else { return Ok(weights) };
        let error = self.table.fault(row, format!("the weight is {}", weights[row]));
        Err(error.remedy("weights must be zero or more"))
    }

    fn classes(&self, missing: &mut MissingRows) -> Result<Labels> {
        let (classes, apart) = spelling::merge(self.labels(missing, true)?);
        let Some([one, other]) = apart.map(|pair| pair.map(excerpt)) else { return Ok(classes) };
        let cause = format!("{} has both {one} and {other}", self.table.column_name(self.j));
        Err(Error::input(cause)
            .remedy("spell a class one way, or list the column in data.text if they are two"))
    }

    fn log_exposures(&self, missing: &mut MissingRows) -> Result<Vec<f64>> {
        let exposures = self.numbers(missing)?;
        let Some(row) = exposures.iter().position(|&it| it <= 0.0) else {
            return Ok(exposures.into_iter().map(f64::ln).collect());
        };
        let error = self.table.fault(row, format!("the exposure is {}", exposures[row]));
        Err(error.remedy("exposures must be above zero; remove a row that has none"))
    }

    /// A gap reads as censoring, and is marked. A training file must have the `value` of an event.
    fn events(
        &self,
        value: Option<&String>,
        for_model: bool,
        missing: &mut MissingRows,
    ) -> Result<Vec<bool>> {
        let labels = self.labels(missing, false)?;
        let meanings: Vec<_> = match value {
            None => labels.levels.iter().map(|level| spelling::truth(level)).collect(),
            Some(value) => {
                let found = spelling::positions(std::slice::from_ref(value), &labels.levels);
                found.iter().map(|position| Some(position.is_some())).collect()
            }
        };
        if let Some(value) = value.filter(|_| !for_model && !meanings.contains(&Some(true))) {
            let cause = format!("{} never has {}", self.table.column_name(self.j), excerpt(value));
            let levels: Vec<_> = labels.levels.iter().take(LISTED_LEVELS).map(excerpt).collect();
            return Err(Error::input(cause).remedy(format!(
                "set data.event_value to one of its values, such as {}",
                levels.join(" or ")
            )));
        }
        let event = |(row, &code): (usize, &u32)| {
            meanings.get(code as usize).copied().unwrap_or(Some(false)).ok_or_else(|| {
                let (name, found) = (self.table.column_name(self.j), excerpt(labels.get(row)));
                (self.table.fault(row, format!("the event in {name} is {found}")))
                    .remedy("write 1 for an event and 0 for censoring, or set data.event_value to the value that is an event")
            })
        };
        labels.codes.iter().enumerate().map(event).collect()
    }
}

impl RoleReader<'_> {
    /// All but the offset, which a prediction needs too.
    pub(super) fn roles(&self, options: &DataOptions, missing: &mut MissingRows) -> Result<Roles> {
        let origin = |column: &ColumnRef| Origin::Column(column.clone());
        let mut roles = Roles::default();
        roles.target = match &options.target {
            Some(first) if !options.more_targets.is_empty() => {
                roles.more_targets = self.several_targets(first, options, missing)?;
                Some(Target::Numbers(roles.more_targets.remove(0)))
            }
            Some(only) => Some(self.target(only, options, missing)?),
            None => self.embedded_target(missing)?,
        };
        roles.weights = match &options.weights {
            Some(origin) => Some(self.with(origin, None, |found| found.weights(missing))?),
            None => self.table.embedded_weights.clone(),
        };
        if let Some(column) = &options.event {
            roles.events = Some(self.with(&origin(column), None, |found| {
                found.events(options.event_value.as_ref(), self.request.for_model, missing)
            })?);
        }
        let mut labels = |column| self.with(&origin(column), None, |it| it.labels(missing, false));
        roles.folds = options.folds.as_ref().map(&mut labels).transpose()?;
        roles.strata = options.strata.as_ref().map(&mut labels).transpose()?;
        Ok(roles)
    }

    fn several_targets(
        &self,
        first: &Origin,
        options: &DataOptions,
        missing: &mut MissingRows,
    ) -> Result<Vec<Vec<f64>>> {
        let more = options.more_targets.iter().cloned().map(Origin::Column);
        let origins: Vec<Origin> = std::iter::once(first.clone()).chain(more).collect();
        let read = |missing: &mut MissingRows| -> Result<Vec<_>> {
            origins.iter().map(|origin| self.with(origin, None, |it| it.numbers(missing))).collect()
        };
        if !options.target_gaps {
            return read(missing);
        }
        let targets = read(&mut MissingRows::new(self.table.rows()))?;
        if targets.iter().any(|target| target.iter().all(|value| value.is_nan())) {
            return read(missing);
        }
        let unknown =
            (0..self.table.rows()).filter(|&row| targets.iter().all(|it| it[row].is_nan()));
        missing.mark(
            unknown,
            || "every target".into(),
            |row| self.table.fault(row, "every target is missing"),
        );
        Ok(targets)
    }

    pub(super) fn offset(
        &self,
        options: &DataOptions,
        missing: &mut MissingRows,
    ) -> Result<Option<Vec<f64>>> {
        let read = |it: &ColumnView<'_>| {
            if options.is_exposure { it.log_exposures(missing) } else { it.numbers(missing) }
        };
        options.offset.as_ref().map(|origin| self.with(origin, None, read)).transpose()
    }

    fn is_listed(&self, origin: &Origin, list: &[ColumnRef]) -> bool {
        let position = |column| self.table.find(column).ok();
        let own = origin.column().and_then(position);
        own.is_some() && list.iter().any(|column| position(column) == own)
    }

    fn target(
        &self,
        origin: &Origin,
        options: &DataOptions,
        missing: &mut MissingRows,
    ) -> Result<Target> {
        let own_file = match origin {
            Origin::File(path) => Some(InputFile::new(path, None)?),
            Origin::Column(_) => None,
        };
        if let Some(words) = own_file.as_ref().and_then(|file| self.array_of_words(file)) {
            return Ok(Target::Words(words));
        }
        self.with(origin, own_file, |found| {
            if self.is_listed(origin, &options.text) {
                found.labels(missing, false).map(Target::Words)
            } else if self.request.for_model && found.table.has_words(found.j) {
                found.labels(missing, true).map(Target::Words)
            } else if found.table.is_text(found.j)
                && !self.request.for_model
                && !self.is_listed(origin, &options.numbers)
            {
                found.classes(missing).map(Target::Words)
            } else {
                found.numbers(missing).map(Target::Numbers)
            }
        })
    }

    /// The target stored apart from the columns, as LIBSVM's labels are.
    fn embedded_target(&self, missing: &mut MissingRows) -> Result<Option<Target>> {
        let Some(numbers) = &self.table.embedded_target else { return Ok(None) };
        if let Some(row) = numbers.iter().position(|number| number.is_infinite()) {
            return Err(self.table.fault(row, "the label is infinite").remedy("correct it"));
        }
        let gaps = (0..numbers.len()).filter(|&row| numbers[row].is_nan());
        missing.mark(
            gaps,
            || "the labels".into(),
            |row| self.table.fault(row, "the label is missing"),
        );
        Ok(Some(Target::Numbers(numbers.clone())))
    }

    /// Class names saved as a NumPy array of strings.
    fn array_of_words(&self, file: &InputFile) -> Option<Labels> {
        let array = (file.format == Format::Npy).then(|| file.array(None, &[]).ok())??;
        let Values::Text(words) = array.values else { return None };
        let mut builder = LabelBuilder::default();
        words.iter().for_each(|word| builder.push(Some(word)));
        (words.len() == self.table.rows()).then(|| builder.finish())
    }

    fn with<T>(
        &self,
        origin: &Origin,
        own_file: Option<InputFile>,
        read: impl FnOnce(&ColumnView<'_>) -> Result<T>,
    ) -> Result<T> {
        let (table, kept) = (self.table, &self.table.window.columns);
        let mut own = match (origin, own_file) {
            (Origin::File(path), Some(file)) => self.own_column(path, &file, None)?,
            (Origin::File(path), None) => {
                self.own_column(path, &InputFile::new(path, None)?, None)?
            }
            (Origin::Column(column), _) => match (position_of(table, column)?, column) {
                (None, ColumnRef::Name(name)) => {
                    self.own_column(&table.path, self.file, Some(name))?
                }
                _ => {
                    let j = table.find(column)?;
                    if kept.contains(&j) {
                        return read(&ColumnView { table, j: j - kept.start });
                    }
                    let mut alone = self
                        .file
                        .table(&Request { part: Selection::Column(j), ..*self.request })?;
                    alone.convert_words(
                        &[0],
                        self.request.options,
                        self.request.usual_day_first,
                    )?;
                    return read(&ColumnView { table: &alone, j: 0 });
                }
            },
        };
        let j = own.fields()[0];
        own.convert_words(&[j], self.request.options, self.request.usual_day_first)?;
        read(&ColumnView { j, table: &own })
    }

    /// A file of its own, or a `variable` in one, which must have a value for each row of the data.
    fn own_column(&self, path: &Path, file: &InputFile, variable: Option<&str>) -> Result<Table> {
        let rows = self.table.rows();
        let options = ReadOptions {
            decimal: self.request.options.decimal.filter(|_| file.format == Format::Csv),
            missing_values: self.request.options.missing_values.clone(),
            variable: variable.map(String::from),
            ..ReadOptions::default()
        };
        let column = file.column(&options)?;
        let found = column.rows();
        if found == rows {
            return Ok(column);
        }
        // In a column of class names, only the number of rows shows whether there is a header.
        if column.has_words(column.fields()[0]) && found.abs_diff(rows) == 1 {
            let options = ReadOptions { header: Some(found > rows), ..options };
            if let Ok(column) = file.table(&Request::whole(&options))
                && (column.rows(), column.fields().len()) == (rows, 1)
            {
                return Ok(column);
            }
        }
        let data = self.table.path.display();
        let remedy = if found == self.table.window.width {
            "set data.transpose = true if the data has one sample a column"
        } else {
            "give one value for each row; a header must be a word"
        };
        Err(Error::input(format!("there are {found} values, and {data} has {rows} rows"))
            .in_file(path)
            .remedy(remedy))
    }
}
