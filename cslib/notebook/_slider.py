"""A slider over pictures that are drawn beforehand, so that it needs no kernel and no network."""

import base64
import json
import math
import os
import re
import zlib
from collections.abc import Callable, Iterable
from numbers import Real
from string import Template
from typing import TypeVar

from IPython.display import HTML, display
from matplotlib import rc_context
from matplotlib.figure import Figure

from cslib.notebook._show import render, show

Value = TypeVar("Value")

DECIMALS = 1  # of a coordinate in points: a tenth is well under a pixel

# The script moves the still picture, which is the next output. Where scripts are barred, the sentence stays.
# nbval ignores `data-frames` as it does any other picture: see conftest.py.
CONTROL = Template("""\
<div class="cslib-slider" data-frames="$frames">
<small>A slider moves this picture on the site, and in JupyterLab once you run the cell.</small>
<script>
(async box => {
  const bytes = Uint8Array.from(atob(box.dataset.frames), letter => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const {pieces, frames} = await new Response(stream).json();
  const input = document.createElement("input");
  Object.assign(input, {type: "range", max: $last, value: $start, ariaLabel: "The frame of the picture below"});
  input.autocomplete = "off"; // or Back restores the slider's position, under the first picture
  input.style.cssText = "width: 95%; max-width: 36em; height: 2em";
  input.oninput = () => {
    const picture = document.evaluate("following::img[1]", box).iterateNext();
    if (!picture.hasAttribute("width")) picture.width = picture.naturalWidth;
    const svg = frames[input.value].map(index => pieces[index]).join("<");
    picture.src = "data:image/svg+xml," + encodeURIComponent(svg);
  };
  box.replaceChildren(input);
})(document.currentScript.parentElement);
</script>
</div>""")


def slider(draw: Callable[[Value], Figure], values: Iterable[Value], *, start: Value | None = None) -> None:
    """Show one picture at a time, under a slider that works with no kernel and no network.

    A code host, or a notebook that is not trusted, shows the picture at ``start``. nbval compares none of them.
    Only that picture is drawn if ``CSLIB_SLIDERS`` is ``off``, as it is under ``cslib reproduce``.

    Parameters
    ----------
    draw : callable
        ``draw(value)`` returns a figure whose title gives the value. Fix its axes' limits, so that only the data move.
    values : iterable
        A value for each frame, from left to right.
    start : optional
        The value shown first. By default it is the middle one.

    Examples
    --------
    >>> from cslib.report import canvas
    >>> def draw(power):
    ...     figure, ax = canvas()
    ...     ax.plot([t**power for t in range(4)])
    ...     ax.set(title=f"power {power}", ylim=(0, 27))
    ...     return figure
    >>> slider(draw, [1, 2, 3], start=1)
    <IPython.core.display.HTML object>
    <IPython.core.display.Image object>
    """
    values = list(values)
    if not values:
        raise ValueError("a slider needs at least one value")
    first = len(values) // 2 if start is None else _position(start, values)
    moves = os.environ.get("CSLIB_SLIDERS") != "off"
    frames = []
    for position in range(len(values)) if moves else [first]:
        figure = draw(values[position])
        if not isinstance(figure, Figure):
            raise TypeError(f"draw must return a matplotlib Figure, got {type(figure).__name__}")
        if moves:
            frames.append(_svg(figure))
        if position == first:
            still = figure
    if moves:
        display(HTML(CONTROL.substitute(frames=_pack(frames), last=len(values) - 1, start=first)))
    show(still)


def _position(start: Value, values: list[Value]) -> int:
    """Where ``start`` is among ``values``, allowing for the round-off in a computed grid."""
    for position, value in enumerate(values):
        if math.isclose(value, start) if isinstance(value, Real) and isinstance(start, Real) else value == start:
            return position
    raise ValueError(f"start must be one of the values, got {start!r}")


def _svg(figure: Figure) -> str:
    """A figure as SVG, without the dates, serial numbers and far digits that would set equal parts apart."""
    with rc_context({"svg.hashsalt": "cslib"}):
        svg = render(figure, "svg").decode()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    svg = re.sub(r' [dxy]="[^"]*"', lambda coordinates: _rounded(coordinates[0]), svg)
    return re.sub(r"\s+", " ", svg)


def _rounded(text: str) -> str:
    return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.{DECIMALS}f}", text)


def _pack(frames: list[str]) -> str:
    """The frames as compressed text. Each element is kept once, since deflate cannot look back a whole frame."""
    pieces: dict[str, int] = {}
    indices = [[pieces.setdefault(piece, len(pieces)) for piece in frame.split("<")] for frame in frames]
    text = json.dumps({"pieces": list(pieces), "frames": indices}, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode())).decode()
