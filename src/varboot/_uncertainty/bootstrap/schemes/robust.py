"""Wild draws of the slopes, with draws of Sigma that allow for changing volatility."""

from collections.abc import Callable
from functools import partial

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Keys
from varboot._uncertainty.bootstrap import volatility
from varboot._uncertainty.bootstrap.schemes.wild import Wild
from varboot._var.model import Regression
from varboot._var.model.regimes import by_regime, regime_covariances


class Robust(Wild):
    name, words = "robust", f"{Wild.words}, and Sigma drawn for changing volatility"
    draws_sigma = splits = True
    makes_trials = False

    def keeps_apart(self, starts: tuple[int, ...]) -> bool:
        """Always true, since a wild draw leaves each residual on its own date."""
        return True

    def covariances(self, regression: Regression, starts: tuple[int, ...]) -> Array:
        counts = regression.design.regime_counts(starts)
        return regime_covariances(self.residuals(regression)[0], counts)

    def sigma_law(
        self, regression: Regression, factors: Array, adapts: bool, starts: tuple[int, ...] = ()
    ) -> Callable[[Keys], Array]:
        """Draws log Sigma's error from `volatility.ErrorLaw`; see "robust" in docs/methods.md."""
        design = regression.design
        own_factors = regression.solution.factor(design.n)
        axes = volatility.nearest_shocks(own_factors)
        shocks = (axes @ np.linalg.solve(own_factors, regression.residuals.mT)).mT
        # A change of volatility between known regimes is not sampling error, so each regime has its
        # own law.
        parts = by_regime(shocks, design.regime_counts(starts)) if starts else [shocks]
        scale = (design.n * design.mean_dof) ** 0.5
        laws = [volatility.ErrorLaw.of(part, scale, adapts) for part in parts]
        # Rotate the laws back to the Cholesky shocks.
        transforms = axes.mT[:, None] @ np.hstack([law.transforms for law in laws]) @ axes[:, None]
        lifts = np.linalg.norm([law.lifts for law in laws], axis=0)
        lift = axes.mT * lifts[:, None] @ axes
        return partial(kernels.active.sigma_factors, factors, transforms, lift)
