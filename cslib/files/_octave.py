"""Octave's text format, which is what its plain ``save`` writes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from math import floor, prod

import numpy as np
from scipy import sparse

from cslib.files._entry import Entry, Matrix, sparse_bytes
from cslib.files._source import Source
from cslib.files._tokens import from_triplets, read_block

HEADING = re.compile(
    rb"[#%] name: .*\s+[#%] type: [\w ]*(matrix|scalar|bool|range|string|cell|struct|handle|class|object|index)\s"
)
KEYWORD = re.compile(r"[#%] (\w+): (.*)")
NUMERIC = re.compile(
    r"(float |sparse |u?int\d+ )?(complex |bool )?(diagonal |permutation )?(matrix|scalar)|bool|\w*range"
)
ROUND_OFF = 3 * 2.0**-52  # an element that passes a range's limit by no more than this share of it is the limit


@dataclass
class Variable:
    """A variable's heading, and the lines that its values take."""

    name: str
    kind: str
    start: int
    stop: int | None = None
    keys: dict[str, str] = field(default_factory=dict)
    first: str = ""  # the first line after the heading, if a range or ndims calls for it

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keys:
            return tuple(map(int, self.first.split()))
        if "range" in self.kind:
            return 1, _range_length(*map(float, self.first.split()[:3]))
        return tuple(int(self.keys.get(key, self.keys.get("size", 1))) for key in ("rows", "columns"))


def _range_length(base: float, limit: float, step: float) -> int:
    if not step:  # Octave then saves the length in place of the limit
        return int(limit)
    reach = ROUND_OFF * max(abs(base), abs(limit)) / abs(step)
    return max(0, floor((limit - base) / step + min(reach, 0.5)) + 1)


def entries(source: Source) -> list[Entry]:
    """The variables in the file, and the fields of its structs."""
    variables = iter(_variables(source))
    return [entry for variable in variables for entry in _entries(source, variable, variables, "")]


def _variables(source: Source) -> list[Variable]:
    """Every heading in order. Those of a struct's fields or a cell's elements follow its own."""
    found, name = list[Variable](), None
    for number, line in source.lines():
        key, value = match.groups() if (match := KEYWORD.match(line.strip())) else ("", "")
        if key == "type" and name:
            if found:
                found[-1].stop = name[0] - 1
            found.append(Variable(name[1], value.removeprefix("global "), number))
        elif found and key:
            found[-1].keys.setdefault(key, value)
        elif found and not found[-1].first and _is_data(line):
            found[-1].first, counted = line[:200], "ndims" in found[-1].keys
            found[-1].start = number if counted else number - 1
        name = (number, value) if key == "name" else name if not line.strip() else None
    return found


def _is_data(line: str) -> bool:
    return line.lstrip()[:1] not in "#%"


def _entries(source: Source, variable: Variable, rest: Iterator[Variable], prefix: str) -> list[Entry]:
    name, kind = prefix + variable.name, variable.kind
    if NUMERIC.fullmatch(kind):
        shape, is_complex = variable.shape, "complex" in kind
        nbytes = prod(shape) * (1 + is_complex) * (13 if "float" in kind else 9)
        if re.search("sparse|diagonal|permutation", kind):
            nbytes = sparse_bytes(shape, int(variable.keys.get("nnz", min(shape))), is_complex)
        return [Entry(name, shape, nbytes, partial(_load, source, variable), "sparse" if "sparse" in kind else "")]
    # What a cell holds or a function has captured must not pass for a variable.
    count = prod(variable.shape) if kind == "cell" else int(variable.keys.get("length", kind == "lazy_index"))
    members = islice(rest, 0 if "string" in kind else count)
    inside = [entry for member in members for entry in _entries(source, member, rest, f"{name}.")]
    return inside if kind == "scalar struct" else [Entry(name, kind="struct array" if kind == "struct" else kind)]


def _load(source: Source, variable: Variable) -> Matrix:
    kind, shape, keys = variable.kind, variable.shape, variable.keys
    lines = (line for line in islice(source.lines(), variable.start, variable.stop) if _is_data(line[1]))
    parts = 2 if "complex" in kind else 1
    if "range" in kind:
        base, limit, step = map(float, variable.first.split()[:3])
        values = base + step * np.arange(shape[1])[None]
        return values.clip(min(base, limit), max(base, limit)) if step else values
    if "sparse" in kind:
        return from_triplets(source, read_block(source, lines, int(keys["nnz"]), 2 + parts), shape)
    if "permutation" in kind:
        places = np.column_stack([read_block(source, lines, shape[0], 1), np.arange(1, shape[0] + 1)])
        return from_triplets(source, places if keys["orient"] == "c" else places[:, ::-1], shape)
    count, width = (min(shape), 1) if "diagonal" in kind else (prod(shape), 1) if "ndims" in keys else shape
    values = read_block(source, lines, count, width * parts).view(complex if parts == 2 else float)
    if "float" in kind:
        values = values.astype(np.complex64 if parts == 2 else np.float32)
    if "diagonal" in kind:
        return sparse.diags_array(values.ravel(), shape=shape)
    return values.reshape(shape, order="F")
