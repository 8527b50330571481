"""One run of a bootstrap: the model it simulates from, and the parameters of every draw."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varboot import _kernels as kernels
from varboot._base import checks
from varboot._base.cached import cached_property
from varboot._base.caution import warn
from varboot._base.threads import Workers, slices
from varboot._base.types import Array, Integers, Keys, Mask
from varboot._inference import bias
from varboot._inference.recipe import Recipe
from varboot._inference.resamplers import FixedResampler, RecursiveResampler, Refits, Resampler
from varboot._kernels.streams import Purpose, branch, draw_keys
from varboot._model.least_squares import LeastSquares, dependent_columns, split, triangle
from varboot._model.parameters import Parameters, is_stable, max_roots
from varboot._model.regression import Regression

# Above this gauge, the normal equations may keep fewer than nine digits, and QR takes over.
_DOUBTFUL = 1e7
_MOST_ATTEMPTS = 200


class Draws:
    """Least-squares draws from a resampler. `finish` may change each chunk while it is in cache."""

    def __init__(
        self,
        resampler: Resampler,
        keys: Keys,
        workers: Workers,
        finish: Callable[[slice, Refits], None] | None = None,
    ) -> None:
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
            if finish:
                finish(rows, self.refits[rows])

        slowdown = 30 if resampler.design.zeros is not None else 2 if finish else 1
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
    if not estimate.stable[0]:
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
    percent = int(bias.correct(coefs, shift, estimate.scale)[0])
    return regression.with_coefs(coefs), shift, percent


class Resample:
    def __init__(
        self, regression: Regression, recipe: Recipe, draws: int, seed: int, workers: Workers
    ) -> None:
        design = regression.design
        each = (design.k + design.d) * (design.lags + 1) * design.k + 4
        checks.fits_in_memory(f"draws={draws}", draws * each)
        if recipe.bias == "bootstrap":
            checks.fits_in_memory(f"bias_draws={recipe.bias_draws}", recipe.bias_draws * each)
        self.regression, self.recipe, self.workers = regression, recipe, workers
        self.estimate, self._bias, self.percent = simulating_model(
            regression, recipe, seed, workers
        )
        self.resampler = self._resampler(seed)
        self._percents = np.full(draws, 100, dtype=np.int8)
        if self._bias is not None and recipe.bias == "pope-each":
            self._bias = np.zeros((draws, *self._bias.shape[1:]))
        keys = draw_keys(seed, Purpose.DRAWS, draws)
        self.draws = Draws(self.resampler, keys, workers, self._correct if self.corrected else None)
        if self.n_failed > 0.01 * draws:
            warn(
                f"{self.n_failed} of {draws} draws were singular and were drawn again, so the "
                "bands are conditional on a regular draw; the sample is short, or a dummy is rare"
            )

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
        return len(self._percents)

    @property
    def corrected(self) -> bool:
        return self._bias is not None

    def _shift(self, rows: slice | Integers) -> Array:
        assert self._bias is not None
        return self._bias[rows] if self.recipe.bias == "pope-each" else self._bias

    def _correct(self, rows: slice, refits: Refits) -> None:
        design, scale = self.regression.design, self.estimate.scale
        shift = self._shift(rows)
        if self.recipe.bias == "pope-each":
            draws = Parameters(refits.coefs, refits.factors, scale)
            stable = draws.stable
            if stable.any():
                shift[stable] = bias.pope(draws[stable], design.n, design.terms.constant)
        self._percents[rows] = bias.correct(refits.coefs, shift, scale)

    def parameters(self, rows: slice | Integers, terms: bool = False) -> Parameters:
        refits = self.draws.refits[rows]
        return Parameters(
            refits.coefs,
            refits.factors,
            self.estimate.scale,
            self.resampler.terms(refits) if terms else None,
            stationary=self._percents[rows] != bias.LEFT_ALONE if self.corrected else None,
        )

    def uncorrected(self, rows: slice | Integers) -> Refits:
        """The least-squares draws, as they were before any bias correction."""
        refits = self.draws.refits[rows]
        if not self.corrected:
            return refits
        shares = np.maximum(self._percents[rows], 0)[:, None, None, None] / 100
        return replace(refits, coefs=refits.coefs + shares * np.nan_to_num(self._shift(rows)))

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
            return self._percents == bias.LEFT_ALONE
        coefs, scale = self.draws.refits.coefs, self.estimate.scale
        parts = slices(len(self), kernels.chunk_size(self.resampler.work, self.resampler.floats))
        return ~np.concatenate(
            self.workers.map(lambda rows: is_stable(coefs[rows], scale), parts, "stability")
        )

    @property
    def n_shrunk(self) -> int:
        return int(np.count_nonzero((self._percents >= 0) & (self._percents < 100)))

    @property
    def n_failed(self) -> int:
        return int(np.count_nonzero(self.draws.failed))
