//! The model and the `lambda_max` of columns that lie in equal ranges on the ranks.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::linear::working_set::{WorkingSetOptions, WorkingSetSolver};
use crate::linear::{LinearModel, LinearProblem, Point, gather};
use crate::network::agreed;
use crate::runtime::{Control, Ranks};
use crate::sync::ThreadPool;

/// The model of some of the columns.
pub(super) fn part_of(model: &LinearModel, columns: &Range<usize>) -> LinearModel {
    fn part<T: Clone>(list: &Option<Vec<T>>, columns: &Range<usize>) -> Option<Vec<T>> {
        list.as_ref().map(|list| list[columns.clone()].to_vec())
    }
    LinearModel {
        groups: part(&model.groups, columns),
        penalty_weights: part(&model.penalty_weights, columns),
        lower: part(&model.lower, columns),
        upper: part(&model.upper, columns),
        ..model.clone()
    }
}

/// The `lambda_max` of all columns, of which `own` has this rank's. Collective.
pub(super) fn lambda_max(own: &LinearProblem, ranks: &dyn Ranks, control: &Control) -> Result<f64> {
    let (pool, settings) =
        (&ThreadPool::serial(), WorkingSetOptions { seed: 0, gram_bytes: 1 << 28 });
    let control = &control.silent(control.rules);
    if ranks.size() == 1 {
        return Ok(WorkingSetSolver::new(own, settings).lambda_max(pool, control));
    }
    let mut x: Vec<f64> = (0..own.columns()).map(|j| own.nearest_zero(j)).collect();
    let mut weights = vec![0.0; x.len()];
    for block in 0..own.blocks.len() {
        own.blocks.columns(block).for_each(|j| weights[j] = own.penalty_weight(block));
    }
    if ranks.all(weights.iter().all(|&weight| weight == 0.0)) {
        return Ok(0.0);
    } else if !ranks.all(weights.iter().all(|&weight| weight > 0.0)) {
        // Every rank fits the unpenalised columns, beside those that rest away from zero.
        let chosen: Vec<usize> =
            (0..x.len()).filter(|&j| weights[j] == 0.0 || x[j] != 0.0).collect();
        if !own.can_gather(chosen.iter().copied(), ranks) {
            let error = Error::input(
                "too many columns are unpenalised for several ranks to find lambda_max",
            );
            return Err(error.remedy("set problem.lambda instead of problem.lambda_ratio"));
        }
        let of_all = |number: &dyn Fn(usize) -> f64| {
            ranks.gather(&chosen.iter().map(|&j| number(j)).collect::<Vec<_>>())
        };
        let model = LinearModel {
            groups: None,
            penalty_weights: Some(of_all(&|j| weights[j])),
            lower: Some(of_all(&|j| own.bounds(j).0)),
            upper: Some(of_all(&|j| own.bounds(j).1)),
            ..own.model.clone()
        };
        let matrix =
            gather(own.matrix, 0..own.matrix.rows(), &chosen, true, ranks).expect("it is wanted");
        let (target, rows) = (own.rows.target, Some(&own.rows.weights[..]));
        let together = agreed(
            LinearProblem::with_stats(matrix.view(), target, rows, &model, None, pool),
            ranks,
        )?;
        let fitted = WorkingSetSolver::fit_unpenalised(&together, settings, pool, control).0.x;
        let before: f64 = ranks.gather(&[chosen.len() as f64])[..ranks.rank()].iter().sum();
        chosen.iter().zip(&fitted[before as usize..]).for_each(|(&j, &value)| x[j] = value);
    }
    let mut point = Point::new(x);
    let evaluation = own.evaluate(own.predict_across(&mut point, pool, ranks), pool);
    Ok(ranks.max(own.lambda_max_at(&point.x, &evaluation, pool)))
}
