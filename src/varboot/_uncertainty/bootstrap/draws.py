"""The draws of a bootstrap: from the kernels, or by QR where they need care."""

import numpy as np

from varboot._core.base import Array, Integers, Keys, Storable, Workers, slices
from varboot._core.kernels.streams import Purpose, branch
from varboot._uncertainty.bootstrap.resamplers import Resampler
from varboot._var.model.algebra import dependent_columns, split, triangle

# Above this gauge, the normal equations may keep fewer than nine digits, and QR takes over.
DOUBTFUL = 1e7
_MOST_ATTEMPTS = 200


class Draws(Storable):
    """A resampler's refits, before any correction."""

    def __init__(self, resampler: Resampler, keys: Keys, workers: Workers) -> None:
        self.keys, design = keys, resampler.design
        self.refits = resampler.empty(len(keys))
        self.by_qr = np.zeros(len(keys), dtype=bool)  # solved by QR
        self.failed = np.zeros(len(keys), dtype=bool)  # singular at first, and drawn again

        def run(rows: slice) -> None:
            conditions: Array
            if design.estimator.compiled:
                conditions = resampler.refit(keys[rows], self.refits[rows])
            elif design.estimator.integrated:
                conditions = resampler.refit_cointegrated(keys[rows], self.refits[rows])
            elif design.estimator.triangular:
                conditions = resampler.refit_from_triangles(keys[rows], self.refits[rows])
            else:
                conditions = np.full(rows.stop - rows.start, np.inf)
            if np.count_nonzero(conditions < DOUBTFUL) < len(conditions):
                doubtful = rows.start + np.flatnonzero(~(conditions < DOUBTFUL))
                owners = doubtful // (len(keys) // resampler.members)
                for member in np.unique(owners):
                    own, its = resampler.member(member), doubtful[owners == member]
                    for part in slices(len(its), 1 + 2**20 // (design.n * (design.m + design.k))):
                        self._solve_by_qr(own, its[part])

        estimator = design.estimator
        slowdown = 1 if estimator.compiled or estimator.triangular or estimator.integrated else 30
        workers.map(run, resampler.chunks(len(keys), slowdown), "bootstrap")

    def _solve_by_qr(self, resampler: Resampler, draws: Integers) -> None:
        design = resampler.design
        self.by_qr[draws] = True
        for _ in range(_MOST_ATTEMPTS):
            rows = resampler.rows(self.keys[draws])
            rows[~np.isfinite(rows).all(axis=(1, 2))] = 0
            r = triangle(rows)
            singular = dependent_columns(r).any(axis=1)
            solution = design.solve(rows[~singular], r[~singular])
            solved = draws[~singular]
            self.refits.coefs[solved] = split(solution.coefficients, design.d)[0]
            self.refits.factors[solved] = solution.factor(design.divisor)
            self.refits.extra[solved] = resampler.extra(solution)
            draws = draws[singular]
            if not len(draws):
                return
            self.failed[draws] = True
            self.keys[draws] = branch(self.keys[draws], Purpose.REDRAW)
        raise ValueError(
            f"a draw was singular {_MOST_ATTEMPTS} times running: either the sample is too short "
            f"for this scheme ({design.n} rows, {design.m} regressors) or the model is so "
            "explosive that its simulations overflow; use fewer lags, difference the data, or "
            "exclude= any gross outlier"
        )
