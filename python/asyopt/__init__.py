"""Sparse linear models with scikit-learn's interface, and the asyopt solver.

The estimators drop in for those of `sklearn.linear_model`. `fit` models a data frame as the command
does. `solve` and `sweep` run a config of any problem kind, and `plot` draws their records.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asyopt import plot
    from asyopt._cox import CoxRegression
    from asyopt._elastic_net import ElasticNet, Lasso, MultiTaskElasticNet, MultiTaskLasso
    from asyopt._elastic_net_cv import (
        ElasticNetCV,
        LassoCV,
        MultiTaskElasticNetCV,
        MultiTaskLassoCV,
    )
    from asyopt._elastic_net_path import enet_path, lasso_path
    from asyopt._engine import LinearPath, linear_path
    from asyopt._laboratory import Result, solve, sweep
    from asyopt._linear_model import LinearModel, LinearModelCV
    from asyopt._logistic import LogisticRegression
    from asyopt._logistic_cv import LogisticRegressionCV
    from asyopt._minimize import BlockProblem, minimize
    from asyopt._native import __version__
    from asyopt._network import Local, NetworkProblem, solve_network
    from asyopt._penalties import GroupLasso, MCPRegression, SCADRegression
    from asyopt._poisson import GammaRegressor, PoissonRegressor, TweedieRegressor
    from asyopt._ridge import Ridge
    from asyopt._robust import HuberRegressor, QuantileRegressor
    from asyopt._svm import LinearSVC
    from asyopt._table_model import Model, fit, load

__all__ = [
    "BlockProblem",
    "CoxRegression",
    "ElasticNet",
    "ElasticNetCV",
    "GammaRegressor",
    "GroupLasso",
    "HuberRegressor",
    "Lasso",
    "LassoCV",
    "LinearModel",
    "LinearModelCV",
    "LinearPath",
    "LinearSVC",
    "Local",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MCPRegression",
    "Model",
    "MultiTaskElasticNet",
    "MultiTaskElasticNetCV",
    "MultiTaskLasso",
    "MultiTaskLassoCV",
    "NetworkProblem",
    "PoissonRegressor",
    "QuantileRegressor",
    "Result",
    "Ridge",
    "SCADRegression",
    "TweedieRegressor",
    "__version__",
    "enet_path",
    "fit",
    "lasso_path",
    "linear_path",
    "load",
    "minimize",
    "plot",
    "solve",
    "solve_network",
    "sweep",
]

# Modules are imported on first use. So the command does not wait for scikit-learn, and the plots
# work in a checkout that has no extension built.
_EXPORTS = {
    "_cox": ["CoxRegression"],
    "_elastic_net": ["ElasticNet", "Lasso", "MultiTaskElasticNet", "MultiTaskLasso"],
    "_elastic_net_cv": ["ElasticNetCV", "LassoCV", "MultiTaskElasticNetCV", "MultiTaskLassoCV"],
    "_elastic_net_path": ["enet_path", "lasso_path"],
    "_engine": ["LinearPath", "linear_path"],
    "_laboratory": ["Result", "solve", "sweep"],
    "_logistic": ["LogisticRegression"],
    "_logistic_cv": ["LogisticRegressionCV"],
    "_minimize": ["BlockProblem", "minimize"],
    "_native": ["__version__"],
    "_network": ["Local", "NetworkProblem", "solve_network"],
    "_penalties": ["GroupLasso", "MCPRegression", "SCADRegression"],
    "_poisson": ["GammaRegressor", "PoissonRegressor", "TweedieRegressor"],
    "_linear_model": ["LinearModel", "LinearModelCV"],
    "_ridge": ["Ridge"],
    "_robust": ["HuberRegressor", "QuantileRegressor"],
    "_svm": ["LinearSVC"],
    "_table_model": ["Model", "fit", "load"],
}


def __getattr__(name: str) -> object:
    if name == "plot":
        return importlib.import_module("asyopt.plot")
    for module, names in _EXPORTS.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"asyopt.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'asyopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
