//! From a table to a dataset: roles are given, gaps settled, and text turned into indicators.

use super::features::{Inputs, convert_features};
use super::fill::{self, Gaps};
use super::indicators;
use super::missing_rows::MissingRows;
use super::roles::{RoleReader, Roles, convert_roles, position_of};
use super::samples::Dataset;
use super::schema::{Role, RoleColumn, Schema, TextInput, TimeInput};
use crate::error::{Error, Result};
use crate::io::input::InputFile;
use crate::io::labels::Labels;
use crate::io::options::{ColumnRef, DataOptions, Missing, Origin};
use crate::io::request::Request;
use crate::io::select::{retain, select};
use crate::io::table::Table;
use crate::io::write::Cell;
use crate::linalg::Matrix;

/// The model that a file is read for.
#[derive(Debug, Clone, Copy)]
pub(in crate::io) struct Trained<'a> {
    pub(in crate::io) schema: &'a Schema,
    /// Which features have a coefficient other than zero. `None` needs every value, targets too.
    pub(in crate::io) used: Option<&'a [bool]>,
}

impl Trained<'_> {
    /// Which of the file's inputs matter to the predictions.
    fn used_inputs(&self, inputs: &Inputs) -> Vec<bool> {
        let is_used =
            |feature: usize| self.used.is_none_or(|used| used.get(feature) != Some(&false));
        if inputs.encoded {
            return (0..inputs.columns.len()).map(is_used).collect();
        }
        let mut used = vec![self.used.is_none(); inputs.columns.len()];
        for (feature, (input, _)) in self.schema.feature_origins().enumerate() {
            used[input] |= is_used(feature);
        }
        used
    }
}

pub(super) fn assemble(
    file: &InputFile,
    request: &Request<'_>,
    mut table: Table,
    options: &DataOptions,
    trained: Option<Trained<'_>>,
) -> Result<Dataset> {
    let (mut inputs, options) = match trained {
        Some(trained) => Inputs::match_to(trained.schema, &mut table, options, request)?,
        None => {
            convert_features(&mut table, options)?;
            (Inputs::choose(&table, options)?, options.clone())
        }
    };
    convert_roles(&mut table, &options, request)?;
    let kept =
        options.keep.iter().map(|column| kept_column(&table, column)).collect::<Result<_>>()?;
    if let Some(&last) = inputs.columns.last().filter(|&&last| last >= table.matrix.columns()) {
        table.matrix = widened(&table.matrix, last + 1);
    }
    let mut notes = std::mem::take(&mut table.notes);
    notes.append(&mut inputs.notes);

    // Under "drop", any gap costs its row. Otherwise a model needs only what it predicts from.
    let lenient = trained.filter(|_| options.missing != Missing::Drop);
    let stored_fill = lenient.map(|it| it.schema).filter(|it| !inputs.encoded || it.is_numeric());
    let stored_fill = stored_fill.and_then(|schema| schema.fill.as_ref());
    let fills = stored_fill.is_some() || trained.is_none() && options.missing == Missing::Fill;
    let used = lenient.map(|trained| trained.used_inputs(&inputs));
    let is_used = |input: usize| used.as_ref().is_none_or(|used| used[input]);

    let (mut missing, mut unscored) =
        (MissingRows::new(table.rows()), MissingRows::new(table.rows()));
    mark_inputs(&table, &inputs, |input| !fills && is_used(input), &mut missing)?;
    let reader = RoleReader { file, request, table: &table };
    let mut offset = reader.offset(&options, &mut missing)?;
    let scores_some = lenient.is_some_and(|trained| trained.used.is_some());
    let mut roles =
        reader.roles(&options, if scores_some { &mut unscored } else { &mut missing })?;
    if table.embedded_target.is_some() && options.target.is_some() {
        notes.push("the file's own labels are not used, since another target is given".into());
    }

    let keep = rows_to_keep(missing, options.missing, fills, trained.is_some(), &mut notes)?;
    let mut scored = unscored.into_complete();
    if let Some(keep) = &keep {
        roles.retain(keep);
        offset.iter_mut().for_each(|offset| retain(offset, keep));
        scored.iter_mut().for_each(|scored| retain(scored, keep));
        inputs.retain(keep, trained.is_none());
    }
    let strata_of_rows = roles.strata.clone().filter(|_| trained.is_some());
    scored.iter().for_each(|scored| keep_scored(&mut roles, scored, &mut notes));

    let mut matrix = select(table.take_matrix(), keep.as_deref(), &inputs.columns)?;
    let mut schema = match trained {
        Some(trained) => trained.schema.clone(),
        None => describe(&table, &inputs, &options)?,
    };
    let mut gaps: Vec<Gaps> = Vec::new();
    if fills || trained.is_some() {
        gaps = fill::find_gaps(&matrix, &inputs.text, table.finite);
        if trained.is_none() {
            schema.fill = Some(fill::learn(&matrix, &inputs.text, &gaps));
        }
        let fill = schema.fill.as_ref().filter(|_| !inputs.encoded || schema.is_numeric());
        let name = |input: usize| table.short_name(inputs.columns[input]);
        let is_new =
            |input: usize| is_used(input) && schema.with_gaps().binary_search(&input).is_err();
        notes.extend(match trained {
            None => fill::note(gaps.iter(), name, FILLED_IN_TRAINING),
            Some(_) => fill::note(gaps.iter().filter(|it| is_new(it.0)), name, FILLED_LATER),
        });
        fill::replace(&mut matrix, &gaps, fill);
        gaps = fill::indicators(gaps, fill);
    }

    let dropped_rows: Vec<usize> =
        keep.iter().flat_map(|keep| (0..keep.len()).filter(|&row| !keep[row])).collect();
    let Roles { target, more_targets, weights, folds, events, strata } = roles;
    let data = Dataset {
        matrix: indicators::expand(matrix, &inputs.text, &schema.text, &gaps)?,
        target,
        more_targets,
        weights,
        folds,
        offset,
        events,
        strata,
        whole_shape: (table.window.rows - dropped_rows.len(), schema.features()),
        schema,
        dropped_rows,
        kept,
        strata_of_rows,
        scored,
        format: table.format,
        notes,
        guesses: table.guesses,
        arrange_seconds: table.arrange_seconds,
        path: table.path,
    };
    match data.whole_shape {
        (0, _) => Err(Error::input("there are no rows of data")),
        (_, 0) if data.target.is_some() => Err(Error::input("there are no columns of features")
            .remedy("see how the file is read with asyopt inspect")),
        _ => Ok(data),
    }
}

