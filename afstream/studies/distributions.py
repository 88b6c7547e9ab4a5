"""Nine time-frequency distributions of Cohen's class.

Each takes blocks × samples of an analytic signal, and returns blocks × samples × frequencies. The
frequencies are the bins of a block's FFT. Samples outside a block count as zero.

All but the spectrogram are the Fourier transform, over the lag, of a local autocorrelation. That is
Hermitian in the lag, so only lags from 0 up are kept. Lag windows reach half a block, and the
spectrogram's is half a block long: shorter ones blur f-waves into the baseline. All are Hamming.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, special

from afstream.arrays import Floats

Complexes = NDArray[np.complex128]

CHOI_WILLIAMS_SIGMA = 1.0


def _neighbours(blocks: Complexes) -> tuple[Complexes, Complexes]:
    """Return x[t − lag] and x[t + lag], each as blocks × t × lag."""
    size = blocks.shape[1]
    padded = np.pad(blocks, ((0, 0), (size - 1, size - 1)))
    around = sliding_window_view(padded, 2 * size - 1, axis=1)
    return around[..., size - 1 :: -1], around[..., size - 1 :]


def _lag_window(size: int) -> Floats:
    reach = size // 2
    return np.pad(np.hamming(2 * reach + 1)[reach:], (0, size - reach - 1))


def _transform(correlation: Complexes) -> Floats:
    return np.asarray(2 * fft.fft(correlation).real - correlation[..., :1].real)


def _wigner(blocks: Complexes, kernel: Callable[[Floats, Floats], Floats] | None = None) -> Floats:
    """Transform x[t + lag/2] x*[t − lag/2], smoothed by a kernel of Doppler and lag.

    Only even lags exist, so the upper half of the frequencies would repeat the lower.
    """
    size = blocks.shape[1]
    before, after = (each[..., : size // 2] for each in _neighbours(blocks))
    products = 2 * after * before.conj()
    if kernel:
        weights = kernel(fft.fftfreq(2 * size)[:, np.newaxis], np.arange(0.0, size, 2))
        products = fft.ifft(weights * fft.fft(products, 2 * size, axis=1), axis=1)[:, :size]
    return np.pad(_transform(products), ((0, 0), (0, 0), (0, size // 2)))


def spectrogram(blocks: Complexes) -> Floats:
    reach = blocks.shape[1] // 4
    window = np.hamming(2 * reach + 1)
    frames = sliding_window_view(np.pad(blocks, ((0, 0), (reach, reach))), window.size, axis=1)
    return np.asarray(np.abs(fft.fft(frames * window, blocks.shape[1])) ** 2 / (window @ window))


def wigner_ville(blocks: Complexes) -> Floats:
    return _wigner(blocks)


def pseudo_wigner_ville(blocks: Complexes) -> Floats:
    return _wigner(blocks, lambda _, __: _lag_window(blocks.shape[1])[::2])


def choi_williams(blocks: Complexes) -> Floats:
    def gaussian(doppler: Floats, lag: Floats) -> Floats:
        return np.exp(-((2 * np.pi * doppler * lag) ** 2) / CHOI_WILLIAMS_SIGMA)

    return _wigner(blocks, gaussian)


def zhao_atlas_marks(blocks: Complexes) -> Floats:
    def cone(doppler: Floats, lag: Floats) -> Floats:
        """Sum over the times within half the lag."""
        width = lag + 1
        window = _lag_window(blocks.shape[1])[::2]
        return np.asarray(window * width * special.diric(2 * np.pi * doppler, width))

    return _wigner(blocks, cone)


def _looking_back(blocks: Complexes) -> Complexes:
    return blocks[..., np.newaxis] * _neighbours(blocks)[0].conj()


def _looking_both_ways(blocks: Complexes) -> Complexes:
    return (_looking_back(blocks) + _neighbours(blocks)[1] * blocks[..., np.newaxis].conj()) / 2


def margenau_hill(blocks: Complexes) -> Floats:
    return _transform(_looking_both_ways(blocks))


def pseudo_margenau_hill(blocks: Complexes) -> Floats:
    return _transform(_looking_both_ways(blocks) * _lag_window(blocks.shape[1]))


def page(blocks: Complexes) -> Floats:
    return _transform(_looking_back(blocks))


def pseudo_page(blocks: Complexes) -> Floats:
    return _transform(_looking_back(blocks) * _lag_window(blocks.shape[1]))


DISTRIBUTIONS: dict[str, Callable[[Complexes], Floats]] = {
    "spectrogram": spectrogram,
    "Wigner-Ville": wigner_ville,
    "pseudo-Wigner-Ville": pseudo_wigner_ville,
    "Margenau-Hill": margenau_hill,
    "pseudo-Margenau-Hill": pseudo_margenau_hill,
    "Page": page,
    "pseudo-Page": pseudo_page,
    "Zhao-Atlas-Marks": zhao_atlas_marks,
    "Choi-Williams": choi_williams,
}
