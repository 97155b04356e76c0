"""What the experiment scripts share: running asyopt, their command line, and their tables."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import checkout  # noqa: F401
from asyopt.plot.records import Log, Record, Run, read_log


class SolveError(Exception):
    """asyopt refused a config, or failed."""


@dataclass(frozen=True)
class Bench:
    asyopt: Path
    output: Path
    full: bool
    seeds: int
    threads: int
    limit: float | None = None
    """The most seconds for one run, in place of each experiment's own limit."""

    def run(self, command: str, settings: Record, *arguments: str) -> bytes:
        """The output of a command on the config that has these dotted keys."""
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder, "config.toml")
            config.write_text(
                "".join(f"{key} = {json.dumps(it)}\n" for key, it in settings.items())
            )
            line = [str(self.asyopt), command, "--config", str(config), *arguments]
            done = subprocess.run(line, capture_output=True, check=False)
        # A run that stops short or diverges is a finding.
        if done.returncode not in (0, 3, 4):
            raise SolveError(
                f"asyopt exited with {done.returncode}: {done.stderr.decode().strip()}"
            )
        return done.stdout

    def solve(self, settings: Record) -> Run:
        log = Log()
        read_log(self.run("solve", settings, "--json"), "asyopt", log)
        return log.runs[0]

    def sweep(
        self, settings: Record, varied: Mapping[str, Sequence[object]], repeats: int, *flags: str
    ) -> list[Record]:
        """One row for each combination of the varied keys, from interleaved solves."""
        axes = [f"--vary={key}={','.join(map(str, values))}" for key, values in varied.items()]
        log = Log()
        read_log(
            self.run("sweep", settings, "--json", f"--repeats={repeats}", *axes, *flags),
            "asyopt",
            log,
        )
        return log.sweep

    def generate(self, problem: Record, folder: Path) -> None:
        self.run("generate", problem, "--output", str(folder))

    def optimum(self, problem: Record) -> float:
        """The optimal objective of a convex problem, certified far beyond the accuracy needed."""
        result = self.solve(problem | {"stop.tolerance": 1e-10}).result
        if result["status"] != "converged":
            raise SolveError(f"no certified optimum for {problem}: {result['status']}")
        return float(result["objective"])

    def thread_counts(self) -> list[int]:
        return [count for count in (1, 2, 4, 8, 10, 16) if count < self.threads] + [self.threads]


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join([caption, "", *(f"| {' | '.join(map(str, line))} |" for line in lines)])


def parser_for(description: str | None, output: str) -> argparse.ArgumentParser:
    """A command line that takes the binary, and the folder that results go to."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--asyopt", type=executable, default="target/release/asyopt")
    parser.add_argument("--output", type=Path, default=output)
    return parser


def executable(path: str) -> Path:
    if not Path(path).is_file():
        raise argparse.ArgumentTypeError(f"{path} is missing; run cargo build --release")
    return Path(path).resolve()


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


Experiments = Mapping[str, Callable[[Bench], str]]


def offer(parser: argparse.ArgumentParser, experiments: Experiments) -> None:
    """Lets the command line name some of the experiments."""

    def known(name: str) -> str:
        if name not in experiments:
            raise argparse.ArgumentTypeError(f"{name} is not one of {', '.join(experiments)}")
        return name

    names = f"any of: {', '.join(experiments)}"
    parser.add_argument("experiments", nargs="*", type=known, help=names)


def run_experiments(bench: Bench, experiments: Experiments, chosen: Sequence[str]) -> int:
    """Prints and saves the table of each chosen experiment, or of all. Returns the exit code."""
    try:
        bench.output.mkdir(parents=True, exist_ok=True)
        for name in chosen or experiments:
            text = f"## {name}\n\n{experiments[name](bench)}\n"
            (bench.output / f"{name}.md").write_text(text)
            print(text, flush=True)
    except (SolveError, OSError, ImportError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0
