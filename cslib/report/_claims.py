"""A paper's claim, our measurement, and the verdict that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from math import inf, isnan
from typing import NamedTuple

from cslib.report._text import interval

COLUMNS = ("claim", "where", "paper", "ours", "low", "high", "verdict", "kind", "note", "found")
PART_COLUMNS = ("claim", "part", "ours", "low", "high", "rule", "verdict")
VERDICTS = REPRODUCED, PARTLY, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "partly", "not reproduced", "inconclusive"
WORST_FIRST = NOT_REPRODUCED, INCONCLUSIVE, PARTLY, REPRODUCED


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
    holds: str = ""  # where, if it holds in part
    found: str = ""  # the author's sentence on what was measured
    detail: str = ""  # the numbers that decide, with their intervals and their rule
    section: str = ""  # the heading above it in the notebook
    parts: Sequence[Sequence[str | float]] = ()  # every measurement, as a row of `PART_COLUMNS` without the claim


@dataclass(frozen=True)
class Readings:
    """One measurement for each way of reading the paper. Unless they agree, the verdict is inconclusive.

    Parameters
    ----------
    entries : mapping
        From a label to a number, an `Estimate`, `Settings` or `Bounded`. The first is the paper's own set-up, and
        gives the claim its value.
    """

    entries: "Mapping[str, Measured]"


@dataclass(frozen=True)
class Settings:
    """One measurement for each setting that a claim covers. It must hold in all of them.

    Parameters
    ----------
    entries : mapping
        From a label to a number, an `Estimate`, `Readings` or `Bounded`. The least favourable gives the claim its
        value.
    """

    entries: "Mapping[str, Measured]"


@dataclass(frozen=True)
class Cases:
    """One measurement for each part of a claim's range, or each condition. If it holds in only some, it holds partly.

    Parameters
    ----------
    entries : mapping
        From a phrase, such as ``"from M = 70"``, to a number, an `Estimate`, `Readings`, `Settings` or `Bounded`. The
        verdict names those in which it holds, and the least favourable of them gives the claim its value.
    """

    entries: "Mapping[str, Measured]"


@dataclass(frozen=True)
class Bounded:
    """An entry of `Readings`, `Settings` or `Cases` with a rule of its own.

    Parameters
    ----------
    ours : float, Estimate, Readings, Settings or Cases
    above, below : float, optional
        Together they replace both of the claim's bounds.
    """

    ours: "Measured"
    _: KW_ONLY
    above: float = -inf
    below: float = inf


Measured = float | tuple[float, float, float] | Readings | Settings | Cases | Bounded  # the tuple is an `Estimate`


class _Part(NamedTuple):
    """One measurement, with the labels that lead to it and how far inside its rule it lies."""

    labels: tuple[str, ...]
    estimate: tuple[float, float, float]
    bounds: tuple[float, float]
    verdict: str
    margin: float


class _Outcome(NamedTuple):
    """A verdict on one measurement or several."""

    verdict: str
    shown: list[_Part]  # those that a reader needs, beginning with the one that decides
    parts: list[_Part]
    holds: str = ""


def judge(
    claim: str,
    where: str,
    paper: str,
    measure: str,
    ours: Measured,
    above: float,
    below: float,
    decisive: bool,
    timed: bool,
    kind: str = "claim",
    note: str = "",
) -> Claim:
    """Reproduced if the whole interval lies between ``above`` and ``below``, and not if none of it does."""
    while isinstance(ours, Bounded):
        above, below, ours = ours.above, ours.below, ours.ours
    verdict, shown, parts, holds = _weigh(ours, (above, below), (), f"the {kind} {claim!r}")
    if not decisive:
        verdict, holds, parts = INCONCLUSIVE, "", [part._replace(verdict=INCONCLUSIVE) for part in parts]
    rule = f"{measure}: must be {_rule(shown[0].bounds)}"
    rows = [(", ".join(p.labels), *p.estimate, _rule(p.bounds), p.verdict) for p in parts if p.labels]
    judged = Claim(claim, where, paper, *shown[0].estimate, verdict, rule, timed, kind, note, holds)
    return replace(judged, detail=_detail(measure, shown), parts=rows)


def _weigh(ours: Measured, bounds: tuple[float, float], labels: tuple[str, ...], who: str) -> _Outcome:
    if isinstance(ours, Bounded):
        return _weigh(ours.ours, (ours.above, ours.below), labels, who)
    if not isinstance(ours, Readings | Settings | Cases):
        if bounds == (-inf, inf):
            raise ValueError(f"{who} needs a bound: give above, below or both")
        part = _part(ours, bounds, labels)
        return _Outcome(part.verdict, [part], [part])
    if not ours.entries:
        raise ValueError(f"{who} has {type(ours).__name__} with no entry")
    each = {str(label): _weigh(entry, bounds, (*labels, str(label)), who) for label, entry in ours.entries.items()}
    combine = _agreed if isinstance(ours, Readings) else _worst if isinstance(ours, Settings) else _where_it_holds
    return combine(each)._replace(parts=[part for outcome in each.values() for part in outcome.parts])


def _agreed(each: dict[str, _Outcome]) -> _Outcome:
    first, *others = each.values()
    differing = next((other for other in others if other.verdict != first.verdict), None)
    return _Outcome(INCONCLUSIVE, [first.shown[0], differing.shown[0]], []) if differing else first


def _worst(each: dict[str, _Outcome]) -> _Outcome:
    return min(each.values(), key=lambda outcome: (WORST_FIRST.index(outcome.verdict), outcome.shown[0].margin))


def _where_it_holds(each: dict[str, _Outcome]) -> _Outcome:
    held = {label: outcome for label, outcome in each.items() if outcome.verdict in (REPRODUCED, PARTLY)}
    rest = {label: outcome for label, outcome in each.items() if label not in held}
    if not held:  # the kindest case decides
        return max(each.values(), key=lambda outcome: (WORST_FIRST.index(outcome.verdict), outcome.shown[0].margin))
    if all(outcome.verdict == REPRODUCED for outcome in each.values()):
        return _worst(each)
    holds = " and ".join(f"{label} {outcome.holds}".strip() for label, outcome in held.items())
    return _Outcome(PARTLY, [*_worst(held).shown, *(outcome.shown[0] for outcome in rest.values())], [], holds)


def _part(ours: float | tuple[float, float, float], bounds: tuple[float, float], labels: tuple[str, ...]) -> _Part:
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


def _rule(bounds: tuple[float, float]) -> str:
    above, below = bounds
    if -inf < above and below < inf:
        return f"between {above:.4g} and {below:.4g}"
    return f"above {above:.4g}" if below == inf else f"below {below:.4g}"


def _detail(measure: str, shown: list[_Part]) -> str:
    """The measurement that decides and its rule, then any that differ from it."""

    def value(part: _Part) -> str:
        place = f" ({', '.join(part.labels)})" if part.labels else ""
        return f"the value {interval(*part.estimate)}{place}, which must be {_rule(part.bounds)}"

    return f"We measure the {measure}. The verdict rests on {'; and on '.join(map(value, shown))}."


def by_kind(claims: Sequence[Claim]) -> dict[str, list[Claim]]:
    """The paper's claims, then our own checks. A kind with no row is left out."""
    return {kind: rows for kind in ("claim", "check") if (rows := [c for c in claims if c.kind == kind])}
