//! The keys that give a value to every column: bounds and penalty weights.

use std::collections::HashMap;
use std::path::PathBuf;

use toml::Value;

use crate::config::form::{Form, List, Real};
use crate::config::{Place, Section, key};
use crate::error::{Error, Result};
use crate::io::{Schema, read_vector};
use crate::kinds::linear::levels::FirstLevels;

enum Values {
    All(f64),
    List(Vec<f64>),
    /// The other columns keep the default.
    Named(Vec<(String, f64)>),
    File(PathBuf),
}

struct ValuesOf(Real);

impl Form for ValuesOf {
    type Parsed = Values;

    fn expected(&self) -> String {
        let each = self.0.expected();
        format!("{each}, or one such per column as a list, a {{ name = value }} table or a file")
    }

    fn parse(&self, value: &Value) -> Option<Values> {
        let named = |(name, value): (&String, _)| Some((name.clone(), self.0.parse(value)?));
        match value {
            Value::Array(_) => List(self.0).parse(value).map(Values::List),
            Value::Table(table) => {
                table.iter().map(named).collect::<Option<_>>().map(Values::Named)
            }
            Value::String(path) if path.parse::<f64>().is_err() => Some(Values::File(path.into())),
            _ => self.0.parse(value).map(Values::All),
        }
    }
}

pub(super) struct PerColumn {
    values: Values,
    form: Real,
    default: f64,
    key: String,
    place: Place,
}

impl PerColumn {
    pub(super) fn read(
        section: &Section,
        name: &str,
        form: Real,
        default: f64,
    ) -> Result<Option<Self>> {
        let values = match section.optional(name, ValuesOf(form))? {
            Some(Values::File(_)) => section.input(name)?.map(Values::File),
            values => values,
        };
        let (key, place) = (section.key(name), section.place(name));
        Ok(values.map(|values| Self { values, form, default, key, place }))
    }

    pub(super) fn error(&self, complaint: String) -> Error {
        self.place.error(format!("{} {complaint}", self.key))
    }

    /// One value per column. With `groups`, which are numbered from 0 as they first appear, the
    /// columns of a group must agree, and a list may instead hold one value per group.
    pub(super) fn resolve(
        &self,
        schema: &Schema,
        firsts: &FirstLevels,
        groups: Option<&[usize]>,
    ) -> Result<Vec<f64>> {
        let columns = schema.features();
        let values = match &self.values {
            Values::All(value) => vec![*value; columns],
            Values::List(values) => firsts.complete(values.clone(), f64::clone),
            Values::Named(named) => self.by_name(named, schema)?,
            Values::File(path) => firsts.complete(read_vector(path)?, f64::clone),
        };
        if let Some(bad) = values.iter().find(|&&value| !self.form.1(value)) {
            return Err(self.error(format!("holds {bad}, but each must be {}", self.form.0)));
        }
        match groups {
            Some(groups) if values.len() == columns => self.agreeing(values, groups),
            Some(groups) if groups.iter().max().map(|last| last + 1) == Some(values.len()) => {
                Ok(groups.iter().map(|&group| values[group]).collect())
            }
            None if values.len() == columns => Ok(values),
            _ => Err(miscount(&self.place, &self.key, values.len(), columns)),
        }
    }

    fn agreeing(&self, values: Vec<f64>, groups: &[usize]) -> Result<Vec<f64>> {
        let mut leaders = HashMap::new();
        for (j, group) in groups.iter().enumerate() {
            let leader = *leaders.entry(group).or_insert(j);
            if values[leader] != values[j] {
                let cause = format!("differs for columns {} and {} of a group", leader + 1, j + 1);
                return Err(self.error(cause).remedy("give one value per group"));
            }
        }
        Ok(values)
    }

    /// The name of a text column stands for all its indicators, `name=level`.
    fn by_name(&self, named: &[(String, f64)], schema: &Schema) -> Result<Vec<f64>> {
        let names = schema.names().ok_or_else(|| {
            self.error("names columns, but the data has no header".into()).remedy("give a list")
        })?;
        let mut values = vec![self.default; names.len()];
        let mut features: HashMap<&str, Vec<usize>> = HashMap::new();
        for (j, name) in names.iter().enumerate() {
            let columns = name.match_indices('=').map(|(end, _)| &name[..end]);
            columns.chain([name.as_str()]).for_each(|it| features.entry(it).or_default().push(j));
        }
        for (wanted, value) in named {
            let meant = features.get(wanted.as_str()).map_or(&[][..], Vec::as_slice);
            if meant.is_empty() {
                let error = self.error(format!("names \"{wanted}\", which is not a feature"));
                return Err(match key::nearest(wanted, names.iter().map(String::as_str)) {
                    Some(name) => error.remedy(format!("did you mean \"{name}\"?")),
                    None => error.remedy("`asyopt inspect` lists the columns"),
                });
            }
            meant.iter().for_each(|&j| values[j] = *value);
        }
        Ok(values)
    }
}

pub(super) fn miscount(place: &Place, key: &str, given: usize, columns: usize) -> Error {
    place
        .error(format!("{key} has {given} values, but the data has {columns} columns"))
        .remedy("give one per feature, counting indicator columns but not the target")
}
