"""Recovers the series of structural shocks from the innovations."""

import numpy as np

from varboot._core.base import Array
from varboot._core.kernels.patterns import inverse_or_nan
from varboot._var.identification.base import Identification
from varboot._var.model import Parameters


def require_series(rule: Identification) -> None:
    """Refuses generalized shocks, which have no series of their own."""
    if not rule.orthogonal and rule.uses_sigma:
        raise ValueError(
            "generalized shocks overlap, so they have no series that add up to the data"
        )


def shock_weights(impact: Array, parameters: Parameters) -> Array:
    """Returns the (B, S, K) weights W in e = W u.

    W is (B' Sigma^-1 B)^-1 B' Sigma^-1, the generalised least-squares regression of u on the impact
    B. With as many shocks as variables, that is B^-1.
    """
    scale = parameters.scale[:, None]
    whitening = np.linalg.inv(parameters.factor / scale)
    white = whitening @ (impact / scale)
    lengths = np.linalg.norm(white, axis=1, keepdims=True)
    white /= lengths
    square = impact.shape[1] == impact.shape[2]
    inverse = inverse_or_nan(white) if square else inverse_or_nan(white.mT @ white) @ white.mT
    return inverse @ whitening / lengths.mT / scale.T
