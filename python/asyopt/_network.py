"""`solve_network`: agents with your own objectives and constraints, and perhaps your own method."""

import copy
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from asyopt import _native
from asyopt._laboratory import Result, solve
from asyopt._own import OwnProblem

Floats: TypeAlias = NDArray[np.float64]
Constraint: TypeAlias = Bounds | LinearConstraint | NonlinearConstraint
Method: TypeAlias = Callable[["Local", Floats, Floats], Any]


@dataclass(eq=False)
class Local:
    """One agent's part of the problem: minimise the sum of all parts, under all constraints.

    Parameters
    ----------
    value, gradient : callable
        The agent's smooth objective and its gradient, as functions of `x`.
    constraints : list of Bounds, LinearConstraint and NonlinearConstraint
        Known to this agent alone. A missing `jac` is taken from central differences.
    owns, reads : list of int, optional
        With `owns` the problem is partitioned: this agent alone moves those variables, and its
        functions see `x[owns + reads]`. Otherwise all agents share `x`.
    l1 : float or array, optional
        Adds `sum(l1 * abs(x))`.

    Notes
    -----
    In a partitioned problem, one number for `l1` or a bound applies to the variables that the
    agent owns. So does an array or a matrix of that width.

    The copy that a `method` is handed also has `agent` (its number), `senders` (those of its
    inbox), `column_weights` (as `weights`, but column-stochastic) and `prox(v, step)` (the proximal
    map of the l1 term within the constraints).
    """

    value: Callable[[Floats], Any]
    gradient: Callable[[Floats], Any]
    _: KW_ONLY
    constraints: Constraint | Iterable[Constraint] | None = ()
    owns: Any = None
    reads: Any = None
    l1: ArrayLike | None = None
    agent: int = field(init=False, repr=False)
    senders: list[int] = field(init=False, repr=False)
    column_weights: Floats = field(init=False, repr=False)
    prox: Callable[[Floats, float], Floats] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not (callable(self.value) and callable(self.gradient)):
            raise TypeError("value and gradient must be functions of x")
        given: Any = [] if self.constraints is None else self.constraints
        is_list = isinstance(given, Iterable) and not isinstance(given, Mapping)
        self.constraints = list(given) if is_list else [given]
        self.owns, self.reads = _indices("owns", self.owns), _indices("reads", self.reads)


def solve_network(
    agents: Iterable[Local],
    x0: ArrayLike,
    *,
    method: Method | None = None,
    set: Mapping[str, Any] | None = None,
) -> Result:
    """Has agents on a graph minimise the sum of their parts.

    Parameters
    ----------
    agents : list of Local
    x0 : array of shape (n,)
        The start. It is moved within the bounds.
    method : callable, optional
        Your own method, in place of a built-in one. `method(local, start, weights)` makes one
        agent: an object with its estimate `x`, `message()`, `wake(inbox)` and `synchronous`.
        `inbox` has the newest message of each sender, or if `synchronous` that of the round
        before. `weights` is the agent's row of the row-stochastic mixing matrix, its own first.
    set : dict, optional
        Config keys, such as `{"solver.algorithm": "dagp", "network.drop": 0.1}`.

    Returns
    -------
    Result
        Its `multipliers[agent][k]` are those of that agent's constraint `k`: positive at an upper
        limit and negative at a lower one.

    Raises
    ------
    ValueError
        For a wrong shape, a NaN, or a gradient that disagrees with its value. An exception in one
        of your functions ends the run and is raised here.
    """
    return solve(NetworkProblem(agents, x0, method=method), set=set)


