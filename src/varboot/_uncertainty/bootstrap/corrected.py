"""The draws after Kilian's (1998) correction, which keeps a stationary draw stationary."""

import numpy as np

from varboot._core.base import Array, Integers, Mask, Workers, cached_property
from varboot._uncertainty.bootstrap.corrections import BiasCorrection
from varboot._uncertainty.bootstrap.draws import owners_of
from varboot._uncertainty.bootstrap.resamplers import Refits, Resampler, Rows
from varboot._var.model import Parameters, Regression, is_stable
from varboot._var.model.bias import LEFT_ALONE, corrected


class UncorrectedDraws:
    """The least-squares refits. Indexing by some draws' rows gives their `Parameters`."""

    def __init__(
        self, regression: Regression, refits: Refits, resampler: Resampler, workers: Workers
    ) -> None:
        self._regression = regression
        self._refits = refits
        self._workers = workers
        self._scale = regression.estimate.scale
        self._chunks = resampler.chunks(len(refits.coefs))

    def __getitem__(self, rows: Rows) -> Parameters:
        return Parameters(self._refits.coefs[rows], self._refits.factors[rows], self._scale)

    @cached_property
    def explosive(self) -> Mask:
        """The draws that are not stationary before any correction."""
        rule = self._regression.design.estimator.bias_rule(self._regression.estimate)

        def stable(rows: slice) -> Mask:
            return is_stable(rule.estimated_roots(self._refits.coefs[rows]), self._scale)

        return ~np.concatenate(self._workers.map(stable, self._chunks, "stability"))

    @property
    def shrunk(self) -> Mask:
        """The draws whose correction was cut back to keep them stationary."""
        return np.zeros(len(self._refits.coefs), dtype=bool)


class CorrectedDraws(UncorrectedDraws):
    """The refits, each less as much of the bias as leaves it stationary."""

    def __init__(
        self,
        regression: Regression,
        refits: Refits,
        resampler: Resampler,
        workers: Workers,
        correction: BiasCorrection,
        bias: Array,
    ) -> None:
        """`bias` is the estimate's bias, which the draws share unless each has its own."""
        super().__init__(regression, refits, resampler, workers)
        design = regression.design
        self._rule = rule = design.estimator.bias_rule(regression.estimate)
        self._own_shifts = correction.each_draw or not rule.plain

        def correct(rows: slice) -> tuple[Array, Integers]:
            draws = UncorrectedDraws.__getitem__(self, rows)
            shifts = rule.shifts(draws.coefs, correction.bias_of_draws(draws, design, bias))
            return shifts, rule.removable(draws.coefs, shifts)

        shifts, percents = zip(*workers.map(correct, self._chunks, "bias correction"), strict=True)
        # Where all of a member's draws lose the same bias, it is kept once and not for each draw.
        self._shifts = np.concatenate(shifts) if self._own_shifts else bias
        self._percents = np.concatenate(percents)

    def __getitem__(self, rows: Rows) -> Parameters:
        refits, percents = self._refits, self._percents[rows]
        owners = owners_of(rows, len(refits.coefs), self._regression.members)
        shifts = self._shifts[rows if self._own_shifts else owners]
        coefs = corrected(refits.coefs[rows], shifts, percents)
        stable = percents != LEFT_ALONE if self._rule.plain else None
        return Parameters(coefs, refits.factors[rows], self._scale, stationary=stable)

    @cached_property
    def explosive(self) -> Mask:
        return self._percents == LEFT_ALONE

    @property
    def shrunk(self) -> Mask:
        return (self._percents >= 0) & (self._percents < 100)
