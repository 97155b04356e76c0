"""Offsets and strata, which a model that was fitted with them must not be scored without."""

import inspect
from collections.abc import Iterator
from typing import Any

from sklearn import get_config

ROUTING = (
    "turn on metadata routing with sklearn.set_config(enable_metadata_routing=True), "
    "and leave scoring at None"
)


def _callers() -> Iterator[tuple[str, str]]:
    """The module and the name of each function on the stack, from the innermost."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame.f_globals.get("__name__", ""), frame.f_code.co_name


def note(model: Any, **metadata: Any) -> None:
    """Records which of these a fit was given.

    Without routing, a search passes them to `fit` alone. It would also turn a refusal to score into
    NaN and then choose its first candidate, so the fit itself is refused.
    """
    given = [name for name, values in metadata.items() if values is not None]
    is_routed = get_config()["enable_metadata_routing"]
    if given and not is_routed and any("sklearn.model_selection" in it for it, _ in _callers()):
        raise ValueError(f"the test rows would be scored without their {given[0]}; {ROUTING}")
    model._fitted_with = given


def require(model: Any, **metadata: Any) -> None:
    """Refuses to score without what the fit had."""
    for name in getattr(model, "_fitted_with", ()):
        if metadata.get(name, True) is None:
            raise ValueError(
                f"this model was fitted with {name}, so it cannot be scored without. "
                f"Pass {name}= to score; in a search, {ROUTING}"
            )


def require_of_scorers(model: Any, offset: Any) -> None:
    """A prediction with no offset is the rate at an exposure of 1, unless a scorer asks for it."""
    for module, function in _callers() if getattr(model, "_fitted_with", None) else ():
        if function == "score" and module.startswith("asyopt."):
            return
        if module.startswith("sklearn.metrics"):
            require(model, offset=offset, strata=None)