class NetworkProblem(OwnProblem):
    """The arguments of `solve_network`, for `asyopt.solve` and `asyopt.sweep`."""

    def __init__(
        self, agents: Iterable[Local], x0: ArrayLike, *, method: Method | None = None
    ) -> None:
        self._agents, self._start, self._method = list(agents), _vector("x0", x0), method
        if not all(isinstance(local, Local) for local in self._agents):
            raise TypeError("each agent must be an asyopt.Local")
        if not self._agents:
            raise ValueError("there must be at least one agent")
        if method is not None and not callable(method):
            raise TypeError('method makes an agent; name a built-in one in "solver.algorithm"')
        self._parts = [_Part(local, k, self._start) for k, local in enumerate(self._agents)]

    def _native_run(self, arguments: list[str]) -> str:
        own = None
        if self._method is not None:
            named = getattr(self._method, "func", self._method)
            runner = functools.partial(_Runner, self._method, self._agents)
            own = (getattr(named, "__name__", "own"), runner)
        return _native.run_network(self._parts, self._start.tolist(), own, arguments)

    def run(self, arguments: list[str]) -> tuple[int, list[dict[str, Any]]]:
        code, records = super().run(arguments)
        if found := records[-1].get("multipliers"):
            records[-1]["multipliers"] = [
                part.by_constraint(**own) for part, own in zip(self._parts, found, strict=True)
            ]
        return code, records


@dataclass
class _Rows:
    """`lower <= matrix @ x <= upper`, or the same for a function, or with neither for `x`."""

    lower: Floats
    upper: Floats
    matrix: Any = ()
    expansion: Callable[[Floats], Floats] | None = None

    def is_bound(self) -> bool:
        return self.expansion is None and len(self.matrix) == 0


class _Part:
    """A `Local` as the extension takes it."""

    def __init__(self, local: Local, agent: int, start: Floats) -> None:
        self.value, self.gradient = local.value, local.gradient
        self.owns, self.reads, self._name = local.owns, local.reads, f"agent {agent}"
        if (last := max(self.owns + self.reads, default=-1)) >= len(start):
            raise ValueError(f"agent {agent} names variable {last}, but x0 has {len(start)} values")
        x = start[self.owns + self.reads] if self.owns else start.copy()
        self._seen, self._owned = len(x), len(self.owns) or len(x)
        self.l1 = self._spread("l1", 0.0 if local.l1 is None else local.l1, 0.0)
        constraints: Any = local.constraints
        self._given = [self._rows(constraint, x) for constraint in constraints]
        self.constraints = [rows for rows in self._given if not rows.is_bound()]
        bounds = [rows for rows in self._given if rows.is_bound()]
        self.lower = np.max([np.full(len(x), -np.inf), *(it.lower for it in bounds)], axis=0)
        self.upper = np.min([np.full(len(x), np.inf), *(it.upper for it in bounds)], axis=0)

    def _spread(self, name: str, values: Any, rest: float) -> Floats:
        """One value for each variable that the agent sees."""
        own = _vector(f"{name} of {self._name}", values)
        if len(own) not in (1, self._owned, self._seen):
            raise ValueError(
                f"{name} of {self._name} has {len(own)} values for {self._owned} variables"
            )
        own = np.repeat(own, self._owned) if len(own) == 1 else own
        return np.pad(own, (0, self._seen - len(own)), constant_values=rest)

    def _rows(self, constraint: Constraint, x: Floats) -> _Rows:
        if isinstance(constraint, Bounds):
            lower = self._spread("a bound", constraint.lb, -np.inf)
            return _Rows(lower, self._spread("a bound", constraint.ub, np.inf))
        name = f"a constraint of {self._name}"
        if isinstance(constraint, LinearConstraint):
            matrix = np.atleast_2d(_dense(constraint.A))
            if matrix.shape[1] not in (self._owned, self._seen) or not len(matrix):
                raise ValueError(f"{name} has the shape {matrix.shape}, for {len(x)} variables")
            matrix = np.pad(matrix, ((0, 0), (0, self._seen - matrix.shape[1])))
            return _Rows(*_limits(name, constraint, len(matrix)), matrix=matrix.tolist())
        if isinstance(constraint, NonlinearConstraint):
            count = np.size(constraint.fun(x.copy()))
            expansion = functools.partial(_expansion, name, constraint, count)
            return _Rows(*_limits(name, constraint, count), expansion=expansion)
        raise TypeError(
            f"{name} is a {type(constraint).__name__}, "
            "not SciPy's Bounds, LinearConstraint or NonlinearConstraint"
        )

    def by_constraint(self, constraints: list[float], bounds: list[float]) -> list[list[float]]:
        """The multipliers of the rows and of the tightest bounds, as the user listed them."""
        rows, left, found = iter(constraints), np.array(bounds, dtype=np.float64), []
        for given in self._given:
            if given.is_bound():
                is_own = np.where(left > 0, given.upper == self.upper, given.lower == self.lower)
                found.append(np.where(is_own, left, 0.0).tolist())
                left[is_own] = 0.0
            else:
                found.append([next(rows) for _ in given.lower])
        return found


