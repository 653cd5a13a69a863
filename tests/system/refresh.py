"""Rebuild each .ipynb from its .py, executed with no parameters: python tests/system/refresh.py [NAME ...]"""

import os
import re
import sys

import jupytext
import nbformat
from jupytext.config import load_jupytext_config
from nbclient import NotebookClient

from cslib.notebook import find
from cslib.notebook._execute import ThisInterpreter
from cslib.notebook._home import HOME


def folds(cell):
    """The metadata by which JupyterLab folds a cell. It ignores tags, and Jupytext keeps this in the .ipynb alone."""
    tags = cell.metadata.get("tags", [])
    if "solution" in tags or "hide-input" in tags:
        return {"jupyter": {"source_hidden": True}}
    if cell.cell_type == "markdown" and re.search("(?m)^## Appendix", cell.source):
        return {"jp-MarkdownHeadingCollapsed": True}
    return {}


os.environ["CSLIB_PROGRESS"] = "off"
sources = {source.stem: source for source in sorted(HOME.glob("notebooks/*.py"))}
for source in [sources.get(name) or find(name) for name in sys.argv[1:]] or sources.values():
    print(source.stem, flush=True)
    config = load_jupytext_config(str(source))
    notebook = jupytext.read(source)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # random ones would change at every refresh
        cell.metadata = {key: value for key, value in cell.metadata.items() if key == "tags"} | folds(cell)
    metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": {"name": "python"}}
    notebook.metadata = metadata
    # JupyterLab opens a pair whose .ipynb is the newer only if the .py is what Jupytext writes, blank lines and all.
    jupytext.write(notebook, source, fmt="py:percent", config=config)
    client = NotebookClient(notebook, kernel_manager_class=ThisInterpreter, record_timing=False, coalesce_streams=True)
    client.extra_arguments = ["--IPKernelApp.exec_lines=import matplotlib.figure"]  # its remarks are no cell's output
    client.execute(cwd=str(source.parent))
    notebook.metadata = metadata  # without the kernel's versions
    nbformat.write(notebook, source.with_suffix(".ipynb"))
