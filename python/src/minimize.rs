//! A block problem made of Python functions, or of compiled ones.

use std::ops::Range;
use std::sync::Arc;

use asyopt::block::check_gradient;
use asyopt::embedded::OwnProblem;
use asyopt::{Block, BlockProblem, ConvexSet, Penalty};
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PySlice;

use crate::own::Callbacks;

type CompiledValue = unsafe extern "C" fn(*const f64) -> f64;
type CompiledGradient = unsafe extern "C" fn(*const f64, usize, usize, *mut f64);

#[derive(FromPyObject)]
enum Function {
    /// The address of machine code, which the caller keeps alive.
    Compiled(usize),
    Plain(Py<PyAny>),
}

/// The attributes of `asyopt.BlockProblem`, which has checked them. Arrays have a value for each
/// variable, and `l1` one for each block.
#[derive(FromPyObject)]
struct Description {
    #[pyo3(attribute("_value"))]
    value: Function,
    #[pyo3(attribute("_gradient"))]
    gradient: Function,
    #[pyo3(attribute("_start"))]
    start: Vec<f64>,
    #[pyo3(attribute("_ends"))]
    ends: Vec<usize>,
    #[pyo3(attribute("_l1"))]
    l1: Vec<f64>,
    #[pyo3(attribute("_lower"))]
    lower: Vec<f64>,
    #[pyo3(attribute("_upper"))]
    upper: Vec<f64>,
    #[pyo3(attribute("_prox"))]
    prox: Option<Py<PyAny>>,
    #[pyo3(attribute("_penalty"))]
    penalty: Option<Py<PyAny>>,
}

#[derive(Clone)]
struct Functions {
    given: Arc<Description>,
    callbacks: Callbacks,
}

fn slice<'py>(py: Python<'py>, range: &Range<usize>) -> Bound<'py, PySlice> {
    PySlice::new(py, range.start as isize, range.end as isize, 1)
}

impl Functions {
    fn range(&self, block: usize) -> Range<usize> {
        block.checked_sub(1).map_or(0, |before| self.given.ends[before])..self.given.ends[block]
    }

    fn penalty(&self, block: usize) -> Penalty {
        if self.given.prox.is_none() {
            let weight = self.given.l1[block];
            return if weight == 0.0 { Penalty::default() } else { Penalty::l1(weight) };
        }
        let (Self { given, callbacks }, range) = (self.clone(), self.range(block));
        let prox = move |step: f64, v: &mut [f64]| {
            let (prox, from) = (given.prox.as_ref().expect("it was there above"), v.to_vec());
            callbacks.vector(
                prox,
                "prox",
                |py| (PyArray1::from_vec(py, from), step, slice(py, &range)).into_pyobject(py),
                v,
            );
        };
        // Its value is known only as a whole, from `total_penalty`.
        Penalty::custom(|_| 0.0, prox)
    }

    fn check(&self) -> PyResult<()> {
        let Description { start, ends, lower, upper, .. } = &*self.given;
        let evaluate = |x: &[f64], gradient: &mut [f64]| {
            gradient.fill(0.0);
            (0..ends.len()).for_each(|k| self.gradient(k, x, &mut gradient[self.range(k)]));
            self.value(x)
        };
        let bounds = ConvexSet::Box { lower: lower.clone(), upper: upper.clone() };
        check_gradient(&evaluate, start, &|x| bounds.project(x)).map_err(PyValueError::new_err)
    }
}

#[allow(unsafe_code)]
impl BlockProblem for Functions {
    fn blocks(&self) -> Vec<Block> {
        let block = |k: usize| {
            let (lower, upper) =
                (&self.given.lower[self.range(k)], &self.given.upper[self.range(k)]);
            let block = Block::new(lower.len()).penalty(self.penalty(k));
            match lower.iter().chain(upper).any(|bound| bound.is_finite()) {
                true => block.within(ConvexSet::Box { lower: lower.into(), upper: upper.into() }),
                false => block,
            }
        };
        (0..self.given.ends.len()).map(block).collect()
    }

    fn value(&self, x: &[f64]) -> f64 {
        match self.given.value {
            Function::Plain(ref value) => self.callbacks.number(value, "value", x),
            Function::Compiled(address) => {
                // SAFETY: the caller promises this signature, and a function that reads only `x`.
                let value =
                    unsafe { std::mem::transmute::<usize, CompiledValue>(address)(x.as_ptr()) };
                self.callbacks.note("value", &[value]);
                value
            }
        }
    }

    fn gradient(&self, block: usize, x: &[f64], out: &mut [f64]) {
        let range = self.range(block);
        match self.given.gradient {
            Function::Plain(ref gradient) => self.callbacks.vector(
                gradient,
                "gradient",
                |py| (PyArray1::from_slice(py, x), slice(py, &range)).into_pyobject(py),
                out,
            ),
            Function::Compiled(address) => {
                // SAFETY: as for the value. `out` has room for the range.
                unsafe {
                    let gradient = std::mem::transmute::<usize, CompiledGradient>(address);
                    gradient(x.as_ptr(), range.start, range.end, out.as_mut_ptr());
                }
                self.callbacks.note("gradient", out);
            }
        }
    }

    fn total_penalty(&self, x: &[f64]) -> Option<f64> {
        Some(self.callbacks.number(self.given.penalty.as_ref()?, "penalty", x))
    }
}

/// Runs `solve` or `sweep` on an `asyopt.BlockProblem`, and gives the transcript as JSON.
#[pyfunction]
fn run_blocks(py: Python<'_>, problem: Description, arguments: Vec<String>) -> PyResult<String> {
    let is_compiled = matches!(problem.gradient, Function::Compiled(_)) && problem.prox.is_none();
    let functions = Functions { given: Arc::new(problem), callbacks: Callbacks::default() };
    let problem = || {
        functions.check()?;
        // Python's own functions would only take turns at the GIL.
        let (start, threads) = (functions.given.start.clone(), (!is_compiled).then_some(1));
        Ok(OwnProblem::blocks(Arc::new(functions.clone()), start, threads))
    };
    functions.callbacks.run(py, problem, &arguments)
}

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(run_blocks, module)?)
}
