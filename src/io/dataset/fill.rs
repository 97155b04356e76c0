//! Mean imputation with indicators of the gaps.

use super::missing_rows::listing;
use super::schema::Fill;
use crate::io::labels::Labels;
use crate::linalg::Matrix;

/// An input that has gaps, and their rows.
pub(super) type Gaps = (usize, Vec<usize>);

fn labels_of(text: &[(usize, Labels)], input: usize) -> Option<&Labels> {
    text.binary_search_by_key(&input, |(input, _)| *input).ok().map(|k| &text[k].1)
}

/// The gaps in a matrix of inputs, of which those in `text` are text. `finite` rules out NaN.
pub(super) fn find_gaps(matrix: &Matrix, text: &[(usize, Labels)], finite: bool) -> Vec<Gaps> {
    let rows = |input: usize| match labels_of(text, input) {
        Some(labels) => labels.gaps().collect(),
        None if finite => Vec::new(),
        None => {
            let gaps = matrix.column(input).entries().filter(|(_, value)| value.is_nan());
            gaps.map(|(row, _)| row).collect()
        }
    };
    let all = (0..matrix.columns()).map(|input| (input, rows(input)));
    all.filter(|(_, rows)| !rows.is_empty()).collect()
}

/// The means of the known values. Each is scaled before it is added, so that no sum overflows.
pub(super) fn learn(matrix: &Matrix, text: &[(usize, Labels)], gaps: &[Gaps]) -> Fill {
    let mean = |input: usize| {
        if labels_of(text, input).is_some() {
            return 0.0;
        }
        let own = gaps.binary_search_by_key(&input, |(input, _)| *input);
        let known = matrix.rows() - own.map_or(0, |k| gaps[k].1.len());
        let values = matrix.column(input).values().iter().filter(|value| !value.is_nan());
        // A constant column must stay exactly constant, whatever the rounding.
        let (mut sum, mut least, mut most, mut stored) = (0.0, f64::MAX, f64::MIN, 0);
        for &value in values {
            sum += value / known as f64;
            (least, most, stored) = (least.min(value), most.max(value), stored + 1);
        }
        if stored == known && known > 0 { f64::clamp(sum, least, most) } else { sum }
    };
    Fill {
        means: (0..matrix.columns()).map(mean).collect(),
        with_gaps: gaps.iter().map(|(input, _)| *input).collect(),
    }
}

/// Puts the means, or without any a zero, in the gaps.
pub(super) fn replace(matrix: &mut Matrix, gaps: &[Gaps], fill: Option<&Fill>) {
    matrix.map_values(gaps.iter().map(|(input, _)| *input), |input, value| {
        if value.is_nan() { fill.map_or(0.0, |fill| fill.means[input]) } else { value }
    });
}

/// The rows of each indicator that `fill` has. A gap in any other input has none.
pub(super) fn indicators(mut gaps: Vec<Gaps>, fill: Option<&Fill>) -> Vec<Gaps> {
    let rows = |&input: &usize| match gaps.binary_search_by_key(&input, |(input, _)| *input) {
        Ok(k) => (input, std::mem::take(&mut gaps[k].1)),
        Err(_) => (input, Vec::new()),
    };
    fill.iter().flat_map(|fill| &fill.with_gaps).map(rows).collect()
}

/// What was filled, for the user. `name` names an input.
pub(super) fn note<'a>(
    gaps: impl Iterator<Item = &'a Gaps>,
    name: impl Fn(usize) -> String,
    how: &str,
) -> Option<String> {
    const NAMED: usize = 8;
    let columns: Vec<_> = gaps.map(|(input, rows)| (name(*input), rows.len())).collect();
    (!columns.is_empty()).then(|| format!("gaps in {} {how}", listing(&columns, NAMED)))
}
