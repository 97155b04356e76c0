from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

__version__: str

class Cancellation:
    def request(self) -> None: ...

def solve(
    matrix: object, problems: Sequence[object], threads: int, stop: Cancellation
) -> list[dict[str, Any]]: ...
def linear_predictors(
    matrix: object, coefficients: _Floats, intercepts: list[float]
) -> _Floats: ...
def responses(loss: str, z: _Floats) -> _Floats: ...
def concordance(
    risks: _Floats, times: _Floats, events: Any, strata: Any, weights: _Floats
) -> float: ...
def cores() -> int: ...
def run_command(arguments: Sequence[str]) -> int: ...
