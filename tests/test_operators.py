import numpy as np
import pytest
import pywt

import cslib
from cslib.operators import gabor_frame, subsampled_dct, subsampled_fourier, wavelet_basis

SAMPLERS = [
    f(shape, 20, signs=signs)
    for f in (subsampled_dct, subsampled_fourier)
    for shape in (45, (8, 6))
    for signs in (False, True)
]
ISOMETRIES = [
    wavelet_basis(64),
    wavelet_basis((32, 48), "sym4", 2),
    wavelet_basis((37, 50)),
    wavelet_basis((1, 9, 6), "haar", 3),
    wavelet_basis(1),
    gabor_frame(96, 24, 16, 35),
    gabor_frame(8192, 2048, 256, 11025),
]


def draw(size):
    return np.random.default_rng(size).standard_normal(2 * size).view(complex)


@pytest.mark.parametrize("A", SAMPLERS + ISOMETRIES)
def test_the_adjoint_is_the_adjoint(A):
    u, v = map(draw, A.shape)
    assert np.vdot(u, A @ v) == pytest.approx(np.vdot(A.H @ u, v), rel=1e-10)


@pytest.mark.parametrize("A", [sampler.H for sampler in SAMPLERS] + ISOMETRIES)
def test_is_tight(A):
    v = draw(A.shape[1])
    assert np.allclose(A.H @ (A @ v), v, atol=1e-9)


def test_fourier_rows_are_those_of_the_dft():
    assert np.allclose(subsampled_fourier(8, [5, 1]) @ np.eye(8), np.fft.fft(np.eye(8), norm="ortho")[[5, 1]])


def test_a_boolean_mask_names_the_rows():
    mask, x = np.random.default_rng(0).random((4, 6)) < 0.5, draw(24)
    for rows in (mask, mask.ravel().tolist()):
        assert np.allclose(subsampled_fourier((4, 6), rows) @ x, np.fft.fft2(x.reshape(4, 6), norm="ortho")[mask])


@pytest.mark.parametrize(("shape", "levels"), [((64,), 3), ((32, 48), 2), ((60, 100), 2), ((16, 16, 32), 1)])
def test_wavelet_coefficients_are_laid_out_as_in_pywavelets(shape, levels):
    x = draw(np.prod(shape))
    theirs = pywt.coeffs_to_array(pywt.wavedecn(x.reshape(shape), "db4", "periodization", levels))[0]
    assert np.allclose(wavelet_basis(shape).H @ x, theirs.ravel())


def test_an_image_of_odd_size_is_about_as_compressible():
    def tail(side):
        energy = np.sort((wavelet_basis((side, side)).H @ pywt.data.camera()[:side, :side].ravel()) ** 2)
        return energy[: int(0.9 * side**2)].sum()

    assert tail(255) < 1.5 * tail(256)


def test_a_tone_falls_in_its_gabor_channel():
    coefficients = gabor_frame(128, 32, 8, 64) @ np.exp(2j * np.pi * np.arange(128) / 8)
    assert set(abs(coefficients).reshape(16, 64).argmax(axis=1)) == {8}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: subsampled_dct(8, 9), "at most n = 8"),
        (lambda: subsampled_dct(8, [1, 1]), "distinct"),
        (lambda: subsampled_fourier(8, [8]), "from 0 to 7"),
        (lambda: wavelet_basis(64, "bior2.2"), "orthogonal"),
        (lambda: wavelet_basis(100, levels=7), "at most 6"),
        (lambda: subsampled_fourier((4, 4), np.ones((2, 8), bool)), r"mask.*shape \(4, 4\)"),
        (lambda: gabor_frame(100, 16, 16), "hop < window"),
        (lambda: cslib.l1_transition(1.5), r"\[0, 1\]"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_l1_curve_matches_the_published_values():
    assert cslib.l1_transition([0, 0.1, 0.5, 0.9, 1]) == pytest.approx([0, 0.1894, 0.3857, 0.6782, 1], abs=5e-5)
