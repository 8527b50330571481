"""The error of a dummy's coefficient, which wild draws cannot show.

A dummy fits its few dates exactly or nearly so, and leaves them no residuals to give a random sign.
So each date gets a normal shock for the share of its variance that the terms have absorbed.
"""

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels import streams
from varboot._var.model import Design

# What a few residuals do show is uncertain, so the share is raised. This was set by simulation.
_MARGIN = 1.5


def with_absorbed_errors(
    design: Design, terms: Array, coefs: Array, factors: Array, keys: Keys
) -> Array:
    """The terms' (B, d, K) coefficients in draws with these lag matrices and factors of Sigma."""
    basis, to_terms = design.term_basis
    leverages = np.vecdot(basis, basis)
    # Rescaling the residuals makes up for the average leverage.
    shares = np.clip(_MARGIN * (leverages - leverages.mean()), 0, 1)
    spread = to_terms @ np.linalg.qr(basis * np.sqrt(shares)[:, None]).R.T
    normals = streams.normals(streams.branch(keys, streams.Purpose.TERMS), design.d * design.k)
    errors = spread @ normals.reshape(len(keys), design.d, design.k) @ factors.mT
    return design.estimator.admissible(terms + errors, coefs, factors, design)
