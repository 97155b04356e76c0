"""A problem made of the caller's own functions, which `solve` and `sweep` take for a config."""

import json
from abc import ABC, abstractmethod
from typing import Any

from asyopt._warn import warn


class OwnProblem(ABC):
    """It is solved in this process, since its functions live here."""

    @abstractmethod
    def _native_run(self, arguments: list[str]) -> str:
        """The transcript of the command with these arguments, as JSON."""

    def run(self, arguments: list[str]) -> tuple[int, list[dict[str, Any]]]:
        """The command's exit code and records."""
        transcript = json.loads(self._native_run(arguments))
        for warning in transcript["warnings"]:
            warn(warning)
        return transcript["code"], transcript["records"]
