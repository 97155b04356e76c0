//! Columns of words that stand for numbers: dates, times, amounts of money and percentages.

use super::{ColumnType, Table};
use crate::error::Result;
use crate::io::encoding::excerpt;
use crate::io::labels::Labels;
use crate::io::number::Notation;
use crate::io::options::{Decimal, ReadOptions};
use crate::io::time::{parse_date, parse_duration};

/// Up to this many levels such as `9:30` or `16:10` may be shifts or ratios, and stay categories.
const MAX_CLOCK_LEVELS: usize = 31;

const SIGNS: [char; 9] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₺', '%'];

/// A column's type, and the number that each level stands for.
type Reading = (ColumnType, Vec<f64>);

impl Table {
    /// Makes numbers of those of `columns` whose words are all dates, all times or all amounts.
    /// `usual` settles a date such as `1/2/2024` where the column and the options do not.
    pub(in crate::io) fn convert_words(
        &mut self,
        columns: &[usize],
        options: &ReadOptions,
        usual_day_first: Option<bool>,
    ) -> Result<()> {
        let is_open =
            |&j: &usize| self.has_words(j) && self.column_type(j) != ColumnType::Categories;
        let columns: Vec<usize> = columns.iter().copied().filter(is_open).collect();
        for (&j, labels) in columns.iter().zip(self.labels_or_missing(&columns)?) {
            let reading = match self.dates(j, &labels, options.day_first, usual_day_first)? {
                None => durations(&labels)
                    .map_or_else(|| self.amounts(j, &labels, options.decimal), |it| Ok(Some(it)))?,
                dates => dates,
            };
            if let Some((column_type, values)) = reading {
                self.set_numbers(j, column_type, &labels, &values)?;
            }
        }
        Ok(())
    }

    fn dates(
        &mut self,
        j: usize,
        labels: &Labels,
        given: Option<bool>,
        usual: Option<bool>,
    ) -> Result<Option<Reading>> {
        /// Levels that are tried before all are.
        const SAMPLED: usize = 16;
        let is_date = |level: &str| [true, false].iter().any(|&it| parse_date(level, it).is_some());
        let sample = labels.levels.iter().step_by(labels.levels.len().div_ceil(SAMPLED).max(1));
        if 2 * sample.clone().filter(|level| is_date(level)).count() <= sample.count() {
            return Ok(None);
        }
        let all = |day_first| labels.levels.iter().map(move |level| parse_date(level, day_first));
        let read = |day_first| match given {
            Some(given) if given != day_first => None,
            _ => all(day_first).collect::<Option<Vec<f64>>>(),
        };
        let row_of = |level: Option<usize>| {
            labels.codes.iter().position(|&code| Some(code as usize) == level).unwrap_or(0)
        };
        let (day_first, days) = match (read(true), read(false)) {
            (Some(one), Some(other)) if one == other => return Ok(Some((ColumnType::Dates, one))),
            (Some(days), None) => (true, days),
            (None, Some(days)) => (false, days),
            (Some(one), Some(other)) => match self.day_first.or(usual) {
                Some(usual) => (usual, if usual { one } else { other }),
                None => {
                    let row = row_of(one.iter().zip(&other).position(|(a, b)| a != b));
                    let (name, date) = (self.column_name(j), excerpt(labels.get(row)));
                    let cause = format!("{name} has {date}, and no date tells which is the day");
                    let remedy = "set data.day_first to true or false";
                    return Err(self.error_at(row, Some(j), cause).remedy(remedy));
                }
            },
            (None, None) => {
                let likelier = |it: &bool| all(*it).flatten().count();
                let order =
                    given.or([false, true].into_iter().max_by_key(likelier)).unwrap_or(true);
                let row = row_of(all(order).position(|days| days.is_none()));
                let (name, word) = (self.column_name(j), excerpt(labels.get(row)));
                let cause = format!("{name} has {word}, which is not a date like the others");
                return Err(self.error_at(row, Some(j), cause).remedy(
                    "correct it, list it in data.missing_values if it marks a gap, or list the \
                     column in data.text or data.ignore",
                ));
            }
        };
        self.day_first = Some(day_first);
        Ok(Some((ColumnType::Dates, days)))
    }

