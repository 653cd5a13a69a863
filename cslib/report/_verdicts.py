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
    "must beat another. A claim is *reproduced* if it meets the rule, and *not reproduced* if it misses it. It is "
    "*partly reproduced* if it holds over only part of its range, or only under some condition. It is *inconclusive* "
    "if the measurement is too uncertain, or if two equally good ways to read the paper give different verdicts.\n\n"
    "Our trials are random, so a measurement has a 95 % confidence interval, and the whole interval must meet the rule "
    "or miss it. Most figures show these intervals as shaded bands, which can be too thin to see. In the notebook, "
    "each verdict also has a folded note, which gives its rule and, in square brackets, its interval."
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
    subject = f"The paper claims ({plain(claim.where)})" if claim.kind == "claim" else "We check whether this holds"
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
