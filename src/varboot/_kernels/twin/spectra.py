"""Spectral densities."""

import numpy as np

from varboot._base import Array
from varboot._kernels.companion import balanced


@np.errstate(all="ignore")
def spectral_densities(coefs: Array, impact: Array, scale: Array, frequencies: Array) -> Array:
    """(draws, F, K) squared row lengths of A(z)^-1 impact at z = exp(-i w), over 2 pi.

    No root may lie on the unit circle.
    """
    draws, p, k, _ = coefs.shape
    waves = np.exp(-1j * np.outer(frequencies, np.arange(1, p + 1)))
    sums = waves @ balanced(coefs, scale).reshape(draws, p, k * k)
    polynomial = np.eye(k) - sums.reshape(draws, len(frequencies), k, k)
    gain = np.linalg.solve(polynomial, (impact / scale[:, None])[:, None])
    return (gain.real**2 + gain.imag**2).sum(axis=3) * (scale**2 / (2 * np.pi))