const FILLED_IN_TRAINING: &str =
    "are filled: numbers with their column's mean, and each column gets an indicator of its gaps";
const FILLED_LATER: &str = "count as the training mean, since training had no gap there";

/// Refuses words and infinities among numbers, and marks the gaps of the inputs that are `needed`.
fn mark_inputs(
    table: &Table,
    inputs: &Inputs,
    needed: impl Fn(usize) -> bool,
    missing: &mut MissingRows,
) -> Result<()> {
    let mut text = inputs.text.iter().peekable();
    for (input, &j) in inputs.columns.iter().enumerate() {
        let labels = text.next_if(|(position, _)| *position == input);
        if labels.is_none() && !table.finite {
            table.require_numbers(j)?;
        }
        match labels {
            _ if !needed(input) => {}
            Some((_, labels)) => missing.mark_labels(table, j, labels),
            None => missing.mark_numbers(table, j),
        }
    }
    Ok(())
}

/// The rows to keep, unless that is all of them.
fn rows_to_keep(
    missing: MissingRows,
    policy: Missing,
    fills: bool,
    for_model: bool,
    notes: &mut Vec<String>,
) -> Result<Option<Vec<bool>>> {
    let fill = match (fills, for_model) {
        (true, _) => "fill it in",
        (false, true) => "fill it in, fit the model with data.missing = \"fill\"",
        (false, false) => "fill it in, set data.missing = \"fill\" to have that done",
    };
    if fills || policy == Missing::Drop {
        return missing.drop_rows(fill, notes);
    }
    match missing.require_none(fill) {
        Err(error) if policy == Missing::Note => {
            notes.push(format!("a solve would stop at {error}"))
        }
        other => other?,
    }
    Ok(None)
}

