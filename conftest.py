"""Settings for the tests, the doctests and nbval."""

import os

from hypothesis import settings

os.environ["CSLIB_PROGRESS"] = "off"  # nbval would compare the progress bars
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=6, database=None)
settings.load_profile("seeded")

# Collecting doctests would import the notebooks' sources, and so run them. The system tests have tox environments.
collect_ignore_glob = ["notebooks/*.py", "tests/system/*"]
