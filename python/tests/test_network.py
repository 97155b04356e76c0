"""`solve_network`, against closed forms and optimality conditions."""

import os
import runpy
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from sklearn.exceptions import ConvergenceWarning

import asyopt
from asyopt import Local, solve_network

SIMULATED = {"network.transport": "simulated"}
CENTRES = np.array([[1.0, 0], [3, 0], [2, 3]])


def near(centre, **options):
    centre = np.asarray(centre)
    return Local(lambda x: (x - centre) @ (x - centre) / 2, lambda x: x - centre, **options)


def converged(agents, start, algorithm="auto", method=None, **keys):
    keys = {key.replace("_", ".", 1): value for key, value in keys.items()}
    keys = SIMULATED | {"solver.algorithm": algorithm} | keys
    run = solve_network(agents, start, method=method, set=keys)
    assert run.status == "converged", run.result
    return run


class Tracking:
    synchronous = True

    def __init__(self, local, start, weights):
        self.gradient, self.x, self.weights = local.gradient, start, weights
        self.y = self.gradient(start)

    def message(self):
        return np.array([self.x, self.y])

    def wake(self, inbox):
        x, y = np.tensordot(self.weights, [self.message(), *inbox], 1)
        x -= 0.1 * self.y
        self.x, self.y = x, y + self.gradient(x) - self.gradient(self.x)


@pytest.mark.parametrize(
    ("algorithm", "jac"), [("auto", "2-point"), ("asymm", lambda x: 2 * x), ("newton", "2-point")]
)
def test_the_nearest_point_of_a_disc_and_its_multiplier(algorithm, jac):
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=jac)
    agents = [near(CENTRES[0], constraints=disc), near(CENTRES[1]), near(CENTRES[2])]
    run = converged(agents, [0, 0], algorithm)
    np.testing.assert_allclose(run.solution, np.array([2, 1]) / 5**0.5, atol=1e-5)
    np.testing.assert_allclose(run.multipliers[0][0], [1.5 * (5**0.5 - 1)], rtol=1e-4)


def test_multipliers_follow_the_listed_constraints_on_threads():
    limits = [Bounds(-5, 5), LinearConstraint([[1, 1, 0]], 7, 7), Bounds([-9, -9, 2], 9)]
    agents = [near([1, 2, 0], constraints=limits), near([3, 2, 0])]
    run = converged(agents, np.zeros(3), network_transport="threads")
    np.testing.assert_allclose(run.solution, [3.5, 3.5, 2], atol=1e-4)
    for found, wanted in zip(run.multipliers[0], ([0, 0, 0], [-3], [0, 0, -4]), strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-3)


def test_a_federated_lasso_has_exact_zeros_under_lost_messages():
    random = np.random.default_rng(1)
    A, b = random.standard_normal((4, 6, 8)), random.standard_normal((4, 6))

    def agent(A, b):
        return Local(lambda x: np.sum((A @ x - b) ** 2) / 2, lambda x: A.T @ (A @ x - b), l1=0.8)

    x = converged(list(map(agent, A, b)), np.zeros(8), network_drop=0.2).solution
    slopes = np.einsum("kij,ki->j", A, A @ x - b)
    assert 0 < np.count_nonzero(x) < 8 and np.all(abs(slopes[x == 0]) <= 3.2)
    np.testing.assert_allclose(slopes[x != 0], -3.2 * np.sign(x[x != 0]), rtol=1e-4)


@pytest.mark.parametrize("algorithm", ["dasyflexa", "admm"])
def test_a_partitioned_chain_in_any_order_of_variables(algorithm):
    readings, place = np.array([0.3, -1, 2, 0.5, 1]), [3, 0, 4, 1, 2]

    def link(k):
        return Local(
            lambda x: ((x[0] - readings[k]) ** 2 + (x[0] - x[-1]) ** 2) / 2,
            lambda x: [2 * x[0] - readings[k] - x[1], x[1] - x[0]] if k < 4 else x - readings[k],
            owns=place[k],
            reads=place[k + 1 : k + 2],
        )

    run = converged([link(k) for k in range(5)], np.zeros(5), algorithm, network_drop=0.1)
    D = np.diff(np.eye(5), axis=0)
    wanted = np.linalg.solve(np.eye(5) + D.T @ D, readings)
    np.testing.assert_allclose(run.solution[place], wanted, atol=1e-5)
    assert run.result["links"] == 8


def test_a_method_of_ones_own_is_counted_and_certified():
    run = converged([near(it) for it in CENTRES], [0, 0], method=Tracking)
    np.testing.assert_allclose(run.solution, [2, 1], atol=1e-5)
    sent = 6 * (run.result["epochs"] + 1)
    assert (run.result["messages"], run.result["scalars_sent"]) == (sent, 4 * sent)
    assert run.result["algorithm"] == "Tracking"
    with pytest.raises(ValueError, match="synchronous"):
        converged([near(it) for it in CENTRES], [0, 0], method=Tracking, network_drop=0.1)


def test_a_method_that_only_agrees_is_not_certified():
    class Averaging(Tracking):
        def wake(self, inbox):
            self.x = np.tensordot(self.weights, [self.message(), *inbox], 1)[0]

    keys = SIMULATED | {"stop.max_epochs": 100, "solver.start_spread": 1}
    with pytest.warns(ConvergenceWarning):
        run = solve_network([near(it) for it in CENTRES], [0, 0], method=Averaging, set=keys)
    assert run.progress[-1]["consensus_error"] < 1e-9
    assert run.progress[-1]["stationarity"] > 0.1


@pytest.mark.parametrize(
    ("agent", "error", "words"),
    [
        (Local(lambda x: x @ x, lambda x: np.ones(3)), ValueError, r"agent 1.*shape \(3,\)"),
        (Local(lambda x: np.nan, lambda x: x), ValueError, "agent 1.*NaN"),
        (Local(lambda x: x @ x, lambda x: x), ValueError, "agent 1.*gradient"),
        (Local(lambda x: 1 / 0, lambda x: x), ZeroDivisionError, "division"),
        (
            near([0, 0], constraints=NonlinearConstraint(sum, 0, 1, jac=lambda x: -x)),
            ValueError,
            "row 0",
        ),
        (near([0, 0], constraints=LinearConstraint([[1, 2, 3]], 0)), ValueError, "shape"),
        (near([0, 0], constraints={"type": "eq"}), TypeError, "SciPy"),
        (near([0, 0], l1=-1), ValueError, "l1"),
        (near([0], owns=[1]), ValueError, "agent 0 owns no variable"),
    ],
)
def test_a_faulty_agent_is_named(agent, error, words):
    with pytest.raises(error, match=words):
        solve_network([near([1, 1]), agent], [1, 2], set=SIMULATED)


@pytest.mark.parametrize("transport", ["simulated", "threads"])
@pytest.mark.parametrize("error", [LookupError, KeyboardInterrupt])
def test_an_exception_or_ctrl_c_ends_a_run(transport, error):
    class Failing(Tracking):
        wakes = 0

        def wake(self, inbox):
            self.wakes += 1
            if self.wakes == 20 and error is LookupError:
                raise LookupError
            if self.wakes == 20:
                os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(error):
        converged([near([1])], [0], method=Failing, network_transport=transport)


def test_the_example_plots_its_method_against_dagp(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["example", str(tmp_path / "figure.png")])
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "network_method.py"))
    assert np.count_nonzero(example["extra"].solution) == 3
    assert (tmp_path / "figure.png").stat().st_size > 0
    assert isinstance(example["extra"], asyopt.Result)
