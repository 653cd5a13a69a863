"""The key of a series in the store: a digest of what was asked, and one of all the code that its trials can run."""

import sys
from numbers import Number
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cslib.experiments._cache.fingerprint import Fingerprint
from cslib.experiments._cache.sources import BY_VERSION, is_own, sources
from cslib.problems import is_yours

if TYPE_CHECKING:
    from cslib.experiments._pool import Pool
    from cslib.experiments._series import Series


class Keys(NamedTuple):
    """What `store_keys` found."""

    keys: list[str]  # one for each series
    modules: set[str]  # the user's own, which a worker must be sent
    trouble: str  # why the keys will never be the same again, if the solver cannot be pickled


def store_keys(group: list["Series"], pool: "Pool") -> Keys:
    """The keys of one solver's series. It also makes ``pool`` ready to run that solver as it is now."""
    method, here = group[0].method, pool.name == "here"
    ensembles = [series.ensemble for series in group]
    yours = {id(value): value for ensemble in ensembles for value in vars(ensemble).values() if is_yours(value)}
    # What an ensemble holds is in the first half of the key. It is here for the files behind it.
    behind = [value for value in yours.values() if not isinstance(value, np.ndarray)]
    memory = Fingerprint((method, {type(ensemble) for ensemble in ensembles}, behind))
    packages = {"cslib", *BY_VERSION, *memory.libraries, *memory.imported}
    own = sources({name.partition(".")[0] for name in memory.own}, follow=False)
    installed = sources(packages, follow=True)
    seen = pool.ready(packages, installed, max(own.changed, installed.changed))
    for cached in memory.caches if here else ():
        cached.cache_clear()  # it may hold what was computed before an edit
    # Workers import from files. Where this process may hold something else, the two must not share trials.
    loads = sorted({mark for place in (own, *seen) for mark in place.loads})
    apart = loads or any(map(is_own, memory.imported))
    digests = memory.digest, own.digest, {place.digest for place in seen}, loads, pool.name if apart else ""
    code = Fingerprint((sys.version_info[:2], digests)).digest
    return Keys([f"{_question(series)}-{code}" for series in group], memory.own, memory.trouble)


def _question(series: "Series") -> str:
    """Options belong here, so that a second setting of a solver is not taken for an edit of it."""
    method = series.method
    options = {k: v for k, v in method.solver.keywords.items() if isinstance(v, str | Number | np.ndarray | None)}
    asked = [method.name, options, method.told, sorted(vars(series.ensemble).items()), series.seed, series.history]
    return Fingerprint((*asked, series.largest)).digest
