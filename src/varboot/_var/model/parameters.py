"""Stacks of VAR or VARMA parameter sets, and the dynamics that follow from them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varboot._core import kernels
from varboot._core.base import Array, Integers, Keys, Mask, State, Storable, stored_array
from varboot._core.kernels.companion import STABLE, UNDECIDED, balanced, companion
from varboot._var.model.algebra import NEARLY_COLLINEAR
from varboot._var.model.lyapunov import schur_autocovariances

# A root this close to the unit circle counts as on it: an eigensolver cannot tell them apart.
_UNIT_ROOT = 1 - 1e-9


def scale_of(factor: Array) -> Array:
    """Returns powers of two near the innovations' standard deviations, which divide exactly."""
    return kernels.active.binary_scales(factor)


def max_roots(coefs: Array) -> Array:
    """The largest modulus among each companion matrix's eigenvalues."""
    if coefs.shape[1] == 0:
        return np.zeros(len(coefs))
    if not np.isfinite(coefs).all():
        raise ValueError(f"the model's roots cannot be computed: {NEARLY_COLLINEAR}")
    return np.abs(np.linalg.eigvals(companion(coefs))).max(axis=1)


def is_stable(coefs: Array, scale: Array) -> Mask:
    """Whether each set's roots are all inside the unit circle.

    The kernel decides most sets quickly, and eigenvalues decide the rest.
    """
    verdicts = kernels.active.stability(coefs, scale)
    stable, undecided = verdicts == STABLE, verdicts == UNDECIDED
    if undecided.any():
        stable[undecided] = max_roots(balanced(coefs[undecided], scale)) < _UNIT_ROOT
    return stable


def autocovariances(coefs: Array, impact: Array, scale: Array, lags: int) -> Array:
    """Returns (B, lags + 1, K, K) autocovariances, which are NaN for a set that is not stationary.

    The kernel also gives NaN where it may be inaccurate. Such sets are solved in the Schur basis.
    """
    values = kernels.active.autocovariances(coefs, impact, scale, lags)
    doubtful = np.flatnonzero(np.isnan(values[:, 0, 0, 0]))
    if len(doubtful):
        for i in doubtful[is_stable(coefs[doubtful], scale)]:
            found = schur_autocovariances(
                balanced(coefs[i], scale), impact[i] / scale[:, None], lags
            )
            values[i] = found * np.outer(scale, scale)
    return values


