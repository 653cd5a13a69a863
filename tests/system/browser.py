"""A reader in a real browser: in JupyterLab on a fresh clone, and on the site."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import pytest
from helpers import ROOT
from playwright.sync_api import expect, sync_playwright

NAME = "04_aziz2014_eomp"
SHOTS = ROOT / "build" / "screenshots"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def wait_for(condition, seconds=60):
    deadline = time.time() + seconds
    while not condition():
        assert time.time() < deadline, "timed out"
        time.sleep(0.2)


@pytest.fixture(scope="module")
def chromium():
    with sync_playwright() as playwright:
        path = os.environ.get("CHROMIUM") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "sphinx", "--quiet", "--conf-dir", ROOT / "docs", ROOT, folder], check=True)
    return folder


@pytest.fixture
def page(chromium, tmp_path):
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path / "clone"], check=True)
    settings = tmp_path / "config" / "lab" / "user-settings" / "@jupyterlab" / "notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')  # keep every cell in the page
    folders = {f"JUPYTER_{name.upper()}_DIR": str(tmp_path / name) for name in ("config", "data", "runtime")}
    token = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--expose-app-in-browser"]
    command += [f"--IdentityProvider.token={token}", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--allow-root"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    server = subprocess.Popen(command, cwd=tmp_path / "clone", env=os.environ | folders | {"CSLIB_PROGRESS": "on"})
    try:
        wait_for(lambda: list(tmp_path.glob("runtime/jpserver-*.html")))
        url = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())["url"]
        page = chromium.new_page(viewport={"width": 1300, "height": 1100})
        page.goto(f"{url}lab/tree/notebooks/{NAME}.ipynb?token={token}")
        yield page
    finally:
        server.terminate()
        server.wait()


def test_read_run_edit_save_and_rerun(page, tmp_path):
    def command(name):
        page.evaluate("name => { window.jupyterapp.commands.execute(name) }", name)

    def shoot(locator, name):
        locator.evaluate("element => element.scrollIntoView({block: 'center'})")
        page.screenshot(path=SHOTS / f"{name}.png")

    expect.set_options(timeout=180_000)
    expect(page.get_by_text("| Idle").first).to_be_visible()
    shoot(page.locator("mjx-container[display=true]").first, "mathematics")
    assert page.locator("mjx-merror").count() == 0

    command("notebook:clear-all-cell-outputs")
    outputs = page.locator(".jp-OutputArea-output")
    expect(outputs).to_have_count(0)
    command("notebook:run-all-cells")
    expect(outputs.get_by_text("No other number kept does clearly better").first).to_be_visible()
    expect(outputs.locator("img")).to_have_count(7)
    shoot(outputs.locator("img").nth(3), "figure")
    shoot(outputs.locator("table").last, "claims")

    line = page.locator(".cm-line", has_text="trials = None")
    line.click()
    page.keyboard.press("End")
    page.keyboard.type("\ntrials, figures = 300, 'fig3'")
    command("docmanager:save")
    source = tmp_path / "clone" / "notebooks" / f"{NAME}.py"
    wait_for(lambda: "trials, figures = 300, 'fig3'" in source.read_text("utf-8"))

    command("notebook:run-all-cells")
    bar = outputs.filter(has_text="it/s")
    expect(bar.first).to_be_visible()
    shoot(bar.first, "progress")
    expect(outputs.locator("img")).to_have_count(3)
    expect(outputs.get_by_text("E-OMP has the lowest error: binary signals").first).to_be_visible()
    changed = subprocess.check_output(["git", "status", "--porcelain"], cwd=tmp_path / "clone", text=True)
    assert changed.split() == ["M", f"notebooks/{NAME}.ipynb", "M", f"notebooks/{NAME}.py"]


@pytest.mark.parametrize("width", [1366, 390])
def test_every_page_of_the_site_fits_the_screen_and_has_its_pictures(chromium, site, width):
    page = chromium.new_page(viewport={"width": width, "height": 800})
    page.route(re.compile("^http"), lambda request: request.abort())  # MathJax: the test stays offline
    pages = [
        site / "index.html",
        *(p for part in ("figures", "notebooks", "docs") for p in site.glob(f"{part}/*.html")),
    ]
    assert len(pages) > 10
    for path in pages:
        page.goto(path.as_uri())
        page.screenshot(path=SHOTS / f"site-{width}-{path.stem}.png")
        assert page.evaluate("document.documentElement.scrollWidth") <= width, path.name
        assert page.evaluate("[...document.images].every(image => image.naturalWidth)"), path.name
