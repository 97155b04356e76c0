"""Warnings that point at the caller's own line."""

import inspect
import warnings


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns from the innermost frame that is outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_status(status: str) -> None:
    # scikit-learn takes a second to import, so only a run that needs it waits.
    from sklearn.exceptions import ConvergenceWarning

    warn(f"the run ended as {status}", ConvergenceWarning)
