"""Bootstrap draws of a projection, from series simulated by the bias-corrected VAR."""

from dataclasses import replace

import numpy as np

from varboot._analysis.projections.draws import Sampler
from varboot._analysis.projections.errors import FittedEffect
from varboot._analysis.projections.model import Effect, Projections
from varboot._analysis.projections.regressions import Regressions
from varboot._analysis.projections.roots import rival_lags
from varboot._core import kernels
from varboot._core.base import Array, Keys, State, Workers, cached_property, checks
from varboot._core.kernels.plans import ProjectionPlan, WildShocks, law_of_member
from varboot._uncertainty.bootstrap.draws import DOUBTFUL
from varboot._uncertainty.bootstrap.recipe import Recipe
from varboot._uncertainty.bootstrap.resamplers import RecursiveResampler
from varboot._var.model import Parameters


class SimulatedVAR(Sampler):
    """Montiel Olea and Plagborg-Møller's (2021) bootstrap."""

    centred_on_var = True

    def __init__(
        self,
        model: Projections,
        draws: int,
        seed: int,
        workers: Workers,
        auto: bool,
        recipe: Recipe,
        var: Parameters,
        percent: int | None,
    ) -> None:
        """`var` is the VAR to simulate, and `percent` the share of its bias that was removed."""
        super().__init__(model, draws, seed, workers, auto)
        self.recipe, self.var, self.percent = recipe, var, percent

    def state(self) -> State:
        own = {"var": self.var, "percent": self.percent, "equal_tails": self.equal_tails}
        return super().state() | {"recipe": self.recipe.state()} | own

    @property
    def rows_per_horizon(self) -> int:
        return 3

    @cached_property
    def rivals(self) -> list[Sampler]:
        """Samplers with the same shocks, from the least and most persistent plausible VARs."""
        if not self.auto:
            return []
        regression = self.model.regression
        shared = self.model, self.draws, self.seed, self.workers, False, self.recipe
        ends = rival_lags(regression, self.var.coefs)
        return [SimulatedVAR(*shared, regression.with_coefs(coefs), self.percent) for coefs in ends]

    @cached_property
    def simulator(self) -> RecursiveResampler:
        """What simulates the series.

        Under the wild scheme, one weight for a whole row of residuals would understate the variance
        of the impact responses. So the impulse's innovation gets one weight, and the part of the
        row that is orthogonal to it gets another.
        """
        regression, scheme = self.model.regression, self.recipe.scheme
        law = law_of_member(scheme.shocks(regression))
        if isinstance(law, WildShocks) and regression.design.k > 1:
            own = self._innovation(law.residuals)
            law = replace(law, apart=np.outer(own, own @ law.residuals))
        return RecursiveResampler(regression, self.var, law, scheme.initial, regression)

    def _innovation(self, columns: Array) -> Array:
        """The instrument's column net of the same date's controls, scaled to length 1."""
        order = np.r_[: self.model.before, self.model.column]
        return np.linalg.qr(columns[:, order]).Q[:, -1]

    def __str__(self) -> str:
        bias, scheme = self.recipe.describe_bias(self.percent), self.recipe.scheme.describe()
        return f"{self.draws} draws from the VAR ({bias}); {scheme}"

    def samples(self, count: int) -> Array:
        if count > self.draws:
            raise ValueError(f"n={count} is more than the {self.draws} draws")
        checks.fits_in_memory(f"{count} samples", 2 * count * self.model.design.data.values.size)
        return self.simulator.samples(self.keys[:count])

    def truth(self, fitted: FittedEffect) -> Array:
        """The effect in the simulating VAR.

        It is the response to the instrument's innovation, divided by the impulse's own response.
        """
        effect, model = fitted.effect, self.model
        factor = self.recipe.scheme.shock_factor(model.regression)[0]
        impact = factor @ self._innovation(factor.T)
        values = self.var.responses(impact[None, :, None], effect.horizon)[0]
        impulse = values[:1, [model.shock]]
        values[:, effect.summed] = values[:, effect.summed].cumsum(axis=0)
        return values / (values[:, [model.shock]] if effect.multiplier else impulse)

    def _plan(self, effect: Effect) -> ProjectionPlan:
        model = self.model
        assert model.column is not None
        summed = np.isin(np.arange(model.design.k), effect.summed)
        parts = model.before, model.column, model.shock, summed, effect.multiplier
        return ProjectionPlan(effect.horizon, model.reach(effect.horizon), *parts)

    def solve(self, fitted: FittedEffect, keys: Keys) -> tuple[Array, Array]:
        effect = fitted.effect
        found = kernels.active.project_draws(self.simulator.plan, keys, self._plan(effect))
        values, errors, conditions = found[0][..., None], found[1][..., None], found[2]
        # The kernel uses normal equations. Ill-conditioned draws are solved again by QR, and those
        # that have exploded become NaN.
        for i in np.flatnonzero(~(conditions < DOUBTFUL)):
            series = self.simulator.samples(keys[i : i + 1])[0]
            values[i] = errors[i] = np.nan
            if np.abs(series).max() < 1e100:
                solved = Regressions(effect, series).solve()
                values[i], errors[i] = solved.point[0], solved.errors[0]
        return values, errors

    def chunk_size(self, fitted: FittedEffect) -> int:
        design, cells = self.model.design, fitted.point.size
        work = self.simulator.work + cells * design.n * (design.m + 9)
        # Setting up the kernel's scratch space is slow, so cheap draws go at least 64 to a chunk.
        return kernels.chunk_size(work, 2 * cells, 64 if work < 3e7 else 0)
