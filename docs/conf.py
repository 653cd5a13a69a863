"""Sphinx settings. The source is the whole checkout, so that the same links work here and on a code host."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

import cslib
from cslib.report import folded

project = html_title = "cslib"
release = cslib.__version__
root_doc = "README"
include_patterns = ["README.md", "figures/README.md", "notebooks/*.ipynb", "docs/*.md"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
mathjax4_config = {"output": {"displayOverflow": "linebreak"}}  # a long formula wraps on a phone
nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # the default has no tables
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"

default_role = "py:obj"
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"  # the docstrings give types, with shapes
napoleon_custom_sections = [("Attributes", "params_style")]  # the default garbles a group such as "low, high"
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
MANUAL
```
"""


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The README cannot hold the contents itself, since a code host would show them as code."""
    if name == root_doc:
        pages = [f"docs/{path.name}" for path in sorted(app.srcdir.glob("docs/*.md"))]
        # The manual follows the README's own list of it, which has the last link to each page.
        pages.sort(key=lambda page: source[0].rfind(page) if page in source[0] else len(source[0]))
        source[0] += CONTENTS.replace("MANUAL", "\n".join(pages))


def prepare_notebook(app: Sphinx, name: str, source: list[str]) -> None:
    """Put the downloads under a notebook's title, and fold its solutions. MyST-NB folds `hide-input` by itself."""
    if not name.startswith("notebooks/"):
        return
    text = source[0].replace(f"]({Path(name).name}.ipynb#", "](#")  # its links to itself, for JupyterAnchors
    notebook = nbformat.reads(text, nbformat.NO_CONVERT)
    opening = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
    links = downloads(app.srcdir, Path(name).name)
    opening.source = re.sub("(?m)^# .*", lambda title: f"{title[0]}\n\n{links}\n", opening.source, count=1)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if "solution" in tags and cell.cell_type == "markdown":
            cell.source = folded("Show the solution", cell.source)
        elif "solution" in tags:
            tags.append("remove-input")  # its output is a fold that holds the code too
        elif "parameters" in tags:
            cell.metadata["mystnb"] = {
                "code_prompt_show": "Show the parameters",
                "code_prompt_hide": "Hide the parameters",
            }
    source[0] = nbformat.writes(notebook)


def downloads(root: Path, name: str) -> str:
    """Links to a notebook in both its forms, and to whatever it has published."""

    def link(text: str, path: Path) -> str:
        return f"{{download}}`{text} </{path.relative_to(root).as_posix()}>`"

    notebook, record = root / "notebooks" / f"{name}.ipynb", root / "figures" / name / "trials.zip"
    main = {"Notebook": notebook, "Python source": notebook.with_suffix(".py"), "Record of trials": record}
    parts = [link(text, path) for text, path in main.items() if path.is_file()]
    data = [link(path.name, path) for path in sorted(record.parent.glob("*.*")) if path != record]
    if data:
        parts.append(folded("Data and figures", " ".join(data)))
    return "\n\n".join(['<div class="downloads">', "Download:", *parts, "</div>"])


class JupyterAnchors(SphinxTransform):
    """Lead a link such as ``#Fig.-1:-uniform-signals``, which is JupyterLab's name for a heading, to its section."""

    default_priority = 200  # before Sphinx curls the headings' quotes, and before MyST reports the links it cannot find

    def apply(self, **options: object) -> None:
        sections = {"#" + part[0].astext().replace(" ", "-"): part for part in self.document.findall(nodes.section)}
        for link in self.document.findall(nodes.reference):
            if link.get("id_link") and (section := sections.get(unquote(link["refuri"]))):
                link["refid"] = section["ids"][0]
                del link["id_link"], link["refuri"]


def mark_claims(app: Sphinx, doctree: nodes.document) -> None:
    """Give each table of claims a class, by which site.css lays it out for a phone."""
    for table in doctree.findall(nodes.table):
        if table.next_node(nodes.row)[-1].astext() == "Verdict":
            table["classes"].append("claims")


def fold_appendix(app: Sphinx, doctree: nodes.document) -> None:
    """Fold all of a notebook's appendix but its heading, as JupyterLab does."""
    if not app.env.docname.startswith("notebooks/"):
        return
    opening = '<details class="appendix"><summary>Show the appendix</summary>'
    for section in doctree.findall(nodes.section):
        if section[0].astext().startswith("Appendix"):
            section.insert(1, nodes.raw("", opening, format="html"))
            section.append(nodes.raw("", "</details>", format="html"))


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.connect("source-read", prepare_notebook)
    app.add_transform(JupyterAnchors)
    app.connect("doctree-read", mark_claims)
    app.connect("doctree-read", fold_appendix)
    app.connect("build-finished", add_front_page)