@dataclass(eq=False)
class Parameters(Storable, kind="parameters"):
    """B parameter sets of y(t) = terms + sum_l A_l y(t-l) + u(t) + sum_l M_l u(t-l)."""

    coefs: Array  # (B, p, K, K)
    factor: Array  # (B, K, K), the lower Cholesky factor of the covariance of u
    scale: Array  # (K,), units in which the variables are comparable
    terms: Array | None = None  # (B, d, K), deterministic then exogenous; only when needed
    ma: Array | None = None  # (B, q, K, K)
    # Moments of the residuals u that an identification needs: the Gram matrix of [1, instruments,
    # u] over the instruments' dates, or the (B, R, K, K) covariances of u in R regimes.
    moments: Array | None = None
    keys: Keys | None = None  # (B,): each draw's random key, for sign restrictions
    stationary: Mask | None = None  # (B,), if that is known already
    # (B,): in a stack of fits, the member that each set belongs to. Without it, the sets are
    # divided equally among all the members, in order.
    owners: Integers | None = None
    # The residuals' degrees of freedom, if `Identification.unbiased` is to correct shocks' sizes
    dof: float | None = None

    _stored = "coefs factor scale terms ma"

    def _restore(self, state: State) -> None:
        self.scale = stored_array(state["scale"], None)
        self.coefs = stored_array(state["coefs"], None, None, self.k, self.k)
        self.factor = stored_array(state["factor"], len(self), self.k, self.k)
        if state["terms"] is not None:
            self.terms = stored_array(state["terms"], len(self), None, self.k)
        if state["ma"] is not None:
            self.ma = stored_array(state["ma"], len(self), None, self.k, self.k)

    def checked_for(self, lags: int, k: int, d: int) -> "Parameters":
        """Returns itself, after checking that it is one set with these sizes, as an estimate is."""
        stored_array(self.coefs, 1, lags, k, k)
        stored_array(self.terms, 1, d, k)
        return self

    def __len__(self) -> int:
        return len(self.coefs)

    def __getitem__(self, rows: slice | Integers | Mask) -> "Parameters":
        shared = "scale", "dof", "version"
        stacks = {name: x for name, x in vars(self).items() if x is not None and name not in shared}
        return replace(self, **{name: stack[rows] for name, stack in stacks.items()})

    def by_owner(self) -> list[tuple[int, slice]]:
        """Each member among some draws, with the rows of its own, for kernels that serve one."""
        if self.owners is None:
            return [(0, slice(None))]
        members, starts = (x.tolist() for x in np.unique(self.owners, return_index=True))
        return list(zip(members, map(slice, starts, [*starts[1:], len(self)]), strict=True))

    def of_owners(self, by_member: NDArray[Any]) -> NDArray[Any]:
        """Each set's own row of an (M, ...) array. For one member, that one row serves them all."""
        if len(by_member) == 1:
            return by_member
        if self.owners is None:
            return np.repeat(by_member, len(self) // len(by_member), axis=0)
        return by_member[self.owners]

    @property
    def k(self) -> int:
        return len(self.scale)

    @property
    def lags(self) -> int:
        return self.coefs.shape[1]

    @property
    def sigma(self) -> Array:
        return self.factor @ self.factor.mT

    @property
    def stable(self) -> Mask:
        return is_stable(self.coefs, self.scale) if self.stationary is None else self.stationary

    def as_var(self, impact: Array) -> tuple[Array, Array, Array]:
        """Returns the lag matrices, impact and scale of a pure VAR whose first K variables are y.

        A VARMA becomes a VAR in the 2K variables [y; u].
        """
        if self.ma is None:
            return self.coefs, impact, self.scale
        k, p, q = self.k, self.lags, self.ma.shape[1]
        coefs = np.zeros((len(self), max(p, q), 2 * k, 2 * k))
        coefs[:, :p, :k, :k], coefs[:, :q, :k, k:] = self.coefs, self.ma
        return coefs, np.concatenate([impact, impact], axis=1), np.tile(self.scale, 2)

    def responses(self, impact: Array, horizon: int, cumulative: bool = False) -> Array:
        """(B, horizon + 1, K, S) responses to shocks that move u by `impact` (B, K, S)."""
        coefs, impact, _ = self.as_var(impact)
        values = kernels.active.responses(coefs, impact, horizon, cumulative)
        return values if self.ma is None else values[:, :, : self.k]

    def autocovariances(self, lags: int, impact: Array | None = None) -> Array:
        """(B, lags + 1, K, K) values of E y(t) y(t-h)', NaN for a set that is not stationary."""
        coefs, impact, scale = self.as_var(self.factor if impact is None else impact)
        if coefs.shape[1] == 0:
            coefs = np.zeros((len(self), 1, self.k, self.k))
        return autocovariances(coefs, impact, scale, lags)[..., : self.k, : self.k]


class NotStationaryError(ValueError):
    """The statistic exists only for a stationary model."""

    __module__ = "varboot"


def require_stationary(parameters: Parameters, what: str, rank: int | None = None) -> None:
    """Raises a NotStationaryError, saying that there is no `what`, unless the model is stable.

    With a cointegrating `rank`, pass the parameters without the unit roots that it imposes.
    """
    if parameters.stable.all():
        return
    root = f"{max_roots(parameters.coefs)[0]:.4f}"
    if rank is None:
        state = f"not stationary (its largest root is {root})"
        remedy = "difference or detrend the data, or exclude= any gross outlier"
    else:
        state = f"explosive (it has a root of {root})"
        remedy = "try a lower rank, other lags or logs, or exclude= any gross outlier"
    raise NotStationaryError(f"the model is {state}, so it has no {what}; {remedy}")
