"""The one error that the benchmark reports without a traceback."""


class BenchError(Exception):
    """Something is missing, or a measurement cannot be trusted."""
