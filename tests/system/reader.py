"""What a reader does on a notebook's page, and should then see. browser.py does it in JupyterLab and on the site."""

import re
from urllib.parse import unquote

import nbformat
import pytest
from playwright.sync_api import expect


def cells_of(source):
    """A notebook's cells, each with its ``tags``, and with whether it lies in the appendix."""
    cells, section = nbformat.read(source, 4).cells, ""
    for cell in cells:
        headings = re.findall("(?m)^## (.+)", cell.source) if cell.cell_type == "markdown" else []
        section = headings[-1] if headings else section
        cell.tags = set(cell.metadata.get("tags", []))
        cell.in_appendix = section.startswith("Appendix") and not headings
    return cells


def linked_headings(cells):
    """The heading to which each link in the tables of claims should lead, in order."""
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    text = "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    headings = {heading.replace(" ", "-"): heading for heading in re.findall("(?m)^#+ (.+)", prose)}
    return [headings[unquote(anchor).replace("\\", "")] for anchor in re.findall(r"\.ipynb#(\S+)\) \|", text)]


def count_sliders(cells):
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return sum("cslib-slider" in output.get("data", {}).get("text/html", "") for output in outputs)


def check_folds(cell, code, output):
    """As first opened, a code cell shows what its tags say and no more."""
    expect(code).to_be_visible(visible=not (cell.in_appendix or cell.tags & {"solution", "hide-input"}))
    if cell.outputs:
        expect(output).to_be_visible(visible=not cell.in_appendix)


def check_solutions(cells, shown):
    """A solution shows only its prompt, until one click shows all that it printed and its code."""
    for cell, element in zip(cells, shown.all(), strict=True):
        if "solution" in cell.tags and cell.cell_type == "code" and not cell.in_appendix:
            element.scroll_into_view_if_needed()
            fold = element.locator("details")
            expect(fold).to_have_count(1)
            assert not re.sub(r"Show the solution|\[\d+\]:|[#\s]", "", element.inner_text())
            fold.locator("summary").click()
            expect(fold.locator("p").first).to_be_visible()
            expect(fold.locator("pre")).to_have_text(cell.source.partition("\n")[2], use_inner_text=True)


def follow_links(cells, body):
    """Each claim's link brings its section's heading onto the screen."""
    headings, links = linked_headings(cells), body.locator("td:first-child a[href*='#']")
    expect(links).to_have_count(len(headings))
    for link, heading in zip(links.all(), headings, strict=True):
        link.click()
        title = re.compile(f"^{re.escape(heading)}¶$".replace("'", "['’]"))
        expect(body.locator("h2, h3, h4").filter(has_text=title)).to_be_in_viewport()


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


def check_slider_after_back(page, slider, elsewhere):
    """After Back, the picture is the one that the slider's position stands for."""
    picture = slider.locator("xpath=following::img[1]")
    page.reload()
    start, still = slider.input_value(), picture.get_attribute("src")
    slider.press("ArrowRight" if start == "0" else "ArrowLeft")
    moved = slider.input_value(), picture.get_attribute("src")
    page.goto(elsewhere)
    page.go_back()
    assert (slider.input_value(), picture.get_attribute("src")) in [(start, still), moved]


def visit(page, address):
    """Open a page of the site, and wait until any formulas are typeset."""
    page.goto(address)
    if page.locator(".math").count():
        page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => null)")


def overflowing(elements):
    """The text of those elements that pass the right edge of the article, or that scroll sideways."""
    return elements.evaluate_all(
        """all => all.filter(one => one.scrollWidth > one.offsetWidth + 1
            || one.getBoundingClientRect().right > one.closest('article').getBoundingClientRect().right + 1)
            .map(one => one.querySelector('[data-latex]')?.dataset.latex ?? one.textContent)"""
    )
