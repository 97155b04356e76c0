//! Matrix Market (Boisvert, Pozo and Remington, 1996): coordinate and array files.

mod banner;

use super::encoding::excerpt;
use super::limits::{allocate_dense, require_memory};
use super::lines::{Line, Lines, has_content};
use super::number::{Notation, leading_integer, next_number, next_token};
use super::request::{Request, Window};
use super::source::{ByteSource, truncated};
use super::sparse::{ColumnCounts, Entry};
use super::table::Table;
use super::text::{Text, sample};
use crate::error::{Error, Result};
use crate::linalg::{DenseMatrix, Matrix};
pub(super) use banner::recognises;
use banner::{Banner, Symmetry};

pub(super) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let banner = Banner::read(&sample(&source)?)?;
    let body = source.after(banner.body.0 as u64);
    let bytes = body.len();
    let reader = BodyReader {
        text: Text::index(body, banner.body.1, None, |line| has_content(line.text))?,
        window: request.window(banner.shape),
        transpose: request.options.transpose,
        notation: request.options.decimal.map_or(Notation::POINT, Notation::stated),
        banner,
    };
    match reader.banner.entries {
        Some(promised) => reader.coordinate(promised),
        None => reader.array(bytes),
    }
}

struct BodyReader {
    banner: Banner,
    text: Text,
    window: Window,
    transpose: bool,
    notation: Notation,
}

impl BodyReader {
    fn coordinate(mut self, promised: u64) -> Result<Table> {
        check_count(promised, self.text.records() as u64)?;
        let (mut column_counts, mut triangles) = (ColumnCounts::default(), [false; 2]);
        column_counts.widen(self.window.columns.len())?;
        self.text.scan(
            |lines, _| self.entries(lines, false),
            |blocks| {
                for (entries, [lower, upper]) in blocks {
                    column_counts.count(entries.iter().map(|entry| entry.column));
                    triangles = [triangles[0] || lower, triangles[1] || upper];
                }
                Ok(())
            },
        )?;
        if triangles == [true; 2] && self.lists_every_pair_twice()? {
            self.banner.symmetry = Symmetry::General;
            return self.coordinate(promised);
        }
        let mut builder = column_counts.into_builder(self.window.rows)?;
        self.text.scan(
            |lines, _| Ok(self.entries(lines, true)?.0),
            |blocks| {
                builder.place(&blocks);
                Ok(())
            },
        )?;
        let (matrix, arrange_seconds) = builder.finish()?;
        Ok(Table::new(Matrix::Sparse(matrix), self.window, arrange_seconds))
    }

