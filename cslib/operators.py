"""Fast transforms as SciPy ``LinearOperator``s. They act on flat vectors, and compose with ``@``."""

from collections.abc import Callable
from math import prod

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from cslib._arrays import Array, ArrayLike
from cslib._checks import count, dimensions

__all__ = ["gabor_frame", "subsampled_dct", "subsampled_fourier", "wavelet_basis"]

Shape = int | tuple[int, ...]


def subsampled_dct(shape: Shape, rows: ArrayLike, *, signs: bool = False, seed: int = 0) -> LinearOperator:
    """Some rows of the orthonormal DCT-II: ``x ↦ DCT(s ∘ x)[rows]``.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the signal, with n entries in all. The transform runs along every axis.
    rows : int, (m,) array_like of int, or array_like of bool
        How many rows to draw at random, their distinct flat indices, or a mask of the signal's shape, or flat.
    signs : bool, optional
        Let s be random signs, which makes the rows incoherent with any basis. Otherwise s = 1.
    seed : int, optional
        For the rows and the signs.

    Returns
    -------
    (m, n) LinearOperator
        With orthonormal rows.

    References
    ----------
    Do, Gan, Nguyen and Tran (2012), on structurally random matrices.

    Examples
    --------
    >>> subsampled_dct(4, rows=[0]) @ np.ones(4)
    array([2.])
    """
    return _subsampled(fft.dctn, fft.idctn, float, shape, rows, signs, seed)


def subsampled_fourier(shape: Shape, rows: ArrayLike, *, signs: bool = False, seed: int = 0) -> LinearOperator:
    """Some rows of the unitary discrete Fourier transform: ``x ↦ FFT(s ∘ x)[rows]``.

    Parameters
    ----------
    shape, rows, signs, seed
        As in `subsampled_dct`. The rows are in the order of `numpy.fft.fftn`.

    Returns
    -------
    (m, n) LinearOperator
        Complex, with orthonormal rows.

    Examples
    --------
    >>> subsampled_fourier(4, rows=[0, 1]) @ np.ones(4) + 0
    array([2.+0.j, 0.+0.j])
    """
    return _subsampled(fft.fftn, fft.ifftn, complex, shape, rows, signs, seed)


def _subsampled(
    transform: Callable[..., Array],
    inverse: Callable[..., Array],
    dtype: type,
    shape: Shape,
    rows: ArrayLike,
    signs: bool,
    seed: int,
) -> LinearOperator:
    shape = dimensions(shape)
    n, rng = prod(shape), np.random.default_rng(seed)
    if np.ndim(rows) == 0:
        if (rows := count("rows", rows)) > n:
            raise ValueError(f"rows must be at most n = {n}, got {rows}")
        rows = np.sort(rng.choice(n, rows, replace=False))
    kept = np.array(rows)
    if kept.dtype == bool:
        if kept.shape not in (shape, (n,)) or not kept.any():
            raise ValueError(f"a mask of rows must have shape {shape} and keep at least one, got shape {kept.shape}")
        kept = np.flatnonzero(kept)
    if kept.ndim != 1 or kept.dtype.kind not in "iu" or len(np.intersect1d(kept, np.arange(n))) < len(kept):
        raise ValueError(f"rows must be a count, a boolean mask, or distinct indices from 0 to {n - 1}, got {rows!r}")
    flips = rng.choice([-1.0, 1.0], shape) if signs else 1.0

    def forward(x: Array) -> Array:
        return transform(x.reshape(shape) * flips, norm="ortho").ravel()[kept]

    def adjoint(y: Array) -> Array:
        full = np.zeros(n, np.result_type(y, dtype))
        full[kept] = y.ravel()
        return (inverse(full.reshape(shape), norm="ortho") * flips).ravel()

    return LinearOperator((len(kept), n), matvec=forward, rmatvec=adjoint, dtype=dtype)


