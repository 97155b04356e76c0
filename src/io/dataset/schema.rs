//! How a file's columns became features, so that another file can be read the same way.

use std::ops::Not;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::io::names::{Cached, NameIndex};
use crate::io::options::{ColumnRef, Decimal};
use crate::io::table::ColumnType;

/// What follows `column=` in the name of the indicator of a column's gaps.
const GAP_LEVEL: &str = "(missing)";

/// Saved models store this, so its fields are a file format. Columns are counted from 0.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Schema {
    /// The number of columns in the file.
    pub(super) file_columns: usize,
    /// The columns that gave no feature, in order. The others are the inputs.
    pub(super) left_out: Vec<usize>,
    /// The name of each input, if the file had a header.
    pub(super) names: Option<Vec<String>>,
    /// The inputs that are text, in order.
    pub(super) text: Vec<TextInput>,
    pub(super) target_column: Option<usize>,
    pub(super) target_name: Option<String>,
    /// The first index of a LIBSVM file.
    pub(super) index_base: Option<u8>,
    /// The columns with a role that a later file may repeat, but for the first target.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) roles: Vec<RoleColumn>,
    /// Whether there was an offset, in a column or in a file of its own.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(super) offset: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) fill: Option<Fill>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) missing_values: Option<Vec<String>>,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(super) transpose: bool,
    /// The decimal mark, if the other mark was known to group thousands.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) decimal: Option<Decimal>,
    /// Whether LIBSVM lines started with `label:weight`.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(super) label_weights: bool,
    /// The offset was the logarithm of its column.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(super) exposure: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) event_value: Option<String>,
    /// The inputs that are dates or durations, in order, each in days. A model without this list
    /// took Parquet's durations in whatever unit they were stored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) times: Option<Vec<(usize, TimeInput)>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) day_first: Option<bool>,
    #[serde(skip)]
    pub(super) lookup: Cached<(Option<NameIndex>, Vec<usize>)>,
}

/// An input that gives indicators of its levels.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct TextInput {
    /// Its position among the inputs.
    pub(super) input: usize,
    pub(super) levels: Vec<String>,
    /// Whether the first level has an indicator too.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(super) all_levels: bool,
    /// Each level's share of the training rows, which is its indicator's value for a level that
    /// training did not have. In a model without them, that counts as the first level.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) shares: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum TimeInput {
    Dates,
    /// Times of day too.
    Durations,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Role {
    Target,
    Offset,
    Event,
    Strata,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct RoleColumn {
    pub(super) role: Role,
    pub(super) column: usize,
    pub(super) name: Option<String>,
}

/// How gaps are filled.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Fill {
    /// The training mean of each input; 0 for text.
    pub(super) means: Vec<f64>,
    /// The inputs that had gaps, in order. The last feature of each is the indicator of its gaps.
    pub(super) with_gaps: Vec<usize>,
}

impl Schema {
    /// For data in which every column is a feature, and none has a name.
    pub(crate) fn plain(features: usize) -> Self {
        Self { file_columns: features, ..Self::default() }
    }

    pub(super) fn time_input(&self, input: usize) -> Option<TimeInput> {
        let times = self.times.as_ref()?;
        times.binary_search_by_key(&input, |it| it.0).ok().map(|k| times[k].1)
    }

    pub(crate) fn target_name(&self) -> Option<&str> {
        self.target_name.as_deref()
    }

    /// One for each target that is a column: its name, or else its number.
    pub(crate) fn target_names(&self) -> Vec<String> {
        let more = self.roles.iter().filter(|it| it.role == Role::Target);
        let first = self.target_column.map(|column| (column, &self.target_name));
        let targets = first.into_iter().chain(more.map(|it| (it.column, &it.name)));
        targets.map(|(column, name)| label(name.as_ref(), column)).collect()
    }

    pub(super) fn inputs(&self) -> usize {
        self.file_columns.saturating_sub(self.left_out.len())
    }

