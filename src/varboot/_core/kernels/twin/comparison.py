"""Window estimates of a linear model, and the losses of its predictive CDFs."""

from collections.abc import Callable

import numpy as np

from varboot._core.base import Array, Integers
from varboot._core.kernels.cdf import cdf
from varboot._core.kernels.plans import LossPlan, WindowPlan
from varboot._core.kernels.twin import algebra


def _each(function: Callable[..., Array], *stacks: Array) -> Array:
    """Applies a function to one item at a time, so that its (rows, grid) arrays stay in cache."""
    return np.array([function(*items) for items in zip(*stacks, strict=True)])


def _total_loss(loss: LossPlan, y: Array, mean: Array, variance: Array) -> Array:
    z = (loss.points - mean[:, None]) / np.sqrt(variance)[..., None]
    return loss.squared_error(y, cdf(z, loss.df)).sum()


def _window_grams(rows: Array, window: str, train: int) -> Array:
    """The (B, P, c, c) Gram matrices of the P windows.

    No row is ever subtracted, so rounding errors do not build up as a window rolls.
    """
    draws, n, c = rows.shape
    outer = rows[:, :, :, None] * rows[:, :, None]
    if window == "fixed":
        return np.repeat(outer[:, :train].sum(axis=1, keepdims=True), n - train, axis=1)
    if window == "recursive":
        return outer.cumsum(axis=1)[:, train - 1 : -1]
    # Cut into blocks of `train` rows, a window is the end of one block and the start of the next.
    blocks = np.pad(outer, ((0, 0), (0, -n % train), (0, 0), (0, 0))).reshape(
        draws, -1, train, c, c
    )
    ends = blocks[:, :-1, ::-1].cumsum(axis=2)[:, :, ::-1]
    starts = blocks[:, 1:].cumsum(axis=2)
    ends[:, :, 1:] += starts[:, :, :-1]
    return ends.reshape(draws, -1, c, c)[:, : n - train]


@np.errstate(all="ignore")
def window_estimates(plan: WindowPlan, indices: Integers) -> tuple[Array, Array]:
    """The (P, m + 1) window estimates of each sample `rows[indices[b]]`, and their condition."""
    draws, n = indices.shape
    m = plan.rows.shape[1] - 1
    steps = n - plan.train
    lengths = np.full(steps, plan.train)
    if plan.window == "recursive":
        lengths += np.arange(steps)
    counts = np.tile(lengths, draws)[:, None]
    gram = _window_grams(plan.rows[indices], plan.window, plan.train).reshape(-1, m + 1, m + 1)
    factor = algebra.cholesky(gram)
    last = factor[:, m:, :m]
    squares = factor[:, m, m:] ** 2
    if plan.recentring is not None:
        recentring = np.tile(plan.recentring, (draws, 1))
        shift = (counts * recentring[:, :m])[:, None] @ algebra.inverse(factor[:, :m, :m]).mT
        last = last - shift
        squares = (squares + np.square(shift).sum(axis=2)) * recentring[:, m:]
    estimates = np.hstack([algebra.solve_backward(last, factor[:, :m, :m])[:, 0], squares / counts])
    conditions = algebra.condition(factor, gram.diagonal(axis1=1, axis2=2) + counts / n)
    return estimates.reshape(draws, steps, m + 1), conditions.reshape(draws, steps)


@np.errstate(all="ignore")
def window_totals(plan: WindowPlan, loss: LossPlan, indices: Integers) -> tuple[Array, Array]:
    """For each sample, the sums over its windows of the loss and of the condition estimate."""
    estimates, conditions = window_estimates(plan, indices)
    rows = plan.rows[indices[:, plan.train :]]
    y = plan.y[indices[:, plan.train :]]
    means = y - rows[:, :, -1] + np.vecdot(rows[:, :, :-1], estimates[:, :, :-1])
    losses = _each(lambda *one: _total_loss(loss, *one), y, means, estimates[:, :, -1])
    return losses, conditions.sum(axis=1)


def mean_losses(plan: WindowPlan, loss: LossPlan, estimates: Array) -> Array:
    """For each of the (N, m + 1) estimates, its mean loss over all the rows."""
    means = plan.y - plan.rows[:, -1] + estimates[:, :-1] @ plan.rows[:, :-1].T
    totals = _each(lambda *one: _total_loss(loss, plan.y, *one), means, estimates[:, -1])
    return totals / len(plan.y)
