"""A reader in a real browser: in JupyterLab on a fresh clone, and on the site. `-k primer` tries one notebook."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import nbformat
import pytest
from helpers import ROOT
from playwright.sync_api import expect, sync_playwright

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
PAGES = [ROOT / "README.md", ROOT / "figures" / "README.md", *NOTEBOOKS, *sorted(ROOT.glob("docs/*.md"))]
SHOTS = ROOT / "build" / "screenshots"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}
ELSEWHERE = re.compile(r"^https?://(?!127\.0\.0\.1:)")  # MathJax, on the site
SLOW_CELL = "import time; from cslib.notebook import progress; [time.sleep(1) for _ in progress(range(4), 'dozing')];"

expect.set_options(timeout=60_000)


def each(sources):
    return pytest.mark.parametrize("source", sources, ids=lambda path: f"{path.parent.name}-{path.stem}")


def wait_for(condition, seconds=60):
    deadline = time.time() + seconds
    while not condition():
        assert time.time() < deadline, "timed out"
        time.sleep(0.2)


def cells_of(source):
    """A notebook's cells, each with its ``tags``, and with whether it lies under the appendix's heading."""
    cells, in_appendix = nbformat.read(source, 4).cells, False
    for cell in cells:
        cell.tags, cell.in_appendix = set(cell.metadata.get("tags", [])), in_appendix
        in_appendix |= cell.cell_type == "markdown" and bool(re.search("(?m)^## Appendix", cell.source))
    return cells


def count_sliders(cells):
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return sum("cslib-slider" in output.get("data", {}).get("text/html", "") for output in outputs)


def check_folds(cell, code, output):
    """As first opened, a code cell shows what its tags say and no more."""
    expect(code).to_be_visible(visible=not (cell.in_appendix or cell.tags & {"solution", "hide-input"}))
    if cell.outputs:
        expect(output).to_be_visible(visible=not (cell.in_appendix or "solution" in cell.tags))


def move_sliders(page, sliders):
    """Each slider changes its own picture and no other, and keeps its size."""
    for slider in sliders.all():
        picture = slider.locator("xpath=following::img[1]")
        slider.press("End")
        picture.evaluate("image => image.decode()")
        before, box = picture.screenshot(), picture.bounding_box()
        sources = page.evaluate("[...document.images].map(image => image.src)")
        slider.press("Home")
        picture.evaluate("image => image.decode()")
        assert picture.screenshot() != before
        assert picture.bounding_box()["height"] == pytest.approx(box["height"], abs=2)
        assert page.evaluate("old => [...document.images].filter((im, i) => im.src != old[i]).length", sources) == 1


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


@pytest.fixture
def page(chromium):
    page = chromium.new_page(viewport=LAPTOP)
    page.route(ELSEWHERE, lambda request: request.abort())
    yield page
    page.close()


@pytest.fixture(scope="module")
def site(request, tmp_path_factory):
    """The address of a source's page. Only the pages that the chosen tests read are built."""
    folder = tmp_path_factory.mktemp("site")
    chosen = {item.callspec.params["source"] for item in request.session.items if "site" in item.fixturenames}
    patterns = ",".join(path.relative_to(ROOT).as_posix() for path in chosen | {ROOT / "README.md"})
    command = [sys.executable, "-m", "sphinx", "--quiet", "--define", f"include_patterns={patterns}"]
    subprocess.run([*command, "--conf-dir", ROOT / "docs", ROOT, folder], check=True)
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
    settings = home / "config" / "lab" / "user-settings" / "@jupyterlab" / "notebook-extension"
    settings.mkdir(parents=True)
    whole = {"windowingMode": "none", "scrollPastEnd": False}  # every cell is in the page, and nothing after them
    (settings / "tracker.jupyterlab-settings").write_text(json.dumps(whole))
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
def test_a_page_of_the_site_fits_the_screen_and_has_its_pictures(page, site, source):
    page.goto(site(source))
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    for screen in (LAPTOP, PHONE):
        page.set_viewport_size(screen)
        page.screenshot(path=SHOTS / f"site-{screen['width']}-{source.parent.name}-{source.stem}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")


@each(NOTEBOOKS)
def test_on_the_site_a_notebook_folds_slides_and_downloads(page, site, source, say):
    cells = cells_of(source)
    code = [cell for cell in cells if cell.cell_type == "code"]
    page.goto(site(source))
    screens = page.evaluate("document.documentElement.scrollHeight") / LAPTOP["height"]
    showing = sum(bool(cell.outputs) for cell in code)
    say(f"{source.stem}: {screens:.1f} screens on the site; {showing} of {len(code)} code cells have output")
    page.screenshot(path=SHOTS / f"site-{source.stem}.png", full_page=True)

    for cell, shown in zip(code, page.locator("div.cell").all(), strict=True):
        check_folds(cell, shown.locator(".cell_input"), shown.locator(".cell_output"))
    expect(page.get_by_text("Show the solution", exact=True)).to_have_count(sum("solution" in c.tags for c in cells))
    for prompt in page.locator("article summary").all():
        prompt.click()
    expect(page.locator(".cell_input:visible")).to_have_count(len(code))

    sliders = page.locator(".cslib-slider input")
    expect(sliders).to_have_count(count_sliders(cells))
    for screen in (LAPTOP, PHONE):
        page.set_viewport_size(screen)
        move_sliders(page, sliders)

    links = page.locator(".downloads a").evaluate_all("links => links.map(link => link.href)")
    offered = [Path(url2pathname(urlparse(link).path)) for link in links]
    wanted = [source, source.with_suffix(".py"), *ROOT.glob(f"figures/{source.stem}/*.*")]
    assert {path.name: path.read_bytes() for path in offered} == {path.name: path.read_bytes() for path in wanted}


@each(NOTEBOOKS)
def test_in_jupyterlab_a_notebook_folds_and_slides(page, lab, clone, source, say):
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
    screens = page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollHeight / panel.clientHeight")
    say(f"{source.stem}: {screens:.1f} screens in JupyterLab")
    page.screenshot(path=SHOTS / f"lab-{source.stem}.png")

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
