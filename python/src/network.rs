//! `solve_network`: agents whose functions, and perhaps whose method, are Python's.

use std::sync::{Arc, Mutex, PoisonError};

use asyopt::Error;
use asyopt::embedded::OwnProblem;
use asyopt::network::{Affine, Agent, AgentSetup, Local, LocalProblem, Method, Smooth, Timing};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::own::Callbacks;

/// `asyopt._network._Part`.
#[derive(FromPyObject)]
struct Part {
    value: Py<PyAny>,
    gradient: Py<PyAny>,
    constraints: Vec<Rows>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    l1: Vec<f64>,
    owns: Vec<usize>,
    reads: Vec<usize>,
}

/// `asyopt._network._Rows`.
#[derive(FromPyObject)]
struct Rows {
    matrix: Vec<Vec<f64>>,
    expansion: Option<Py<PyAny>>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

struct Objective {
    value: Py<PyAny>,
    gradient: Py<PyAny>,
    /// What messages call those two.
    names: [String; 2],
    calls: Callbacks,
}

impl Objective {
    /// A point that has overflowed is the method's fault, so the user's function is spared it.
    fn call(calls: &Callbacks, function: &Py<PyAny>, name: &str, x: &[f64], out: &mut [f64]) {
        if x.iter().all(|x| x.is_finite()) {
            calls.vector(function, name, |py| PyTuple::new(py, [PyArray1::from_slice(py, x)]), out);
        } else {
            out.fill(f64::NAN);
        }
    }
}

impl Smooth for Objective {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = [0.0];
        Self::call(&self.calls, &self.value, &self.names[0], x, &mut value);
        Self::call(&self.calls, &self.gradient, &self.names[1], x, gradient);
        value[0]
    }
}

/// The rows of a nonlinear constraint, which one call evaluates together.
struct Nonlinear {
    /// It returns each row's value and then its gradient.
    expansion: Py<PyAny>,
    name: String,
    rows: usize,
    /// The last argument, followed by its result.
    last: Mutex<Arc<[f64]>>,
    calls: Callbacks,
}

impl Nonlinear {
    fn row(&self, row: usize, x: &[f64], gradient: &mut [f64]) -> f64 {
        // The lock is never held during a call, which waits for the GIL.
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut known, width) = (last().clone(), x.len() + 1);
        if !known.starts_with(x) {
            let mut result = vec![0.0; self.rows * width];
            Objective::call(&self.calls, &self.expansion, &self.name, x, &mut result);
            known = [x, &result].concat().into();
            *last() = known.clone();
        }
        let result = &known[x.len() + row * width..][..width];
        gradient.copy_from_slice(&result[1..]);
        result[0]
    }
}

impl Part {
    fn local(self, agent: usize, calls: &Callbacks) -> Local<'static> {
        let Self { value, gradient, constraints, lower, upper, l1, owns, reads } = self;
        let names = ["value", "gradient"].map(|name| format!("the {name} of agent {agent}"));
        let objective = Objective { value, gradient, names, calls: calls.clone() };
        let mut local = Local::new(objective).within(lower, upper).l1(l1).owning(owns, reads);
        for Rows { matrix, expansion, lower, upper } in constraints {
            let limits = lower.iter().copied().zip(upper);
            let Some(expansion) = expansion else {
                for (slope, (lower, upper)) in matrix.into_iter().zip(limits) {
                    local = local.subject_to(Affine { slope, offset: 0.0 }, lower, upper);
                }
                continue;
            };
            let (name, rows) = (format!("a constraint of agent {agent}"), lower.len());
            let all =
                Nonlinear { expansion, name, rows, last: Mutex::default(), calls: calls.clone() };
            let all = Arc::new(all);
            for (row, (lower, upper)) in limits.enumerate() {
                let all = all.clone();
                let function = move |x: &[f64], gradient: &mut [f64]| all.row(row, x, gradient);
                local = local.subject_to(function, lower, upper);
            }
        }
        local
    }
}

