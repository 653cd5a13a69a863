"""Numbers and names as text that is the same on any machine, and that Markdown leaves alone."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import isnan

# What Markdown would act on. An underscore inside a word is harmless, and so are "x < 1" and "[0, 1]".
MARKUP = re.compile(r"[\\`*$~]|(?<![^\W_])_|_(?![^\W_])|<(?=[A-Za-z/!?])|&(?=#?\w+;)|(?<=\])\(")


def interval(value: float, low: float, high: float) -> str:
    """A value, with its interval if that has any width."""
    return short(value) + ("" if short(low) == short(high) else f" [{short(low)}, {short(high)}]")


def short(value: object, floor: float | None = None) -> str:
    """Three digits, so that the text is the same on another processor. Round-off is 0, or a bound at ``floor``."""
    if not isinstance(value, float):
        return str(value)
    if isnan(value):
        return "–"
    if abs(value) < (floor or 1e-9):
        return f"<{floor:g}" if floor else "0"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"


def listed(values: Mapping[str, object], layout: str = ".2f") -> str:
    """Labelled numbers as part of a sentence.

    Examples
    --------
    >>> listed({"OMP": 0.5, "ROMP": 1, "NIHT": -0.25})
    '0.50 for OMP, 1.00 for ROMP and −0.25 for NIHT'
    """
    *others, last = (f"{format(value, layout).replace('-', '−')} for {label}" for label, value in values.items())
    return f"{', '.join(others)} and {last}" if others else last


def plain(text: str) -> str:
    """Markdown that shows ``text`` as it is, on one line."""
    escaped = MARKUP.sub(r"\\\g<0>", " ".join(text.splitlines()))
    # JupyterLab looks for mathematics after the escapes are gone, but never across an element.
    return re.sub(r"\\[\\$]", r"<span>\g<0></span>", escaped)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table in Markdown."""
    cells = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells)


def folded(prompt: str, markdown: str) -> str:
    """Markdown that stays hidden until the prompt is clicked."""
    return f"<details><summary>{prompt}</summary>\n\n{markdown}\n\n</details>"


def numbered(name: str) -> str:
    """What the paper calls a figure or a table, or nothing if it is not one of the paper's.

    Examples
    --------
    >>> numbered("fig1"), numbered("table3"), numbered("two_values")
    ('Fig. 1', 'Table 3', '')
    """
    match = re.fullmatch(r"(fig|table)(\d.*)", name)
    return f"{'Fig.' if match[1] == 'fig' else 'Table'} {match[2].replace('_', ' ')}" if match else ""
