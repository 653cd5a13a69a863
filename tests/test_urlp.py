"""The options that turn the BFGS of URLP and NRAL0 into the textbook's."""

from functools import partial

import numpy as np
import pytest
from helpers import assert_close, easy
from scipy.linalg import null_space

import cslib
from cslib.solvers import linesearch

WITH_FLETCHER = {"urlp": partial(cslib.urlp, line_search="fletcher"), "nral0": cslib.nral0}


def path(solver, A, y, **options):
    iterates = []
    solver(A, y, callback=iterates.append, **options)
    return np.array(iterates)


@pytest.mark.parametrize("size", [0.1, 1, 10])
def test_urlp_starts_from_the_identity_in_the_callers_units(size):
    A, _, y = easy(k=8)
    x, V = np.linalg.pinv(A) @ (size * y), null_space(A)
    v = -V @ V.T @ linesearch.SmoothLp(0.1, np.sqrt(0.9) * abs(x).max()).gradient(x)
    first, *_ = path(cslib.urlp, A, size * y, scale_hessian=False, line_search=lambda *_: 1.0, max_iter=1)
    assert_close(first - x, v, 1e-9)


def test_nral0_starts_from_the_identity_in_units_of_its_amplitude():
    A, _, y = easy(k=8)
    x, V = np.linalg.pinv(A) @ y, null_space(A)
    F = linesearch.SmoothL0(1.0, abs(x).max() + 0.01)
    v = -V @ V.T @ F.gradient(x)
    first, *_ = path(cslib.nral0, A, 7 * y, amplitude=7, scale_hessian=False, max_iter=1)
    assert_close(first / 7 - x, linesearch.fletcher(F, x, v) * v, 1e-9)


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("name", WITH_FLETCHER)
def test_a_search_through_the_basis_takes_the_same_steps(name, complex_, monkeypatch):
    A, _, y = easy(k=8, complex_=complex_)
    calls, value = [], linesearch.InBasis.value
    monkeypatch.setattr(linesearch.InBasis, "value", lambda F, xi: calls.append(xi) or value(F, xi))
    direct = path(WITH_FLETCHER[name], A, y, max_iter=10)
    assert not calls
    assert_close(path(WITH_FLETCHER[name], A, y, max_iter=10, through_basis=True), direct, 1e-8)
    assert len(calls) >= 2 * len(direct)


@pytest.mark.parametrize("complex_", [False, True])
@pytest.mark.parametrize("name", WITH_FLETCHER)
def test_the_textbook_form_recovers_a_batch(name, complex_):
    A, X, Y = easy(complex_=complex_, columns=2)
    result = WITH_FLETCHER[name](A, Y, scale_hessian=False, through_basis=True)
    assert_close(result.x, X, 1e-5)
    assert result.converged.all()


def test_only_fletchers_search_goes_through_the_basis():
    A, _, y = easy()
    with pytest.raises(ValueError, match='needs line_search="fletcher"'):
        cslib.urlp(A, y, through_basis=True)


@pytest.mark.parametrize("option", ["scale_hessian", "through_basis"])
@pytest.mark.parametrize("name", WITH_FLETCHER)
def test_text_is_not_taken_for_a_flag(name, option):
    A, _, y = easy()
    with pytest.raises(ValueError, match=f"{option} must be True or False"):
        WITH_FLETCHER[name](A, y, **{option: "no"})
