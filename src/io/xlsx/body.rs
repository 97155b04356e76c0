//! From the cells of a sheet to a table.

use super::sheet::{Sheet, Value};
use crate::error::{Error, Result};
use crate::io::delimited::{self, Heading, SAMPLED_ROWS};
use crate::io::gaps::GapSpellings;
use crate::io::labels::LabelBuilder;
use crate::io::number::Notation;
use crate::io::request::Request;
use crate::io::table::{ColumnType, Table};
use crate::io::typed::{self, Nulls, TypedColumn};
use crate::io::{cell, limits};

/// So many empty columns keep their places, and with them the numbers of the columns after them.
const MAX_SPACERS: usize = 64;

pub(super) fn table(mut sheet: Sheet, request: &Request<'_>) -> Result<Table> {
    sheet.fill_merged(u32::MAX)?;
    let heading = heading(&sheet, request, request.options.transpose)?;
    sheet.fill_merged(heading.first_line as u32 - 1)?;
    if !request.options.transpose {
        return read_body(&sheet, heading, request);
    }
    let rows = rows_from(&sheet, heading.first_line);
    let turned = sheet.transposed(&rows);
    let mut table = read_body(&turned, self::heading(&turned, request, false)?, request)?;
    table.lines_of_columns = Some(rows.iter().map(|&row| u64::from(row) + 1).collect());
    heading.mark_transposed(&mut table, request);
    Ok(table)
}

fn rows_from(sheet: &Sheet, line: u64) -> Vec<u32> {
    sheet.rows().into_iter().filter(|&row| u64::from(row) + 1 >= line).collect()
}

/// From the first rows of the occupied columns as CSV, in which each is on the line of its number.
fn heading(sheet: &Sheet, request: &Request<'_>, is_transposed: bool) -> Result<Heading> {
    let (occupied, mut rows) = (sheet.occupied(), sheet.rows());
    rows.truncate(SAMPLED_ROWS);
    limits::require_memory((rows.len() * occupied.len()) as u128 * 128, "the first rows")?;
    let (mut text, mut line) = (String::new(), 0);
    for row in rows {
        text.extend((line..row).map(|_| '\n'));
        line = row;
        let spelt = |&column: &usize| match sheet.get(row, column) {
            None => String::new(),
            // Quotes keep text from being taken for a comment.
            Some(value @ Value::Text(_)) => {
                format!("\"{}\"", sheet.text(value).replace('"', "\"\""))
            }
            Some(value) => sheet.text(value),
        };
        text += &occupied.iter().map(spelt).collect::<Vec<_>>().join(",");
    }
    Heading::of(text.as_bytes(), request, is_transposed)
}

fn read_body(sheet: &Sheet, heading: Heading, request: &Request<'_>) -> Result<Table> {
    let (mut rows, mut notes) = (rows_from(sheet, heading.first_line), heading.notes);
    let by_key =
        (request.options.totals == Some(true) && sheet.totals.is_none()).then(|| rows.pop());
    let totals = sheet.totals.or(by_key.flatten());
    notes.extend(totals.map(|row| format!("line {} holds totals and is left out", row + 1)));
    let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else {
        return Err(delimited::no_rows());
    };

    let mut spacers = 0..MAX_SPACERS;
    let is_kept = |&column: &usize| !sheet.columns[column].is_empty() || spacers.next().is_some();
    let end = sheet.occupied().last().map_or(0, |last| last + 1);
    let columns: Vec<usize> = (0..end).filter(is_kept).collect();
    let names = heading.names.map(|names| {
        let mut names = names.into_iter();
        let name =
            |&column: &usize| (!sheet.columns[column].is_empty()).then(|| names.next()).flatten();
        columns.iter().map(name).map(Option::unwrap_or_default).collect()
    });
    let cells = |j: usize| {
        let all = &sheet.columns[columns[j]];
        &all[all.partition_point(|it| it.0 < first)..all.partition_point(|it| it.0 <= last)]
    };
    let gaps = request.options.missing_values.as_deref().map(GapSpellings::new);
    let is_gap = |text: &String| {
        cell::value(text.as_bytes(), Notation::POINT, gaps.as_ref()).is_some_and(f64::is_nan)
    };
    let is_gap: Vec<bool> = sheet.strings.iter().map(is_gap).collect();
    let column = |j: usize| {
        let mut cells = cells(j).iter().peekable();
        let value = |&row: &u32| cells.next_if(|it| it.0 == row).map(|it| it.1);
        let is_known = |value: &Value| !matches!(*value, Value::Text(k) if is_gap[k as usize]);
        Ok(typed_column(
            sheet,
            &rows.iter().map(value).map(|it| it.filter(is_known)).collect::<Vec<_>>(),
        ))
    };
    let mut table =
        typed::table(names, (rows.len(), columns.len()), Nulls::Spelt, request, column)?;
    rows.iter().for_each(|&row| table.lines.push(u64::from(row) + 1));
    for (j, &column) in columns.iter().enumerate() {
        let is_calculated = sheet.calculated.contains(&(column as u32));
        let lacks_value = |it: &&(u32, Value)| {
            it.1 == Value::NoResult || it.1 == Value::PerhapsZero && !is_calculated
        };
        if let Some((row, _)) = cells(j).iter().find(lacks_value) {
            let cause =
                format!("{} has a formula that was never calculated", table.column_name_at(j));
            let remedy = "open the workbook in a spreadsheet, recalculate it and save it, or list the column in data.ignore";
            table.faults.insert(j, Error::input(cause).at_line(u64::from(*row) + 1).remedy(remedy));
            table.finite = false;
        }
        if !table.window.columns.contains(&j) {
            let is_number = |it: &(u32, Value)| matches!(it.1, Value::Number(_));
            table.words[j] = !cells(j).iter().all(is_number);
        }
    }
    table.notes = notes;
    delimited::mark_non_data(&mut table, |j| cells(j).is_empty());
    if request.options.header.is_none() {
        table.guesses.insert("header".into(), table.has_header().into());
    }
    Ok(table)
}

/// Cells of one type keep it. A mixture is read as its text would be in a CSV file.
fn typed_column(sheet: &Sheet, cells: &[Option<Value>]) -> TypedColumn {
    let all = |is: fn(&Value) -> bool| cells.iter().flatten().all(is);
    let numbers = |declared| {
        let number = |cell: &Option<Value>| cell.and_then(Value::number).unwrap_or(f64::NAN);
        TypedColumn::Numbers(declared, cells.iter().map(number).collect())
    };
    if all(|it| matches!(it, Value::Number(_) | Value::NoResult | Value::PerhapsZero)) {
        numbers(ColumnType::Plain)
    } else if all(|it| matches!(it, Value::Date(_))) {
        numbers(ColumnType::Dates)
    } else if all(|it| matches!(it, Value::Time(_))) {
        numbers(ColumnType::Times)
    } else if all(|it| matches!(it, Value::Time(_) | Value::Duration(_))) {
        numbers(ColumnType::Durations)
    } else if all(|it| matches!(it, Value::Boolean(_))) {
        TypedColumn::booleans(cells.iter().map(|cell| cell.map(|it| it == Value::Boolean(true))))
    } else {
        let mut labels = LabelBuilder::default();
        cells.iter().for_each(|cell| labels.push(cell.map(|it| sheet.text(it)).as_deref()));
        let is_text = all(|it| matches!(it, Value::Text(_)));
        TypedColumn::Text(
            if is_text { ColumnType::Text } else { ColumnType::Plain },
            labels.into_unsorted(),
        )
    }
}