def wavelet_basis(shape: Shape, wavelet: str = "db4", levels: int | None = None) -> LinearOperator:
    """An orthonormal, periodic wavelet basis W: ``W @ c`` is the signal and ``W.H @ x`` its coefficients.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the signal or image, with n entries in all. Where a level meets an odd length, its last sample
        joins the details as it is.
    wavelet : str, optional
        An orthogonal wavelet of PyWavelets.
    levels : int, optional
        By default, as many as the filter length allows, but if every side is even, no more than halve them all
        exactly. So give it for a side like 250.

    Returns
    -------
    (n, n) LinearOperator

    Examples
    --------
    >>> (wavelet_basis(4, "haar").H @ np.ones(4)).round(3)
    array([2., 0., 0., 0.])
    """
    import pywt

    shape = dimensions(shape)
    if not pywt.Wavelet(wavelet).orthogonal or wavelet == "dmey":  # dmey is only nearly orthogonal
        raise ValueError(f"wavelet must be orthogonal (haar, dbN, symN or coifN), got {wavelet!r}")
    halvings = min((size & -size).bit_length() - 1 for size in shape)
    most = pywt.dwt_max_level(min(size for size in (*shape, max(*shape, 2)) if size > 1), wavelet)
    levels = max(min(halvings or most, most), 1) if levels is None else count("levels", levels)
    if 2**levels > max(*shape, 2):
        raise ValueError(f"levels must be at most {max(shape).bit_length() - 1} for shape {shape}, got {levels}")
    # Each step halves one axis of the corner that the level before left smooth.
    steps = [
        (tuple(slice(max(size >> level, 1)) for size in shape), axis, shape[axis] >> (level + 1))
        for level in range(levels)
        for axis in range(len(shape))
        if shape[axis] >> (level + 1)
    ]

    def analyse(x: Array) -> Array:
        c = x.reshape(shape).astype(np.result_type(x, float))
        for corner, axis, half in steps:
            lines = c[corner].swapaxes(axis, -1)
            lines[..., :half], lines[..., half : 2 * half] = pywt.dwt(lines[..., : 2 * half], wavelet, "periodization")
        return c.ravel()

    def synthesise(c: Array) -> Array:
        x = c.reshape(shape).astype(np.result_type(c, float))
        for corner, axis, half in reversed(steps):
            lines = x[corner].swapaxes(axis, -1)
            lines[..., : 2 * half] = pywt.idwt(lines[..., :half], lines[..., half : 2 * half], wavelet, "periodization")
        return x.ravel()

    return LinearOperator((prod(shape),) * 2, matvec=synthesise, rmatvec=analyse, dtype=float)


def gabor_frame(n: int, window: int, hop: int, channels: int | None = None) -> LinearOperator:
    """The analysis operator D of a tight Gabor frame: a circular short-time Fourier transform with DᴴD = I.

    Coefficient (t, f) is ``Σⱼ w[j] x[t hop + j − window/2] exp(−2πi f j / channels)``, where w is a Hann
    window divided by the root of its overlapped squares.

    Parameters
    ----------
    n : int
        The length of the signal, a multiple of ``hop``.
    window, hop : int
        The length of the window, and the shorter step between windows.
    channels : int, optional
        The length of each FFT, at least ``window``, which is the default. The redundancy is ``channels / hop``.

    Returns
    -------
    (n / hop * channels, n) LinearOperator
        Complex. Its output reshapes to (times, frequencies).

    Examples
    --------
    >>> D = gabor_frame(64, window=16, hop=4)
    >>> D.shape, np.allclose(D.H @ (D @ np.arange(64)), np.arange(64))
    ((256, 64), True)
    """
    channels = count("channels", window if channels is None else channels)
    if not count("hop", hop) < count("window", window) <= min(count("n", n), channels) or n % hop:
        raise ValueError(
            "a Gabor frame needs hop < window <= min(n, channels) and n divisible by hop, "
            f"got n={n}, window={window}, hop={hop}, channels={channels}"
        )
    samples = (np.arange(0, n, hop)[:, None] + np.arange(window) - window // 2) % n

    def overlap_add(pieces: Array) -> Array:
        return np.bincount(samples.ravel(), pieces.ravel(), n)

    hann = np.broadcast_to(np.sin(np.pi * np.arange(window) / window) ** 2, samples.shape)
    taper = hann / np.sqrt(overlap_add(hann**2))[samples]

    def analyse(x: Array) -> Array:
        return fft.fft(x.ravel()[samples] * taper, channels, norm="ortho").ravel()

    def synthesise(c: Array) -> Array:
        pieces = fft.ifft(c.reshape(-1, channels), norm="ortho")[:, :window] * taper
        return overlap_add(pieces.real) + 1j * overlap_add(pieces.imag)

    return LinearOperator((len(samples) * channels, n), matvec=analyse, rmatvec=synthesise, dtype=complex)
