"""Settings for the tests, the doctests and nbval."""

import os

import pytest
from hypothesis import settings

os.environ["CSLIB_PROGRESS"] = "off"  # nbval would compare the progress bars
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=6, database=None)
settings.load_profile("seeded")

# Collecting doctests would import the notebooks' sources, and so run them. The system tests have tox environments.
collect_ignore_glob = ["notebooks/*.py", "tests/system/*"]


def pytest_collectstart(collector: pytest.Collector) -> None:
    """nbval ignores pictures, but cannot tell that a slider's frames are pictures too."""
    if hasattr(collector, "sanitize_patterns"):
        collector.sanitize_patterns['data-frames="[^"]*"'] = "data-frames"
