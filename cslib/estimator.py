"""The solvers as a scikit-learn regressor. It needs the extra ``sklearn``."""

import inspect
import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse

from cslib._arrays import DOUBLE_EPS, Array, ArrayLike, MatrixLike, column_means, safe_norm
from cslib._checks import flags, labels, precision, refuse_unknown
from cslib.solvers import SOLVERS, Result

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils import Tags
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("cslib.estimator needs scikit-learn 1.6 or later: pip install -U scikit-learn") from error

__all__ = ["SparseRegressor"]

FORMATS = ("csr", "csc")


class SparseRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """The linear model ``y ≈ X coef_ + intercept_`` with few nonzero coefficients, found by one of cslib's solvers.

    It pairs the rows of ``X`` and ``y`` by position, as scikit-learn does. The names of the columns count as they do
    for the solvers: a named ``prior`` is paired with them, and a target that is still among them is refused.
    ``SelectFromModel`` needs a ``threshold``, since by default it keeps only coefficients above their mean size.

    Parameters
    ----------
    solver : str, optional
        A name from `cslib.SOLVERS`.
    fit_intercept : bool, optional
        `recover` fits it itself, and keeps a sparse ``X`` sparse. Any other solver is given centred data, and so needs
        an array.
    options : dict, optional
        Further arguments of the solver, such as ``{"k": 5}`` or ``{"nonnegative": True}``.

    Attributes
    ----------
    coef_ : (n_features,) or (n_targets, n_features) ndarray
    intercept_ : float or (n_targets,) ndarray
    support_ : ndarray of bool, shaped like ``coef_``
        The ``support`` of the result.
    result_ : Result
        All that the solver said. If it did not converge, `fit` warns with its message.

    Examples
    --------
    >>> X = np.random.default_rng(0).standard_normal((40, 100))
    >>> model = SparseRegressor().fit(X, 5 + 2 * X[:, 7])
    >>> np.flatnonzero(model.support_), round(model.intercept_, 6)
    (array([7]), 5.0)
    """

    def __init__(self, solver: str = "recover", *, fit_intercept: bool = True, options: dict | None = None) -> None:
        self.solver, self.fit_intercept, self.options = solver, fit_intercept, options

    def fit(self, X: MatrixLike, y: ArrayLike) -> "SparseRegressor":
        """Fit ``y`` (n_samples,) or (n_samples, n_targets) from ``X`` (n_samples, n_features)."""
        refuse_unknown("solver", [self.solver], SOLVERS)
        flags(fit_intercept=self.fit_intercept)
        A, target = validate_data(self, X, y, accept_sparse=FORMATS, multi_output=True, y_numeric=True)
        target = target.toarray() if sparse.issparse(target) else target
        solve, options = SOLVERS[self.solver], dict(self.options or {})
        if "intercept" in options:
            raise ValueError("options must not hold intercept: set fit_intercept")
        if "intercept" in inspect.signature(solve).parameters:
            options["intercept"] = self.fit_intercept
        means, level = np.zeros(A.shape[1]), 0.0
        if "intercept" in options or not self.fit_intercept:
            result = solve(*_with_names(A, target, X, y), **options)
        elif sparse.issparse(A):
            raise ValueError(f"{self.solver} cannot fit an intercept on a sparse X: use recover, or pass an array")
        else:
            means, level = column_means(A.astype(float)), target.mean(axis=0, dtype=float)
            result = solve(*_with_names(A - means, target - level, X, y), **options)
            if (eps := max(precision(X), precision(y))) > DOUBLE_EPS:
                result = _without_rounding(result, A, target, means, eps)
        self.result_, self.coef_, self.support_ = result, result.x.T, result.support.T
        self.intercept_ = result.intercept + level - self.coef_ @ means
        self.intercept_ = self.intercept_ if target.ndim > 1 else float(self.intercept_)
        for converged, message in zip(np.ravel(result.converged), np.ravel(result.message)):
            if not converged:
                warnings.warn(str(message), ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: MatrixLike) -> Array:
        """``X coef_ + intercept_``."""
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse=FORMATS, reset=False) @ self.coef_.T + self.intercept_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = self.solver == "recover" or not self.fit_intercept
        return tags


def _with_names(A: Array, target: Array, X: MatrixLike, y: ArrayLike) -> tuple[MatrixLike, ArrayLike]:
    """``A`` and ``target`` under the column names of ``X`` and ``y``, which scikit-learn's checks took off."""
    if (names := labels(X, 1)) is None or sparse.issparse(A):
        return A, target
    import pandas as pd

    table = pd.DataFrame(A, columns=names, copy=False)
    if target.ndim == 1:
        return table, pd.Series(target, name=getattr(y, "name", None))
    return table, pd.DataFrame(target, columns=labels(y, 1))


def _without_rounding(result: Result, A: Array, target: Array, means: Array, eps: float) -> Result:
    """A result for centred data, less the coefficients that only fit the rounding of ``A`` and ``target``.

    The solver cannot know of that rounding, whose size is ``eps`` times that of the data before they were centred.
    """
    rounding = eps * safe_norm((np.abs(target) + np.abs(A) @ np.abs(result.x)).T)
    effects = (np.abs(result.x.T) * safe_norm((A - means).T)).T
    kept = effects > rounding
    return replace(result, x=np.where(kept, result.x, 0), support=result.support & kept)
