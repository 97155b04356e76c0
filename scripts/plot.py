#!/usr/bin/env python3
"""The command `asyopt-plot`, from a checkout. It needs matplotlib, and nothing built."""

import sys

import checkout  # noqa: F401
from asyopt.plot.command import main

if __name__ == "__main__":
    sys.exit(main())
