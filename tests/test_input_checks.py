"""The input checks that all solvers share. `test_contract.py` shows that each solver goes through them."""

import numpy as np
import pytest
from helpers import A0, Y0
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import cslib

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


@pytest.mark.parametrize(
    ("A", "y", "options", "message"),
    [
        (A0, [1, np.nan], {}, r"y\[1\] is nan"),
        ([[1, 0, np.inf], [0, 1, 1]], Y0, {}, r"A\[0, 2\] is inf"),
        (sparse.csr_array([[1, 0, np.nan], [0, 1, 1]]), Y0, {}, "A must be finite"),
        (aslinearoperator(A0 * np.nan), Y0, {}, "must be finite"),
        (A0, [1, 2, 3], {}, r"y must have shape \(2,\).*\(3,\)"),
        (A0, ["1", "2"], {}, "y must hold numbers"),
        (A0, np.ma.masked_equal([1, 2], 2), {}, "y has masked"),
        (lambda v: v, Y0, {}, "A is a function.*LinearOperator"),
        (np.ones((0, 3)), [], {}, "A must be a matrix"),
        (A0, Y0, {"callback": 1}, "callback must be callable"),
        (A0, Y0, {"tol": -1}, "tol .* -1"),
        (A0, Y0, {"max_iter": 0}, "max_iter .* 0"),
        (LinearOperator((2, 3), matvec=lambda v: A0 @ v), Y0, {}, "rmatvec"),
        (LinearOperator((2, 3), matvec=lambda v: A0 @ v, rmatvec=lambda r: 2 * r @ A0), Y0, {}, "not the adjoint"),
    ],
)
def test_bad_input_is_named(A, y, options, message):
    with pytest.raises(ValueError, match=message):
        cslib.omp(A, y, **options)
