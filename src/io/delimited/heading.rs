//! What stands above the data of a text or a sheet, and the columns that hold none.

use super::header::{HeaderDetector, Preamble};
use super::numbered::{self, FirstRow};
use super::sample::Sample;
use crate::error::Result;
use crate::io::encoding::excerpt;
use crate::io::lines::Lines;
use crate::io::names::fold_name;
use crate::io::options::{Delimiter, ReadOptions};
use crate::io::request::Request;
use crate::io::table::Table;

pub(in crate::io) struct Heading {
    pub(in crate::io) names: Option<Vec<String>>,
    /// The first line below the titles and the header. A transposed table's header is a column.
    pub(in crate::io) first_line: u64,
    pub(in crate::io) notes: Vec<String>,
    /// In a transposed table, whether that line numbers the samples.
    first_row: FirstRow,
}

impl Heading {
    /// Of the first lines of a table between commas.
    pub(in crate::io) fn of(
        head: &[u8],
        request: &Request<'_>,
        is_transposed: bool,
    ) -> Result<Self> {
        let options =
            ReadOptions { delimiter: Some(Delimiter::Byte(b',')), ..request.options.clone() };
        let sample = Sample::detect(head, &options);
        Ok(Self::new(
            head,
            &sample,
            &preamble(head, &sample, request, is_transposed)?,
            is_transposed,
        ))
    }

    pub(super) fn new(
        head: &[u8],
        sample: &Sample<'_>,
        preamble: &Preamble,
        is_transposed: bool,
    ) -> Self {
        let (titles, rest) = sample.rows.split_at(preamble.titles);
        let title = titles.first().map(|title| {
            let (line, more) = (title.line, titles.len() - 1);
            let more = if more > 0 { format!(", and {more} more after it") } else { String::new() };
            format!("line {} is taken as a title: {}{more}", line.number, excerpt(line.text))
        });
        let first =
            sample.rows.get(if is_transposed { preamble.titles } else { preamble.first_row });
        let past_the_end = || Lines::new(head, 1, None).count() as u64 + 1;
        let judged = rest.split_first().filter(|_| is_transposed);
        Self {
            names: preamble.names.clone(),
            first_line: first.map_or_else(past_the_end, |row| row.line.number),
            notes: title
                .into_iter()
                .chain(preamble.note.clone().filter(|_| !is_transposed))
                .collect(),
            first_row: judged
                .map_or(FirstRow::Data, |(row, body)| numbered::judge(row, body, sample.width())),
        }
    }

    /// Adds these notes to the transposed `table`, and leaves out a line that numbers its samples.
    pub(in crate::io) fn mark_transposed(self, table: &mut Table, request: &Request<'_>) {
        table.notes.splice(0..0, self.notes);
        let (name, line) = (table.name_at(0).map(fold_name), self.first_line);
        let is_wanted =
            request.for_model || request.names.iter().any(|it| Some(fold_name(it)) == name);
        match self.first_row {
            _ if is_wanted || table.non_data_columns.first() == Some(&0) => {}
            FirstRow::Names => {
                table.notes.push(format!("line {line} numbers the samples and is left out"));
                table.non_data_columns.insert(0, 0);
            }
            FirstRow::Unclear => table.notes.push(format!(
                "line {line} is read as data; if it numbers the samples, set data.ignore = [1]"
            )),
            FirstRow::Data => {}
        }
    }
}

/// The header of a transposed table is its first column, and is detected after transposing.
pub(super) fn preamble(
    head: &[u8],
    sample: &Sample<'_>,
    request: &Request<'_>,
    is_transposed: bool,
) -> Result<Preamble> {
    let detector = HeaderDetector::new(
        sample,
        if is_transposed { &[] } else { request.names },
        request.for_model,
    );
    match is_transposed {
        true => detector.find(head, None).or_else(|_| detector.find(head, Some(false))),
        false => detector.find(head, request.options.header),
    }
}

/// Finds R's and pandas' row names, and columns that have neither a name nor any cell.
pub(in crate::io) fn mark_non_data(table: &mut Table, is_empty: impl Fn(usize) -> bool) {
    let (width, mut leading_spacers) = (table.window.width, 0);
    for j in (0..width).filter(|_| width > 1) {
        let is_spacer = table.name_at(j).is_none() && is_empty(j);
        leading_spacers += usize::from(is_spacer && j == leading_spacers);
        let is_row_names = j == table.non_data_columns.len()
            && table.names.is_some()
            && match table.name_at(j) {
                Some(name) => name.starts_with("Unnamed: 0") || name == "rownames",
                None => j == leading_spacers,
            };
        if is_spacer || is_row_names {
            table.non_data_columns.push(j);
            // One note will do for a run of spacers.
            if !(is_spacer && j > 0 && table.name_at(j - 1).is_none() && is_empty(j - 1)) {
                let reason = if is_spacer { "is empty" } else { "holds row names" };
                table.notes.push(format!("{} {reason} and is left out", table.column_name_at(j)));
            }
        }
    }
}
