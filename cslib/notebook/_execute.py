"""Run notebooks side by side through papermill, each in a kernel of this interpreter."""

import asyncio
import logging
import os
import re
import shutil
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from threading import Event, Lock

from joblib import effective_n_jobs
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from tqdm import tqdm

from cslib.notebook._home import RUNNING, published
from cslib.notebook._parameters import like
from cslib.report import read_run

BAR = re.compile(r"\r([^\r\n]*+)(?!\n)")  # a progress bar returns to the start of its line, and does not end it
LOADING = Lock()  # two threads that import a package at once can find it half loaded
POLL = 0.1  # seconds between looks for Ctrl-C, which is too short to notice
# Drawing makes many small objects. Looking for garbage after every 700, as Python does, took a tenth of a run.
COLLECT_LESS = "--IPKernelApp.exec_lines=import gc; gc.set_threshold(20_000)"


class ThisInterpreter(AsyncKernelManager):
    """A kernel that runs this interpreter, whatever the user has registered.

    papermill takes a class and makes the instance itself, so each notebook sets these attributes in a subclass.
    """

    raw_errors = Path(os.devnull)  # the file for what the kernel's process writes to standard error
    variables: Mapping[str, str] = {}  # added to the kernel's environment
    interrupted = Event()  # set after Ctrl-C

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
        return KernelSpec(argv=[*command, COLLECT_LESS], language="python", env=dict(self.variables))

    async def start_kernel(self, **options: object) -> None:  # type: ignore[override]
        # The kernel relays this too. Sent straight to the terminal, it would show each worker's traceback at Ctrl-C.
        with self.raw_errors.open("wb") as file:
            await super().start_kernel(**options, stderr=file)
        self._watch()

    def _watch(self) -> None:
        """Only the main thread gets Ctrl-C. Raise it in this one too, so that papermill stops the kernel."""
        if self.has_kernel and not self.shutting_down:
            if self.interrupted.is_set():
                raise KeyboardInterrupt
            asyncio.get_running_loop().call_later(POLL, self._watch)


class _Relay:
    """A kernel's standard error, shown under its notebook's name. On a terminal, its progress has a line of its own."""

    def __init__(self, name: str, interrupted: Event, shown: bool) -> None:
        self._name, self._interrupted = name, interrupted
        width = shutil.get_terminal_size().columns - len("^C ")  # if the echo of Ctrl-C wrapped, the lines would stay
        layout = "{desc} (cell {n}){postfix}"
        self.line = tqdm(
            desc=name, bar_format=layout, leave=False, ncols=width, mininterval=0, miniters=1, disable=not shown
        )

    def write(self, text: str) -> None:
        for bar in BAR.findall(text):
            self.line.set_postfix_str(bar.strip())
        if not self._interrupted.is_set():  # after Ctrl-C there are only tracebacks
            for message in filter(str.strip, BAR.sub("", text).splitlines()):
                self.line.write(f"{self._name}: {message}", file=sys.stderr)

    def flush(self) -> None:
        sys.stderr.flush()


def execute(notebooks: Mapping[Path, Mapping[str, object]], folder: Path, n_jobs: object, side_by_side: bool) -> None:
    """Run notebooks in the current folder, and save the executed copies in ``folder``.

    One that fails is reported at once, and does not stop the others. Ctrl-C stops them all.

    Parameters
    ----------
    notebooks : mapping
        Each notebook's source and its parameters.
    folder : Path
        Where the executed notebooks and their kernels' logs go.
    n_jobs : int or str
        The number of cores to use, or -1 for all.
    side_by_side : bool
        Whether the notebooks share those cores, the longest starting first. If not, each has them all in its turn.
    """
    cores = effective_n_jobs(like("n_jobs", n_jobs, 0))
    at_once = min(cores, len(notebooks)) if side_by_side else 1
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("papermill", "asyncio"):  # they would repeat a failure or an interrupt at great length
        logging.getLogger(name).setLevel(logging.CRITICAL)
    shown = sys.stderr.isatty() and os.environ.get("CSLIB_PROGRESS") != "off"
    variables = {"CSLIB_PROGRESS": "on" if shown else "off", "CSLIB_SLIDERS": "off"}
    if at_once > 1:
        longest_first = sorted(notebooks, key=_published_seconds, reverse=True)
        notebooks = {source: {**notebooks[source], "n_jobs": cores // at_once} for source in longest_first}
        variables["OMP_NUM_THREADS"] = "1"  # or each kernel's BLAS would compete for every core
    interrupted = Event()

    def succeeds(source: Path) -> bool:
        start, relay = time.perf_counter(), _Relay(source.stem, interrupted, shown)
        modules = [str(source.parent), *filter(None, [os.environ.get("PYTHONPATH")])]  # as if it ran in its own folder
        own = variables | {RUNNING: str(source), "PYTHONPATH": os.pathsep.join(modules)}
        settings = {"raw_errors": folder / f"{source.stem}.log", "variables": own, "interrupted": interrupted}
        with relay.line, closing(ensure_event_loop()):  # papermill would leave this thread's loop open
            relay.write("started\n")
            failure = _run(source, notebooks[source], folder, type("Kernel", (ThisInterpreter,), settings), relay)
            relay.write(f"{failure}\n" if failure else f"done in {time.perf_counter() - start:.0f} s\n")
        return not failure

    threads = ThreadPoolExecutor(at_once)  # each waits on a kernel, which is a process of its own
    try:
        failed = [source.stem for source, ok in zip(notebooks, threads.map(succeeds, notebooks)) if not ok]
    finally:
        interrupted.set()
        threads.shutdown(cancel_futures=True)
        if shown:  # tqdm leaves the cursor in mid-line if the lower line is wiped last
            sys.stderr.write("\r")
    if failed:
        raise RuntimeError(f"{', '.join(failed)} failed")


def _published_seconds(source: Path) -> float:
    return read_run(published(source.stem, source)).get("seconds", 0)


def _run(
    source: Path, parameters: Mapping[str, object], folder: Path, kernel: type[ThisInterpreter], relay: _Relay
) -> str:
    """Run one notebook, and return why it failed, or nothing."""
    with LOADING:
        import jupytext  # these two are slow to load, and the notebooks themselves do not need them
        import papermill

    target = folder / f"{source.stem}.ipynb"
    try:
        notebook = papermill.execute_notebook(
            jupytext.read(source),
            target,
            dict(parameters),
            kernel_name="python3",
            kernel_manager_class=kernel,
            progress_bar=False,
            stderr_file=relay,
            on_cell_execute=lambda **_: relay.line.update(),
            request_save_on_cell_execute=False,
        )
        for index, cell in enumerate(notebook.cells):  # papermill takes a cell's sys.exit() for success
            if cell.metadata.papermill.get("exception"):
                raise papermill.PapermillExecutionError(index, cell.execution_count, cell.source, "SystemExit", "0", [])
    except papermill.PapermillExecutionError as error:
        first_line = error.source.strip().partition("\n")[0]
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error.evalue))
        return f"failed in cell [{error.exec_count}] ({first_line}): {error.ename}: {cause}\nSee {target}"
    except RuntimeError as error:  # the kernel died
        return f"failed: {error}\nSee {kernel.raw_errors}"
    except (OSError, ValueError) as error:  # the notebook could not be read or saved
        return f"failed: {error}"
    return ""
