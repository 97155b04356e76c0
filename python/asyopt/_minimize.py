"""`minimize`: the shared-memory methods on functions of your own."""

import ctypes
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asyopt import _native
from asyopt._laboratory import Result, solve
from asyopt._own import OwnProblem

Array = NDArray[np.float64]

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_SIGNATURES: dict[str, tuple[str, Any, list[Any]]] = {
    "value": ("double value(const double *x)", ctypes.c_double, [_DOUBLES]),
    "gradient": (
        "void gradient(const double *x, size_t start, size_t stop, double *out)",
        None,
        [_DOUBLES, ctypes.c_size_t, ctypes.c_size_t, _DOUBLES],
    ),
}


class BlockProblem(OwnProblem):
    """The problem of `minimize`, which has the same parameters, for `solve` and `sweep`."""

    def __init__(
        self,
        value: Callable[..., Any],
        gradient: Callable[..., Any],
        x0: ArrayLike,
        *,
        block_size: int | Iterable[int] = 1,
        l1: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        prox: Callable[[Array, float, slice], ArrayLike] | None = None,
        penalty: Callable[[Array], float] | None = None,
    ) -> None:
        start = np.asarray(x0, dtype=np.float64)
        if start.ndim != 1 or not start.size:
            raise ValueError(f"x0 must be a vector with values, but has the shape {start.shape}")
        if not np.isfinite(start).all():
            raise ValueError("x0 holds a NaN or an infinity")
        if (prox is None) != (penalty is None):
            raise ValueError("a penalty of your own needs both prox and penalty")
        if prox is not None and l1 is not None:
            raise ValueError("give l1 or prox, not both; prox can include the l1 term")
        weights = _each("l1", l1, 0.0, start.size)
        lower = _each("lower", lower, -np.inf, start.size)
        upper = _each("upper", upper, np.inf, start.size)
        if (lower > upper).any() or (lower == np.inf).any() or (upper == -np.inf).any():
            raise ValueError("no value lies between lower and upper for some variable")
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError("l1 must be finite and at least 0")
        ends = _ends(block_size, start.size)
        if (np.repeat(weights[ends - 1], np.diff(ends, prepend=0)) != weights).any():
            raise ValueError("l1 must be the same within each block")
        # These keep compiled code alive.
        self._functions = value, gradient
        self._value, self._gradient = _function("value", value), _function("gradient", gradient)
        self._start, self._ends = np.clip(start, lower, upper).tolist(), ends.tolist()
        self._l1, self._lower, self._upper = (
            weights[ends - 1].tolist(),
            lower.tolist(),
            upper.tolist(),
        )
        self._prox, self._penalty = prox, penalty

    def _native_run(self, arguments: list[str]) -> str:
        return _native.run_blocks(self, arguments)


def minimize(
    value: Callable[..., Any],
    gradient: Callable[..., Any],
    x0: ArrayLike,
    *,
    block_size: int | Iterable[int] = 1,
    l1: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    prox: Callable[[Array, float, slice], ArrayLike] | None = None,
    penalty: Callable[[Array], float] | None = None,
    threads: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> Result:
    """Minimises a smooth function, which may be nonconvex, plus a convex penalty, within bounds.

    Parameters
    ----------
    value, gradient : callable
        `value(x)` is the smooth part, and `gradient(x, block)` its gradient by the slice `block`.
        Either may be compiled, by Numba's `cfunc` or through `ctypes`, and then runs without the
        GIL: `double value(const double *x)` and
        `void gradient(const double *x, size_t start, size_t stop, double *out)`.
    x0 : array of shape (n,)
        The start. It is moved within the bounds.
    block_size : int or list of int
        The variables that are updated together, or their number in each block.
    l1, lower, upper : float or array of shape (n,), optional
        The weight of `abs(x)`, and the bounds.
    prox, penalty : callable, optional
        A convex `penalty(x)` that is a sum over the blocks. `prox(v, step, block)` returns the `y`
        that minimises `step` times the block's term, plus `|y - v|^2 / 2`.
    threads : int, optional
        By default one for each core if `gradient` is compiled and there is no `prox`, and else 1.
    set : dict, optional
        Config keys of `solver`, `stop` and `output`, such as `{"solver.algorithm": "flexa"}`.

    Raises
    ------
    ValueError
        For a wrong shape, a gradient that disagrees with the value at the start, or a NaN that the
        run cannot step back from. An exception in a function ends the run, and is raised here.
    """
    problem = BlockProblem(
        value,
        gradient,
        x0,
        block_size=block_size,
        l1=l1,
        lower=lower,
        upper=upper,
        prox=prox,
        penalty=penalty,
    )
    return solve(problem, threads=threads, set=set)


def _each(name: str, given: ArrayLike | None, default: float, size: int) -> Array:
    values = np.asarray(default if given is None else given, dtype=np.float64)
    if values.shape not in ((), (size,)):
        raise ValueError(f"{name} must be a number or {size} of them, not of shape {values.shape}")
    if np.isnan(values).any():
        raise ValueError(f"{name} holds a NaN")
    return np.broadcast_to(values, size)


def _ends(block_size: int | Iterable[int], size: int) -> NDArray[np.intp]:
    """Where each block ends. With one size for all, the last may be shorter."""
    sizes = np.asarray(list(block_size) if isinstance(block_size, Iterable) else block_size)
    if sizes.dtype.kind not in "iu" or sizes.ndim > 1 or (sizes < 1).any():
        raise ValueError(
            f"block_size must be a positive integer or a list of them, not {block_size!r}"
        )
    if sizes.ndim == 0:
        return np.append(np.arange(int(sizes), size, int(sizes)), size).astype(np.intp)
    if sizes.sum() != size:
        raise ValueError(f"block_size adds up to {sizes.sum()}, but x0 has {size} values")
    return np.cumsum(sizes, dtype=np.intp)


def _function(name: str, function: Any) -> Any:
    """The address of a compiled function, or else the function itself."""
    compiled = getattr(function, "ctypes", function)
    if not isinstance(compiled, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        if not callable(function):
            raise TypeError(f"{name} must be a function, not {type(function).__name__}")
        return function
    declaration, result, arguments = _SIGNATURES[name]
    # A library's function that was never given `argtypes` has nothing to check.
    if compiled.argtypes is not None and not (
        compiled.restype is result
        and len(compiled.argtypes) == len(arguments)
        and all(map(_passes_as, compiled.argtypes, arguments))
    ):
        raise TypeError(f"a compiled {name} must have the signature {declaration}")
    address = ctypes.cast(compiled, ctypes.c_void_p).value
    if not address:
        raise ValueError(f"the compiled {name} is a null pointer")
    return address


def _passes_as(given: Any, wanted: Any) -> bool:
    if wanted is _DOUBLES:
        return given in (_DOUBLES, ctypes.c_void_p) or getattr(given, "_dtype_", None) == np.float64
    return given in (ctypes.c_size_t, ctypes.c_ssize_t)
