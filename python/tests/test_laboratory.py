"""`solve`, `sweep`, `plot` and the two commands."""

import json
import signal
import subprocess
import sys
import threading
import time
import tomllib

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

import asyopt

COMMAND = [sys.executable, "-m", "asyopt"]
GENERATED = {"data": {"generator": "liu-wright", "rows": 40, "columns": 80}}


def command(*arguments):
    return subprocess.check_output([*COMMAND, *arguments], text=True)


def example(name):
    return tomllib.loads(command("example", name))


def one_example_of_each_kind():
    names = [line.split()[0] for line in command("example").splitlines()]
    configs = {name: example(name) for name in reversed(names)}
    kinds = {
        (config.get("problem", {}).get("kind"), "network" in config): name
        for name, config in configs.items()
    }
    return [pytest.param(configs[name], id=name) for name in kinds.values()]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("config", one_example_of_each_kind())
def test_every_kind_returns_arrays_records_and_a_figure(config):
    data = config.get("data", {})
    small = {f"data.{key}": 16 for key in ("frames", "height", "width") if "frames" in data}
    run = asyopt.solve(config, set={"stop.max_epochs": 3, "output": None, **small})
    parts = run.solution.values() if isinstance(run.solution, dict) else [run.solution]
    assert all(isinstance(part, np.ndarray) and part.size for part in parts)
    assert list(pd.DataFrame(run.records)["event"].iloc[[0, -1]]) == ["start", "result"]
    assert asyopt.plot(run).axes


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_a_dict_may_hold_the_data(layout, X, y):
    data = {"path": layout(X), "target_path": y}
    if layout is pd.DataFrame:
        data = {"path": pd.DataFrame(X).add_prefix('a "é" ').assign(y=y), "target": "y"}
    problem = {"lambda": np.float64(0.1), "intercept": np.True_, "average": True, "groups": None}
    problem["upper"] = np.full(X.shape[1], np.inf)
    run = asyopt.solve({"data": data, "problem": problem, "stop": {"tolerance": 1e-13}}, threads=1)
    expected = asyopt.Lasso(0.1, tol=1e-13).fit(X, y)
    assert (run.status, run.result["threads"]) == ("converged", 1)
    assert_allclose(run.solution, expected.coef_, atol=1e-8)


@pytest.mark.parametrize("library", [pd, pl])
def test_frames_may_have_numbered_columns_and_series_class_names(library, X, y):
    frame = pd.DataFrame(np.round(X[:, :3]), columns=[7157, 672, 1956])
    if library is pl:
        frame = pl.DataFrame({str(name): values.to_numpy() for name, values in frame.items()})
    names = library.Series(np.where(y > 2, "yes, really", "no").tolist())
    problem = {"lambda": 1.0, "loss": "logistic", "intercept": False, "standardize": False}
    config = {"data": {"path": frame, "target_path": names}, "problem": problem}
    expected = asyopt.linear_path(frame.to_numpy(), y > 2, 1, loss="logistic", tolerance=1e-12)
    run = asyopt.solve(config, set={"stop.tolerance": 1e-12})
    assert_allclose(run.solution, expected.coefficients[0, 0], atol=1e-6)


def test_an_array_is_a_start_of_either_kind():
    problem = {"kind": "custom", "variables": ["x"], "agent": [{"objective": "(x^2-4)^2"}] * 2}
    config = {"problem": problem | {"start": -np.ones(1)}, "network": {"transport": "simulated"}}
    assert_allclose(asyopt.solve(config, set={"solver.starts": 1}).solution, [-2], atol=1e-4)
    first = asyopt.solve(GENERATED, set={"stop.tolerance": 1e-12})
    assert asyopt.solve(GENERATED, set={"solver.start": first.solution}).result["epochs"] == 0


@pytest.mark.parametrize("name", ["x.npy", "x.csv", "x.mtx"])
def test_a_file_keeps_its_own_paths_and_outputs(name, X, y, tmp_path):
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv(tmp_path / "train.csv", index=False)
    config = tmp_path / "path.toml"
    config.write_text(
        f'data = {{path = "train.csv", target = "y"}}\nproblem.lambda = [9, 1]\n'
        f'problem.intercept = false\nsolver.threads = 1\noutput.solution = "{name}"'
    )
    run = asyopt.solve(config)
    assert (tmp_path / name).exists() and list(pd.DataFrame(run.path)["lambda"]) == [9, 1]
    assert_array_equal(run.solution, asyopt.solve(config, set={"output.solution": None}).solution)


def test_faults_are_raised_and_a_short_run_warns(tmp_path):
    with pytest.raises(ValueError, match=r"^problem.lamda is an unknown key"):
        asyopt.solve(GENERATED | {"problem": {"lamda": 1}})
    with pytest.raises(ValueError, match="absent.toml"):
        asyopt.solve(tmp_path / "absent.toml")
    with pytest.raises(ValueError, match="threads"):
        asyopt.sweep(GENERATED, threads=[-1])
    with pytest.warns(ConvergenceWarning, match="epoch-limit"):
        assert asyopt.solve(GENERATED, set={"stop.max_epochs": 1}).solution.shape == (80,)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_ctrl_c_ends_a_solve_once_its_best_point_is_written(tmp_path):
    output = {"log": tmp_path / "log.jsonl", "solution": tmp_path / "x.npy"}
    endless = {"solver": {"algorithm": "asyflexa", "step": 1e-9, "threads": 1}, "output": output}

    def interrupt():
        while not (output["log"].exists() and output["log"].stat().st_size):
            time.sleep(0.01)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        asyopt.solve(GENERATED | endless, set={"data.rows": 1000, "data.columns": 2000})
    signal.signal(signal.SIGINT, previous)
    assert json.loads(output["log"].read_text().splitlines()[-1])["status"] == "interrupted"
    assert np.load(output["solution"]).shape == (2000,)


def test_a_sweep_crosses_threads_and_settings():
    rows = asyopt.sweep(GENERATED, [1, 2], vary={"solver.algorithm": ["flexa", "fista"]}, repeats=2)
    frame = pd.DataFrame(rows)
    assert len(frame.groupby(["algorithm", "threads"])) == 4
    assert [len(seconds) for seconds in frame["seconds"]] == [2] * 4
    assert asyopt.plot.draw(rows, figure="speedup").axes[0].get_ylabel() == "speedup"


def legend(axes):
    return [text.get_text().strip() for text in axes.get_legend().get_texts()]


def test_a_network_is_drawn_with_all_that_decides():
    run = asyopt.solve(example("network-custom"))
    (axes,) = asyopt.plot(run, figure="certificate").axes
    assert [it.split()[0] for it in legend(axes)] == [
        *("stationarity", "infeasibility", "consensus", "tolerance")
    ]


def test_the_command_pipes_into_the_plotting_command(tmp_path):
    config = tmp_path / "lasso.toml"
    config.write_text(command("example", "lasso"))
    log = command("solve", "--config", config, "--json")
    plot = [sys.executable, "-m", "asyopt.plot", "-o", tmp_path / "run.png"]
    subprocess.run(plot, input=log, text=True, check=True)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert command("--version").split() == ["asyopt", asyopt.__version__]
    assert subprocess.run([*COMMAND, "solve", "-c", "absent.toml"], check=False).returncode == 2
