"""The error of a dummy's coefficient, which wild draws cannot show.

A dummy fits its few dates exactly or nearly so, and leaves them no residuals to give a random sign.
So each date gets a normal shock for the share of its variance that the terms have absorbed.
"""

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels import streams
from varboot._var.model import Design

# A few residuals are a noisy guide to their variance, so the absorbed share is multiplied by this.
# It was set by simulation.
_MARGIN = 1.5


def with_absorbed_errors(
    design: Design, terms: Array, coefs: Array, factors: Array, keys: Keys
) -> Array:
    """The draws' (B, d, K) coefficients of the `terms`, with that normal error added.

    `coefs` and `factors` are the same draws' lag matrices and Cholesky factors of Sigma.
    """
    basis, to_terms = design.term_basis
    leverages = np.vecdot(basis, basis)
    # Rescaling the residuals makes up for the average leverage.
    shares = np.clip(_MARGIN * (leverages - leverages.mean()), 0, 1)
    spread = to_terms @ np.linalg.qr(basis * np.sqrt(shares)[:, None]).R.T
    normals = streams.normals(streams.branch(keys, streams.Purpose.TERMS), design.d * design.k)
    errors = spread @ normals.reshape(len(keys), design.d, design.k) @ factors.mT
    return design.estimator.admissible(terms + errors, coefs, factors, design)
