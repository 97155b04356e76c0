"""`fit`, `load` and `Model`, on frames of every declared type and beside the command."""

import datetime
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import asyopt

QUICK = {"cv.folds": 3, "problem.path.count": 12, "solver.threads": 1}


@pytest.fixture
def table(rng):
    """Its target is exact but for a little noise. The codes are categories that spell numbers."""
    code, day, hours = rng.integers(0, 3, 120), rng.integers(0, 50, 120), rng.integers(1, 9, 120)
    size, flag = rng.normal(size=120).astype(np.float32), rng.random(120) < 0.5
    return {
        "code": [str(it + 1) for it in code],
        "day": [datetime.date(2020, 1, 1) + datetime.timedelta(int(it)) for it in day],
        "wait": [datetime.timedelta(hours=int(it)) for it in hours],
        "size": size,
        "flag": flag,
        "y": 9 * (code == 1) + day / 10 + hours + 3 * size - 4 * flag + rng.normal(size=120) / 20,
    }


def frames(table):
    by_pandas = pd.DataFrame(table).astype({"code": "category"})
    by_pandas.index = pd.Index(table["y"], name="leak")
    return by_pandas, pl.DataFrame(table).cast({"code": pl.Categorical})


def test_declared_types_hold_in_either_library(table):
    models = [asyopt.fit(frame, "y", set=QUICK) for frame in frames(table)]
    assert models[0].coefficients == pytest.approx(models[1].coefficients)
    found = models[0].coefficients
    assert found["code=2"] - found["code=1"] == pytest.approx(9, abs=0.1)
    assert (found["size"], found["day"]) == pytest.approx((3, 0.1), rel=0.02)
    for model in models:
        for frame in frames(table):
            assert_allclose(
                model.predict(frame[["wait", "flag", "size", "day", "code"]]), table["y"], atol=0.4
            )


def test_the_command_and_python_share_the_model_file(X, y, tmp_path):
    def command(*arguments):
        subprocess.run([sys.executable, "-m", "asyopt", *arguments], cwd=tmp_path, check=True)

    frame = pd.DataFrame(X[:, :4]).add_prefix("x").assign(y=y)
    frame.to_csv(tmp_path / "train.csv", index=False)
    ours = asyopt.fit(frame, "y", ignore="x3", set={"solver.threads": 1})
    ours.save(tmp_path / "ours.json")
    command("predict", "--model", "ours.json", "--data", "train.csv", "--output", "p.csv")
    assert_allclose(pd.read_csv(tmp_path / "p.csv")["prediction"], ours.predict(frame))
    command("fit", "train.csv", "--target", "y", "--ignore", "x3", "--model", "theirs.json")
    for other in (asyopt.load(tmp_path / "theirs.json"), pickle.loads(pickle.dumps(ours))):
        assert_allclose(other.predict(tmp_path / "train.csv"), ours.predict(frame), atol=1e-3)
    assert list(ours.coefficients) == ["x0", "x1", "x2"] and "x0" in str(ours)


@pytest.mark.parametrize("names", [["no", "yes"], [False, True], [3, 7], ["a", "b", "c"]], ids=str)
def test_classes_come_back_as_they_went_in(names, rng):
    X = rng.normal(size=(90, 2))
    ranks = np.argsort(np.argsort(X[:, 0] + rng.normal(size=90) / 5))
    frame = pd.DataFrame(X, columns=[10, 20])
    frame[1] = np.array(names)[ranks * len(names) // 90]
    model = asyopt.fit(frame, 1, set=QUICK)
    assert np.mean(model.predict(frame) == frame[1]) > 0.65
    assert len(model.predict_columns(frame)) > 1


def test_gaps_of_every_kind_are_gaps(table):
    plain = pd.DataFrame({"n": np.arange(120.0) % 7, "y": table["y"] + np.arange(120) % 7})
    plain.loc[::9, "n"] = np.nan
    expected = asyopt.fit(plain, "y", set=QUICK).predict(plain)
    nullable = plain.astype({"n": "Int64"})
    by_polars = pl.DataFrame({"n": plain["n"].to_numpy(), "y": plain["y"].to_numpy()})
    for frame in (nullable, nullable.astype({"n": object}), by_polars.fill_nan(None).lazy()):
        assert_array_equal(asyopt.fit(frame, "y", set=QUICK).predict(frame), expected)


def test_several_targets_give_a_column_each(X, Y):
    frame = pd.DataFrame(np.c_[X[:, :4], Y[:, :2]], columns=list("abcdyz"))
    model = asyopt.fit(frame, ["y", "z"], set=QUICK)
    slopes = pd.DataFrame(model.coefficients)
    expected = X[:, :4] @ slopes.to_numpy().T + list(model.intercept.values())
    assert_allclose(model.predict(frame), expected)


def test_faults_are_raised(table, tmp_path):
    with pytest.raises(ValueError, match="absent"):
        asyopt.fit(frames(table)[0], "absent")
    with pytest.raises(ValueError, match="absent.json"):
        asyopt.load(tmp_path / "absent.json")
    with pytest.raises(TypeError, match="LinearModel"):
        asyopt.fit(np.eye(3))
