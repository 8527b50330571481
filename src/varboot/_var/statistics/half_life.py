"""The half-life of each variable's response to its own innovation."""

from collections.abc import Sequence

import numpy as np

from varboot._core.base import Array, Axis, Layout, slices
from varboot._core.kernels.companion import balanced, companion
from varboot._var.model import Parameters
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.moments import doubling_work

_HORIZONS = (32, 256, 2048)  # tried in turn, for the responses that have not yet died out


def _last_crossing(sizes: Array) -> Array:
    """Where (..., H) absolute responses last fall through 0.5, interpolated linearly."""
    last = sizes.shape[-1] - 2 - np.argmax(sizes[..., -2::-1] >= 0.5, axis=-1, keepdims=True)
    before, after = (np.take_along_axis(sizes, last + step, axis=-1) for step in (0, 1))
    with np.errstate(all="ignore"):
        return (last + (before - 0.5) / (before - after))[..., 0]


def _distant_crossing(parameters: Parameters, variable: int, sizes: Array) -> float:
    """Returns the half-life of one slowly decaying response, given its first absolute `sizes`.

    The response at horizon h is a weighted sum of the roots to the power h. The sum of those terms'
    moduli bounds it, and only falls. So bisection finds where the bound falls below 0.5, and the
    search for the last crossing runs backwards from there.
    """
    coefs, impact, scale = parameters.as_var(np.eye(parameters.k)[None, :, variable, None])
    roots, vectors = np.linalg.eig(companion(balanced(coefs, scale))[0])
    start = np.zeros(len(roots))
    start[-len(scale) :] = impact[0, :, 0]
    weights = vectors[variable - len(scale)] * np.linalg.lstsq(vectors, start)[0]
    alive = np.abs(roots) ** (len(sizes) - 1) > 1e-30
    logs, weights = np.log(roots[alive].astype(complex)), weights[alive]

    low, high = len(sizes) - 1, 2**40
    while high - low > 1:
        middle = (low + high) // 2
        above = np.abs(weights) @ np.exp(logs.real * middle) >= 0.5
        low, high = (middle, high) if above else (low, middle)
    span = 16
    while high >= len(sizes):
        low = max(high - span, len(sizes) - 1)
        late = np.abs(np.exp(np.arange(low, high + 1)[:, None] * logs) @ weights)
        if (late[:-1] >= 0.5).any():
            return low + float(_last_crossing(late))
        high, span = low, min(4 * span, 2**16)
    return float(_last_crossing(sizes))


class HalfLife(Statistic):
    """The last horizon at which a response to a unit innovation of its own falls through 0.5.

    It is infinite for a parameter set that is not stationary.
    """

    name = "half_life"
    uses_sigma = False
    stationary = True
    bounds = (0, np.inf)

    def __init__(self, names: Sequence[str]) -> None:
        self.layout = Layout("Half-life", (Axis("variable", names),))

    def __call__(self, parameters: Parameters) -> Array:
        k, scale = parameters.k, parameters.scale
        impact = np.broadcast_to(np.diag(scale), (len(parameters), k, k))
        # A variable's squared responses, to all innovations and at all horizons, add up to `total`.
        # Once the squares that remain sum to less than 0.25, no later response can reach 0.5.
        total = np.einsum("bii->bi", parameters.autocovariances(0, impact)[:, 0]) / scale**2
        lives = np.where(np.isnan(total), np.inf, np.nan)
        for horizon in _HORIZONS:
            pending = np.flatnonzero(np.isnan(lives).any(axis=1))
            for part in slices(len(pending), 8 + 2**20 // (horizon * k * k)):
                rows = pending[part]
                values = parameters[rows].responses(impact[rows], horizon) / scale[:, None]
                sizes = np.abs(np.einsum("bhii->bih", values))
                remaining = total[rows] - np.einsum("bhij,bhij->bi", values[:, :-1], values[:, :-1])
                settled = remaining + 1e-6 * total[rows] < 0.25
                lives[rows] = np.where(settled, _last_crossing(sizes), np.nan)
                if horizon == _HORIZONS[-1]:
                    for i, j in np.argwhere(np.isnan(lives[rows])):
                        lives[rows[i], j] = _distant_crossing(parameters[rows[[i]]], j, sizes[i, j])
        return lives

    def work(self, p: int, k: int) -> float:
        return doubling_work(p, k) + 300 * k * k * (p * k + 50)

    def floats(self, p: int, k: int) -> float:
        return (p + 40) * k * k