    /// Numbers such as `1,100` or `1250,5` that a typed file stores as text. A column that mixes
    /// them with real numbers has those spelt with a point, so it cannot have decimal commas.
    fn typed_in_numbers(
        &self,
        j: usize,
        labels: &Labels,
        given: Option<Decimal>,
    ) -> Option<Reading> {
        let has_both_marks = |level: &String| level.contains(',') && level.contains('.');
        let decimal =
            given.or(labels.levels.iter().any(has_both_marks).then_some(Decimal::Point))?;
        let applies =
            self.cells.is_none() && (decimal == Decimal::Point || self.column_type(j).is_text());
        let read =
            |level: &String| Notation::stated(decimal).read(level.as_bytes()).filter(|_| applies);
        Some((ColumnType::Plain, labels.levels.iter().map(read).collect::<Option<_>>()?))
    }

    /// All in one currency, or all percentages, which become fractions as they are in a sheet.
    fn amounts(
        &self,
        j: usize,
        labels: &Labels,
        given: Option<Decimal>,
    ) -> Result<Option<Reading>> {
        let sign = labels.levels.iter().find_map(|it| it.chars().find(|c| SIGNS.contains(c)));
        let Some(sign) = sign else { return Ok(self.typed_in_numbers(j, labels, given)) };
        let read = |decimal| -> Option<Vec<f64>> {
            labels.levels.iter().map(|level| amount(level, sign, decimal)).collect()
        };
        let values =
            match (read(Decimal::Point), read(Decimal::Comma), given.or(self.certain_decimal)) {
                (Some(_), Some(values), Some(Decimal::Comma)) => Some(values),
                // These currencies are written with decimal points, so `$1,234` is thousands.
                (Some(one), Some(other), None) if one != other && !"$£¥₹".contains(sign) => {
                    let level = one.iter().zip(&other).position(|(a, b)| a != b).unwrap_or(0);
                    let row =
                        labels.codes.iter().position(|&code| code as usize == level).unwrap_or(0);
                    let amount = excerpt(&labels.levels[level]);
                    let cause = format!(
                        "{amount} may be a fraction or thousands, and no other tells which"
                    );
                    let remedy = "set data.decimal to the file's decimal mark, \".\" or \",\"";
                    return Err(self.error_at(row, Some(j), cause).remedy(remedy));
                }
                (point, comma, _) => point.or(comma),
            };
        Ok(values.map(|values| (ColumnType::Plain, values)))
    }
}

fn durations(labels: &Labels) -> Option<Reading> {
    let days =
        labels.levels.iter().map(|level| parse_duration(level)).collect::<Option<Vec<_>>>()?;
    let is_clear = |level: &String| level.matches([':', '.']).count() > 1 || level.contains("day");
    (days.len() > MAX_CLOCK_LEVELS || labels.levels.iter().any(is_clear))
        .then_some((ColumnType::Durations, days))
}

/// `$1.50`, `-$1.50`, `1,50 €`, or as accountants write a loss, `($1.50)`.
fn amount(text: &str, sign: char, decimal: Decimal) -> Option<f64> {
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let (before, after) = match bracketed.unwrap_or(text).split_once(sign) {
        Some(parts) => parts,
        // A bare 5 beside 12% could be 5% or 500%.
        None if sign == '%' && text != "0" => return None,
        None => (bracketed.unwrap_or(text), ""),
    };
    if [before, after].iter().all(|part| part.contains(|c: char| c.is_ascii_digit())) {
        return None;
    }
    let number = [before.trim(), after.trim()].concat();
    let value = Notation::stated(decimal).read(number.as_bytes()).filter(|it| it.is_finite())?;
    // Read again with an exponent, 12.3% is exactly the 0.123 of a sheet.
    let value = if sign == '%' { format!("{value}e-2").parse().ok()? } else { value };
    Some(if bracketed.is_some() { -value } else { value })
}