/// An agent's proximal map.
#[pyclass(frozen)]
struct Prox(LocalProblem<'static>, usize);

#[pymethods]
impl Prox {
    fn __call__<'py>(
        &self,
        py: Python<'py>,
        v: Vec<f64>,
        step: f64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        if v.len() != self.1 || !(0.0..f64::INFINITY).contains(&step) {
            let cause = format!("prox takes {} numbers, and a step of 0 or more", self.1);
            return Err(PyValueError::new_err(cause));
        }
        let mut x = v.clone();
        self.0.prox(&mut x, &v, step);
        Ok(PyArray1::from_vec(py, x))
    }
}

struct OwnMethod {
    /// It makes an `asyopt._network._Runner`.
    factory: Py<PyAny>,
    locals: Vec<Local<'static>>,
    calls: Callbacks,
}

struct OwnAgent {
    runner: Py<PyAny>,
    timing: Timing,
    x: Vec<f64>,
    message: Vec<f64>,
    calls: Callbacks,
}

impl OwnAgent {
    /// Takes the estimate and the message from the runner.
    fn read(&mut self, py: Python) -> PyResult<()> {
        let outputs = self.runner.bind(py).call_method0("outputs")?;
        let (x, message): (PyReadonlyArray1<f64>, PyReadonlyArray1<f64>) = outputs.extract()?;
        (self.x, self.message) = (x.as_array().to_vec(), message.as_array().to_vec());
        self.calls.note("the method", &self.x);
        Ok(())
    }
}

impl Method for OwnMethod {
    fn agent<'p>(&'p self, setup: AgentSetup<'p>) -> Result<Box<dyn Agent + 'p>, Error> {
        let AgentSetup { agent, start, senders, weights, column_weights, .. } = setup;
        let prox = Prox(self.locals[agent].problem(start.len())?, start.len());
        let made = self.calls.call(|py| {
            let arguments = (agent, start, weights, column_weights, senders, prox);
            let runner = self.factory.bind(py).call1(arguments)?;
            let is_synchronous = runner.getattr("synchronous")?.is_truthy()?;
            let timing = if is_synchronous { Timing::Synchronous } else { Timing::FreeRunning };
            let (runner, calls) = (runner.unbind(), self.calls.clone());
            let mut agent = OwnAgent { runner, timing, x: vec![], message: vec![], calls };
            agent.read(py).map(|()| agent)
        });
        // The caller sees the exception that was kept, and not this.
        Ok(Box::new(made.ok_or_else(|| std::io::Error::other("the method raised an exception"))?))
    }
}

impl Agent for OwnAgent {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        self.calls.clone().call(|py| {
            let inbox: Vec<_> = inbox.iter().map(|it| PyArray1::from_slice(py, it)).collect();
            self.runner.bind(py).call_method1("wake", (inbox,))?;
            self.read(py)
        });
    }

    fn write(&self, _: usize, message: &mut Vec<f64>) {
        message.extend(&self.message);
    }

    fn estimate(&self) -> &[f64] {
        &self.x
    }

    fn timing(&self) -> Timing {
        self.timing
    }
}

/// Runs the command's `arguments` on the agents' problem. `method` is a name and a factory.
#[pyfunction]
fn run_network(
    py: Python<'_>,
    parts: Vec<Part>,
    start: Vec<f64>,
    method: Option<(String, Py<PyAny>)>,
    arguments: Vec<String>,
) -> PyResult<String> {
    let calls = Callbacks::default();
    let locals: Vec<_> =
        parts.into_iter().enumerate().map(|(k, part)| part.local(k, &calls)).collect();
    let method = method.map(|(name, factory)| {
        (name, Arc::new(OwnMethod { factory, locals: locals.clone(), calls: calls.clone() }) as _)
    });
    calls.run(py, || Ok(OwnProblem::network(locals, start, method)), &arguments)
}

pub(crate) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(run_network, module)?)
}
