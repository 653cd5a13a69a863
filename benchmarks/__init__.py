"""Measurements against other packages. The figures are in docs/performance.md."""
