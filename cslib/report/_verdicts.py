"""Verdicts as Markdown: each by itself, and all of a paper's in a table."""

from collections.abc import Sequence
from urllib.parse import quote

from cslib.report._claims import INCONCLUSIVE, NOT_REPRODUCED, PARTLY, REPRODUCED, Claim
from cslib.report._text import folded, interval, markdown_table, plain

HEADINGS = {
    "claim": {REPRODUCED: "Reproduced", PARTLY: "Partly reproduced", NOT_REPRODUCED: "Not reproduced"},
    "check": {REPRODUCED: "Check passed", PARTLY: "Check partly passed", NOT_REPRODUCED: "Check failed"},
}
HEADINGS["claim"][INCONCLUSIVE], HEADINGS["check"][INCONCLUSIVE] = "Inconclusive", "Check inconclusive"
NO_VERDICT = "No verdict"
LEGEND = (
    "The claims are the paper's, put in our words. For each one we set a rule, such as the margin by which one solver "
    "must beat another. A claim is *reproduced* if our measurement meets the rule, *partly reproduced* if it does so "
    "only in some of the cases, and *not reproduced* if it does not. It is *inconclusive* if the measurement is too "
    "uncertain to say, or if the answer depends on a detail that the paper leaves open. A rule is met only if the "
    "whole 95 % confidence interval of the measurement meets it. Such intervals appear as square brackets in the "
    "text, as shaded bands in the figures, and in the note that is folded under each verdict."
)
TIMED = "A † marks a claim about speed, which depends on the code and the machine."


def _statement(claim: Claim) -> str:
    return plain(claim.claim.strip().rstrip(".")) + (" †" if claim.timed else "")


def _detail(claim: Claim) -> str:
    """A run.json of format 1 or 2 has only the rule and the numbers."""
    return claim.detail or f"We find {interval(claim.ours, claim.low, claim.high)}, for the rule: {claim.rule}."


def _address(notebook: str, heading: str) -> str:
    """Where JupyterLab finds a heading.

    Without the file's name, it misses by the height of cells that it has not yet drawn, and opens no folded section.
    It does not decode the anchor, so only what a browser would encode is encoded.
    """
    anchor = quote(heading.replace(" ", "-"), safe="!&'()+,/:;=?@").replace("(", r"\(").replace(")", r"\)")
    return f"{quote(notebook)}.ipynb#{anchor}"


def verdict_text(claim: Claim, decided: bool = True) -> str:
    """What is claimed, what we found, and the verdict. The rule is folded beneath."""
    heading = HEADINGS[claim.kind][claim.verdict] if decided else NO_VERDICT
    subject = f"The paper claims ({plain(claim.where)})" if claim.kind == "claim" else "Our own check"
    rule = [_detail(claim)] if claim.found else []
    rule += [f"The rule is met in these cases: {claim.holds}."] if claim.holds else []
    rule += [f"What the paper gives: {claim.paper.rstrip('.')}."] if claim.paper else []
    parts = [f"**{subject}:** {_statement(claim)}.", f"**{heading}.** {plain(claim.found or _detail(claim))}"]
    if small_print := " ".join([*rule, claim.note]).strip():
        parts.append(folded("How we judged this", plain(small_print)))
    return "\n".join(f"> {line}".strip() for line in "\n\n".join(parts).splitlines())


def verdict_table(
    claims: Sequence[Claim], decided: bool = True, published: Sequence[Claim] = (), notebook: str = ""
) -> str:
    """A row for each claim, linked to its section in any ``notebook``. A verdict unlike the ``published`` says so."""
    earlier = {claim.claim: HEADINGS[claim.kind][claim.verdict] for claim in published}
    rows = []
    for claim in claims:
        heading = HEADINGS[claim.kind][claim.verdict] if decided else NO_VERDICT
        verdict = f"**{heading}**"
        if earlier.get(claim.claim, heading) != heading:
            verdict += (
                f" ({'differs from the' if decided else 'the'} published verdict: {earlier[claim.claim].lower()})"
            )
        statement = _statement(claim)
        if notebook and claim.section:
            statement = f"[{statement}]({_address(notebook, claim.section)})"
        rows.append([statement, plain(claim.found or _detail(claim)), verdict])
    table = markdown_table(["The paper's claim", "What we found", "Verdict"], rows)
    return f"{table}\n\n{TIMED}" if any(claim.timed for claim in claims) else table
