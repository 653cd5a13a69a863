"""A reader in a real browser: in JupyterLab on a fresh clone, and on the site. `-k primer` tries one notebook."""

import inspect
import json
import os
import pydoc
import re
import secrets
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import nbformat
import pytest
from helpers import ROOT
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from playwright.sync_api import expect, sync_playwright
from reader import (
    cells_of,
    check_folds,
    check_slider_after_back,
    check_solutions,
    count_sliders,
    follow_links,
    linked_headings,
    move_sliders,
    overflowing,
    visit,
)

from cslib.report import judge, markdown_table, plain, verdict_table

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PAGES = [ROOT / "README.md", ROOT / "figures" / "README.md", *NOTEBOOKS, *sorted(ROOT.glob("docs/*.md"))]
SPHINX = [sys.executable, "-m", "sphinx", "--quiet", "--conf-dir", ROOT / "docs"]
SHOTS = ROOT / "build" / "screenshots"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}
ELSEWHERE = re.compile(r"^https?://(?!127\.0\.0\.1:)")
NPM = "https://cdn.jsdelivr.net/npm/"  # from which the site asks for MathJax and its fonts
AWKWARD = ["from $5 to $6", "a<b and c>d, <0.001, <b>", "|x| and a|b", r"\(x\) and a\|b"]
SLOW_CELL = "import time; from cslib.notebook import progress; [time.sleep(1) for _ in progress(range(4), 'dozing')];"

expect.set_options(timeout=60_000)


def each(sources):
    return pytest.mark.parametrize("source", sources, ids=lambda path: f"{path.parent.name}-{path.stem}")


def wait_for(condition, seconds=60):
    deadline = time.time() + seconds
    while not condition():
        assert time.time() < deadline, "timed out"
        time.sleep(0.2)


@pytest.fixture
def say(capsys):
    def say(text):
        with capsys.disabled():
            print(f"\n{text}")

    return say


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        path = os.environ.get("CHROMIUM") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture(scope="module")
def mathjax():
    """A route that answers for the site's MathJax, from its npm package."""
    folder = ROOT / "build" / "mathjax"
    npm = [shutil.which("npm") or "npm", "install", "--quiet", "--no-audit", "--ignore-scripts", "--prefer-offline"]
    subprocess.run([*npm, "--prefix", folder, "mathjax@4"], check=True)

    def serve(route):
        path = re.sub(r"@[\d.]+/", "/", route.request.url.removeprefix(NPM))
        route.fulfill(path=folder / "node_modules" / path, headers={"Access-Control-Allow-Origin": "*"})

    return serve


@pytest.fixture
def page(chromium, mathjax):
    page = chromium.new_page(viewport=LAPTOP)
    page.route(ELSEWHERE, lambda request: request.abort())
    page.route(f"{NPM}**", mathjax)
    yield page
    page.close()


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    """The address of a source's page. Only the pages that the chosen tests read are built."""
    folder = tmp_path_factory.mktemp("site")
    chosen = {item.callspec.params["source"] for item in request.session.items if "site" in item.fixturenames}
    patterns = ",".join(path.relative_to(ROOT).as_posix() for path in chosen | {ROOT / "README.md"})
    subprocess.run([*SPHINX, "--define", f"include_patterns={patterns}", ROOT, folder], check=True)
    return lambda source: (folder / source.relative_to(ROOT).with_suffix(".html")).as_uri()


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    return folder


