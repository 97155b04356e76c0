//! `problem.groups`: which features are penalised together.

use std::collections::HashMap;
use std::hash::Hash;

use toml::Value;

use super::per_column::miscount;
use crate::config::form::{COUNT, Custom, Form};
use crate::config::{Place, Section};
use crate::error::Result;
use crate::io::{ColumnRef, Schema};
use crate::kinds::linear::levels::FirstLevels;

pub(super) struct Groups {
    grouping: Grouping,
    place: Place,
}

enum Grouping {
    /// Runs of this many adjacent features; the last may be shorter.
    Size(usize),
    /// One for each feature.
    Labels(Vec<String>),
    /// Names of the file's columns, with their labels. Each other column is a group by itself.
    ByColumn(Vec<(String, String)>),
}

impl Grouping {
    fn parse(value: &Value) -> Option<Self> {
        let label =
            |label: &Value| (label.is_str() || label.is_integer()).then(|| label.to_string());
        let named = |(name, value): (&String, _)| Some((name.clone(), label(value)?));
        match value {
            Value::Array(labels) => {
                labels.iter().map(label).collect::<Option<_>>().map(Self::Labels)
            }
            Value::Table(table) => {
                table.iter().map(named).collect::<Option<_>>().map(Self::ByColumn)
            }
            Value::String(word) => (word == "columns").then_some(Self::ByColumn(vec![])),
            size => COUNT.parse(size).map(Self::Size),
        }
    }
}

impl Groups {
    pub(super) fn read(problem: &Section) -> Result<Self> {
        let form = Custom(
            "\"columns\", a group size, a { column = label } table, or a list of one label per \
             feature",
            Grouping::parse,
        );
        Ok(Self { grouping: problem.required("groups", form)?, place: problem.place("groups") })
    }

    /// The group of each feature, numbered from 0 in order of first appearance.
    pub(super) fn labels(&self, schema: &Schema, firsts: &FirstLevels) -> Result<Vec<usize>> {
        let features = schema.features();
        match &self.grouping {
            Grouping::Size(size) => Ok((0..features).map(|j| j / size).collect()),
            Grouping::Labels(labels) => match firsts.complete(labels.clone(), String::clone) {
                labels if labels.len() == features => Ok(numbered(labels)),
                labels => Err(miscount(&self.place, "problem.groups", labels.len(), features)),
            },
            Grouping::ByColumn(named) => {
                // A search of all names is only for those that are not spelt exactly, or not once.
                let (mut exact, mut columns) = (HashMap::new(), schema.sources());
                columns.dedup();
                for j in columns {
                    exact
                        .entry(schema.column_label(j))
                        .and_modify(|it| *it = None)
                        .or_insert(Some(j));
                }
                let find = |(name, label): &(String, String)| {
                    let search = || schema.find_input(&ColumnRef::Name(name.clone()));
                    let column = exact.get(name).copied().flatten().map_or_else(search, Ok);
                    let blame = |error| self.place.error(format!("in problem.groups, {error}"));
                    Ok((column.map_err(blame)?, label.clone()))
                };
                let labels: HashMap<usize, String> =
                    named.iter().map(find).collect::<Result<_>>()?;
                Ok(numbered(schema.sources().into_iter().map(|j| labels.get(&j).ok_or(j))))
            }
        }
    }
}

fn numbered<L: Hash + Eq>(labels: impl IntoIterator<Item = L>) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let number = |label| {
        let next = numbers.len();
        *numbers.entry(label).or_insert(next)
    };
    labels.into_iter().map(number).collect()
}
