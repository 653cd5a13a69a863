"""Monte Carlo experiments: sweeps, phase transitions, and the statistics that summarise them."""

from cslib.experiments._cache import StoreError
from cslib.experiments._compare import PROBLEM_OPTIONS, compare, problem_grid, run_comparison
from cslib.experiments._compare_transitions import compare_transitions, phase_transition, run_transitions
from cslib.experiments._comparison import Comparison
from cslib.experiments._method import Method, Solver, Solvers
from cslib.experiments._progress import progress, with_progress
from cslib.experiments._record import RECORD, Record, as_text
from cslib.experiments._replay import Replay, ReplayError
from cslib.experiments._runner import Runner, Sparsities
from cslib.experiments._session import say
from cslib.experiments._stats import Estimate, bootstrap, curve, mean, mean_ratio, per_trial
from cslib.experiments._transition import Transition, TransitionComparison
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
