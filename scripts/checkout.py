"""Importing this makes `asyopt.plot` that of this checkout, so that no script needs it installed."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python"))
