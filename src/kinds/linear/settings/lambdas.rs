//! `lambda`, `lambda_ratio` and `path`: three ways to say which fits are wanted.

use crate::config::Section;
use crate::config::form::{Custom, NON_NEGATIVE, OneOrMore, RATIO, Whole};
use crate::error::Result;
use crate::linear::{Lambdas, Penalty};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct LambdaKeys {
    pub(crate) lambdas: Lambdas,
    /// Whether results come as a list, even if of one.
    pub(crate) is_path: bool,
}

impl LambdaKeys {
    pub(crate) fn single(lambda: f64) -> Self {
        Self { lambdas: Lambdas::values([lambda]), is_path: false }
    }

    pub(super) fn read(problem: &Section, penalty: Penalty) -> Result<Option<Self>> {
        if penalty == Penalty::None {
            return Ok(Some(Self::single(0.0)));
        }
        let given = problem.one_of(&["lambda", "lambda_ratio", "path"])?;
        let lambda = problem.optional("lambda", OneOrMore(NON_NEGATIVE))?;
        let ratio = problem.optional("lambda_ratio", OneOrMore(NON_NEGATIVE))?;
        let relative = ratio.is_some();
        if let Some((key, values)) = given.zip(lambda.or(ratio)) {
            let is_path = problem.required(key, Custom("a value", |it| Some(it.is_array())))?;
            let lambdas = if relative { Lambdas::ratios(values) } else { Lambdas::values(values) };
            return Ok(Some(Self { lambdas, is_path }));
        }
        let Some(path) = problem.table("path")? else { return Ok(None) };
        let count = path.or("count", Whole(1, 100_000), Lambdas::DEFAULT_COUNT)?;
        let min_ratio = path.or("min_ratio", RATIO, Lambdas::default_min_ratio(penalty))?;
        let lambdas = if !path.has("min_ratio") {
            Lambdas::open_ended(count)
        } else {
            Lambdas::geometric(count, min_ratio)
        };
        Ok(Some(Self { lambdas, is_path: true }))
    }
}
