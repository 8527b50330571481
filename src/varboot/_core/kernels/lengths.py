"""The formula behind the inverted bands of variance shares.

A variance share is the squared length of a vector v of responses, each divided by the standard
deviation of the forecast error. The band inverts a test on that length.
"""

import numpy as np

from varboot._core.base import Array


@np.errstate(all="ignore")
def least_length(length: Array, drawn: Array, overlap: Array) -> Array:
    """The least true length g >= 0 at which a draw's error gives an estimate as long as v.

    With v the estimate and v* the draw, it is the least g for which |g v / |v| + v* - v| >= |v|.
    The arguments are |v|, |v*|^2 and the inner product of v* and v.
    """
    along = overlap * np.where(length > 0, 1 / length, 0)
    least = np.sqrt(np.maximum(length**2 - drawn + along**2, 0)) - along + length
    # Elsewhere |v* - v| >= |v| already, so g is 0. A product with the mask keeps any NaN.
    return (drawn < 2 * overlap) * least
