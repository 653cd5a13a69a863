"""The sentences under a comparison's figure and table: which problems, and who was told what."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from cslib.experiments._method import Method, fits_intercept, has_callback, is_oracle, takes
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
    "signal": ("signal", "signals from {}"),
    "iteration": ("iteration", "iteration {}"),
}
PROPER = {"gaussian": "Gaussian", "rademacher": "±1", "bernoulli": "Bernoulli", "fourier": "Fourier", "dct": "DCT"}
PROPER |= {"ill_conditioned": "ill-conditioned", "ones": "unit"}
FACT_WORDS = {"noise_norm": "the noise's norm", "support": "the support", "prior": "the prior"}


def shown(value: object) -> str:
    """The value of a setting, in words or digits."""
    return PROPER.get(value, value) if isinstance(value, str) else f"{value:.6g}".replace("inf", "∞").replace("-", "−")


def words(setting: str) -> tuple[str, str]:
    """A setting's label on an axis, and its phrase. That of a solver's option is its own name."""
    return WORDS.get(setting, (setting, f"{setting} = {{}}"))


def phrase(settings: Mapping[str, object]) -> str:
    """Settings in words. A sparsity of 0 is one that a prior decides."""
    parts = [words(key)[1].format(shown(settings[key])) for key in {**WORDS, **settings} if key in settings]
    special = {"k = 0": "a support drawn from the prior", "SNR ∞ dB": "no noise"}
    return ", ".join(special.get(part, part) for part in parts)


def any_noise(trials: "DataFrame") -> bool:
    """Whether any of these solves had noise."""
    levels = trials.filter(["noise_std", "noise_norm"])
    return bool(np.isfinite(trials.get("snr_db", np.inf)).any() or levels.any(axis=None))


def problems(trials: "DataFrame", settings: Iterable[str]) -> str:
    """Those of these settings that all the trials have in common."""
    same = {key: trials[key].iloc[0] for key in settings if key in trials and trials[key].nunique(dropna=False) == 1}
    parts = [phrase(same)] if same else []
    if not any_noise(trials) and "snr_db" not in trials:
        parts.append("no noise")
    count = trials["trial"].nunique()
    return f"{', '.join(parts)}; {count} {'trials' if count > 1 else 'trial'}."


def terms(methods: Mapping[str, Method], trials: "DataFrame") -> list[str]:
    """Who was told what, who had no stopping rule, and who gave no answer or no iterations."""
    from cslib.report import label

    def among(condition: Callable[[Method], bool]) -> str:
        return ", ".join(label(name) for name, method in methods.items() if condition(method))

    groups: dict[str, list[str]] = {}
    for name, method in methods.items():
        facts = " and ".join(FACT_WORDS.get(fact, fact.replace("fixed", "a fixed")) for fact in facts_of(method))
        groups.setdefault(facts or "nothing", []).append(label(name))
    notes = [f"Told {facts}: {', '.join(names)}." for facts, names in groups.items()]
    if reference := among(is_oracle):
        notes.append(f"Least squares on the true support, as a reference: {reference}.")
    if any_noise(trials) and (unstopped := among(fits_noise)):
        notes.append(f"No stopping rule for noise: {unstopped}.")
    if centring := among(fits_intercept):
        notes.append(f"Fitting an intercept, which these problems lack: {centring}.")
    if "iteration" in trials:
        if level := ", ".join(label(name) for name, method in methods.items() if _is_level(name, method, trials)):
            notes.append(f"With no callback, and so shown at the final error throughout: {level}.")
        trials = trials[trials["iteration"] == trials["iteration"].max()]  # so that each solve counts once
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


def _is_level(name: str, method: Method, trials: "DataFrame") -> bool:
    """Whether a solver reports no iterations. One that takes any keyword may accept a callback and never call it."""
    if takes(method, "callback"):
        return False
    errors = trials[trials["solver"] == name].groupby("iteration")["error"].mean()
    return not has_callback(method) or (len(errors) > 1 and errors.nunique() == 1)
