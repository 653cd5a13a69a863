"""Run the notebooks through papermill, in this interpreter."""

import logging
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager


class ThisInterpreter(AsyncKernelManager):
    """A kernel that runs this interpreter, whatever the user has registered."""

    raw_errors = Path(os.devnull)

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
        return KernelSpec(argv=command, language="python")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # The kernel relays this too. Sent straight to the terminal, it would show each worker's traceback at Ctrl-C.
        with self.raw_errors.open("wb") as file:
            await super().start_kernel(**options, stderr=file)


def _relay(text: str) -> None:
    """Pass on what the kernel says. After Ctrl-C that is noise, but for the wiping of its progress bar."""
    interrupted = isinstance(sys.exception(), KeyboardInterrupt)
    sys.stderr.write("".join(re.findall(r"\r *", text)) if interrupted else text)


def execute(source: Path, target: Path, parameters: Mapping[str, Any]) -> None:
    """Run a notebook in the current folder, relay its progress, and save it as ``target``."""
    import jupytext  # these two are slow to load, and the notebooks themselves do not need them
    import papermill

    notebook = jupytext.read(source)
    target.parent.mkdir(parents=True, exist_ok=True)
    for name in ("papermill", "asyncio"):  # they would repeat a failure or an interrupt at great length
        logging.getLogger(name).setLevel(logging.CRITICAL)
    log = target.with_suffix(".log")
    try:
        notebook = papermill.execute_notebook(
            notebook,
            target,
            dict(parameters),
            kernel_name="python3",
            kernel_manager_class=type("Kernel", (ThisInterpreter,), {"raw_errors": log}),
            progress_bar=False,
            stderr_file=SimpleNamespace(write=_relay, flush=sys.stderr.flush),
            request_save_on_cell_execute=False,
        )
        for index, cell in enumerate(notebook.cells):  # papermill takes a cell's sys.exit() for success
            if cell.metadata.papermill.get("exception"):
                raise papermill.PapermillExecutionError(index, cell.execution_count, cell.source, "SystemExit", "0", [])
    except papermill.PapermillExecutionError as error:
        first_line = error.source.strip().partition("\n")[0]
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error.evalue))
        raise RuntimeError(
            f"{source.stem} failed in cell [{error.exec_count}] ({first_line}): {error.ename}: {cause}\nSee {target}"
        ) from None
    except RuntimeError as error:
        raise RuntimeError(f"{source.stem} failed: {error}\nSee {log}") from None
