"""What crosses between Python and the solver: arrays, errors, threads, signals and processes."""

import copy
import multiprocessing
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import asyopt


def misaligned(X):
    moved = np.empty(X.nbytes + 1, np.uint8)[1:].view(X.dtype).reshape(X.shape)
    moved[:] = X
    return moved


def wide_indices(X):
    matrix = sparse.csc_array(X)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def unsorted_halves(X):
    """Each entry twice at half its value, with the columns' rows in falling order."""
    flipped = sparse.csc_array(X[::-1] / 2)
    parts = (flipped.data.repeat(2), len(X) - 1 - flipped.indices.repeat(2), 2 * flipped.indptr)
    return sparse.csc_array(parts, shape=X.shape)


LAYOUTS = [
    *(np.asfortranarray, np.ndarray.tolist, pd.DataFrame, misaligned),
    *(lambda X, it=it: X.astype(it) for it in (np.float32, np.float16, np.int8, ">f8", object)),
    lambda X: X[::-1, ::-1].copy()[::-1, ::-1],
    lambda X: X.repeat(2, axis=1)[:, ::2],
    lambda X: sparse.csr_array(X.astype(np.float32)),
    lambda X: sparse.csc_matrix(X.astype(np.int16)),
    lambda X: unsorted_halves(X.T).T,
    lambda X: sparse.csr_array(X[:, ::-1])[:, np.arange(X.shape[1])[::-1]],
    *(sparse.csr_matrix, sparse.coo_array, sparse.lil_array, wide_indices, unsorted_halves),
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_fit_and_is_left_alone(layout, X, y):
    X = np.round(3 * X)
    given = layout(X)
    before = copy.deepcopy(given)
    expected = asyopt.LassoCV(alphas=[0.1, 1], tol=1e-12).fit(X, y)
    model = asyopt.LassoCV(alphas=[0.1, 1], tol=1e-12, copy_X=False).fit(given, y)
    assert_allclose(model.coef_, expected.coef_, atol=1e-7)
    assert_allclose(model.mse_path_, expected.mse_path_)
    path = asyopt.linear_path(given, y, model.alpha_, intercept=True, average=True, tolerance=1e-12)
    assert_allclose(path.coefficients[0, 0], expected.coef_, atol=1e-7)
    for part in ("data", "indices") if hasattr(given, "indices") else ():
        assert_array_equal(getattr(given, part), getattr(before, part))
    if not sparse.issparse(given):
        assert_array_equal(given, before)


PEAK_MEMORY = """
import re, sys, numpy as np, scipy.sparse, asyopt
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
asyopt.LassoCV().fit(np.eye(9), np.arange(9))
rows, columns = 20_000, 800
X = np.random.default_rng(0).random((columns, rows)).T
parts = X.T.ravel(), np.tile(np.arange(rows, dtype="i4"), columns), np.arange(columns + 1) * rows
csc = scipy.sparse.csc_array((*parts[:2], parts[2].astype("i4")))
before = peak()
for matrix in X, csc, X.T.reshape(rows, columns):
    y = matrix @ (np.arange(columns) < 3)
    asyopt.Lasso(0.02).fit(matrix, y)
    asyopt.LassoCV(alphas=3, eps=0.3, cv=2).fit(matrix, y)
    asyopt.LogisticRegression(C=0.003, l1_ratio=1).fit(matrix, y > 1.5)
    print((peak() - before) / X.nbytes)
X.copy()
print((peak() - before) / X.nbytes)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_no_layout_is_copied(monkeypatch):
    # The solver may pack 64 MB of its working set, which is half of this data and would hide much.
    monkeypatch.setenv("ASYOPT_TUNING", "packed_bytes=1000000")
    printed = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY], text=True)
    by_columns, csc, by_rows, copied = map(float, printed.split())
    assert max(by_columns, csc, by_rows) < 0.25 and copied > 0.9, printed


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda X, y: asyopt.Lasso().fit(X * 1e200, y), "too large"),
        (lambda X, y: asyopt.LassoCV().fit(np.where(X > 3, np.nan, X), y), "NaN"),
        (lambda X, y: asyopt.Lasso().fit(X, y, -np.ones(len(y))), "Negative"),
        (lambda X, y: asyopt.Lasso(n_jobs=0).fit(X, y), "n_jobs is 0"),
        (lambda X, y: asyopt.Lasso(warm_start=True).fit(X, y).fit(X[:, :2], y), "warm_start"),
        (lambda X, y: asyopt.LassoCV(cv=[([0, 900], [1])]).fit(X, y), "does not suit 90 rows"),
        (lambda X, y: asyopt.PoissonRegressor().fit(X, y), "a Poisson target holds -"),
        (lambda X, y: asyopt.GroupLasso([[0, 1], [1]]).fit(X, y), "exactly once"),
        (lambda X, y: asyopt.GroupLasso(4, weights=[1]).fit(X, y), "each of the 3 groups"),
        (lambda X, y: asyopt.MCPRegression(weights=[1]).fit(X, y), "has 1 values"),
        (lambda X, y: asyopt.CoxRegression().fit(X, np.c_[y > 0, y]), "the time, then"),
        (lambda X, y: asyopt.CoxRegression().fit(X, np.c_[abs(y), 0 * y]), "event"),
        (lambda X, y: asyopt.Lasso(alpha=-1).fit(X, y), "'alpha' parameter of Lasso must be"),
        (lambda X, y: asyopt.LogisticRegression(solver="liblinar").fit(X, y > 2), "'solver'"),
        (lambda X, y: asyopt.GammaRegressor().fit(X, 0 * y), "holds 0"),
        (lambda X, y: asyopt.TweedieRegressor(power=3).fit(X, abs(y)), "from 1 to 2"),
        (lambda X, y: asyopt.TweedieRegressor(link="log").fit(X, abs(y)), "link='identity'"),
        (lambda X, y: asyopt.LinearSVC(multi_class="crammer_singer").fit(X, y > 2), "'ovr'"),
        (lambda X, y: asyopt.LinearModel("hinge", "mcp").fit(X, y > 2), "convex"),
        (lambda X, y: asyopt.LinearModelCV(metric="auc").fit(X, y), "does not suit"),
        (lambda X, y: asyopt.lasso_path(X, y, fit_intercept=True), "fit_intercept"),
        (lambda X, y: asyopt.linear_path(X, y, 1, loss="hing"), "must be one of squared"),
        (lambda X, y: asyopt.linear_path(X, y[1:], 1), "89 values"),
        (lambda X, y: asyopt.linear_path(X, y, []), "at least one lambda"),
    ],
)
def test_bad_input_is_a_value_error(call, message, X, y):
    with pytest.raises(ValueError, match=message):
        call(X, y)


def test_callbacks_are_refused():
    with pytest.raises(AttributeError, match="cannot call callbacks"):
        asyopt.LogisticRegression().set_callbacks(print)


def test_an_index_outside_a_sparse_matrix_is_refused(X, y):
    matrix = sparse.csc_array(X)
    matrix.indices[-1] = len(X)
    with pytest.raises(ValueError, match="malformed"):
        asyopt.Lasso().fit(matrix, y)


@pytest.mark.parametrize(
    "model", [asyopt.Lasso(1e-3), asyopt.LassoCV(), asyopt.MCPRegression(1e-3)], ids=repr
)
def test_stopping_short_warns_once_at_the_callers_line(model, X, y):
    with pytest.warns(ConvergenceWarning, match="epoch-limit") as caught:
        model.set_params(max_iter=1, tol=1e-12).fit(X, y)
    assert [it.filename for it in caught] == [__file__]


def test_a_warm_start_at_the_answer_takes_no_sweep(X, Y):
    for model in (asyopt.Lasso(0.1), asyopt.MultiTaskLasso(0.1)):
        assert np.all(model.set_params(warm_start=True, tol=1e-10).fit(X, Y).n_iter_)
        assert not np.any(model.set_params(tol=1e-6).fit(X, Y).n_iter_)


INTERRUPTED = """
import signal, sys, threading, time, numpy as np
from asyopt._engine import Problem, solve
signal.signal(signal.SIGINT, signal.default_int_handler)
rng = np.random.default_rng(0)
X, lambdas = rng.normal(size=(500, int(sys.argv[2]))), np.geomspace(1e-2, 1e-3, 1000)
endless = Problem(target=rng.normal(size=500), lambdas=lambdas, loss="huber", tolerance=0.0)
try:
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    solve(X, [endless] * int(sys.argv[1]), n_jobs=2)
except KeyboardInterrupt:
    while any(thread.name == "asyopt" for thread in threading.enumerate()):
        time.sleep(0.01)
    sys.exit(0)
sys.exit(1)
"""


@pytest.mark.parametrize("problems, columns", [(1, 2000), (5, 2000), (2, 2100)])
def test_another_thread_runs_during_a_fit_and_its_ctrl_c_ends_it(problems, columns):
    """In a child process, since with the GIL held or the solver not stopped it would go on and on."""
    subprocess.run(
        [sys.executable, "-c", INTERRUPTED, str(problems), str(columns)], check=True, timeout=120
    )


def coefficients(X, y):
    return asyopt.LassoCV(alphas=5, n_jobs=2, tol=1e-12).fit(X, y).coef_


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_a_forked_child_fits_after_its_parent_has(X, y):
    expected = coefficients(X, y)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_allclose(pool.apply_async(coefficients, (X, y)).get(120), expected, atol=1e-9)


def test_a_pipeline_is_searched_in_other_processes_and_pickled(X, y):
    frame = pd.DataFrame(X).add_prefix("x")
    pipeline = make_pipeline(StandardScaler(), asyopt.GroupLasso(3))
    search = GridSearchCV(pipeline, {"grouplasso__alpha": [0.05, 50]}, n_jobs=2).fit(frame, y)
    assert search.best_params_ == {"grouplasso__alpha": 0.05}
    assert_array_equal(pickle.loads(pickle.dumps(search)).predict(frame), search.predict(frame))
