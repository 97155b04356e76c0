//! The keys of `[data]` that name files and say how to read them.

use toml::Value;

use super::Section;
use super::form::{Choice, Custom, Form, List, OneOrMore, Switch, Text, Whole, named};
use crate::error::Result;
use crate::io::{ColumnRef, DataOptions, Decimal, Delimiter, Missing, Origin, ReadOptions};

const COLUMN: Custom<ColumnRef> =
    Custom("a column's name in quotes, or its number from 1", |value| match value {
        Value::String(name) => Some(ColumnRef::Name(name.clone())),
        Value::Integer(number) => usize::try_from(*number).ok().map(ColumnRef::Number),
        _ => None,
    });

const DELIMITER: Custom<Delimiter> =
    Custom(r#"one punctuation mark, "::", "tab", "space" or "none""#, |value| {
        match value.as_str()?.as_bytes() {
            b"tab" | b"\t" | br"\t" => Some(Delimiter::Byte(b'\t')),
            b"space" | b"spaces" | b"whitespace" | b" " => Some(Delimiter::Spaces),
            b"comma" => Some(Delimiter::Byte(b',')),
            b"semicolon" => Some(Delimiter::Byte(b';')),
            b"::" => Some(Delimiter::DoubleColon),
            b"none" => Some(Delimiter::None),
            &[mark] if mark.is_ascii_punctuation() && !b"\"#%.+-".contains(&mark) => {
                Some(Delimiter::Byte(mark))
            }
            _ => None,
        }
    });

/// Spellings of a gap. A number needs no quotes.
const SPELLINGS: Custom<Vec<String>> = Custom(r#"a list such as ["", "NA", "-200"]"#, |value| {
    let spelling = |item: &Value| match item {
        Value::String(text) => Some(text.clone()),
        Value::Integer(_) | Value::Float(_) => Some(item.to_string()),
        _ => None,
    };
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
        .iter()
        .map(spelling)
        .collect()
});

const SHEET: Custom<String> = Custom("a sheet's name in quotes, or its number from 1", |value| {
    Text.parse(value).or_else(|| Some(value.as_integer()?.to_string()))
});

const EVENT_VALUE: Custom<String> =
    Custom("a number, true, false or text in quotes", |value| match value {
        Value::String(text) => Some(text.clone()),
        Value::Float(number) => Some(number.to_string()),
        Value::Integer(_) | Value::Boolean(_) => Some(value.to_string()),
        _ => None,
    });

const TARGETS: Custom<Vec<ColumnRef>> =
    Custom("a column's name in quotes, its number from 1, or a list of such", |value| {
        OneOrMore(COLUMN).parse(value)
    });

/// A column, by name or number.
pub(crate) fn column(section: &Section<'_>, name: &str) -> Result<Option<ColumnRef>> {
    section.optional(name, COLUMN)
}

/// A list of columns, or one by itself.
pub(crate) fn columns(section: &Section<'_>, name: &str) -> Result<Vec<ColumnRef>> {
    let one_or_list = Custom("a list of columns' names in quotes, or their numbers", |value| {
        COLUMN.parse(value).map(|column| vec![column]).or_else(|| List(COLUMN).parse(value))
    });
    Ok(section.optional(name, one_or_list)?.unwrap_or_default())
}

/// The keys that say how the file is written.
pub(crate) fn read_options(data: &Section<'_>) -> Result<ReadOptions> {
    let marks = [(".", Decimal::Point), (",", Decimal::Comma)];
    Ok(ReadOptions {
        format: data.optional("format", named())?,
        header: data.optional("header", Switch)?,
        delimiter: data.optional("delimiter", DELIMITER)?,
        decimal: data.optional("decimal", Choice(&marks))?,
        index_base: data.optional("index_base", Whole(0, 1))?.map(|base| base as u8),
        transpose: data.or("transpose", Switch, false)?,
        transpose_is_given: data.has("transpose"),
        missing_values: data.optional("missing_values", SPELLINGS)?,
        label_weights: data.optional("label_weights", Switch)?,
        variable: data.optional("variable", Text)?,
        sheet: data.optional("sheet", SHEET)?,
        day_first: data.optional("day_first", Switch)?,
        totals: data.optional("totals", Switch)?,
        in_memory: data.in_memory(),
    })
}

/// A file of samples, with `path` and everything that [`options_for`] reads.
pub(crate) fn data_options(data: &Section<'_>) -> Result<DataOptions> {
    let path = data.input("path")?.ok_or_else(|| {
        data.error("path", "is missing").remedy("name a data file, or set data.generator")
    })?;
    options_for(path, data)
}

/// How to read `path`, and the roles of its columns. The folds are left to the caller.
pub(crate) fn options_for(path: std::path::PathBuf, data: &Section<'_>) -> Result<DataOptions> {
    let missing = [("error", Missing::Error), ("drop", Missing::Drop), ("fill", Missing::Fill)];
    data.one_of(&["target", "target_path"])?;
    let mut targets = data.optional("target", TARGETS)?.unwrap_or_default().into_iter();
    let target_file = data.input("target_path")?.map(Origin::File);
    data.one_of(&["offset", "offset_path", "exposure"])?;
    let (exposure, event) = (column(data, "exposure")?, column(data, "event")?);
    Ok(DataOptions {
        path,
        target: targets.next().map(Origin::Column).or(target_file),
        more_targets: targets.collect(),
        weights: origin(data, "weights", "weights_path")?,
        is_exposure: exposure.is_some(),
        offset: origin(data, "offset", "offset_path")?.or(exposure.map(Origin::Column)),
        event_value: if event.is_some() {
            data.optional("event_value", EVENT_VALUE)?
        } else {
            None
        },
        event,
        strata: column(data, "strata")?,
        ignore: columns(data, "ignore")?,
        text: columns(data, "text")?,
        numbers: columns(data, "numbers")?,
        missing: data.or("missing", Choice(&missing), "error")?,
        read: read_options(data)?,
        ..DataOptions::default()
    })
}

fn origin(data: &Section<'_>, by_column: &str, by_file: &str) -> Result<Option<Origin>> {
    data.one_of(&[by_column, by_file])?;
    let (column, file) = (column(data, by_column)?, data.input(by_file)?);
    Ok(column.map(Origin::Column).or(file.map(Origin::File)))
}
