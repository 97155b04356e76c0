//! The methods of MRI. Those that take whole gradients have each complex coefficient as one block.

use super::{Lambda, Mri, Scan, focuss};
use crate::block::{BlockMethod, Settings, Solution, ValidatedProblem, group_soft_threshold};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{Certificate, Control, Progress};
use crate::schedule::{
    BlockLayout, ByGradient, CheckCost, Composite, Fista, Flexa, Grock, Problem, ScheduleOutcome,
    sparsa,
};
use crate::sync::ThreadPool;

/// The methods of the thesis's comparison, which all minimise the same objective.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Method {
    /// [`Settings::algorithm`], with a column of the image as one block.
    Auto,
    /// FLEXA with greedy selection of the coefficients.
    Flexa,
    /// FISTA (Beck and Teboulle 2009).
    Fista,
    /// SpaRSA (Wright, Nowak and Figueiredo 2009).
    Sparsa,
    /// GRock (Peng, Yan and Yin 2013).
    Grock,
    /// k-t FOCUSS (Jung et al. 2009).
    Focuss,
}

/// Reconstructs `scan` from zero. [`Scan::images`] turns the solution's point into images.
pub fn reconstruct(
    scan: &Scan,
    lambda: Lambda,
    method: Method,
    settings: &Settings,
) -> Result<Solution> {
    let (Lambda::Value(weight) | Lambda::Ratio(weight)) = lambda;
    if !(weight > 0.0 && weight.is_finite()) {
        return Err(Error::of(ErrorKind::Setting, "lambda must be a positive number"));
    }
    let method = match method {
        Method::Auto => settings.method().map_or(MriMethod::Auto, MriMethod::ByColumns),
        Method::Flexa => MriMethod::Flexa(MriMethod::flexa_defaults()),
        Method::Fista => MriMethod::Fista(Fista::default()),
        Method::Sparsa => MriMethod::Sparsa,
        Method::Grock => MriMethod::Grock(Grock::default()),
        Method::Focuss => MriMethod::Focuss,
    };
    settings.run(|pool, control| {
        let mut mri = Mri::new(scan, 0.0);
        mri.set_lambda(lambda, pool);
        Ok(method.solve(&mri, mri.zero(), pool, control)?.0.into())
    })
}

#[derive(Debug, Clone)]
pub(crate) enum MriMethod {
    /// Alternating where the mask separates the image's columns, and FISTA where it does not.
    Auto,
    /// With a column of the image as one block.
    ByColumns(BlockMethod),
    Flexa(Flexa),
    Fista(Fista),
    Sparsa,
    Grock(Grock),
    Focuss,
}

impl MriMethod {
    pub(crate) fn flexa_defaults() -> Flexa {
        Flexa { greedy: 0.03, ..Flexa::default() }
    }

    /// The outcome, and the name of the method that ran.
    pub(crate) fn solve(
        &self,
        mri: &Mri<'_>,
        mut start: Vec<f64>,
        pool: &ThreadPool,
        control: &Control,
    ) -> Result<(ScheduleOutcome, &'static str)> {
        let validated = &ValidatedProblem::new(mri, &mut start)?;
        let count = start.len() / 2;
        let whole =
            || Coefficients { mri, validated, pairs: BlockLayout::new((0..count).map(|_| 2)) };
        Ok(match self {
            Self::Auto if mri.is_separable() => {
                return Self::ByColumns(BlockMethod::Alternating).solve(mri, start, pool, control);
            }
            Self::Auto => return Self::Fista(Fista::default()).solve(mri, start, pool, control),
            Self::ByColumns(method) => (method.minimise(mri, start, pool, control)?, method.name()),
            Self::Flexa(flexa) => {
                (flexa.solve(ByGradient::new(&whole()), start, pool, control), "flexa")
            }
            Self::Fista(fista) => (fista.solve(&whole(), start, pool, control), "fista"),
            Self::Sparsa => (sparsa(&whole(), start, pool, control), "sparsa"),
            Self::Grock(grock) => {
                (grock.solve(ByGradient::new(&whole()), start, pool, control), "grock")
            }
            Self::Focuss => (focuss::solve(mri, &whole(), start, pool, control), "kt-focuss"),
        })
    }
}

struct Coefficients<'a> {
    mri: &'a Mri<'a>,
    validated: &'a ValidatedProblem<'a>,
    pairs: BlockLayout,
}

impl Problem for Coefficients<'_> {
    fn blocks(&self) -> &BlockLayout {
        &self.pairs
    }

    fn cost(&self, _: usize) -> f64 {
        10.0
    }

    fn objective(&self, x: &[f64], pool: &ThreadPool) -> f64 {
        self.validated.objective(x, pool)
    }

    fn certify(&self, x: &[f64], pool: &ThreadPool) -> Certificate {
        self.validated.certify(x, pool)
    }

    fn effort(&self, _: &[f64]) -> CheckCost {
        CheckCost { objective: 0.25, certificate: 2.0 }
    }

    fn annotate(&self, x: &[f64], progress: Progress) -> Progress {
        self.validated.annotate(x, progress)
    }
}

impl Composite for Coefficients<'_> {
    fn smooth(&self, x: &[f64], gradient: Option<&mut [f64]>, pool: &ThreadPool) -> f64 {
        self.mri.misfit(x, gradient, pool)
    }

    fn penalty(&self, x: &[f64]) -> f64 {
        self.mri.penalty().value(x)
    }

    /// Every column of the operator has the same norm, so the surrogate is exact in each block.
    #[inline]
    fn curvature(&self, _: usize) -> f64 {
        self.mri.sampled_fraction
    }

    #[inline]
    fn descend(&self, _: usize, at: &[f64], gradient: &[f64], curvature: f64, out: &mut [f64]) {
        let length = curvature.recip();
        let mut pair = [at[0] - length * gradient[0], at[1] - length * gradient[1]];
        group_soft_threshold(&mut pair, length * self.mri.lambda);
        out[..2].copy_from_slice(&pair);
    }
}