@pytest.fixture(scope="module")
def lab(clone, tmp_path_factory):
    """The address of a notebook in JupyterLab."""
    home = tmp_path_factory.mktemp("jupyter")
    folders = {f"JUPYTER_{name.upper()}_DIR": str(home / name) for name in ("config", "data", "runtime")}
    token = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--expose-app-in-browser"]
    command += [f"--IdentityProvider.token={token}", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    server = subprocess.Popen(command, cwd=clone, env=os.environ | folders | {"CSLIB_PROGRESS": "on"})
    try:
        wait_for(lambda: list(home.glob("runtime/jpserver-*.html")))
        url = json.loads(next(home.glob("runtime/jpserver-*.json")).read_text())["url"]
        yield lambda source: f"{url}lab/workspaces/{secrets.token_hex(4)}/tree/notebooks/{source.name}?token={token}"
    finally:
        server.terminate()
        server.wait()


def command(page, name):
    page.evaluate("name => { window.jupyterapp.commands.execute(name) }", name)


@each(PAGES)
def test_a_page_of_the_site_fits_the_screen_and_has_its_pictures_and_formulas(page, site, source):
    for screen in (LAPTOP, PHONE):
        page.set_viewport_size(screen)
        visit(page, site(source))
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        expect(page.locator(".math:not(:has(mjx-container)), mjx-merror")).to_have_count(0)
        page.screenshot(path=SHOTS / f"site-{screen['width']}-{source.parent.name}-{source.stem}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
        assert not overflowing(page.locator(".math, table.claims"))
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    for number, formula in enumerate(page.locator("div.math").all()):
        formula.screenshot(path=SHOTS / "formulas" / f"{source.stem}-{number}.png")
    if "| What we found | Verdict |" in source.read_text("utf-8"):
        table = page.locator("table", has_text="What we found").first
        table.screenshot(path=SHOTS / f"claims-{source.stem}.png")
        assert min(cell.bounding_box()["width"] for cell in table.locator("td").all()) > 0.75 * PHONE["width"]


@each([ROOT / "docs" / "api.md"])
def test_the_api_page_names_each_attribute_as_its_docstring_does(page, site, source):
    page.goto(site(source))
    groups = []
    for entry in page.locator("dl.py.class").all():
        name = entry.locator("> dt").get_attribute("id")
        section = re.search(r"(?s)Attributes\n-+\n(.*?)(\n\n|$)", inspect.getdoc(pydoc.locate(name)))
        wanted = re.findall(r"(?m)^(\w[\w, ]*\w|\w)(?: :|$)", section[1]) if section else []
        shown = entry.locator("> dd > dl > dt:has-text('Attributes') + dd p > strong:first-child")
        assert shown.all_inner_texts() == wanted, name
        groups += wanted
    assert "rho50, low, high" in groups
    page.locator("dl.py.class:has(> dt[id='cslib.Transition']) > dd > dl.field-list").screenshot(path=SHOTS / "api.png")


@each(NOTEBOOKS)
def test_on_the_site_a_notebook_folds_links_slides_and_downloads(page, site, source, say):
    cells = cells_of(source)
    code = [cell for cell in cells if cell.cell_type == "code"]
    visit(page, site(source))
    title = re.search("(?m)^# (.+)", cells[0].source)[1]
    expect(page.locator(".sidebar-tree .current-page > a")).to_have_text(title.replace("'", "’"))
    if linked_headings(cells) and source.stem != "template":
        assert re.match(r".+ \(\d{4}\): ", title), "a paper's title begins with its authors and year"
    screens = page.evaluate("document.documentElement.scrollHeight") / LAPTOP["height"]
    showing = sum(bool(cell.outputs) for cell in code)
    say(f"{source.stem}: {screens:.1f} screens on the site; {showing} of {len(code)} code cells have output")
    page.screenshot(path=SHOTS / f"site-{source.stem}.png", full_page=True)

    for cell, shown in zip(code, page.locator("div.cell").all(), strict=True):
        check_folds(cell, shown.locator(".cell_input"), shown.locator(".cell_output"))
    expect(page.get_by_text("Show the solution", exact=True)).to_have_count(sum("solution" in c.tags for c in cells))
    check_solutions(code, page.locator("div.cell"))
    follow_links(cells, page.locator("article"))
    closed = page.locator("article details:not([open]) > summary")
    while closed.count():
        closed.first.click()
    expect(page.locator(".cell_input:visible")).to_have_count(sum("solution" not in cell.tags for cell in code))

    sliders = page.locator(".cslib-slider input")
    expect(sliders).to_have_count(count_sliders(cells))
    for screen in (LAPTOP, PHONE):
        page.set_viewport_size(screen)
        move_sliders(page, sliders)

    if sliders.count():
        check_slider_after_back(page, sliders.first, site(ROOT / "README.md"))

    links = page.locator(".downloads a").evaluate_all("links => links.map(link => link.href)")
    offered = [Path(url2pathname(urlparse(link).path)) for link in links]
    wanted = [source, source.with_suffix(".py"), *ROOT.glob(f"figures/{source.stem}/*.*")]
    assert {path.name: path.read_bytes() for path in offered} == {path.name: path.read_bytes() for path in wanted}


@each(NOTEBOOKS)
def test_in_jupyterlab_a_notebook_folds_links_and_slides(page, lab, clone, source):
    cells = cells_of(clone / source.relative_to(ROOT))
    page.goto(lab(source))
    expect(page.get_by_text("| Idle").first).to_be_visible()
    shown = page.locator(".jp-Notebook .jp-Cell")
    expect(shown).to_have_count(len(cells))
    for cell, element in zip(cells, shown.all()):
        if cell.cell_type == "code":
            check_folds(cell, element.locator(".cm-editor"), element.locator(".jp-OutputArea"))
        if cell.cell_type == "code" and "solution" in cell.tags:
            assert cell.source.startswith("#"), "a folded cell shows its first line, so make that a prompt"
    assert page.locator("mjx-merror").count() == 0
    page.screenshot(path=SHOTS / f"lab-{source.stem}.png")
    follow_links(cells, page.locator(".jp-Notebook"))
    page.screenshot(path=SHOTS / f"lab-linked-{source.stem}.png")
    check_solutions(cells, shown)

    if count_sliders(cells):
        expect(page.locator(".cslib-slider input")).to_have_count(0)  # a clone is not trusted
        command(page, "notebook:trust")
        page.locator(".jp-Dialog .jp-mod-accept").click()
        sliders = page.locator(".cslib-slider input:visible")
        expect(sliders).to_have_count(count_sliders(c for c in cells if not c.in_appendix and "solution" not in c.tags))
        move_sliders(page, sliders)


@each(NOTEBOOKS[:1])  # the primer, which is the quickest
def test_a_reader_runs_all_edits_and_saves_and_a_finished_bar_leaves_nothing(page, lab, clone, source):
    subprocess.run(["git", "checkout", "--quiet", "."], cwd=clone, check=True)  # undo what other tests saved
    copy = clone / source.relative_to(ROOT)
    cells = cells_of(copy)
    page.goto(lab(source))
    expect(page.get_by_text("| Idle").first).to_be_visible()
    outputs = page.locator(".jp-OutputArea-output")
    command(page, "notebook:clear-all-cell-outputs")
    expect(outputs).to_have_count(0)
    command(page, "notebook:run-all-cells")
    last = sum(cell.cell_type == "code" for cell in cells)
    expect(page.locator(".jp-InputPrompt", has_text=f"[{last}]")).to_have_count(1)
    check_solutions(cells, page.locator(".jp-Notebook .jp-Cell"))
    page.screenshot(path=SHOTS / "lab-solution.png")
    sliders = page.locator(".cslib-slider input")
    expect(sliders).to_have_count(count_sliders(cells))
    move_sliders(page, sliders)
    page.screenshot(path=SHOTS / "lab-slider.png")

    command(page, "notebook:insert-cell-below")
    new = page.locator(".jp-Cell.jp-mod-active", has_text=re.compile(r"^\s*\[ \]:"))
    new.locator(".cm-content").fill(SLOW_CELL)
    command(page, "notebook:run-cell")
    below = page.locator(".jp-Cell", has_text=SLOW_CELL).locator(".jp-OutputArea")
    expect(below).to_contain_text("dozing")
    below.scroll_into_view_if_needed()
    page.screenshot(path=SHOTS / "lab-progress.png")
    expect(page.locator(".jp-InputPrompt", has_text=f"[{last + 1}]")).to_have_count(1)
    expect(below).to_have_text("")
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    page.screenshot(path=SHOTS / "lab-progress-finished.png")

    command(page, "docmanager:save")
    wait_for(lambda: SLOW_CELL in copy.with_suffix(".py").read_text("utf-8"))
    changed = subprocess.check_output(["git", "diff", "--name-only"], cwd=clone, text=True)
    assert changed.split() == [f"notebooks/{source.stem}.ipynb", f"notebooks/{source.stem}.py"]
    saved, original = (path.with_suffix(".py").read_text("utf-8") for path in (copy, source))
    assert re.findall("(?m)^# %% .+", saved) == re.findall("(?m)^# %% .+", original)  # tags, and no folds
    assert copy.read_text("utf-8").count("source_hidden") == sum("jupyter" in cell.metadata for cell in cells)


def test_awkward_text_is_shown_as_it_is_and_a_link_opens_the_appendix(page, lab, clone, tmp_path):
    heading = "The authors' rule (A/B = 1), again?"
    judged = judge("A claim", "Fig. 1", "", "error", 0.5, above=0, below=1, decisive=True, timed=False)
    claim = replace(judged, section=heading, found="So much.")
    texts = [plain(text) for text in AWKWARD]
    parts = [verdict_table([claim], notebook="text"), markdown_table(["Text"], [[text] for text in texts]), *texts]
    cells = [
        new_markdown_cell("# Text\n$x$"),
        new_code_cell("show()", outputs=[new_output("display_data", {"text/markdown": "\n\n".join(parts)})]),
        new_markdown_cell("## Appendix", metadata={"jp-MarkdownHeadingCollapsed": True}),
        new_markdown_cell(f"### {heading}"),
    ]
    source = clone / "notebooks" / "text.ipynb"
    nbformat.write(new_notebook(cells=cells, metadata=nbformat.read(NOTEBOOKS[0], 4).metadata), source)
    only = ["--define", "include_patterns=README.md,notebooks/text.ipynb"]
    subprocess.run([*SPHINX, *only, clone, tmp_path], check=True)

    on_site = (tmp_path / "notebooks" / "text.html").as_uri()
    for address, body in [(lab(source), page.locator(".jp-Notebook")), (on_site, page.locator("article"))]:
        page.goto(address)
        expect(body.locator("mjx-container")).to_have_count(1)
        expect(body.locator("table").last.locator("td")).to_have_text(AWKWARD)
        for text in AWKWARD:
            expect(body.get_by_text(text, exact=True)).to_have_count(2)
        follow_links(cells, body)
