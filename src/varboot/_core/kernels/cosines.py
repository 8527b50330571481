"""The random weights on cosine transforms, from which errors of log Sigma are drawn."""

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels import streams

# The numbers of cosine transforms under changing and under constant volatility
FEW, MANY = 4, 32
LARGEST_LOG = 3.0  # errors of log Sigma are cut at this size


def student_weights(keys: Keys, regimes: int = 1) -> Array:
    """The (B, regimes, FEW + MANY) weights.

    The few cosines get normals over a common chi variable, so their weighted sum is Student's t.
    The many get normals that are scaled to the variance of their own t law.
    """
    each = 2 * FEW + MANY
    normals = streams.normals(streams.branch(keys, streams.Purpose.SIGMA), each * regimes)
    few, chi, many = np.split(normals.reshape(len(keys), regimes, each), [FEW, 2 * FEW], axis=2)
    few = few / np.linalg.norm(chi, axis=2, keepdims=True)
    return np.concatenate([few, many / np.sqrt(MANY - 2)], axis=2)
