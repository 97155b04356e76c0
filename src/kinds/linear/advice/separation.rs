//! Separated classes, for which unpenalised coefficients have no finite optimum.

use std::ops::Range;

use crate::kinds::linear::terms::{Names, entries, ranked};
use crate::kinds::linear::validated::ValidatedModel;
use crate::kinds::text::{listed, printable};
use crate::linalg::Column;
use crate::linear::{Fit, Loss, Penalty};

const REMEDY: &str = "give the model a penalty, such as problem.penalty = \"l2\"";

/// The columns that a warning of separation by the whole fit names.
const NAMED: usize = 3;

/// The class of each row of positive weight, from 0, and the rows of each class.
struct Membership {
    class: Vec<Option<usize>>,
    sizes: Vec<usize>,
}

impl Membership {
    /// `None` under a loss whose optimum is finite whatever the classes.
    fn of(validated: &ValidatedModel) -> Option<Self> {
        let data = &validated.task.data;
        let classes = match validated.description.model.loss {
            Loss::Logistic => 2,
            Loss::Multinomial => validated.outputs(),
            _ => return None,
        };
        // Two classes are -1 and 1, and more count from 0.
        let class = |row| (data.weight(row) > 0.0).then(|| data.target[row].max(0.0) as usize);
        let class: Vec<_> = (0..validated.data.matrix.rows()).map(class).collect();
        let mut sizes = vec![0; classes];
        class.iter().flatten().for_each(|&k| sizes[k] += 1);
        Some(Self { class, sizes })
    }

    /// Whether the column varies, and a threshold has one class on one side and the others on the
    /// other side, ties allowed (quasi-complete separation). With no intercept it must be 0.
    fn is_separated_by(&self, column: Column<'_>, intercept: bool) -> bool {
        const EMPTY: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);
        let join = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        let (mut ranges, mut unstored) = (vec![EMPTY; self.sizes.len()], self.sizes.clone());
        for (class, value) in column.entries().filter_map(|(i, a)| Some((self.class[i]?, a))) {
            ranges[class] = join(ranges[class], (value, value));
            unstored[class] -= 1;
        }
        for (range, unstored) in ranges.iter_mut().zip(unstored) {
            if unstored > 0 || !intercept {
                *range = join(*range, (0.0, 0.0));
            }
        }
        let (least, most) = ranges.iter().copied().fold(EMPTY, join);
        let is_apart = |k: usize| {
            let others = ranges[..k].iter().chain(&ranges[k + 1..]).copied().fold(EMPTY, join);
            self.sizes[k] > 0 && (ranges[k].1 <= others.0 || others.1 <= ranges[k].0)
        };
        least < most && (0..ranges.len()).any(is_apart)
    }
}

/// Whether neither a penalty nor a bound limits this feature's coefficients.
fn is_free(validated: &ValidatedModel, lambda: f64, j: usize) -> bool {
    let model = &validated.task.settings.model;
    let is_unweighted = model.penalty_weights.as_ref().is_some_and(|weights| weights[j] == 0.0);
    let mut bounds = model.lower.iter().chain(&model.upper);
    (model.penalty == Penalty::None || lambda == 0.0 || is_unweighted)
        && bounds.all(|bounds| bounds[j].is_infinite())
}

/// Looks at each free feature, and at the first level of each text column, which has no indicator.
pub(super) fn check_columns(validated: &ValidatedModel) {
    let (data, intercept) = (validated.data, validated.task.settings.model.intercept);
    let least = validated.task.lambdas.iter().copied().fold(f64::INFINITY, f64::min);
    let is_free = |j: usize| is_free(validated, least, j);
    if !(0..data.matrix.columns()).any(is_free) {
        return;
    }
    let Some(rows) = Membership::of(validated) else { return };
    let sum_separates = |features: Range<usize>| {
        let mut sum = vec![0.0; data.matrix.rows()];
        features.for_each(|j| data.matrix.column(j).axpy(1.0, &mut sum));
        rows.is_separated_by(Column::of(&sum), intercept)
    };
    let (names, mut found, mut features) = (Names::of(validated), vec![], 0..0);
    for sources in data.schema.sources().chunk_by(|a, b| a == b) {
        features = features.end..features.end + sources.len();
        let separates =
            |&j: &usize| is_free(j) && rows.is_separated_by(data.matrix.column(j), intercept);
        let before = found.len();
        found.extend(features.clone().filter(separates).map(|j| names.feature(j)));
        let is_unexplained = found.len() == before && features.len() > 1;
        if is_unexplained && features.clone().all(is_free) && sum_separates(features.clone()) {
            found.push(printable(&data.schema.column_label(sources[0])));
        }
    }
    if !found.is_empty() {
        tracing::warn!(
            "the classes are separated by {}, so no finite fit is best, and the coefficients grow \
             until the solve stops; {REMEDY}, or list such columns in data.ignore",
            listed(&found)
        );
    }
}

/// Warns if free coefficients together put every row in its class: complete separation.
pub(super) fn check_fit(validated: &ValidatedModel, fit: &Fit, scores: &[Vec<f64>]) {
    let Some(rows) = Membership::of(validated) else { return };
    let is_right = |(row, class): (usize, &Option<usize>)| match (*class, scores) {
        (None, _) => true,
        (Some(class), [z]) => {
            if class == 1 {
                z[row] > 0.0
            } else {
                z[row] < 0.0
            }
        }
        (Some(class), _) => {
            (0..scores.len()).all(|k| k == class || scores[k][row] < scores[class][row])
        }
    };
    let is_unlimited = entries(fit).all(|(at, _)| is_free(validated, fit.lambda, at.feature));
    if fit.nonzeros() == 0 || !is_unlimited || !rows.class.iter().enumerate().all(is_right) {
        return;
    }
    let intercept = validated.task.settings.model.intercept;
    let terms = ranked(validated, entries(fit));
    let mut columns = terms.iter().map(|term| validated.data.matrix.column(term.position.feature));
    // A single column was named before the solve.
    if !columns.any(|column| rows.is_separated_by(column, intercept)) {
        let names = Names::of(validated);
        let largest: Vec<_> =
            terms.iter().take(NAMED).map(|it| names.coefficient(it.position)).collect();
        tracing::warn!(
            "the classes are separated by several columns together, chiefly {}, so no finite fit \
             is best, and the coefficients' size means nothing; {REMEDY}",
            listed(&largest)
        );
    }
}
