"""A paper's claim, our measurement, and the verdict that follows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, isnan
from typing import Any

COLUMNS = ("claim", "where", "paper", "ours", "low", "high", "verdict")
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


def judge(
    claim: str, where: str, paper: str, measure: str, ours: Any, above: float, below: float, decisive: bool, timed: bool
) -> Claim:
    """Reproduced if the whole interval lies between ``above`` and ``below``, and not if none of it does."""
    if above == -inf and below == inf:
        raise ValueError(f"the claim {claim!r} needs a bound: give above, below or both")
    value, low, high = map(float, ours if isinstance(ours, tuple) else (ours, ours, ours))
    if not decisive or isnan(low) or isnan(high):
        verdict = "inconclusive"
    elif (low > above or above == -inf) and (high < below or below == inf):
        verdict = "reproduced"
    else:
        verdict = "not reproduced" if high <= above or low >= below else "inconclusive"
    bounds = [f"{word} {bound:g}" for word, bound in (("above", above), ("below", below)) if abs(bound) < inf]
    rule = f"{measure}: must be {' and '.join(bounds)}" + ("" if decisive else " (this run is too small to decide)")
    return Claim(claim, where, paper, value, low, high, verdict, rule, timed)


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


def claims_table(claims: Iterable[Claim]) -> str:
    """Claims in Markdown. A timing is marked with a dagger."""

    def row(c: Claim) -> list[str]:
        interval = "" if short(c.low) == short(c.high) else f" [{short(c.low)}, {short(c.high)}]"
        cells = c.claim + " †" * c.timed, c.where, c.paper, short(c.ours) + interval, c.rule
        return [*map(plain, cells), f"**{c.verdict}**"]

    return markdown_table(["Claim", "Where", "Paper", "Ours [95 %]", "Rule", "Verdict"], map(row, claims))