    /// For a file with entries in both triangles under a banner that promises one. It may list the
    /// whole matrix, or each pair once on either side; anything between is refused.
    fn lists_every_pair_twice(&self) -> Result<bool> {
        let bytes = self.text.records() as u128 * 2 * size_of::<((usize, usize), f64)>() as u128;
        require_memory(bytes, "comparing the two triangles")?;
        let mut sides = [Vec::new(), Vec::new()];
        self.text.scan(
            |lines, _| {
                let lines = lines.filter(|line| has_content(line.text));
                let entry = |line: Line<'_>| {
                    self.entry(line.text, true).map_err(|it| it.at_line(line.number))
                };
                lines.map(entry).collect::<Result<Vec<_>>>()
            },
            |blocks| {
                for ((i, j), value) in blocks.into_iter().flatten().filter(|((i, j), _)| i != j) {
                    let mirrored = ((j, i), self.banner.symmetry.mirror(value).unwrap_or(value));
                    if i > j { sides[0].push(((i, j), value)) } else { sides[1].push(mirrored) }
                }
                Ok(())
            },
        )?;
        sides.iter_mut().for_each(|it| it.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))));
        let [lower, upper] = sides;
        let twice = lower.iter().find(|(at, _)| upper.binary_search_by_key(at, |it| it.0).is_ok());
        match twice {
            Some(((i, j), _)) if lower != upper => {
                let cause = format!(
                    "the banner promises one triangle, but both list the entry ({}, {}), and they are no mirror images",
                    i + 1,
                    j + 1
                );
                Err(Error::input(cause).remedy("list one triangle, or write general in the banner"))
            }
            _ => Ok(twice.is_some()),
        }
    }

    /// The entries of some lines, and whether any lie below and above the diagonal.
    fn entries(&self, lines: Lines<'_>, with_values: bool) -> Result<(Vec<Entry>, [bool; 2])> {
        let (mut entries, mut triangles) = (Vec::new(), [false; 2]);
        for line in lines.filter(|line| has_content(line.text)) {
            let ((i, j), value) =
                self.entry(line.text, with_values).map_err(|error| error.at_line(line.number))?;
            entries.extend(Entry::within(&self.window, self.transpose, (i, j), value));
            if let Some(value) = self.banner.symmetry.mirror(value).filter(|_| i != j) {
                entries.extend(Entry::within(&self.window, self.transpose, (j, i), value));
                triangles[usize::from(i < j)] = true;
            }
        }
        Ok((entries, triangles))
    }

    fn entry(&self, line: &[u8], with_value: bool) -> Result<((usize, usize), f64)> {
        let mut rest = line.trim_ascii_start();
        let (rows, columns) = self.banner.shape;
        let i = index(&mut rest, "row", rows)?;
        let j = if self.banner.vector { 0 } else { index(&mut rest, "column", columns)? };
        let value = if with_value && !self.banner.pattern { self.value(&mut rest)? } else { 1.0 };
        if with_value && has_content(rest) {
            return Err(Error::input(format!("{} follows the entry", excerpt(rest)))
                .remedy("give one entry a line, of the type that the banner names"));
        }
        Ok(((i, j), value))
    }

    fn value(&self, rest: &mut &[u8]) -> Result<f64> {
        match next_number(rest, self.notation) {
            Ok(value) if value.is_infinite() => {
                Err(Error::input("the value is infinite").remedy("correct it"))
            }
            Ok(value) => Ok(value),
            Err([]) => Err(truncated("the entry has no value")),
            Err(token) => Err(Error::input(format!("{} is not a number", excerpt(token)))
                .remedy("correct it, or set data.decimal = \",\" for decimal commas")),
        }
    }

    /// Values come column after column, of a symmetric matrix only from the diagonal down.
    fn array(self, bytes: u64) -> Result<Table> {
        let (rows, columns) = self.banner.shape;
        let (m, n) = (rows as u64, columns as u64);
        let (promised, first_row): (u64, fn(usize) -> usize) = match self.banner.symmetry {
            Symmetry::General => (m * n, |_| 0),
            Symmetry::Symmetric => (n * (n + 1) / 2, |j| j),
            Symmetry::Skew => (n * n.saturating_sub(1) / 2, |j| j + 1),
        };
        if promised > bytes {
            check_count(promised, self.text.records() as u64)?;
        }
        let height = self.window.rows;
        let mut matrix = allocate_dense(height, self.window.columns.len())?;
        let mut set = |i, j, value| {
            if let Some(at) = Entry::within(&self.window, self.transpose, (i, j), value) {
                matrix[at.column as usize * height + at.row as usize] = value;
            }
        };
        let mut places = (0..columns).flat_map(|j| (first_row(j)..rows).map(move |i| (i, j)));
        let mut found = 0;
        self.text.scan(
            |lines, _| self.values(lines),
            |blocks| {
                for values in blocks {
                    found += values.len() as u64;
                    for (value, (i, j)) in values.into_iter().zip(&mut places) {
                        set(i, j, value);
                        self.banner.symmetry.mirror(value).inspect(|&value| set(j, i, value));
                    }
                }
                Ok(())
            },
        )?;
        check_count(promised, found)?;
        let matrix = DenseMatrix::from_columns(height, self.window.columns.len(), matrix);
        Ok(Table::new(Matrix::Dense(matrix), self.window, 0.0))
    }

    fn values(&self, lines: Lines<'_>) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        for line in lines {
            let mut rest = line.text.trim_ascii_start();
            while has_content(rest) {
                values.push(self.value(&mut rest).map_err(|error| error.at_line(line.number))?);
            }
        }
        Ok(values)
    }
}

/// The next index, which the file counts from 1 and the result from 0.
#[inline]
fn index(rest: &mut &[u8], axis: &str, count: usize) -> Result<usize> {
    let (index, digits) = leading_integer(rest);
    if (1..=count as u64).contains(&index) && rest.get(digits).is_none_or(u8::is_ascii_whitespace) {
        *rest = rest[digits..].trim_ascii_start();
        return Ok(index as usize - 1);
    }
    Err(bad_index(next_token(rest), axis, count))
}

#[cold]
fn bad_index(token: &[u8], axis: &str, count: usize) -> Error {
    if token.is_empty() {
        return truncated(&format!("the entry has no {axis}"));
    }
    Error::input(format!("the {axis} is {}, not 1 to {count}", excerpt(token)))
        .remedy("count from 1, within the sizes that the size line gives")
}

fn check_count(promised: u64, found: u64) -> Result<()> {
    let evidence = format!("the size line promises {promised} entries, and there are {found}");
    match found.cmp(&promised) {
        std::cmp::Ordering::Less => Err(truncated(&evidence)),
        std::cmp::Ordering::Equal => Ok(()),
        std::cmp::Ordering::Greater => Err(Error::input(evidence).remedy("correct the size line")),
    }
}
