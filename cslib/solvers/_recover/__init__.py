"""The default solver, its judges and the posterior. No paper needs any of it."""

from cslib.solvers._recover.default import recover
from cslib.solvers._recover.uncertainty import Posterior, posterior
