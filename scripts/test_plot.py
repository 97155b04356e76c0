"""Tests of plot.py: python -m unittest discover scripts"""

import contextlib
import io
import json
import subprocess
import sys
import tempfile
import unittest
from itertools import pairwise
from pathlib import Path

import checkout  # noqa: F401
from asyopt.plot.layout import choose, compose
from asyopt.plot.records import Log, PlotError, Record, read_log


def solve(seed: int, **result: object) -> list[Record]:
    config = {"solver": {"algorithm": "asyflexa", "threads": 2, "seed": seed}}
    progress = [{"event": "progress", "seconds": k, "gap": 10.0**-k} for k in range(3)]
    last = {"event": "result", "status": "converged", "solve_seconds": 3, "gap": 0.0, **result}
    return [{"event": "start", "config": config}, *progress, last]


def read(records: list[Record], missing_bytes: int = 0) -> Log:
    data = "\n".join(map(json.dumps, records)).encode()
    log = Log()
    with contextlib.redirect_stderr(io.StringIO()):
        read_log(data[: len(data) - missing_bytes], "log", log)
    log.name_runs([])
    return log


def drawn(log: Log) -> list[str]:
    compose(log, None, None).savefig(io.BytesIO(), dpi=20)
    return [plot.name for plot in choose(log, None)]


class PlotTest(unittest.TestCase):
    def test_the_records_decide_the_figures(self) -> None:
        bins = [{"from": 0, "to": 0, "updates": 1}, {"from": 1, "to": 1, "updates": 3}]
        delayed = solve(1, delay={"mean": 0.75, "max": 1, "histogram": bins})
        self.assertEqual(drawn(read(delayed)), ["convergence", "delays"])

        path = [{"lambda": it, "nonzeros": 2 - it, "cv_mean": 1, "cv_se": 0.1} for it in (2, 1, 0)]
        self.assertEqual(drawn(read(solve(1, path=path))), ["path", "cross-validation"])

        row = {"event": "sweep-row", "status": "converged", "seconds": [1], "median_seconds": 1}
        rows = [row | {"threads": count, "speedup": count} for count in (1, 2)]
        self.assertEqual(drawn(read(rows)), ["speedup", "times"])

        row |= {"threads": 1, "simulated": True}
        rows = [row | {"simulated_workers": count, "simulated_speedup": count} for count in (1, 9)]
        self.assertEqual(drawn(read(rows)), ["speedup"])

    def test_coefficients_are_standardised_and_the_first_are_named(self) -> None:
        path = [{"lambda": it, "nonzeros": 1} for it in (1, 4, 2)]
        features = [{"name": f"_{j}", "scale": 10, "values": [3, 0, None]} for j in range(12)]
        log = read(solve(1, path=path, coefficient_path=features))
        (axes,) = compose(log, ["coefficients"], None).axes
        self.assertEqual(axes.lines[0].get_xydata().tolist(), [[1, 30], [4, 0]])
        self.assertEqual((len(axes.lines), len(axes.get_legend().get_texts())), (12, 10))

    def test_a_network_shows_its_three_measures(self) -> None:
        log = read(solve(1, objective=-4, gap=2, infeasibility=0.25, consensus_error=0.125))
        self.assertEqual(drawn(log), ["certificate"])
        lines = compose(log, None, None).axes[0].lines
        self.assertEqual([y for line in lines for y in line.get_ydata()], [0.5, 0.25, 0.125])
        log.y = "objective"
        self.assertEqual(drawn(log), ["convergence"])

    def test_the_script_runs_from_the_checkout(self) -> None:
        script = Path(__file__).with_name("plot.py")
        with tempfile.TemporaryDirectory() as folder:
            log = "\n".join(map(json.dumps, solve(1)))
            command = [sys.executable, script, "-o", "run.svg"]
            subprocess.run(command, input=log, text=True, cwd=folder, check=True)
            self.assertIn("<svg", Path(folder, "run.svg").read_text())

    def test_overlaid_runs_are_named_by_what_differs(self) -> None:
        labels = [run.label for run in read(solve(1) + solve(2, status="time-limit")).runs]
        twin = "asyflexa, 2 threads, seed ="
        self.assertEqual(labels, [f"{twin} 1", f"{twin} 2 (time-limit)"])

    def test_a_log_cut_off_mid_line_keeps_its_whole_lines(self) -> None:
        log = read(solve(1), missing_bytes=9)
        self.assertEqual([len(run.progress) for run in log.runs], [3])
        self.assertIn("cut off", log.runs[0].label)
        self.assertEqual(drawn(log), ["convergence"])

    def test_a_stored_log_of_schema_1_is_read_whole(self) -> None:
        stored = Path(__file__).parent.parent / "tests/fixtures/log-schema-1.jsonl"
        log = Log()
        read_log(stored.read_bytes(), "log", log)
        log.name_runs([])
        self.assertEqual(len(log.runs[0].progress), stored.read_text().count('"progress"'))
        self.assertEqual(drawn(log), ["convergence"])

    def test_seeds_become_a_median_and_a_band(self) -> None:
        row = {"event": "sweep-row", "status": "converged", "threads": 1, "simulated": True}
        rows = [
            row
            | {"simulated_workers": count, "simulated_speedup": count**power, "work": count}
            | {"settings": {"solver.simulated_workers": count, "data.seed": seed}}
            for seed, power in enumerate((0, 1, 0.5))
            for count in (1, 2, 4, 8, 16, 32, 64)
        ]
        (axes,) = compose(read(rows), None, None, (3.5, 2.6)).axes
        self.assertEqual(axes.lines[1].get_xydata()[-1].tolist(), [64, 8])
        band = axes.collections[0].get_paths()[0].vertices
        self.assertEqual({y for x, y in band if x == 64}, {1, 64})
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        self.assertTrue(all(a.x1 < b.x0 for a, b in pairwise(boxes)) and len(boxes) > 3)
        self.assertEqual(axes.figure.figure.get_size_inches().tolist(), [3.5, 2.6])

        log = read(rows)
        log.y = "work"
        self.assertEqual(drawn(log), ["sweep"])

        runs = [record for seed in range(3) for record in solve(seed, gap=10.0 ** -(3 + seed))]
        (axes,) = compose(read(runs), None, None).axes
        (line,) = axes.lines
        self.assertAlmostEqual(line.get_ydata()[-1], 1e-4)
        self.assertIn("median of 3 seeds", line.get_label())

    def test_curves_differ_without_colour_and_a_pdf_has_no_type_3_font(self) -> None:
        runs = [it for name in "abcdefg" for it in solve(1, algorithm=name)]
        figure, pdf = compose(read(runs), None, None), io.BytesIO()
        self.assertEqual(len({line.get_marker() for line in figure.axes[0].lines}), 7)
        figure.savefig(pdf, format="pdf")
        self.assertTrue(b"/FontFile2" in pdf.getvalue() and b"/Type3" not in pdf.getvalue())

    def test_what_is_not_a_log_is_refused(self) -> None:
        with self.assertRaisesRegex(PlotError, "line 1: not a record"):
            read_log(b"status  converged\n", "log", Log())
        with self.assertRaisesRegex(PlotError, "nothing to draw"):
            drawn(read([]))
