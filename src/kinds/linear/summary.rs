//! The tables that follow the summary of a fit: its path and its largest coefficients.

use super::outcome::Outcome;
use super::solution::intercept_file;
use super::terms::{Names, entries};
use crate::kinds::text::{aligned, significant};
use crate::linear::Fit;
use crate::runtime::Status;

const PATH_ROWS: usize = 10;
const COEFFICIENT_ROWS: usize = 10;

pub(super) fn lines(outcome: &Outcome) -> Vec<String> {
    let chosen = outcome.reported_index();
    let mut paragraphs = vec![];
    if outcome.validated.is_path || outcome.scores.is_some() {
        paragraphs.push(path(outcome, chosen));
    }
    paragraphs.extend(outcome.validated.meaning_of_scores().map(|line| vec![line]));
    paragraphs.push(coefficients(outcome.reported(), &Names::of(outcome.validated)));
    // A solution on a stream has no file of intercepts beside it.
    let stream = outcome.validated.description.solution_file.as_deref();
    let intercepts = outcome.path.fits.iter().flat_map(|fit| outcome.intercepts(fit));
    let intercepts: Vec<String> = intercepts.map(|it| it.to_string()).collect();
    if stream.is_some_and(|it| intercept_file(it).is_none()) && !intercepts.is_empty() {
        paragraphs.push(vec![format!("Intercepts of the solution: {}", intercepts.join(", "))]);
    }
    paragraphs.join(&String::new())
}

/// Evenly spaced fits, with the last, the chosen one, and the first that fell short.
fn path(outcome: &Outcome, chosen: usize) -> Vec<String> {
    let fits = &outcome.path.fits;
    let short = fits.iter().position(|fit| fit.status != Status::Converged);
    let stride = fits.len().div_ceil(PATH_ROWS);
    let is_shown =
        |&k: &usize| k % stride == 0 || k + 1 == fits.len() || k == chosen || Some(k) == short;
    let validation = outcome.scores.as_ref();
    let mut header = vec!["", "lambda", "nonzeros", "objective", "status"];
    header.extend(validation.map(|_| ["cv error", "standard error"]).into_iter().flatten());
    let number = |value: f64| if value.is_nan() { "-".to_owned() } else { significant(value, 6) };
    let row = |k: usize| {
        let fit = &fits[k];
        let mut cells = vec![
            if k == chosen { "*" } else { "" }.to_owned(),
            number(fit.lambda),
            fit.certificate.map_or("-".to_owned(), |_| fit.coefficients.nnz().to_string()),
            number(fit.certificate.map_or(f64::NAN, |it| it.objective)),
            fit.status.to_string(),
        ];
        let score = validation.map(|validation| validation.at(k));
        cells.extend(score.iter().flat_map(|it| [it.mean, it.standard_error].map(number)));
        cells
    };
    let mut rows = vec![header.into_iter().map(str::to_owned).collect()];
    rows.extend((0..fits.len()).filter(is_shown).map(row));
    let (shown, all) = (rows.len() - 1, fits.len());
    let mut lines = vec![format!("Path ({shown} of {all} lambdas; * is reported above)")];
    lines.extend(aligned(&rows));
    lines
}

fn coefficients(fit: &Fit, names: &Names) -> Vec<String> {
    let mut entries: Vec<_> = entries(fit).collect();
    entries.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let row =
        |&(at, value): &(_, f64)| [String::new(), names.coefficient(at), significant(value, 6)];
    let rows: Vec<_> = entries.iter().take(COEFFICIENT_ROWS).map(row).collect();
    let title = match entries.len() {
        0 => "Every coefficient is zero.".to_owned(),
        all => format!("Largest coefficients ({} of {all} nonzero)", rows.len()),
    };
    [vec![title], aligned(&rows)].concat()
}
