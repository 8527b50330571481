"""The kernels for subsets, spectra, patterns and the delta method refuse arrays that do not fit."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models import fitted
from varboot._core import kernels
from varboot._core.kernels.plans import ProjectionPlan, RegimeShocks

RUN = fitted("plain").bootstrap(3, bias="none", rng=0)._run
PLAN, KEYS, REFITS = RUN.resampler.plan, RUN.draws.keys, RUN.draws.refits
A, P, R = REFITS.coefs, REFITS.factors, RUN.resampler.triangles(KEYS)[0]
CHANGES, SUMMED = np.ones((3, 3, 3, 2)), np.zeros(3, dtype=bool)
CALLS = {
    "solve_subsets": (R[:, :8, :8], np.ones((3, 6), dtype=bool)),
    "canonical_draws": (PLAN, KEYS, np.eye(2), True),
    "refit_cointegrated": (PLAN, KEYS, 1, np.eye(1), False, A[:2], P, REFITS.extra),
    "project_draws": (PLAN, KEYS, ProjectionPlan(2, np.zeros(5), 0, 0, 0, SUMMED, False)),
    "spectral_densities": (A, P[:2], np.ones(3), np.ones(2)),
    "spectral_sums": (A, P, np.ones(2), np.ones(3)),
    "common_axes": (np.ones((3, 2, 3, 3)), np.ones(3), 1),
    "cone_ends": (np.ones((2, 4, 3)), np.ones((2, 5, 2)), 9),
    "search_rotations": (np.ones((1, 1, 2, 3)), np.ones((1, 2, 1, 3)), KEYS, 1),
    "residual_moments": (PLAN, KEYS, A, np.ones((3, 1, 3)), PLAN.shocks, 3, [0, 10**6]),
    "simulate_recursive": (replace(PLAN, shocks=RegimeShocks((PLAN.shocks,), (5,))), KEYS),
    "solve_short_run": (np.ones((2, 2, 3, 3)), np.ones((2, 3, 3), dtype=bool), P),
    "kronecker_variances": (A, P, CHANGES, R[:, :8, :8], P, SUMMED, 4),
    "tangent_variances": (A[:, 0], P[:, None], CHANGES, CHANGES[:, 0], CHANGES[:, :2], SUMMED),
    "factor_changes": (P[:2], CHANGES),
    "null_scores": (PLAN, KEYS, np.ones((1, 7)), np.array([[0, 3, 0]]), np.ones(1)),
    "sigma_factors": (P, np.ones((2, 36, 3, 3)), P, KEYS),
    "history_paths": (A, P[:, :1], P, P, np.ones((4, 10)), np.full((4, 5), 2), 0, 2),
    "joint_ranks": (P, P, np.full(3, 4), 0.9),
    "weighted_shifts": (np.ones((3, 2, 5, 5)), P, np.ones(3), 1, 1, 0.1),
    "refit_weighted": (PLAN, KEYS, P, [0, 5, 10**6], np.ones(2), (1, 1, 0.1), A, P, REFITS.extra),
    "project_blocks": (P[0], np.ones((2, 2, 3)), np.ones(3), [[3]], [0, 1], 1, 1, False),
    "robust_directions": (PLAN, KEYS, 9, 0),
    "wald_statistics": (PLAN, KEYS, np.ones((1, 7)), np.array([[0, 3, 0]]), np.ones((3, 1)), True),
}


@pytest.mark.parametrize("compiled", kernels.available()[:-1])
@pytest.mark.parametrize("name", CALLS)
def test_a_mismatch_is_refused(compiled, name):
    with kernels.using(compiled), pytest.raises(ValueError, match=r"shape|match|suit|must name"):
        getattr(kernels.active, name)(*CALLS[name])
