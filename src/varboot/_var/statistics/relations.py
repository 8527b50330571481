"""The coefficients of the error-correction form."""

from collections.abc import Sequence

import numpy as np

from varboot._core.base import Array, Axis, Layout
from varboot._var.model import Parameters
from varboot._var.model.cointegration import long_run_matrix, short_run_matrices
from varboot._var.statistics.base import Statistic

_TITLES = {"alpha": "Loadings", "beta": "Cointegrating vectors", "gamma": "Short-run coefficients"}


def relation_axis(names: Sequence[str], rank: int) -> Axis:
    """Each relation bears the name of the variable that has a coefficient of 1 in it."""
    return Axis("relation", names[:rank])


class ErrorCorrection(Statistic):
    """Alpha, beta or Gamma, normalised so that the first r rows of beta are the identity.

    Alpha is then the first r columns of the long-run matrix alpha beta'. The rest of beta comes
    from regressing the other columns on those.
    """

    uses_sigma = False

    def __init__(
        self, names: Sequence[str], which: str, lags: int, rank: int, restricted: int | None
    ) -> None:
        self.names = names
        self.which = which
        self.lags = lags
        self.rank, self.restricted = rank, restricted
        self.uses_terms = which == "beta" and restricted is not None
        self.tied_to_order = which == "gamma"
        equations, relations = Axis("equation", names), relation_axis(names, rank)
        terms = [] if restricted is None else [("const", "trend")[restricted]]
        axes = {
            "alpha": (equations, relations),
            "beta": (Axis("variable", [*names, *terms]), relations),
            "gamma": (Axis("lag", range(1, lags)), equations, Axis("variable", names)),
        }
        self.layout = Layout(_TITLES[which], axes[which])

    def __call__(self, parameters: Parameters) -> Array:
        if self.which == "gamma":
            return short_run_matrices(parameters.coefs)
        matrix, r = long_run_matrix(parameters.coefs), self.rank
        if self.which == "alpha":
            return matrix[:, :, :r]
        if self.restricted is not None:
            assert parameters.terms is not None
            matrix = np.concatenate([matrix, parameters.terms[:, self.restricted, :, None]], axis=2)
        matrix = matrix / parameters.scale[:, None]
        q, upper = np.linalg.qr(matrix[:, :, :r])
        upper[~(np.abs(upper.diagonal(axis1=1, axis2=2)) > 0).all(axis=1)] = np.nan
        rest = np.linalg.solve(upper, q.mT @ matrix[:, :, r:]).mT
        return np.concatenate([np.broadcast_to(np.eye(r), (len(rest), r, r)), rest], axis=1)

    def work(self, p: int, k: int) -> float:
        overhead = 2e4 if self.which == "beta" else 0.0
        return overhead + p * k * k