    /// The file's column of each input.
    pub(super) fn input_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.file_columns).filter(|j| self.left_out.binary_search(j).is_err())
    }

    pub(super) fn with_gaps(&self) -> &[usize] {
        self.fill.as_ref().map_or(&[], |fill| &fill.with_gaps)
    }

    /// Whether each input gives exactly one feature, its own numbers.
    pub(super) fn is_numeric(&self) -> bool {
        self.text.is_empty() && self.with_gaps().is_empty()
    }

    pub(crate) fn features(&self) -> usize {
        let indicators = self.text.iter().map(|text| text.indicated().len());
        (self.inputs().saturating_sub(self.text.len()))
            .saturating_add(indicators.sum::<usize>() + self.with_gaps().len())
    }

    /// Each feature's input, and its level if it is an indicator.
    pub(super) fn feature_origins(&self) -> impl Iterator<Item = (usize, Option<&str>)> {
        (0..self.inputs()).flat_map(move |input| {
            let text = self.text.binary_search_by_key(&input, |text| text.input).ok();
            let levels = text.into_iter().flat_map(|k| self.text[k].indicated());
            let gap = self.with_gaps().binary_search(&input).ok().map(|_| GAP_LEVEL);
            let indicators = levels.map(String::as_str).chain(gap).map(Some);
            let own = text.is_none().then_some(None);
            own.into_iter().chain(indicators).map(move |level| (input, level))
        })
    }

    /// The file's column of each feature, from 0.
    pub(crate) fn sources(&self) -> Vec<usize> {
        let columns: Vec<usize> = self.input_columns().collect();
        self.feature_origins().map(|(input, _)| columns[input]).collect()
    }

    /// The name of each feature, if the file had a header. An indicator is `column=level`.
    pub(crate) fn names(&self) -> Option<Vec<String>> {
        self.names.as_deref().map(|names| self.feature_names(names))
    }

    /// As [`Self::names`], with `column 3` for a column that has no name. `None` if there are no
    /// names and feature `j` is simply column `j + 1`.
    pub(crate) fn display_names(&self) -> Option<Vec<String>> {
        let is_in_place = self.left_out.first().is_none_or(|&first| first >= self.inputs());
        if self.names.is_none() && self.is_numeric() && is_in_place {
            return None;
        }
        let labels: Vec<String> = self.input_columns().map(|j| self.column_label(j)).collect();
        Some(self.feature_names(&labels))
    }

    fn feature_names(&self, inputs: &[String]) -> Vec<String> {
        let name = |(input, level): (usize, Option<&str>)| match level {
            Some(level) => format!("{}={level}", inputs[input]),
            None => inputs[input].clone(),
        };
        self.feature_origins().map(name).collect()
    }

    /// The name of a column of the file that gives features, or else its number.
    pub(crate) fn column_label(&self, column: usize) -> String {
        let input = self.left_out.binary_search(&column).err().map(|before| column - before);
        label(input.and_then(|input| self.names.as_ref()?.get(input)), column)
    }

    /// The position in the file of a column that gives features.
    pub(crate) fn find_input(&self, column: &ColumnRef) -> Result<usize> {
        let (index, columns) = self.lookup.0.get_or_init(|| {
            (self.names.as_deref().map(NameIndex::new), self.input_columns().collect())
        });
        let number = match column {
            ColumnRef::Number(number) => *number,
            ColumnRef::Name(name) => match (index, name.trim().parse().ok()) {
                (Some(index), number) if number.is_none() || !index.matches(name).is_empty() => {
                    let input = index.find(name)?;
                    columns.get(input).map_or(0, |j| j + 1)
                }
                (_, Some(number)) => number,
                _ => {
                    let cause = format!("no column is named {name:?}: the file has no header");
                    return Err(Error::input(cause).remedy("give the column's number"));
                }
            },
        };
        let is_input = |j: &usize| columns.binary_search(j).is_ok();
        number.checked_sub(1).filter(is_input).ok_or_else(|| {
            Error::input(format!("column {number} gives no feature"))
                .remedy("columns are numbered from 1, over the whole file")
        })
    }

    /// Refuses a schema that was edited or damaged in storage.
    pub(super) fn validate(&self) -> Result<()> {
        let has_levels = |text: &TextInput| {
            (!text.levels.is_empty() || self.fill.is_some())
                && [0, text.levels.len()].contains(&text.shares.len())
        };
        let sound = self.left_out.is_sorted_by(|a, b| a < b)
            && self.left_out.last().is_none_or(|&j| j < self.file_columns)
            && self.names.as_ref().is_none_or(|names| names.len() == self.inputs())
            && self.text.is_sorted_by(|a, b| a.input < b.input)
            && self.text.iter().all(|text| text.input < self.inputs() && has_levels(text))
            && self.target_column.is_none_or(|j| self.left_out.contains(&j))
            && self.roles.iter().all(|it| self.left_out.contains(&it.column))
            && self.fill.as_ref().is_none_or(|fill| fill.means.len() == self.inputs())
            && self.with_gaps().is_sorted_by(|a, b| a < b)
            && self.with_gaps().last().is_none_or(|&input| input < self.inputs())
            && self.index_base.is_none_or(|base| base <= 1);
        if !sound {
            return Err(Error::input("the model's description of its columns is damaged")
                .remedy("fit and save the model again"));
        }
        crate::io::limits::require_shape(0, self.file_columns as u64).map(drop)
    }
}

fn label(name: Option<&String>, column: usize) -> String {
    name.filter(|name| !name.is_empty())
        .cloned()
        .unwrap_or_else(|| format!("column {}", column + 1))
}

impl TextInput {
    /// The number of leading levels that have no indicator.
    pub(super) fn skipped(&self) -> usize {
        usize::from(!self.all_levels)
    }

    pub(super) fn indicated(&self) -> &[String] {
        self.levels.get(self.skipped()..).unwrap_or_default()
    }
}

impl TimeInput {
    pub(super) fn of(column_type: ColumnType) -> Option<Self> {
        match column_type {
            ColumnType::Dates => Some(Self::Dates),
            other => other.is_time().then_some(Self::Durations),
        }
    }
}
