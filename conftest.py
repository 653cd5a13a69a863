"""Settings for the tests, the doctests and nbval, whose run of a notebook is also compared with figures/."""

import json
import os
import tempfile
from collections.abc import Generator
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings
from nbval.plugin import IPyNbCell, IPyNbFile

FIGURES = Path(__file__).parent / "figures"
OUTPUT_DIR = pytest.StashKey[Path]()

os.environ["CSLIB_PROGRESS"] = "off"  # nbval would compare the progress bars
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=6, database=None)
settings.load_profile("seeded")

# Collecting doctests would import the notebooks' sources, and so run them. The system tests have tox environments.
collect_ignore_glob = ["notebooks/*.py", "tests/system/*"]


class PublishedResults(pytest.Item):
    """A notebook's last test: the tables and captions that it has just made from its record are those in figures/."""

    def runtest(self) -> None:
        again, published = self.parent.stash[OUTPUT_DIR] / self.path.stem, FIGURES / self.path.stem
        assert {path.name for path in published.iterdir()} == {"trials.zip", *(path.name for path in again.iterdir())}
        for path in again.glob("*.csv"):
            tables = pd.read_csv(path, low_memory=False), pd.read_csv(published / path.name, low_memory=False)
            pd.testing.assert_frame_equal(*tables, check_dtype=False, rtol=1e-4, atol=1e-6, obj=path.name)
        assert captions(again) == captions(published)

    def reportinfo(self) -> tuple[Path, None, str]:
        return self.path, None, f"{self.path.name} against figures/"


def captions(folder: Path) -> list[str]:
    return [made["caption"] for made in json.loads((folder / "run.json").read_text("utf-8"))["figures"].values()]


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    report = yield
    if isinstance(collector, IPyNbFile):
        # nbval ignores pictures, but cannot tell that a slider's frames are pictures too.
        collector.sanitize_patterns['data-frames="[^"]*"'] = "data-frames"
        collector.add_marker(pytest.mark.notebook)
        collector.add_marker(pytest.mark.xdist_group(collector.path.stem))  # its cells share a kernel
        if (FIGURES / collector.path.stem / "trials.zip").exists():
            folder = tempfile.TemporaryDirectory()
            collector.config.add_cleanup(folder.cleanup)
            collector.stash[OUTPUT_DIR] = Path(folder.name)
            report.result.append(PublishedResults.from_parent(collector, name="figures"))
    return report


def pytest_runtest_teardown(item: pytest.Item) -> None:
    """After a notebook's parameters, run what nbval is not to compare."""
    if isinstance(item, IPyNbCell) and "parameters" in item.cell.metadata.get("tags", []):
        code = "import matplotlib.figure"  # which may remark on the user's settings, fonts or cache folder
        if folder := item.parent.stash.get(OUTPUT_DIR, None):
            code += f"; output_dir = {str(folder)!r}"
        kernel = item.parent.kernel
        request = kernel.execute_cell_input(code)
        kernel.await_reply(request, timeout=item.config.option.nbval_cell_timeout)
