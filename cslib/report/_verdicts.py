"""Verdicts in plain sentences, as Markdown."""

from collections.abc import Sequence

from cslib.report._claims import INCONCLUSIVE, NOT_REPRODUCED, PARTLY, REPRODUCED, VERDICTS, Claim
from cslib.report._text import interval, plain

HEADINGS = {
    "claim": {REPRODUCED: "Reproduced", PARTLY: "Partly reproduced", NOT_REPRODUCED: "Not reproduced"},
    "check": {REPRODUCED: "Check passed", PARTLY: "Check partly passed", NOT_REPRODUCED: "Check failed"},
}
HEADINGS["claim"][INCONCLUSIVE], HEADINGS["check"][INCONCLUSIVE] = "Inconclusive", "Check inconclusive"


def _heading(claim: Claim) -> str:
    return HEADINGS[claim.kind][claim.verdict] + (f": {plain(claim.holds)}" if claim.holds else "")


def _statement(claim: Claim) -> str:
    return plain(claim.claim.strip().rstrip(".")) + " †" * claim.timed


def sentence(claim: Claim, undecided: bool = False, published: Claim | None = None) -> str:
    """The verdict, what is claimed, and what we find. A run that is too small is ``undecided``."""
    opening = f"**{_heading(claim)}.**"
    if undecided:
        opening = f"**Published: {_heading(published)}.**" if published else "**No verdict.**"
    source = f" ({plain(claim.where)}: {plain(claim.paper)})" if claim.kind == "claim" else ""
    # A run.json of format 1 or 2 has only the rule and the numbers.
    found = claim.found or f"We find {interval(claim.ours, claim.low, claim.high)}, for the rule: {claim.rule}."
    found = f"In this run {found[0].lower()}{found[1:]}" if undecided else found
    return f"{opening} {_statement(claim)}{source}. {plain(found)} {plain(claim.note)}".strip()


def summary(claims: Sequence[Claim]) -> str:
    """The claims without their numbers, a line for each verdict."""
    lines = []
    for verdict in VERDICTS:
        texts = [_statement(c) + (f" (*{plain(c.holds)}*)" if c.holds else "") for c in claims if c.verdict == verdict]
        lines += [f"- **{HEADINGS['claim'][verdict]}:** {'. '.join(texts)}."] * bool(texts)
    return "\n".join(lines)
