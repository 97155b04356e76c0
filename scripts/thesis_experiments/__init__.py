"""The experiments that thesis.py runs. Each returns its table, and may save a figure."""
