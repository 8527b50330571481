"""Spectral densities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from varboot._core.base import Array
from varboot._core.kernels.companion import balanced


def _gains(coefs: Array, impact: Array, frequencies: Array) -> NDArray[Any]:
    """(draws, F, K, S) values of A(z)^-1 impact at z = exp(-i w)."""
    draws, p, k, _ = coefs.shape
    waves = np.exp(-1j * np.outer(frequencies, np.arange(1, p + 1)))
    sums = waves @ coefs.reshape(draws, p, k * k)
    return np.linalg.solve(np.eye(k) - sums.reshape(draws, len(frequencies), k, k), impact[:, None])


@np.errstate(all="ignore")
def spectral_densities(coefs: Array, impact: Array, scale: Array, frequencies: Array) -> Array:
    """The (draws, F, K) spectral densities: squared row lengths of `_gains`, over 2 pi.

    No root may lie on the unit circle.
    """
    gain = _gains(balanced(coefs, scale), impact / scale[:, None], frequencies)
    return (gain.real**2 + gain.imag**2).sum(axis=3) * (scale**2 / (2 * np.pi))


@np.errstate(all="ignore")
def spectral_sums(coefs: Array, impact: Array, frequencies: Array, weights: Array) -> Array:
    """(draws, K, K) weighted sums over the frequencies of Re G G*, for G = A(z)^-1 impact."""
    gain = _gains(coefs, impact, frequencies)
    return np.einsum("f,bfis,bfjs->bij", weights, gain, gain.conj(), optimize=True).real
