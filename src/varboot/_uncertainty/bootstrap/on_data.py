"""Coefficients that are drawn on the observed regressors, for results that apply them to the data.

A draw that is fitted to its own sample, which may wander far from the data, extrapolates when it is
applied to the data. These draws refit a model's fitted values plus shocks, and so do not. They are
centred on that model, so they need no correction of their own.
"""

from dataclasses import dataclass, replace

import numpy as np

from varboot._core.base import Keys
from varboot._uncertainty.bootstrap.resamplers import Refits, Rows
from varboot._var.model import Parameters, Regression, bias, persistence

# In units of 1 / n. A root that is c / n too large makes old shocks e^c times too large.
_HISTORY_LEEWAY = 0.5


def history_root(regression: Regression) -> float:
    """The largest root that a history's draws may have."""
    design, fitted = regression.design, regression.estimate
    own = persistence.largest_roots(fitted.coefs, fitted.scale, design.n)[0]
    return max(float(own), 1) + _HISTORY_LEEWAY / design.n


@dataclass(eq=False)
class DrawsOnData:
    """Refits on the observed regressors. Indexing by some rows gives their `Parameters`."""

    keys: Keys
    refits: Refits
    fitted: Parameters  # the least-squares estimate
    # If set, a draw with a larger root is pulled toward `fitted` until it has none.
    largest_root: float | None = None
    with_unit_roots: float = 0.0  # the share of the draws on which some were imposed

    def stationary(self) -> "DrawsOnData":
        """The same draws, pulled toward the estimate as far as stationarity requires."""
        return replace(self, largest_root=1.0)

    def __getitem__(self, rows: Rows) -> Parameters:
        refits, fitted = self.refits[rows], self.fitted
        if self.largest_root is None:
            return Parameters(refits.coefs, refits.factors, fitted.scale, refits.extra)
        assert fitted.terms is not None
        # Dividing lag l by c^l divides every root by c.
        powers = self.largest_root ** np.arange(1.0, fitted.lags + 1)[:, None, None]
        start = np.repeat(fitted.coefs, len(refits.coefs), axis=0)
        moves = refits.coefs - fitted.coefs
        percents = bias.removable(start / powers, -moves / powers, fitted.scale)
        shares = np.maximum(percents, 0)[:, None, None] / 100
        terms = fitted.terms + shares * (refits.extra - fitted.terms)
        return Parameters(start + shares[:, None] * moves, refits.factors, fitted.scale, terms)
