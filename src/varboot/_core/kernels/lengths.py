"""The test that the band of a variance share inverts."""

import numpy as np

from varboot._core.base import Array


@np.errstate(all="ignore")
def least_length(length: Array, drawn: Array, overlap: Array) -> Array:
    """The least g >= 0 for which |g v / |v| + v* - v| reaches |v|, from |v|, |v*|^2 and v* . v."""
    along = overlap * np.where(length > 0, 1 / length, 0)
    least = np.sqrt(np.maximum(length**2 - drawn + along**2, 0)) - along + length
    return (drawn < 2 * overlap) * least
