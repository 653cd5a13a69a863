"""Tables for LaTeX, which need no package but booktabs."""

import unicodedata
from collections.abc import Sequence

from pandas import DataFrame

from cslib._checks import refuse_unknown

FLOATS = {"column": "table", "page": "table*"}
SPECIAL = {c: rf"\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, these two would be read as its arguments
    "*": "{*}",
    "ℓ": r"$\ell$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "–": "--",
    "≈": r"$\approx$",
    "√": r"$\surd$",
    "ϵ": r"$\epsilon$",
    "ϕ": r"$\phi$",
    "∞": r"$\infty$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
SPECIAL |= {digit: rf"\textsubscript{{{i}}}" for i, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
# The Greek letters that TeX has a command for. The others look like Latin ones.
SPECIAL |= {
    letter: rf"$\{name.capitalize() if letter.isupper() else name}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
    if (name := unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"))
}


def as_text(text: str) -> str:
    """LaTeX that prints ``text`` as it is."""
    return "".join(SPECIAL.get(letter, letter) for letter in " ".join(text.split()))


def booktabs(settings: DataFrame, cells: DataFrame, bold: DataFrame, caption: Sequence[str], width: str) -> str:
    """A float with the columns of ``settings`` and then those of ``cells``, all text, some of them in ``bold``."""
    refuse_unknown("width", [width], FLOATS)

    def row(texts: Sequence[str]) -> str:
        return " & ".join(texts) + r" \\"

    def cell(text: str, best: bool) -> str:
        return rf"\textbf{{{as_text(text)}}}" if best else as_text(text)

    body = [
        row([*map(as_text, left), *map(cell, texts, marks)])
        for left, texts, marks in zip(settings.to_numpy(), cells.to_numpy(), bold.to_numpy())
    ]
    header = row([as_text(name) for name in [*settings.columns, *cells.columns]])
    return "\n".join([
        r"% Needs \usepackage{booktabs}",
        rf"\begin{{{FLOATS[width]}}}",
        r"\centering\small\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{as_text(' '.join(caption))}}}",
        rf"\begin{{tabular}}{{{'r' * (settings.shape[1] + cells.shape[1])}}}",
        r"\toprule", header, r"\midrule", *body, r"\bottomrule",
        r"\end{tabular}",
        rf"\end{{{FLOATS[width]}}}",
        "",
    ])  # fmt: skip
