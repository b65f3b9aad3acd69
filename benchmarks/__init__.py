"""Speed beside peers from PyPI, on the same work in the same run: `python -m benchmarks`."""