class _Runner:
    """One agent of the user's method. The extension carries flat arrays."""

    def __init__(
        self,
        method: Method,
        agents: Sequence[Local],
        agent: int,
        start: list[float],
        weights: list[float],
        column_weights: list[float],
        senders: list[int],
        prox: Callable[[Floats, float], Floats],
    ) -> None:
        local = copy.copy(agents[agent])
        local.agent, local.senders, local.prox = agent, senders, prox
        local.column_weights = np.array(column_weights)
        self._name, self._size = f"x of agent {agent}", len(local.owns) or len(start)
        self._agent, self._sent = method(local, np.array(start), np.array(weights)), np.empty(0)
        for name in ("x", "message", "wake", "synchronous"):
            if not hasattr(self._agent, name):
                raise TypeError(f"the agent that method makes has no `{name}`")
        self.synchronous = self._agent.synchronous

    def wake(self, inbox: list[Floats]) -> None:
        shape, size = self._sent.shape, self._sent.size
        self._agent.wake([it.reshape(shape) if it.size == size else it for it in inbox])

    def outputs(self) -> tuple[Floats, Floats]:
        message, x = self._agent.message(), _vector(self._name, self._agent.x)
        if len(x) != self._size:
            raise ValueError(f"{self._name} has {len(x)} values, but needs {self._size}")
        self._sent = np.asarray(() if message is None else message, dtype=np.float64)
        return x, self._sent.ravel()


def _expansion(name: str, constraint: NonlinearConstraint, count: int, x: Floats) -> Floats:
    """Each row's value, followed by its gradient."""

    def values(x: Floats) -> Floats:
        found = _vector(name, constraint.fun(x.copy()))
        if len(found) != count:
            raise ValueError(f"{name} returned {count} values, and then {len(found)}")
        return found

    if callable(constraint.jac):
        jacobian = _dense(constraint.jac(x.copy()))
        is_flat = jacobian.ndim < 2 and 1 in (count, len(x)) and jacobian.size == count * len(x)
        if not is_flat and jacobian.shape != (count, len(x)):
            raise ValueError(f"jac of {name} has the shape {jacobian.shape}, not {count, len(x)}")
    else:
        steps = np.diag(np.cbrt(np.finfo(float).eps) * np.maximum(1.0, abs(x)))
        jacobian = np.array([values(x + it) - values(x - it) for it in steps]).T / (
            2 * steps.sum(0)
        )
    return np.column_stack([values(x), jacobian.reshape(count, -1)]).ravel()


def _limits(name: str, constraint: Constraint, count: int) -> tuple[Floats, Floats]:
    lower, upper = _vector(name, constraint.lb), _vector(name, constraint.ub)
    if not {len(lower), len(upper)} <= {1, count}:
        raise ValueError(f"{name} has {count} rows, but {max(len(lower), len(upper))} limits")
    return np.resize(lower, count), np.resize(upper, count)


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix.toarray() if issparse(matrix) else matrix, dtype=np.float64)


def _vector(name: str, values: Any) -> Floats:
    array = np.atleast_1d(values)
    if array.ndim != 1 or array.dtype.kind not in "biuf":
        found = f"{array.dtype} of shape {array.shape}"
        raise ValueError(f"{name} must be a vector of real numbers, not {found}")
    reals: Floats = array.astype(np.float64)
    return reals


def _indices(name: str, values: Any) -> list[int]:
    array = np.atleast_1d([] if values is None else values)
    if array.size and (array.ndim != 1 or array.dtype.kind not in "iu" or array.min() < 0):
        raise ValueError(f"{name} must list positions in x, counted from 0")
    return [int(position) for position in array]
