"""Inputs that pandas or xarray has labelled: pair them by their labels, and notice a target left in the table."""

from types import EllipsisType
from typing import Any

from cslib._arrays import Array, ArrayLike, MatrixLike
from cslib._checks import copied_column, labels, numbers, only_count


def order(name: str, value: object, A: Any, axis: int) -> list[int] | EllipsisType:
    """The index that puts ``value`` in the order of the rows (``axis`` 0) or the columns (1) of ``A``."""
    _check_dimensions(name, value, A, axis)
    wanted, given, what = labels(A, axis), labels(value, 0), ("rows", "columns")[axis]
    if not wanted or not given or wanted == given or str(wanted) == str(given):  # as text, NaN equals NaN
        return ...
    counted = only_count(wanted) or only_count(given)
    lone = sorted(set(wanted) ^ set(given), key=str)
    if len(wanted) != len(given):
        example = f" ({lone[0]!r} is in only one)" if lone and not counted else ""
        raise ValueError(
            f"A has {len(wanted)} labelled {what} and {name} has {len(given)}{example}; select the same ones from both"
        )
    if counted and lone:  # one of them has no names
        return ...
    places = {label: i for i, label in enumerate(given)}
    if not counted and not lone and len(places) == len(given):
        return [places[label] for label in wanted]
    mine, theirs = next(pair for pair in zip(wanted, given) if pair[0] != pair[1])
    index = f"A[{A.dims[axis]!r}].values" if _dimensions(A) else f"A.{('index', 'columns')[axis]}"
    raise ValueError(
        f"the {what} of A and {name} are labelled differently: {mine!r} stands beside {theirs!r}. "
        f"Pass {name}.loc[{index}] to pair them by label, or {name}.to_numpy() to pair them by position"
    )


def _dimensions(value: Any) -> tuple[object, ...]:
    """The names of the dimensions of one of xarray's arrays, and none for anything else."""
    return tuple(value.dims) if hasattr(value, "loc") and hasattr(type(value), "dims") else ()


def _check_dimensions(name: str, value: object, A: object, axis: int) -> None:
    """Refuse arrays if the names of their dimensions show that one is transposed."""
    ours, theirs = _dimensions(A), _dimensions(value)
    if len(ours) != 2 or not theirs or theirs[0] in (ours[axis], "dim_0"):  # which is xarray's default
        return
    if theirs[0] in ours or ours[axis] in theirs:
        raise ValueError(
            f"A has the dimensions {ours} and {name} has {theirs}, "
            f"but the {('first', 'second')[axis]} of A must be the first of {name}; transpose one of them"
        )


def target_warnings(A: MatrixLike, y: ArrayLike, values: Array) -> list[str]:
    """For each column of ``y``, whose ordered ``values`` are given, what to add to its message if it is in ``A``.

    A copy under y's own name is refused. Any other may be a true answer, such as one positive in a pooled test.
    """
    columns, names = values.reshape(len(values), -1).T, labels(A, 1)
    if names is None:
        return [""] * len(columns)
    table, (own, *_) = numbers("A", A), labels(y, 1) or [getattr(y, "name", None)]
    found = [copied_column(table, column) for column in columns]
    if isinstance(own, str) and own in names and found == [names.index(own)]:
        raise ValueError(f"A still holds the target: its column {own!r} is y. Drop that column from A")
    warning = "; but y is a copy of column {!r} of A: if that is the target, drop it from A"
    return ["" if j is None else warning.format(names[j]) for j in found]
