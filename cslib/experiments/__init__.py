"""Monte Carlo experiments: sweeps, phase transitions, and the statistics that summarise them."""

from cslib.experiments._compare import compare, compare_transitions, measure_comparison, measure_transitions
from cslib.experiments._comparison import Comparison, TransitionComparison
from cslib.experiments._method import Method
from cslib.experiments._progress import progress, with_progress
from cslib.experiments._record import RECORD, Record
from cslib.experiments._replay import RecordedRunner, Replay, ReplayError
from cslib.experiments._runner import Runner
from cslib.experiments._stats import Estimate, bootstrap, curve, mean, mean_ratio, per_trial
from cslib.experiments._store import StoreError
from cslib.experiments._transition import Transition, measure_transition, phase_transition
from cslib.experiments._trial import TrialError

__all__ = [
    "Comparison",
    "Estimate",
    "Method",
    "ReplayError",
    "Runner",
    "StoreError",
    "Transition",
    "TransitionComparison",
    "TrialError",
    "bootstrap",
    "curve",
    "mean",
    "mean_ratio",
    "per_trial",
    "phase_transition",
]
