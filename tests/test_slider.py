"""What a slider puts in a notebook. tests/system/browser.py moves it."""

import base64
import json
import re
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from IPython.display import HTML, Image

from cslib.notebook import _show, _slider, show, slider
from cslib.report import canvas


def draw(rate):
    figure, ax = canvas(size=(3, 2))
    t = np.linspace(0, 1, 50)
    ax.plot(t, np.sin(rate * t))
    ax.set(title=f"rate {rate:.1f}", ylim=(-1, 1), xticks=[0, 1], yticks=[0])
    return figure


def packed(control):
    return re.search('data-frames="([^"]*)"', control.data)[1]


def frames(control):
    pieces, indices = json.loads(zlib.decompress(base64.b64decode(packed(control)))).values()
    return ["<".join(pieces[index] for index in frame) for frame in indices]


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    for module in (_show, _slider):
        monkeypatch.setattr(module, "display", outputs.append)
    return outputs


def test_each_value_has_its_frame_and_the_still_picture_is_an_output_of_its_own(shown):
    slider(draw, iter([1, 2, 3]))
    control, still = shown
    assert isinstance(control, HTML) and isinstance(still, Image)
    assert [re.search("rate (...)", frame)[1] for frame in frames(control)] == ["1.0", "2.0", "3.0"]
    assert all(ElementTree.fromstring(frame).tag.endswith("svg") for frame in frames(control))
    assert "max: 2, value: 1," in control.data and "http" not in control.data.replace(packed(control), "")


def test_start_is_found_in_a_computed_grid_and_is_the_still_picture(shown):
    slider(draw, [0.1 + 0.2, 5], start=0.3)
    assert "value: 0," in shown[0].data
    slider(draw, [0.3])
    show(draw(5))
    assert shown[1].data == shown[3].data != shown[4].data


def test_the_same_pictures_give_the_same_output_and_others_differ_only_where_nbval_does_not_look(shown):
    for rate in (1, 1, 2):
        slider(draw, [rate])
    first, again, other = shown[::2]
    assert first.data == again.data != other.data
    assert first.data.replace(packed(first), "") == other.data.replace(packed(other), "")


def test_a_batch_run_draws_only_the_still_picture(shown, monkeypatch):
    slider(draw, [1, 2, 3], start=3)
    monkeypatch.setenv("CSLIB_SLIDERS", "off")
    drawn = []
    slider(lambda rate: drawn.append(rate) or draw(rate), [1, 2, 3], start=3)
    assert drawn == [3] and [output.data for output in shown[2:]] == [shown[1].data]


def test_frames_share_what_does_not_change(shown):
    slider(draw, [1])
    slider(draw, range(1, 7))
    assert len(packed(shown[2])) < 2 * len(packed(shown[0]))


@pytest.mark.parametrize(
    ("function", "values", "start", "error", "message"),
    [
        (draw, [], None, ValueError, "at least one value"),
        (draw, [1, 2], 3, ValueError, "start must be one of the values, got 3"),
        (lambda value: None, ["a", "b"], "a", TypeError, "draw must return a matplotlib Figure, got NoneType"),
    ],
)
def test_a_mistake_is_named_before_anything_is_shown(shown, function, values, start, error, message):
    with pytest.raises(error, match=message):
        slider(function, values, start=start)
    assert not shown