/// Keeps the roles of the rows that a model can be measured on.
fn keep_scored(roles: &mut Roles, scored: &[bool], notes: &mut Vec<String>) {
    let (count, rows) = (scored.iter().filter(|&&scored| scored).count(), scored.len());
    if count == 0 {
        *roles = Roles::default();
    } else if count < rows {
        roles.retain(scored);
        if roles.target.is_some() {
            notes.push(format!(
                "the metrics are of the {count} of {rows} rows with a known outcome"
            ));
        }
    }
}

/// A column's name and cells, for an output that copies it.
fn kept_column(table: &Table, column: &ColumnRef) -> Result<(String, Vec<Cell>)> {
    let j = table.find(column)?;
    let (labels, numbers) = (table.labels_with_gaps(j)?, table.matrix.column(j));
    // Whole numbers stay as written, since an id may have leading zeros or be too long for an f64.
    let is_fraction = |text: &str, row| {
        !table.is_text(j)
            && !table.has_times(j)
            && text.contains(['.', ','])
            && numbers.get(row).is_finite()
    };
    let cell = |row| match labels.try_get(row) {
        Some(text) if is_fraction(text, row) => Cell::Number(numbers.get(row)),
        Some(text) => Cell::Text(text.to_owned()),
        None => Cell::Empty,
    };
    let name = table.name(j).map_or_else(|| table.column_name(j), str::to_owned);
    Ok((name, (0..table.rows()).map(cell).collect()))
}

fn describe(table: &Table, inputs: &Inputs, options: &DataOptions) -> Result<Schema> {
    let name = |j: usize| table.names.as_ref().map(|names| names[j].clone());
    let column = |origin: &Option<Origin>| origin.as_ref().and_then(Origin::column).cloned();
    let (target, offset) = (column(&options.target), column(&options.offset));
    let target_column = target.as_ref().map(|it| position_of(table, it)).transpose()?.flatten();
    let target_name = match (target_column, target) {
        (None, Some(ColumnRef::Name(array))) => Some(array),
        _ => target_column.and_then(name),
    };
    let mut roles = Vec::new();
    for (role, columns) in [
        (Role::Target, &options.more_targets[..]),
        (Role::Offset, offset.as_slice()),
        (Role::Event, options.event.as_slice()),
        (Role::Strata, options.strata.as_slice()),
    ] {
        for column in columns {
            let found = position_of(table, column)?;
            roles.extend(found.map(|column| RoleColumn { role, column, name: name(column) }));
        }
    }
    let text_input = |(input, labels): &(usize, Labels)| {
        let (counts, levels) = (labels.counts(), labels.levels.clone());
        let known = counts.iter().sum::<usize>() as f64;
        let shares = counts.iter().map(|&count| count as f64 / known).collect();
        TextInput {
            input: *input,
            all_levels: options.all_levels && levels.len() > 1,
            levels,
            shares,
        }
    };
    let is_number = |input: &usize| inputs.text.binary_search_by_key(input, |it| it.0).is_err();
    let time =
        |input: usize| Some((input, TimeInput::of(table.column_type(inputs.columns[input]))?));
    let kept = (0..table.window.width).filter(|j| inputs.left_out.binary_search(j).is_err());
    Ok(Schema {
        file_columns: table.window.width,
        left_out: inputs.left_out.clone(),
        names: table.names.as_ref().and_then(|_| kept.map(name).collect()),
        text: inputs.text.iter().map(text_input).collect(),
        target_column,
        target_name,
        index_base: table.index_base,
        roles,
        offset: options.offset.is_some(),
        missing_values: options.read.missing_values.clone(),
        transpose: options.read.transpose,
        decimal: table.certain_decimal,
        label_weights: table.embedded_weights.is_some(),
        exposure: options.is_exposure,
        event_value: options.event_value.clone(),
        times: Some((0..inputs.columns.len()).filter(is_number).filter_map(time).collect()),
        day_first: table.day_first,
        ..Schema::default()
    })
}

/// With empty columns up to `columns`: a LIBSVM file does not show those after its last index.
fn widened(matrix: &Matrix, columns: usize) -> Matrix {
    let (mut starts, mut rows) = (vec![0], Vec::with_capacity(matrix.stored()));
    for j in 0..matrix.columns() {
        rows.extend(matrix.column(j).entries().map(|(row, _)| row as u32));
        starts.push(rows.len());
    }
    starts.resize(columns + 1, rows.len());
    Matrix::of((matrix.rows(), columns), Some((starts, rows)), matrix.values().to_vec())
}
