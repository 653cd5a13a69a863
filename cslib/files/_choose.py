"""Choose the variable that plays a role, among those in a file."""

from collections.abc import Callable
from math import prod

from cslib.files._entry import Entry, listing
from cslib.files._source import Source

USUAL_NAMES = {"A": ("A", "Phi"), "y": ("y", "b", "u"), "prior": ("prior", "p")}
Test = Callable[[Entry], bool]


def choose_a(source: Source, entries: list[Entry], name: str | None) -> Entry:
    return _choose(source, entries, "A", name, _is_matrix, _is_matrix)


def choose_y(source: Source, entries: list[Entry], name: str | None, a: Entry) -> Entry:
    """Of several that fit, the one in the same struct as ``A``."""
    m = a.shape[:1]

    def is_vector(entry: Entry) -> bool:
        return entry.shape in (m, (*m, 1), (1, *m))

    def fits(entry: Entry) -> bool:
        return is_vector(entry) or (len(entry.shape) == 2 and entry.shape[:1] == m and entry.shape[1] > 0)

    return _choose(source, [e for e in entries if not _is_same(e, a)], "y", name, fits, is_vector, _struct(a))


def choose_prior(source: Source, entries: list[Entry]) -> Entry:
    def is_vector(entry: Entry) -> bool:
        return sum(size != 1 for size in entry.shape) == 1 and all(entry.shape)

    return _choose(source, entries, "prior", None, is_vector, is_vector)


def note_alternatives(source: Source, entries: list[Entry], role: str, chosen: Entry, taken: Entry) -> None:
    """Say so if another variable, apart from the one ``taken`` for the other role, could play this one."""
    by_shape = not _has_usual_name(chosen, role)

    def is_alternative(entry: Entry) -> bool:
        if not entry.load:
            return by_shape and entry.unseen
        usual = _has_usual_name(entry, role)
        if role == "A":
            is_sheet = bool(entry.table) and entry.name != taken.name  # of any shape, since it may continue another
            return is_sheet or (_is_matrix(entry) and (usual or entry.shape[:1] == chosen.shape[:1]))
        return taken.shape[0] in entry.shape and (usual or by_shape and entry.shape[0] == taken.shape[0])

    others = [e for e in entries if not _is_same(e, chosen) and not _is_same(e, taken) and is_alternative(e)]
    if others:
        source.note(f"{chosen} is taken as {role}, rather than {_listing(others)}; --{role.lower()}-name chooses")


def _choose(
    source: Source, entries: list[Entry], role: str, name: str | None, fits: Test, likely: Test, home: str = ""
) -> Entry:
    usual = USUAL_NAMES[role]

    def may_fit(entry: Entry) -> bool:
        return fits(entry) if entry.load else entry.unseen

    by_name: list[Test] = [
        lambda e: _leaf(e) == usual[0] and (may_fit(e) or (bool(e.load) and prod(e.shape) > 1 and not _struct(e))),
        lambda e: _leaf(e) in usual and may_fit(e),
        lambda e: _has_usual_name(e, role) and may_fit(e),
    ]
    by_shape: list[Test] = [
        # What has the name but cannot be used is reported, unless it is a mere setting or remark.
        lambda e: _leaf(e) in usual and (_leaf(e) == usual[0] or (bool(e.load) and prod(e.shape) > 1)),
        lambda e: likely(e) if e.load else e.unseen and not e.lost,
        lambda e: bool(e.load) and fits(e),
    ]
    matches, among = [], entries
    if name:  # of a variable, of a field, or of a struct to search
        path = name.strip("/").replace("/", ".")
        matches = [e for e in entries if e.name in (name, path)] or [e for e in entries if e.name.endswith(f".{path}")]
        matches = [e for e in matches if _struct(e) == home] or matches
        among = [e for e in entries if e.name.startswith(f"{path}.")]
    near = [e for e in among if _struct(e) == home]
    for test, group in [(t, g) for tests in (by_name, by_shape) for g in (near, among) for t in tests]:
        matches = matches or list(filter(test, group))
    matches = list({e.original or id(e): e for e in matches or among}.values())
    if len(matches) != 1:
        trouble = f"has no {name}" if name and not matches else f"does not show which is {role}"
        flag = f"; choose with --{role.lower()}-name" if role in ("A", "y") else f"; name it {role}"
        raise source.error(f"{trouble}. It holds {_listing(entries) or 'nothing'}{flag}")
    if matches[0].load is None:
        verdict = "cannot be read" if matches[0].unseen else "is not an array of numbers"
        raise source.error(f"{matches[0]} {verdict}")
    return matches[0]


def _has_usual_name(entry: Entry, role: str) -> bool:
    return _leaf(entry).lower() in map(str.lower, USUAL_NAMES[role])


def _is_same(entry: Entry, other: Entry) -> bool:
    return entry is other or (bool(entry.original) and entry.original == other.original)


def _is_matrix(entry: Entry) -> bool:
    return len(entry.shape) == 2 and min(entry.shape) > 1


def _struct(entry: Entry) -> str:
    return entry.name.rpartition(".")[0]


def _leaf(entry: Entry) -> str:
    return entry.name.rpartition(".")[2]


def _listing(entries: list[Entry]) -> str:
    """Arrays of numbers come first."""
    return listing([e for e in entries if e.load] + [e for e in entries if not e.load])
