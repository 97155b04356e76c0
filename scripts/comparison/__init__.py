"""The problems and the rival solvers of `compare.py`."""
