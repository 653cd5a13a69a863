"""A paper's claim, our measurement, and the verdict that follows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from math import inf, isnan
from typing import Any, NamedTuple

COLUMNS = ("claim", "where", "paper", "ours", "low", "high", "verdict", "kind", "note")
VERDICTS = REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "not reproduced", "inconclusive"
# What Markdown would act on. An underscore inside a word is harmless, and so are "x < 1" and "[0, 1]".
MARKUP = re.compile(r"[\\`*$~]|(?<![^\W_])_|_(?![^\W_])|<(?=[A-Za-z/!?])|&(?=#?\w+;)|(?<=\])\(")


@dataclass(frozen=True)
class Claim:
    """One row of ``claims.csv``, with the rule behind it."""

    claim: str
    where: str
    paper: str
    ours: float
    low: float
    high: float
    verdict: str
    rule: str
    timed: bool
    kind: str
    note: str


@dataclass(frozen=True)
class Readings:
    """One measurement for each way of reading the paper. Unless they agree, the verdict is inconclusive.

    Parameters
    ----------
    entries : mapping
        From a label to a number, an `Estimate`, `Settings` or `Bounded`. The first is the paper's own set-up, and
        gives the claim its value.
    """

    entries: Mapping[str, Any]


@dataclass(frozen=True)
class Settings:
    """One measurement for each setting that a claim covers. It must hold in all of them.

    Parameters
    ----------
    entries : mapping
        From a label to a number, an `Estimate`, `Readings` or `Bounded`. The least favourable gives the claim its
        value.
    """

    entries: Mapping[str, Any]


@dataclass(frozen=True)
class Bounded:
    """An entry of `Readings` or `Settings` with a rule of its own.

    Parameters
    ----------
    ours : float, Estimate, Readings or Settings
    above, below : float, optional
        Together they replace both of the claim's bounds.
    """

    ours: Any
    _: KW_ONLY
    above: float = -inf
    below: float = inf


class _Part(NamedTuple):
    """One measurement, with the labels that lead to it and how far inside its rule it lies."""

    labels: tuple[str, ...]
    estimate: tuple[float, float, float]
    bounds: tuple[float, float]
    verdict: str
    margin: float


def judge(
    claim: str,
    where: str,
    paper: str,
    measure: str,
    ours: Any,
    above: float,
    below: float,
    decisive: bool,
    timed: bool,
    kind: str = "claim",
    note: str = "",
) -> Claim:
    """Reproduced if the whole interval lies between ``above`` and ``below``, and not if none of it does."""
    while isinstance(ours, Bounded):
        ours, above, below = ours.ours, ours.above, ours.below
    verdict, shown, parts = _weigh(ours, (above, below), (), f"the {kind} {claim!r}")
    if not decisive:
        verdict, parts = INCONCLUSIVE, [part._replace(verdict=INCONCLUSIVE) for part in parts]
    one_rule = len({part.bounds for part in parts}) == 1
    rule = f"{measure}: {_must(shown.bounds)}" + ("" if one_rule else f" for {', '.join(shown.labels)} (see the note)")
    rule += "" if decisive else " (this run is too small to decide)"
    note = f"{_account(parts, one_rule)} {note}".strip() if shown.labels else note
    return Claim(claim, where, paper, *shown.estimate, verdict, rule, timed, kind, note)


def _weigh(ours: Any, bounds: tuple[float, float], labels: tuple[str, ...], who: str) -> tuple[str, _Part, list[_Part]]:
    """The verdict, the measurement that stands for the whole, and all of them."""
    if isinstance(ours, Bounded):
        return _weigh(ours.ours, (ours.above, ours.below), labels, who)
    if not isinstance(ours, Readings | Settings):
        if bounds == (-inf, inf):
            raise ValueError(f"{who} needs a bound: give above, below or both")
        part = _part(ours, bounds, labels)
        return part.verdict, part, [part]
    if not ours.entries:
        raise ValueError(f"{who} has {type(ours).__name__} with no entry")
    each = [_weigh(entry, bounds, (*labels, str(label)), who) for label, entry in ours.entries.items()]
    if isinstance(ours, Readings):
        verdict, shown, _ = each[0]
        verdict = verdict if all(other == verdict for other, _, _ in each) else INCONCLUSIVE
    else:
        worst_first = NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED
        verdict, shown, _ = min(each, key=lambda entry: (worst_first.index(entry[0]), entry[1].margin))
    return verdict, shown, [part for _, _, parts in each for part in parts]


def _part(ours: Any, bounds: tuple[float, float], labels: tuple[str, ...]) -> _Part:
    above, below = bounds
    value, low, high = map(float, ours if isinstance(ours, tuple) else (ours, ours, ours))
    if isnan(low) or isnan(high):
        verdict = INCONCLUSIVE
    elif (low > above or above == -inf) and (high < below or below == inf):
        verdict = REPRODUCED
    else:
        verdict = NOT_REPRODUCED if high <= above > -inf or low >= below < inf else INCONCLUSIVE
    margin = min(value - above if above > -inf else inf, below - value if below < inf else inf)
    return _Part(labels, (value, low, high), bounds, verdict, -inf if isnan(value) else margin)


def _must(bounds: tuple[float, float]) -> str:
    return "must be " + " and ".join(f"{word} {b:g}" for word, b in zip(("above", "below"), bounds) if abs(b) < inf)


def _account(parts: list[_Part], one_rule: bool) -> str:
    """Which measurement gives which verdict, beginning with the verdict of the first."""
    groups: dict[str, list[str]] = {}
    for part in parts:
        rule = "" if one_rule else f", {_must(part.bounds)}"
        groups.setdefault(part.verdict, []).append(f"{', '.join(part.labels)} ({_interval(*part.estimate)}{rule})")
    return " ".join(f"{verdict.capitalize()}: {'; '.join(texts)}." for verdict, texts in groups.items())


def _interval(value: float, low: float, high: float) -> str:
    return short(value) + ("" if short(low) == short(high) else f" [{short(low)}, {short(high)}]")


def short(value: Any, floor: float | None = None) -> str:
    """Three digits, so that the text is the same on another processor. Round-off is 0, or a bound at ``floor``."""
    if not isinstance(value, float):
        return str(value)
    if isnan(value):
        return "–"
    if abs(value) < (floor or 1e-9):
        return f"<{floor:g}" if floor else "0"
    return f"{value:.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"


def plain(text: str) -> str:
    """Markdown that shows ``text`` as it is, on one line."""
    return MARKUP.sub(r"\\\g<0>", " ".join(text.splitlines()))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table in Markdown."""
    cells = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells)


