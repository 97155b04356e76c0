"""JSON Lines, grouped into runs."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

Record = dict[str, Any]

SEEDS = ("data.seed", "solver.seed")


class PlotError(ValueError):
    """Why no figure can be drawn, as one line for the user."""


def number(record: Record, name: str) -> float | None:
    """The field, if it is a finite number."""
    value = record.get(name)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def series(records: list[Record], x: str, y: str) -> tuple[list[float], list[float]]:
    """Two fields, from the records that have both."""
    pairs = [(number(record, x), number(record, y)) for record in records]
    whole = [(a, b) for a, b in pairs if a is not None and b is not None]
    return [a for a, _ in whole], [b for _, b in whole]


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


@dataclass
class Run:
    """The records of one solve. A log that was cut off has an empty `result`."""

    start: Record = field(default_factory=dict)
    progress: list[Record] = field(default_factory=list)
    result: Record = field(default_factory=dict)
    label: str = ""
    shared_label: str = ""
    """The label without its seeds and its status."""
    solution: Any = None
    """The arrays, where they came with the records and not in a file."""

    def settings(self) -> Record:
        """The config, by dotted key."""
        tables = self.start.get("config", {}).items()
        return {
            f"{section}.{key}": value
            for section, table in tables
            if isinstance(table, dict)
            for key, value in table.items()
        }

    def repeats(self, other: "Run") -> bool:
        """Whether the two differ in a seed, and in no other setting."""
        ours, theirs = self.settings(), other.settings()
        different = {key for key in ours | theirs if ours.get(key) != theirs.get(key)}
        different = {key for key in different if not key.startswith("output.")}
        return bool(different) and different <= set(SEEDS)

    @property
    def simulated(self) -> bool:
        return any(record.get("simulated") for record in [self.result, *self.progress[:1]])

    def describe(self) -> str:
        settings = self.settings()
        name = self.result.get("algorithm") or settings.get("solver.algorithm", "run")
        if self.simulated:
            workers = settings.get("solver.simulated_workers")
            return f"{name}, {workers} simulated workers" if workers else f"{name}, simulated"
        threads = self.result.get("threads") or settings.get("solver.threads")
        return f"{name}, {threads} thread{'s' * (threads != 1)}" if threads else str(name)


@dataclass
class Log:
    runs: list[Run] = field(default_factory=list)
    sweep: list[Record] = field(default_factory=list)
    x: str | None = None
    y: str | None = None
    """The progress fields that the user asked to see."""
    is_named: bool = False
    """Whether the user has labelled every run."""

    def repeats(self) -> list[list[Run]]:
        """The runs, with those that differ only in their seeds together, unless they were named."""
        groups: list[list[Run]] = []
        for run in self.runs:
            alike = (it for it in groups if not self.is_named and all(map(run.repeats, it)))
            if group := next(alike, None):
                group.append(run)
            else:
                groups.append([run])
        return groups

    def name_runs(self, given: list[str]) -> None:
        """Labels the runs as given, or by method and by the settings in which twins differ."""
        if given and len(given) != len(self.runs):
            raise PlotError(f"{len(given)} labels for {len(self.runs)} runs; give one for each")
        self.is_named = bool(given)
        for index, run in enumerate(self.runs):
            twins = [other.settings() for other in self.runs if other.describe() == run.describe()]
            own = [
                f"{key.partition('.')[2]} = {value}"
                for key, value in run.settings().items()
                if value is not None
                and not key.startswith("output.")
                and any(twin.get(key) != value for twin in twins)
            ]
            unseeded = [it for it in own if not it.startswith("seed = ")]
            run.shared_label = plain(", ".join([run.describe(), *unseeded[:2]]))
            label = given[index] if given else ", ".join([run.describe(), *own[:2]])
            if run.simulated and "simulated" not in label:
                label += ", simulated"
            status = run.result.get("status", "cut off")
            reached = status in ("converged", "target-reached")
            run.label = plain(label if reached else f"{label} ({status})")


def read_log(data: bytes, name: str, log: Log) -> None:
    """Adds the records of one file. A line that was cut off is left out, with a note."""
    add_records(parse(data, name), log)


def parse(data: bytes, name: str) -> Iterator[Record | None]:
    """The record of each line, or None if it was cut off."""
    utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    lines = data.decode("utf-16" if utf16 else "utf-8-sig", errors="replace").split("\n")
    for line_number, line in enumerate(map(str.strip, lines), start=1):
        if not line:
            continue
        if not line.startswith("{"):
            raise PlotError(f"{name}, line {line_number}: not a record; run asyopt with --json")
        try:
            yield json.loads(line)
        except json.JSONDecodeError:
            print(f"note: {name}, line {line_number} is cut off", file=sys.stderr)
            yield None


def add_records(records: Iterable[Record | None], log: Log) -> None:
    """Groups the records into runs. None ends a run."""
    run: Run | None = None
    for record in records:
        if record is None:
            run = None
            continue
        if not isinstance(record, dict):
            raise PlotError(f"a record must be a dict, not {type(record).__name__}")
        event = record.get("event")
        if event == "sweep-row":
            log.sweep.append(record)
        elif event in ("start", "progress", "result"):
            if run is None or run.result or event == "start":
                run = Run()
                log.runs.append(run)
            if event == "start":
                run.start = record
            elif event == "progress":
                run.progress.append(record)
            else:
                run.result = record
    log.runs = [run for run in log.runs if run.progress or run.result]
