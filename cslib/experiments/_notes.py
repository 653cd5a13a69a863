"""The sentences under a comparison's figure and table: which problems, and who was told what."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cslib.experiments._method import Method, fits_intercept
from cslib.experiments._metrics import DIVERGED
from cslib.experiments._terms import facts_of, fits_noise

if TYPE_CHECKING:
    from pandas import DataFrame

# Each setting on an axis, and as a phrase.
WORDS = {
    "n": ("length $n$", "n = {}"),
    "m": ("measurements $m$", "m = {}"),
    "k": ("nonzeros $k$", "k = {}"),
    "snr_db": ("SNR (dB)", "SNR {} dB"),
    "noise_std": ("deviation of the noise", "noise of deviation {}"),
    "noise_norm": ("norm of the noise", "noise of norm {}"),
    "matrix": ("matrix", "{} matrix"),
    "coefficients": ("nonzeros", "{} nonzeros"),
    "iteration": ("iteration", "iteration {}"),
}
PROPER = {"gaussian": "Gaussian", "rademacher": "±1", "bernoulli": "Bernoulli", "fourier": "Fourier", "dct": "DCT"}
PROPER |= {"ill_conditioned": "ill-conditioned", "ones": "unit"}
FACT_WORDS = {"noise_norm": "the noise's norm", "support": "the support", "prior": "the prior"}


def shown(value: Any) -> str:
    """The value of a setting, in words or digits."""
    return PROPER.get(value, value) if isinstance(value, str) else f"{value:.6g}".replace("inf", "∞").replace("-", "−")


def phrase(settings: Mapping[str, Any]) -> str:
    """Settings in words. A sparsity of 0 is one that a prior decides."""
    said = {key: settings[key] for key in WORDS if key in settings and (key, settings[key]) != ("k", 0)}
    return ", ".join(WORDS[key][1].format(shown(value)) for key, value in said.items()).replace("SNR ∞ dB", "no noise")


def is_noisy(trials: "DataFrame") -> bool:
    """Whether any of these problems had noise."""
    return bool(np.isfinite(trials.get("snr_db", np.inf)).any() or trials.filter(like="noise_").any(axis=None))


def problems(trials: "DataFrame", varying: Iterable[str] = ()) -> str:
    """What all these trials have in common."""
    same = {key: trials[key].iloc[0] for key in WORDS if key in trials and trials[key].nunique(dropna=False) == 1}
    same = {key: value for key, value in same.items() if key not in varying}
    count = trials["trial"].nunique()
    parts = [phrase(same), "no noise" * (not is_noisy(trials) and "snr_db" not in trials)]
    return f"{', '.join(filter(None, parts))}; {count} trial{'s' * (count > 1)}."


def terms(methods: Mapping[str, Method], trials: "DataFrame") -> list[str]:
    """Who was told what, who had no stopping rule, and who gave no answer."""
    from cslib.report import label

    groups: dict[str, list[str]] = {}
    for name, method in methods.items():
        facts = " and ".join(FACT_WORDS.get(fact, fact.replace("fixed", "a fixed")) for fact in facts_of(method))
        groups.setdefault(facts or "nothing", []).append(label(name))
    notes = [f"Told {facts}: {', '.join(names)}." for facts, names in groups.items()]
    if is_noisy(trials) and (unstopped := [label(name) for name, method in methods.items() if fits_noise(method)]):
        notes.append(f"No stopping rule for noise: {', '.join(unstopped)}.")
    if centring := [label(name) for name, method in methods.items() if fits_intercept(method)]:
        notes.append(f"Fitting an intercept, which these problems lack: {', '.join(centring)}.")
    failures = {
        ("gave no answer", "x = 0"): trials["max_error"].isna(),
        ("diverged", f"an error of {DIVERGED:g}"): np.isinf(trials["error"]),
    }
    for (what, counted), failed in failures.items():
        for name, solves in failed.groupby(trials["solver"], sort=False):
            if solves.any():
                notes.append(
                    f"{label(name)} {what} in {solves.sum()} of {len(solves)} solves, which count as {counted}."
                )
    return notes
