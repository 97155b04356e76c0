//! Which columns are features, and which of those are text.

use std::collections::HashSet;

use super::categorical::require_feature;
use super::identifiers::is_mostly_distinct;
use super::placement::Placement;
use super::roles::position_of;
use super::schema::{Schema, TextInput, TimeInput};
use crate::error::{Error, Result};
use crate::io::encoding::excerpt;
use crate::io::labels::Labels;
use crate::io::number::read_either;
use crate::io::options::{ColumnRef, DataOptions, Format, Missing};
use crate::io::request::Request;
use crate::io::select::retain;
use crate::io::spelling;
use crate::io::table::{ColumnType, Table};

/// The columns of a table that give features.
#[derive(Debug, Default)]
pub(super) struct Inputs {
    pub(super) columns: Vec<usize>,
    /// Those that are text, each by its position in `columns`, in order.
    pub(super) text: Vec<(usize, Labels)>,
    /// The columns of the file that give no feature, in order.
    pub(super) left_out: Vec<usize>,
    /// The file holds the features of a model themselves, indicators included.
    pub(super) encoded: bool,
    pub(super) notes: Vec<String>,
}

impl Inputs {
    /// Every field without another role, but for text that is different in every row.
    pub(super) fn choose(table: &Table, options: &DataOptions) -> Result<Self> {
        let mut left_out = non_features(table, options)?;
        let (as_text, as_numbers) =
            (listed(table, &options.text)?, listed(table, &options.numbers)?);
        let first = table.window.columns.start;
        let is_text = |j: usize| {
            as_text.contains(&(first + j)) || table.is_text(j) && !as_numbers.contains(&(first + j))
        };
        let mut candidates = table.fields();
        candidates.retain(|j| left_out.binary_search(&(first + j)).is_err());
        let textual: Vec<usize> = candidates.iter().copied().filter(|&j| is_text(j)).collect();
        let mut texts = textual.iter().zip(table.labels_or_missing(&textual)?).peekable();

        let mut inputs = Self::default();
        for j in candidates {
            let text = texts.next_if(|(textual, _)| **textual == j);
            if options.missing == Missing::Fill && !table.finite && table.is_empty(j) {
                inputs
                    .notes
                    .push(format!("{} has no values and is left out", table.column_name(j)));
                left_out.push(first + j);
                continue;
            }
            if let Some((_, mut labels)) = text {
                if !as_text.contains(&(first + j)) {
                    let is_mixed = require_feature(table, j, &labels)?;
                    let apart;
                    (labels, apart) = spelling::merge(labels);
                    let (name, levels) = (table.column_name(j), labels.levels.len());
                    let filled: usize = labels.counts().iter().sum();
                    if levels == filled && 2 * filled > table.rows() {
                        inputs.notes.push(format!("{name} holds row names and is left out"));
                        left_out.push(first + j);
                        continue;
                    }
                    if is_mixed {
                        inputs.notes.push(format!(
                            "{name} mixes numbers and words, and is read as text; list a word \
                             that marks a gap in data.missing_values"
                        ));
                    }
                    inputs.notes.extend(
                        warning_for(&labels, filled, apart).map(|it| format!("{name} {it}")),
                    );
                }
                inputs.text.push((inputs.columns.len(), labels));
            }
            inputs.columns.push(j);
        }
        left_out.extend(&table.non_data_columns);
        left_out.sort_unstable();
        left_out.dedup();
        Ok(Self { left_out, ..inputs })
    }

    /// The inputs of an earlier file, found in this one, with text coded as it was there.
    /// Also returns the options with the roles that this file repeats.
    pub(super) fn match_to(
        schema: &Schema,
        table: &mut Table,
        options: &DataOptions,
        request: &Request<'_>,
    ) -> Result<(Self, DataOptions)> {
        let excluded = non_features(table, options)?;
        let mut columns = table.fields();
        columns.retain(|j| excluded.binary_search(j).is_err());
        let everything: Vec<usize> = (0..table.matrix.columns()).collect();
        let same_layout = everything.len() == schema.file_columns
            && excluded
                .iter()
                .chain(&table.non_data_columns)
                .all(|j| schema.left_out.binary_search(j).is_ok());
        let placement =
            Placement::find(schema, table, if same_layout { &everything } else { &columns })?;
        let options = placement.complete(schema, table, options)?;
        let Placement { inputs: columns, encoded, .. } = placement;
        let mut inputs = Self { columns, encoded, ..Self::default() };
        let known = if encoded { &[][..] } else { &schema.text };
        let textual: Vec<usize> = known.iter().map(|text| inputs.columns[text.input]).collect();
        if textual.iter().any(|&j| j >= everything.len()) {
            return Err(Error::input("the file lacks a column that the model reads as text"));
        }
        let found = table.labels_or_missing(&textual)?;
        for ((known, labels), &j) in known.iter().zip(found).zip(&textual) {
            let (labels, unseen) = recode(labels, known, schema.missing_values.is_none());
            inputs.notes.extend(unseen.map(|note| format!("{} {note}", table.column_name(j))));
            inputs.text.push((known.input, labels));
        }
        if table.format.is_table() {
            let is_number =
                |input: &usize| known.binary_search_by_key(input, |it| it.input).is_err();
            let numeric: Vec<_> = (0..inputs.columns.len()).filter(is_number).collect();
            let columns: Vec<_> = numeric.iter().map(|&input| inputs.columns[input]).collect();
            table.convert_words(&columns, &options.read, request.usual_day_first)?;
            for (&input, &j) in numeric.iter().zip(&columns).filter(|_| !encoded) {
                match_numbers(table, j, schema, input)?;
            }
        }
        if table.index_base.is_some() {
            let known = if encoded { schema.features() } else { schema.file_columns };
            if everything.len() > known {
                inputs.notes.push(format!(
                    "the file has {} features and the model {known}; the others are ignored",
                    everything.len()
                ));
            }
        }
        Ok((inputs, options))
    }

