//! Constraints, written as comparisons of formulas.

use super::notation::abridged;
use super::{Expression, Variables};
use crate::network::problem::LocalConstraint;

/// The comparisons in `a <= b`, or in a chain such as `0 <= x <= 1`: each side, relation and side.
fn comparisons(text: &str) -> Result<Vec<[&str; 3]>, String> {
    let is_relation = |c| matches!(c, '<' | '>' | '=' | '!');
    let sides: Vec<&str> = text.split(is_relation).filter(|side| !side.is_empty()).collect();
    let relations: Vec<&str> = text.split(|c| !is_relation(c)).filter(|r| !r.is_empty()).collect();
    if relations.is_empty() || sides.len() != relations.len() + 1 {
        return Err("must compare two formulas with `<=`, `>=` or `==`".into());
    }
    Ok(sides
        .windows(2)
        .zip(relations)
        .map(|(sides, relation)| [sides[0], relation, sides[1]])
        .collect())
}

/// What a message can call each of the [`constraints`] of `text`.
pub fn constraint_names(text: &str) -> Vec<String> {
    let parts = comparisons(text).unwrap_or_default();
    parts.iter().map(|parts| abridged(parts.concat().trim())).collect()
}

/// A constraint for each comparison in `text`, such as `0 <= x <= 1` or `x^2 + y^2 == 1`.
///
/// # Errors
/// What is wrong with `text`, as words that follow it in a sentence.
pub fn constraints(text: &str, names: &Variables) -> Result<Vec<LocalConstraint<'static>>, String> {
    let link = |[left, relation, right]: [&str; 3]| {
        [left, right].iter().try_for_each(|side| Expression::parse(side, names).map(drop))?;
        let (lesser, greater) = match relation {
            "<=" | "==" | "=" => (left, right),
            ">=" => (right, left),
            _ => return Err(format!("compares with `{relation}`; use `<=`, `>=` or `==`")),
        };
        let function = Box::new(Expression::parse(&format!("({lesser}) - ({greater})"), names)?);
        Ok(LocalConstraint { function, equality: relation.starts_with('=') })
    };
    comparisons(text)?.into_iter().map(link).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::kernels::distance;
    use crate::network::problem::consensus::nonconvexity;
    use crate::network::problem::{Consensus, LocalProblem};
    use crate::runtime::SingleRank;

    #[test]
    fn convexity_is_judged_within_the_affine_constraints() {
        let names = ["x".to_owned(), "y".to_owned()];
        let names = Variables::new(&names).unwrap();
        for (goal, rule, complaint) in [
            ("x^2 + x*y + y^2", "x^2 + y^2 <= 1", None),
            ("x^3 - log(y)", "0 <= x <= 5", None),
            ("x^3", "y >= 0", Some("objective")),
            ("x", "x^2 + y^2 >= 1", Some("constraint")),
            ("x", "x^2 == y", Some("equality")),
        ] {
            let local = LocalProblem::new(
                Expression::parse(goal, &names).unwrap(),
                constraints(rule, &names).unwrap(),
            );
            let found = nonconvexity(&[local], &[0.5, 0.5]);
            assert_eq!(found.is_some(), complaint.is_some(), "{goal}, {rule}: {found:?}");
            assert!(found.unwrap_or_default().contains(complaint.unwrap_or_default()));
        }
    }

    #[test]
    fn strict_and_missing_comparisons_are_refused() {
        for text in ["x < 1", "x", "x <=", "x != 1", "x =< 1", "x) <= (1"] {
            assert!(
                constraints(text, &Variables::new(&["x".to_owned()]).unwrap()).is_err(),
                "{text}"
            );
        }
    }

    /// Minimise `scale (x + y)` on the disc of radius `unit sqrt 2`.
    fn disc(scale: f64, unit: f64) -> Consensus<'static> {
        let names = ["x".to_owned(), "y".to_owned()];
        let names = Variables::new(&names).unwrap();
        let disc = constraints(&format!("x^2 + y^2 <= {}", 2.0 * unit * unit), &names).unwrap();
        let local = |text: String, rules| {
            LocalProblem::new(Expression::parse(&text, &names).unwrap(), rules)
        };
        let locals = vec![local(format!("{scale}*x"), disc), local(format!("{scale}*y"), vec![])];
        Consensus::new(locals, vec![unit, 0.0], None, &SingleRank)
    }

    #[test]
    fn only_the_minimiser_is_certified_and_units_do_not_matter() {
        for point in [[-1.0, -1.0], [1.0, 1.0], [-0.9, -0.9], [-1.1, -1.1], [-1.4, -0.2]] {
            let plain = disc(1.0, 1.0).certify(&point, &SingleRank);
            let scaled = disc(1e-7, 1e5).certify(&point.map(|x| 1e5 * x), &SingleRank);
            assert!((plain.stationarity - scaled.stationarity).abs() < 1e-9);
            assert!((plain.infeasibility - scaled.infeasibility).abs() < 1e-9);
            let worst = plain.stationarity.max(plain.infeasibility);
            assert!(if point == [-1.0, -1.0] { worst < 1e-10 } else { worst > 1e-2 }, "{point:?}");
        }
    }

    fn projected(texts: &[&str], mut x: [f64; 2]) -> [f64; 2] {
        let names = ["x".to_owned(), "y".to_owned()];
        let names = Variables::new(&names).unwrap();
        let constraints = texts.iter().flat_map(|text| constraints(text, &names).unwrap());
        let local =
            LocalProblem::new(Expression::parse("0", &names).unwrap(), constraints.collect());
        local.prox(&mut x, &[0.3, -0.1], 1.0);
        x
    }

    #[test]
    fn projections_match_closed_forms() {
        let half = 0.75_f64.sqrt();
        for (constraints, from, to) in [
            (&["x <= 1", "y <= 2", "x + y <= 9"][..], [5.0, 7.0], [1.0, 2.0]),
            (&["x + y == 1", "2*x + 2*y <= 2", "y >= 0"], [3.0, -1.0], [1.0, 0.0]),
            (&["x^2 + y^2 <= 1"], [30.0, 40.0], [0.6, 0.8]),
            (&["x^2 + y^2 <= 1"], [0.5, 0.5], [0.5, 0.5]),
            (&["x^2 + y^2 <= 1", "x <= 0.5"], [9.0, 4.0], [0.5, half]),
            (&["y >= x^2"], [3.0, 0.0], [1.0, 1.0]),
        ] {
            let found = projected(constraints, from);
            assert!(distance(&found, &to) < 1e-8, "{constraints:?}: {found:?}");
        }
    }
}
