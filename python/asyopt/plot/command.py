"""Draw asyopt's JSON Lines.

    asyopt solve --config F --json | asyopt-plot -o run.png
    asyopt-plot first.jsonl second.jsonl -o both.pdf

The figures are chosen from the records, unless --figure names them.
"""

import argparse
import sys
from pathlib import Path

from asyopt.plot.layout import compose, figures
from asyopt.plot.records import Log, PlotError, read_log


def inches(text: str) -> tuple[float, float]:
    try:
        width, height = map(float, text.lower().replace(",", "x").split("x"))
    except ValueError:
        raise argparse.ArgumentTypeError("give a width and a height, such as 3.5x2.6") from None
    return width, height


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {plot.name:18}{plot.summary}" for plot in figures().values())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"figures:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("logs", nargs="*", default=["-"], help="log files (default: stdin)")
    parser.add_argument("-o", "--output", type=Path, required=True, help=".png, .svg or .pdf")
    parser.add_argument("--figure", action="append", choices=figures(), metavar="NAME")
    parser.add_argument("--x", help="the field along the x axis, such as epochs")
    parser.add_argument("--y", help="the field along the y axis, such as gap")
    parser.add_argument("--label", action="append", default=[], help="once for each run")
    parser.add_argument("--title")
    parser.add_argument("--size", type=inches, metavar="WxH", help="in inches, such as 3.5x2.6")
    return parser.parse_args()


def main() -> int:
    arguments = parse_arguments()
    log = Log(x=arguments.x, y=arguments.y)
    try:
        for name in arguments.logs:
            data = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
            read_log(data, "stdin" if name == "-" else name, log)
        log.name_runs(arguments.label)
        figure = compose(log, arguments.figure, arguments.title, arguments.size)
        figure.savefig(arguments.output, dpi=130)
    except (PlotError, OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