def claims_table(claims: Sequence[Claim], published: Mapping[str, str] | None = None) -> str:
    """Rows of one kind in Markdown, then their notes. A timing is marked with a dagger."""

    def row(c: Claim) -> dict[str, str]:
        cells = {c.kind.capitalize(): c.claim + " †" * c.timed, "Where": c.where}
        cells |= {"Paper": c.paper} if c.kind == "claim" else {}
        cells |= {"Ours [95 %]": _interval(c.ours, c.low, c.high), "Rule": c.rule}
        cells |= {} if published is None else {"Published": published.get(c.claim, "–")}
        verdict = {"Verdict" if published is None else "This run": f"**{c.verdict}**"}
        return {column: plain(text) for column, text in cells.items()} | verdict

    rows = [row(claim) for claim in claims]
    table = markdown_table(list(rows[0]), (list(cells.values()) for cells in rows))
    notes = "\n".join(f"- **{plain(c.claim.strip().rstrip('.'))}.** {plain(c.note)}" for c in claims if c.note)
    return f"{table}\n\n{notes}".strip()


def by_kind(claims: Sequence[Claim]) -> dict[str, list[Claim]]:
    """The paper's claims, then our own checks. A kind with no row is left out."""
    return {kind: rows for kind in ("claim", "check") if (rows := [c for c in claims if c.kind == kind])}
