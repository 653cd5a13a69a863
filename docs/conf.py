"""Sphinx settings. The source is the whole checkout, so that the same links work here and on a code host."""

import shutil

from sphinx.application import Sphinx

import cslib

project = html_title = "cslib"
release = cslib.__version__
root_doc = "README"
include_patterns = ["README.md", "figures/README.md", "notebooks/*.ipynb", "docs/*.md"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # the default has no tables

default_role = "py:obj"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give types, with shapes
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False

CONTENTS = """
```{toctree}
:hidden:
figures/README
```
```{toctree}
:hidden:
:caption: Notebooks
:glob:
notebooks/*
```
```{toctree}
:hidden:
:caption: Manual
docs/solvers
docs/files
docs/reproducing
docs/performance
docs/api
docs/contributing
```
"""


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The README cannot hold the contents itself, since a code host would show them as code."""
    if name == root_doc:
        source[0] += CONTENTS


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_front_page)