    /// Keeps the marked rows of the text, and with `prune` only the levels that those have.
    pub(super) fn retain(&mut self, keep: &[bool], prune: bool) {
        for (_, labels) in &mut self.text {
            retain(&mut labels.codes, keep);
            if prune {
                *labels = std::mem::take(labels).normalized();
            }
        }
    }
}

/// With the levels of training, and a note if there are others.
fn recode(mut labels: Labels, known: &TextInput, has_usual_gaps: bool) -> (Labels, Option<String>) {
    // Parquet keeps `NA` as text, where the training file may have had it as a gap.
    let is_gap =
        |level: &String| has_usual_gaps && read_either(level.as_bytes()).is_some_and(f64::is_nan);
    let positions =
        spelling::positions(&known.levels, &labels.levels).into_iter().zip(&labels.levels);
    let other = |level| if is_gap(level) { Labels::MISSING } else { Labels::UNSEEN };
    let codes: Vec<u32> =
        positions.map(|(position, level)| position.unwrap_or_else(|| other(level))).collect();
    let counts = labels.counts();
    let unseen = (0..counts.len()).filter(|&k| codes[k] == Labels::UNSEEN);
    let note = unseen.clone().next().zip(known.levels.first()).map(|(example, first)| {
        format!(
            "has values that the model has not seen, such as {}, in {} of the rows; they count as {}",
            excerpt(&labels.levels[example]),
            unseen.map(|k| counts[k]).sum::<usize>(),
            match known.shares.is_empty() {
                true => format!("its first level, {}", excerpt(first)),
                false => "the average of its levels".to_owned(),
            }
        )
    });
    for code in labels.codes.iter_mut().filter(|code| **code != Labels::MISSING) {
        *code = codes[*code as usize];
    }
    labels.levels.clone_from(&known.levels);
    (labels, note)
}

/// Holds column `j` to be the kind of number that `input` was in training. Booleans are 0 and 1.
fn match_numbers(table: &mut Table, j: usize, schema: &Schema, input: usize) -> Result<()> {
    let (trained, found) = (schema.time_input(input), TimeInput::of(table.column_type(j)));
    if table.has_words(j) {
        let labels = table.labels_with_gaps(j)?;
        let truths = labels.levels.iter().map(|level| spelling::truth(level).map(f64::from));
        return match truths.collect::<Option<Vec<_>>>().filter(|_| trained.is_none()) {
            Some(values) => table.set_numbers(j, ColumnType::Plain, &labels, &values),
            None => Ok(()),
        };
    }
    // A sheet holds durations in days, whether or not they are formatted as such.
    let is_days =
        |it: Option<TimeInput>| it != Some(TimeInput::Dates) && table.format == Format::Xlsx;
    let agrees = trained == found
        || is_days(found) && is_days(trained) && (trained.is_some() || schema.times.is_none());
    if agrees || table.is_empty(j) {
        return Ok(());
    }
    let [trained, found] = [trained, found].map(|it| match it {
        Some(TimeInput::Dates) => "dates",
        Some(TimeInput::Durations) => "times or durations",
        None => "plain numbers",
    });
    let cause =
        format!("{} holds {found}, and the model was fitted to {trained}", table.column_name(j));
    Err(Error::input(cause).remedy(format!("give it as {trained}, since the unit is not known")))
}

/// A warning if a categorical column with `filled` cells looks like ids, or has near-duplicates.
fn warning_for(labels: &Labels, filled: usize, apart: Option<[String; 2]>) -> Option<String> {
    let levels = labels.levels.len();
    if is_mostly_distinct(labels, filled) {
        return Some(format!(
            "has {levels} different values in {filled} rows and each becomes a feature; list it \
             in data.ignore if they are names"
        ));
    }
    let [one, other] = apart?.map(excerpt);
    Some(format!("has both {one} and {other}, which are two levels"))
}

/// The positions of the columns in a list such as `data.text`.
pub(super) fn listed(table: &Table, columns: &[ColumnRef]) -> Result<HashSet<usize>> {
    columns.iter().filter_map(|column| position_of(table, column).transpose()).collect()
}

/// Makes numbers of the dates and amounts among the features.
pub(super) fn convert_features(table: &mut Table, options: &DataOptions) -> Result<()> {
    let (taken, as_text) = (non_features(table, options)?, listed(table, &options.text)?);
    let mut columns = table.fields();
    columns.retain(|&j| {
        taken.binary_search(&table.position(j)).is_err() && !as_text.contains(&table.position(j))
    });
    table.convert_words(&columns, &options.read, None)
}

/// The columns with a role other than that of a feature, in order.
pub(super) fn non_features(table: &Table, options: &DataOptions) -> Result<Vec<usize>> {
    let positions = options.roles().filter_map(|column| position_of(table, column).transpose());
    let mut roles: Vec<usize> = positions.collect::<Result<_>>()?;
    roles.sort_unstable();
    if let Some(twice) = roles.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(Error::input(format!("column {} is given two roles", twice[0] + 1))
            .remedy("use a different column for each target, the weights and every other role"));
    }
    for column in &options.ignore {
        roles.push(table.find(column)?);
    }
    roles.sort_unstable();
    roles.dedup();
    Ok(roles)
}
