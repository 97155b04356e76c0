//! The text of a config file and of `--set`.

use std::collections::HashMap;
use std::str::FromStr;

use toml::de::{DeTable, DeValue};
use toml::{Spanned, Table, Value};

use super::key;
use crate::error::{Error, Result};

pub(super) const NOT_A_CONFIG: &str =
    "give --config a TOML file that names the data in data.path; `asyopt example lasso` prints one";

/// The values of a config, and the line of each key.
pub(super) fn parse(text: &str) -> Result<(Table, HashMap<String, u64>)> {
    let breaks: Vec<usize> = memchr::memchr_iter(b'\n', text.as_bytes()).collect();
    let line_at = |offset: usize| breaks.partition_point(|&end| end < offset) as u64 + 1;
    let reject = |error: toml::de::Error| {
        let rejection = Error::input(format!("not valid TOML: {}", error.message().trim_end()));
        let Some(line) = error.span().map(|span| line_at(span.start)) else { return rejection };
        let written = text.lines().nth(line as usize - 1).unwrap_or_default();
        let has_keys = text.contains('=') && !text.contains('\0');
        let remedy = if has_keys { remedy_for(written, error.message()) } else { NOT_A_CONFIG };
        rejection.at_line(line).remedy(remedy)
    };
    let mut lines = HashMap::new();
    for (name, value) in DeTable::parse(text).map_err(reject)?.get_ref() {
        locate(key::join("", name.get_ref()), value, &line_at, &mut lines);
    }
    Ok((text.parse().map_err(reject)?, lines))
}

fn locate(
    key: String,
    value: &Spanned<DeValue<'_>>,
    line_at: &dyn Fn(usize) -> u64,
    lines: &mut HashMap<String, u64>,
) {
    for (name, inner) in value.get_ref().as_table().into_iter().flatten() {
        locate(key::join(&key, name.get_ref()), inner, line_at, lines);
    }
    for (k, item) in (1..).zip(value.get_ref().as_array().into_iter().flatten()) {
        if item.get_ref().is_table() {
            locate(format!("{key}.{k}"), item, line_at, lines);
        }
    }
    lines.insert(key, line_at(value.span().start));
}

/// The remedy for the most common syntax errors.
fn remedy_for(line: &str, message: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    if message.contains("duplicate") {
        "give each key and each [table] once"
    } else if line.contains(['“', '”', '‘', '’', '„']) {
        "replace the curly quotes with straight ones"
    } else if line.contains('\u{a0}') {
        "replace the no-break spaces with plain ones"
    } else if value.contains('\\') {
        r"write a Windows path in single quotes, 'C:\data\train.csv', or with forward slashes"
    } else if value.starts_with(|c: char| c.is_ascii_digit() || ".+-".contains(c)) {
        "write numbers as 5, 0.5 or 1e-6, and lists as [1, 2]"
    } else if value.starts_with(char::is_alphabetic) {
        "put text in quotes, and write true and false in lower case"
    } else {
        "each line must be a [table], a `key = value` or a # comment"
    }
}

/// One `section.key=value` from the command line. With no value it removes the key.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Assignment {
    pub(crate) key: String,
    pub(crate) value: Option<Value>,
}

impl Assignment {
    pub(crate) fn new(key: &str, value: impl Into<Value>) -> Self {
        Self { key: key.to_owned(), value: Some(value.into()) }
    }

    /// The value as records show it.
    pub(crate) fn json(&self) -> serde_json::Value {
        self.value.as_ref().map(super::usage::json).into()
    }

    /// One assignment for each value of `section.key=a,b`. Commas inside brackets, braces or
    /// quotes belong to a value.
    pub(crate) fn alternatives(text: &str) -> Result<Vec<Self>> {
        let (key, values) = split_assignment(text)?;
        let (mut depth, mut quote) = (0, None);
        let separates = |c: char| {
            match (quote, c) {
                (Some(open), _) if c == open => quote = None,
                (None, '"' | '\'') => quote = Some(c),
                (None, '[' | '{') => depth += 1,
                (None, ']' | '}') => depth -= 1,
                _ => {}
            }
            c == ',' && depth == 0 && quote.is_none()
        };
        let assign = |value: &str| Self { key: key.to_owned(), value: value_of(value.trim()) };
        Ok(values.split(separates).map(assign).collect())
    }
}

impl FromStr for Assignment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (key, value) = split_assignment(text)?;
        Ok(Self { key: key.to_owned(), value: value_of(value) })
    }
}

fn split_assignment(text: &str) -> Result<(&str, &str)> {
    /// No key has half as many parts, and tables nested without end would overflow the stack.
    const MAX_PARTS: usize = 16;
    match text.split_once('=') {
        Some((key, _)) if key.split('.').count() > MAX_PARTS => {
            Err(Error::input(format!("a key has at most {MAX_PARTS} parts")))
        }
        Some((key, value)) if !key.trim().split('.').any(str::is_empty) => Ok((key.trim(), value)),
        _ => Err(Error::input("expected section.key=value, such as problem.lambda=0.1")),
    }
}

/// As TOML, else as a number such as `.5`, else as a bare string. No key takes a date.
fn value_of(text: &str) -> Option<Value> {
    let toml = text.trim().parse::<Value>().ok().filter(|value| !value.is_datetime());
    let number = || text.parse().ok().filter(|_| text.contains('.')).map(Value::Float);
    (!text.is_empty()).then(|| toml.or_else(number).unwrap_or_else(|| text.into()))
}
