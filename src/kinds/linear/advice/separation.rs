//! Columns that give the target away: no finite fit is best, or the fit is all but perfect.

use crate::kinds::linear::outcome::Outcome;
use crate::kinds::linear::terms::{Names, entries, ranked};
use crate::kinds::linear::validated::ValidatedModel;
use crate::kinds::text::{listed, printable};
use crate::linear::Fit;

/// The columns that a warning names.
const NAMED: usize = 8;
/// A model with a coefficient for every few rows can fit anything.
const ROWS_PER_COEFFICIENT: usize = 5;

pub(super) fn check(outcome: &Outcome) {
    let (validated, fits) = (outcome.validated, &outcome.path.fits);
    if let Some(fit) = fits.iter().find(|fit| !fit.separating.is_empty()) {
        warn_of_separation(validated, fit);
    } else if let Some(fit) = fits.iter().find(|fit| fit.is_saturated && outcome.scores.is_some()) {
        warn_of_leak(validated, fit);
    }
}

fn warn_of_separation(validated: &ValidatedModel, fit: &Fit) {
    let (schema, names) = (&validated.data.schema, Names::of(validated));
    // A level that has no indicator shows in those of all the others.
    let sources = schema.sources();
    let name = |&feature: &usize| {
        let levels = || (0..sources.len()).filter(|&other| sources[other] == sources[feature]);
        let is_whole = fit.separating.len() > 1
            && levels().count() > 1
            && levels().all(|it| fit.separating.contains(&it));
        if is_whole {
            printable(&schema.column_label(sources[feature]))
        } else {
            names.feature(feature)
        }
    };
    let mut columns: Vec<String> = vec![];
    for name in fit.separating.iter().map(name) {
        columns.extend((!columns.contains(&name)).then_some(name));
        if columns.len() == NAMED {
            break;
        }
    }
    let what = match fit.loss {
        loss if loss.has_classes() => "the classes",
        loss if loss.is_cox() => "the events and the rows at risk",
        _ => "the targets of zero and the others",
    };
    let several = if columns.len() > 1 { "several columns, chiefly " } else { "" };
    tracing::warn!(
        "{what} are separated by {several}{}, so no finite fit is best; give the model a penalty, \
         such as problem.penalty = \"l2\", or list such columns in data.ignore",
        listed(&columns)
    );
}

fn warn_of_leak(validated: &ValidatedModel, fit: &Fit) {
    if ROWS_PER_COEFFICIENT * fit.nonzeros()
        > fit.outputs() * validated.task.data.counted_rows().count()
    {
        return;
    }
    let (names, terms) = (Names::of(validated), ranked(validated, entries(fit)));
    let largest: Vec<_> =
        terms.iter().take(NAMED).map(|it| names.coefficient(it.position)).collect();
    tracing::warn!(
        "the fit is all but perfect, chiefly through {}, so a column may leak the target; if one \
         is not known at the time of a prediction, list it in data.ignore",
        listed(&largest)
    );
}
