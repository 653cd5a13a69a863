"""E-OMP's choice of what ranks the atoms."""

import numpy as np
import pytest
from helpers import A0, Y0, assert_close, easy

import cslib
from cslib.problems import Ensemble


@pytest.mark.parametrize(("select", "rank"), [("least_squares", np.linalg.pinv), ("correlation", np.transpose)])
def test_select_decides_the_first_atoms(select, rank):
    A, _, y = Ensemble(64, 32, "ones", "gaussian").problem(10)
    first = cslib.eomp(A, y, select=select, keep=16, max_iter=1, normalize=False).x
    assert set(np.flatnonzero(first)) == set(np.argsort(-abs(rank(A) @ y))[:16])


def test_the_two_selections_agree_where_the_rows_are_orthogonal():
    A, _, y = Ensemble(64, 32, "gaussian", "gaussian").problem(14)
    Q = np.linalg.qr(A.T)[0].T
    assert_close(cslib.eomp(Q, y, select="correlation", normalize=False).x, cslib.eomp(Q, y, normalize=False).x, 1e-9)


def test_correlation_recovers_a_complex_batch():
    A, X, Y = easy(complex_=True, columns=3)
    assert_close(cslib.eomp(A, Y, select="correlation").x, X, 1e-8)


def test_an_unknown_selection_is_refused():
    with pytest.raises(ValueError, match="unknown select 'transpose'; choose from least_squares, correlation"):
        cslib.eomp(A0, Y0, select="transpose")
