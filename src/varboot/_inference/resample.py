"""One run of a bootstrap: the model it simulates from, and the parameters of every draw."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import checks
from varboot._base.cached import cached_property
from varboot._base.caution import warn
from varboot._base.threads import Workers, slices
from varboot._base.types import Array, Integers, Keys, Mask
from varboot._inference import bias
from varboot._inference.recentring import Recentring
from varboot._inference.recipe import Recipe
from varboot._inference.resamplers import FixedResampler, RecursiveResampler, Refits, Resampler
from varboot._inference.volatility import SigmaLaw
from varboot._kernels.streams import Purpose, branch, draw_keys
from varboot._model.least_squares import (
    LeastSquares,
    dependent_columns,
    split,
    triangle,
)
from varboot._model.parameters import Parameters, is_stable, max_roots
from varboot._model.regression import Regression

# Above this gauge, the normal equations may keep fewer than nine digits, and QR takes over.
_DOUBTFUL = 1e7
_MOST_ATTEMPTS = 200
_MANY_EXPLOSIVE = 0.25

Sampler = Callable[[slice | Integers], Parameters]


class Draws:
    """Least-squares draws from a resampler."""

    def __init__(self, resampler: Resampler, keys: Keys, workers: Workers) -> None:
        self.resampler, self.keys = resampler, keys
        self.refits = resampler.empty(len(keys))
        self.careful = np.zeros(len(keys), dtype=bool)  # solved by QR
        self.failed = np.zeros(len(keys), dtype=bool)  # singular at first, and drawn again

        def run(rows: slice) -> None:
            conditions: Array = np.full(rows.stop - rows.start, np.inf)
            if resampler.design.zeros is None:  # the kernels know no zero restrictions
                conditions = resampler.refit(keys[rows], self.refits[rows])
            if not conditions.max() < _DOUBTFUL:
                doubtful = rows.start + np.flatnonzero(~(conditions < _DOUBTFUL))
                design = resampler.design
                for part in slices(len(doubtful), 1 + 2**20 // (design.n * (design.m + design.k))):
                    self._solve_by_qr(doubtful[part])

        slowdown = 30 if resampler.design.zeros is not None else 1
        size = kernels.chunk_size(resampler.work * slowdown, resampler.floats)
        workers.map(run, slices(len(keys), size), "bootstrap")

    def _solve_by_qr(self, draws: Integers) -> None:
        design = self.resampler.design
        self.careful[draws] = True
        for _ in range(_MOST_ATTEMPTS):
            rows = self.resampler.rows(self.keys[draws])
            rows[~np.isfinite(rows).all(axis=(1, 2))] = 0
            r = triangle(rows)
            singular = dependent_columns(r).any(axis=1)
            solution, solved = (
                design.solve(rows[~singular], r[~singular]),
                draws[~singular],
            )
            self.refits.coefs[solved] = split(solution.coefficients, design.d)[0]
            self.refits.factors[solved] = solution.factor(design.divisor)
            self.refits.extra[solved] = self.resampler.extra(solution)
            draws = draws[singular]
            if not len(draws):
                return
            self.failed[draws] = True
            self.keys[draws] = branch(self.keys[draws], Purpose.REDRAW)
        raise ValueError(
            f"a draw was singular {_MOST_ATTEMPTS} times running: either the sample is too short "
            f"for this scheme ({design.n} rows, {design.m} regressors) or the model is so "
            "explosive that its simulations overflow; use fewer lags, or difference the data"
        )


def simulating_model(
    regression: Regression, recipe: Recipe, seed: int, workers: Workers
) -> tuple[Parameters, Array | None, int]:
    """The estimate less its bias; that bias, unshrunk; and the percentage of it taken out."""
    design, estimate = regression.design, regression.estimate
    if recipe.bias == "none":
        return estimate, None, 0
    if not recipe.recentre and not estimate.stable[0]:
        warn(
            f"the estimate is not stationary (largest root {max_roots(estimate.coefs)[0]:.4f}), "
            "so no bias correction is made; pass bias='none' to say so"
        )
        return estimate, None, 0
    if recipe.bias == "bootstrap":
        keys = draw_keys(seed, Purpose.BIAS, recipe.bias_draws)
        first_round = Draws(RecursiveResampler(regression, estimate, recipe), keys, workers)
        shift = first_round.refits.coefs.mean(axis=0) - estimate.coefs
    else:
        shift = bias.pope(estimate, design.n, design.terms.constant)
    if np.isnan(shift).any():
        warn(
            "the lags are too collinear for Pope's formula, so no bias correction is made; use "
            "bias='bootstrap' or 'none'"
        )
        return estimate, None, 0
    coefs = estimate.coefs.copy()
    percent = max(int(bias.correct(coefs, shift, estimate.scale)[0]), 0)
    return regression.with_coefs(coefs), shift, percent


class Resample:
    """It keeps the least-squares draws. Each correction is worked out when it is first needed."""

    def __init__(
        self, regression: Regression, recipe: Recipe, draws: int, seed: int, workers: Workers
    ) -> None:
        design = regression.design
        each = (design.k + design.d) * (design.lags + 1) * design.k + 4
        checks.fits_in_memory(f"draws={draws}", draws * each)
        if recipe.bias == "bootstrap":
            checks.fits_in_memory(f"bias_draws={recipe.bias_draws}", recipe.bias_draws * each)
        self.regression, self.recipe, self.workers, self._seed = regression, recipe, workers, seed
        self.estimate, self._bias, self.percent = simulating_model(
            regression, recipe, seed, workers
        )
        self.resampler = self._resampler(seed)
        self.draws = Draws(self.resampler, draw_keys(seed, Purpose.DRAWS, draws), workers)
        if self.n_failed > 0.01 * draws:
            warn(
                f"{self.n_failed} of {draws} draws were singular and were drawn again, so the "
                "bands are conditional on a regular draw; the sample is short, or a dummy is rare"
            )
        uncorrected = self.n_explosive if self.corrected and not recipe.recentre else 0
        if uncorrected > max(_MANY_EXPLOSIVE * draws, 20):
            mend = "use fewer lags" if recipe.auto else "use bias='auto'"
            warn(
                f"{uncorrected} of {draws} draws are explosive and get no bias correction, "
                f"so bands are off centre; {mend}"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_percents" in state:  # version 0.1.0 stored the draws as corrected
            percents, shift = vars(self).pop("_percents"), self._bias
            if shift is not None:
                refits = self.draws.refits
                self.draws.refits = replace(
                    refits, coefs=refits.coefs + bias.removed(shift, percents)
                )
                vars(self)["_correction"] = shift, percents

    def _resampler(self, seed: int) -> Resampler:
        regression, recipe = self.regression, self.recipe
        if recipe.keeps_regressors:
            return FixedResampler(regression, recipe)
        if recipe.scheme != "backward":
            return RecursiveResampler(regression, self.estimate, recipe)
        if not self.estimate.stable[0]:
            warn("the backward scheme assumes a stationary model, and this estimate is not")
        source = Regression(regression.design.reversed())
        backward = recipe if self.corrected else replace(recipe, bias="none")
        model = simulating_model(source, backward, seed, self.workers)[0]
        return RecursiveResampler(regression, model, recipe, source)

    def __len__(self) -> int:
        return len(self.draws.keys)

    def _map(self, task: Callable[[slice], Any], label: str) -> Any:
        """`task` of each chunk of draws, joined along the first axis."""
        size = kernels.chunk_size(self.resampler.work, self.resampler.floats)
        return np.concatenate(self.workers.map(task, slices(len(self), size), label))

    @property
    def corrected(self) -> bool:
        return self._bias is not None

    @cached_property
    def _correction(self) -> tuple[Array, Integers]:
        """The bias, for all draws or for each, and the percentage of it that each one loses."""
        design, refits, scale = self.regression.design, self.draws.refits, self.estimate.scale
        assert self._bias is not None
        each = self.recipe.bias == "pope-each"
        shift = np.zeros_like(refits.coefs) if each else self._bias

        def run(rows: slice) -> Integers:
            if each:
                draws = Parameters(refits.coefs[rows], refits.factors[rows], scale)
                stable = draws.stable
                if stable.any():
                    shift[rows][stable] = bias.pope(draws[stable], design.n, design.terms.constant)
            return bias.removable(refits.coefs[rows], shift[rows] if each else shift, scale)

        return shift, self._map(run, "bias correction")

    @cached_property
    def _recentring(self) -> Recentring:
        """Its reference is a fixed number of draws, so that no draw depends on how many follow."""
        count = self.recipe.bias_draws
        reference = self.draws.refits[:count]
        if len(self) < count:
            keys = draw_keys(self._seed, Purpose.DRAWS, count)[len(self) :]
            more = Draws(self.resampler, keys, self.workers).refits
            pairs = zip(vars(reference).values(), vars(more).values(), strict=True)
            reference = Refits(*map(np.concatenate, pairs))
        return Recentring(self.regression, self.truth, reference)

    @cached_property
    def _moves(self) -> Array:
        recentring, coefs = self._recentring, self.draws.refits.coefs
        return self._map(lambda rows: recentring.moves(coefs[rows]), "recentring")

    @cached_property
    def _drawn_factors(self) -> Array:
        law = SigmaLaw(self.regression, self.truth.factor[0])
        return self._map(lambda rows: law.factors(self.draws.keys[rows]), "Sigma")

    def sampler(self, *, plain: bool, stationary: bool, sigma: bool, terms: bool) -> Sampler:
        """A function from some draws' places to their parameters, for any thread to call.

        `plain` draws have Kilian's correction and no other. The rest also have those of
        bias="auto", but for a `stationary` statistic their slopes stay Kilian's. Sigma is that of
        the refit unless `sigma` says that it is used.
        """
        recipe, refits, scale = self.recipe, self.draws.refits, self.estimate.scale
        further = recipe.auto and not plain
        recentring = self._recentring if further and recipe.recentre else None
        multipliers = self._moves[:, 0] if recentring and not stationary else None
        correction = self._correction if self.corrected and multipliers is None else None
        factors = self._drawn_factors if sigma and recipe.draws_sigma else refits.factors
        design, sized = self.regression.design, further and sigma and not recipe.slopes_only
        spare, growth = (
            (float(np.mean(design.spare)), recipe.growth(design)) if sized else (None, None)
        )

        def parameters(rows: slice | Integers) -> Parameters:
            coefs, factor, stable = refits.coefs[rows], factors[rows], None
            if recentring and multipliers is not None:
                coefs = recentring.slopes(coefs, multipliers[rows])
            elif correction:
                shift, percents = correction[0], correction[1][rows]
                coefs = coefs - bias.removed(shift[rows] if len(shift) > 1 else shift, percents)
                stable = percents != bias.LEFT_ALONE
            if recentring and sigma and recipe.independent:
                factor = recentring.factors(factor)
            if growth is not None:
                factor = factor * growth
            others = self.resampler.terms(replace(refits[rows], coefs=coefs)) if terms else None
            return Parameters(coefs, factor, scale, others, stationary=stable, spare=spare)

        return parameters

    def replay(self, rows: slice | Integers) -> LeastSquares:
        """The regressions behind some draws, made again from their streams."""
        return self.regression.design.solve(self.resampler.rows(self.draws.keys[rows]))

    @cached_property
    def truth(self) -> Parameters:
        """The parameters of the bootstrap's world: Sigma is that of the shocks which it draws."""
        return replace(self.estimate, factor=self.recipe.shock_factor(self.regression)[None])

    @cached_property
    def explosive(self) -> Mask:
        if self.corrected:
            return self._correction[1] == bias.LEFT_ALONE
        coefs, scale = self.draws.refits.coefs, self.estimate.scale
        return ~self._map(lambda rows: is_stable(coefs[rows], scale), "stability")

    @property
    def n_explosive(self) -> int:
        return int(np.count_nonzero(self.explosive))

    @property
    def past_the_unit_root(self) -> Integers:
        """Which of the recentred draws are."""
        return np.flatnonzero(self._moves[:, 1] >= 1) if self.recipe.recentre else np.arange(0)

    @property
    def n_shrunk(self) -> int:
        if not self.corrected:
            return 0
        percents = self._correction[1]
        return int(np.count_nonzero((percents >= 0) & (percents < 100)))

    @property
    def n_failed(self) -> int:
        return int(np.count_nonzero(self.draws.failed))
