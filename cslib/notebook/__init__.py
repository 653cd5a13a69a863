"""What every notebook does around its mathematics: take parameters, show results, and save them."""

from cslib.experiments import progress, with_progress
from cslib.notebook._execute import execute
from cslib.notebook._home import declared, find, magni_transitions, reproducible
from cslib.notebook._new import new_paper
from cslib.notebook._parameters import load_solver
from cslib.notebook._run import Run
from cslib.notebook._show import show, show_table
from cslib.notebook._slider import slider

__all__ = ["Run", "load_solver", "magni_transitions", "progress", "show", "show_table", "slider", "with_progress"]
