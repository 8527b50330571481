"""The public functions: `compare_densities`, `window_estimates` and `estimation_error`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._analysis.comparison.binding import bind
from varboot._analysis.comparison.draws import Bootstrapper, subsampled_losses
from varboot._analysis.comparison.estimates import EstimationError, WindowEstimates
from varboot._analysis.comparison.models import ARX, DensityModel
from varboot._analysis.comparison.result import Comparison
from varboot._analysis.comparison.windows import Blocks
from varboot._core.base import Array, Axis, MethodWarning, Workers, checks, warn, with_seed
from varboot._core.input.aligned import by_names, labels_along
from varboot._core.kernels.plans import LossPlan
from varboot.typing import (
    Alternative,
    ComparisonMethod,
    Data,
    Integer,
    Numbers,
    Seed,
    Window,
    WindowBootstrap,
)


def compare_densities(
    y: Data,
    models: Sequence[ARX | DensityModel],
    *,
    train: Integer,
    window: Window = "recursive",
    method: ComparisonMethod = "recentred",
    block_length: int | Sequence[int] | None = None,
    grid: Numbers = 100,
    grid_weights: Numbers | None = None,
    interval: tuple[float, float] | None = None,
    hansen: bool = False,
    alternative: Alternative = "greater",
    subsample_size: Integer | None = None,
    draws: Integer = 999,
    rng: Seed = None,
    workers: Integer | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Tests that no model's one-step density forecasts beat the first one's (Corradi and Swanson).

    A forecast's loss is sum_g w_g (1{y <= u_g} - F(u_g))^2. A model's DMSFE is the sum of its P
    losses over sqrt(P), and the statistic Z is the largest of DMSFE_0 - DMSFE_k. The reference law
    re-estimates every window, so it allows for estimation error. It assumes stationary data, and a
    competitor that is not nested with the benchmark.

    Parameters
    ----------
    y
        One series. All models use the n rows that the longest lag leaves.
    models
        The benchmark, then its competitors.
    train
        How many of those rows the first fit uses. The other P are forecast.
    window
        "recursive", "rolling" or "fixed".
    method
        A block bootstrap with "recentred" scores; the adjusted "split"-sample or "full"-sample
        bootstrap; or "subsampling".
    block_length
        The default is n^(1/3). "split" also takes one for each part of the sample, in order: before
        and after `train` or, with rolling windows, the three parts that R and P cut it into.
    grid, grid_weights
        The points u_g, or their number between the least and the greatest y; and weights, which
        are scaled to sum to 1.
    interval
        (low, high), to score the forecast chance of that interval in place of the grid.
    hansen
        Whether to discount competitors that are clearly worse, as Hansen does.
    alternative
        "greater", or "two-sided" to test that two models are equally accurate.
    subsample_size
        The rows in a subsample. The default is n^(3/4).
    draws, rng, workers, progress
        As for `Fit.bootstrap`.
    """
    if not isinstance(models, Sequence) or len(models) < 2:
        raise ValueError("models must list the benchmark and at least one competitor")
    checks.choice("method", method, ComparisonMethod)
    two_sided = checks.choice("alternative", alternative, Alternative) == "two-sided"
    if two_sided and (len(models) != 2 or hansen):
        raise ValueError("alternative='two-sided' needs exactly two models, and hansen=False")
    subsampling = method == "subsampling"
    hansen = checks.flag("hansen", hansen)
    if subsample_size is not None and not subsampling:
        raise ValueError("subsample_size is for method='subsampling'")
    if subsampling and hansen:
        raise ValueError("hansen=True recentres bootstrap draws, and subsamples are not centred")
    draws = checks.integer("draws", draws, 1)
    threads = Workers.checked(workers, progress)
    competitors = bind(y, models, train, window)
    benchmark, *rivals = competitors
    windows = benchmark.windows
    loss = _loss(benchmark.y, grid, grid_weights, interval)
    forecast = slice(windows.train, windows.n)
    losses = np.array([model.losses(loss, model.estimates, forecast) for model in competitors])
    if not np.isfinite(losses).all():
        i, step = np.argwhere(~np.isfinite(losses))[0]
        where = benchmark.sample.data.row_name(benchmark.sample.first + windows.train + step)
        raise ValueError(f"{competitors[i].label} has no finite CDF for {where}")
    events = loss.misses(benchmark.y, np.zeros((1, len(loss.points))))
    if not np.ptp(events, axis=0).any():
        warn(
            "no point of the grid or end of the interval lies among the values of y; move them",
            MethodWarning,
        )
    if all(benchmark.nested_with(rival) for rival in rivals):
        warn(
            "every competitor is nested with the benchmark, where the test is undersized: it "
            "rejects too seldom",
            MethodWarning,
        )

    n_failed = 0
    if subsampling:
        drawn, size = subsampled_losses(competitors, loss, subsample_size, threads)
        reference = f"{len(drawn)} subsamples of {size} rows"
        seed = None
    else:
        seed = checks.seed(rng)
        blocks = Blocks.checked(windows, method == "split", block_length)
        bootstrap = Bootstrapper(competitors, blocks, method == "recentred", draws, seed, threads)
        drawn, n_failed = bootstrap.losses(loss, losses)
        reference = f"{draws} {method} bootstrap draws, blocks of {blocks.length}"
    comparison = Comparison(competitors, losses, drawn, hansen, two_sided, reference, n_failed)
    return with_seed(comparison, seed)


def _loss(y: Array, grid: Any, weights: Any, interval: Any) -> LossPlan:
    """The loss function: over a weighted grid of points, or for one interval."""
    if interval is not None:
        ends = checks.numbers("interval", interval)
        if ends.shape != (2,) or not ends[0] < ends[1] or np.isinf(ends).all():
            raise ValueError(f"interval must be (low, high), with a finite end, not {interval!r}")
        if weights is not None or np.ndim(grid):
            raise ValueError("give either an interval, or a grid and its weights")
        return LossPlan(ends, None)
    if np.ndim(grid) == 0:
        checks.fits_in_memory(f"grid={grid}", 16 * checks.integer("grid", grid, 2))
        grid = np.linspace(y.min(), y.max(), grid)
    points = checks.finite("grid", grid)
    if points.ndim != 1 or not points.size:
        raise ValueError("grid must be a number of points, or a flat list of them")
    places = Axis("point", labels_along(grid, "grid", 0) or points.tolist())
    weights = by_names("grid_weights", weights, places)
    shares = np.ones(len(points)) if weights is None else checks.finite("grid_weights", weights)
    if shares.shape != points.shape or (shares < 0).any() or not shares.any():
        raise ValueError(f"grid_weights must be {len(points)} numbers, none negative and not all 0")
    return LossPlan(points, shares / shares.sum())


def window_estimates(
    y: Data, model: ARX | DensityModel, *, train: Integer, window: Window = "recursive"
) -> WindowEstimates:
    """The recursive, rolling or fixed estimates that forecast each row from `train` on.

    Arguments are as for `compare_densities`. An ARX's parameters are its constant, its lags of y
    and of exog, and its variance.
    """
    return WindowEstimates(bind(y, [model], train, window)[0])


def estimation_error(
    y: Data,
    model: ARX | DensityModel,
    *,
    train: Integer,
    window: Window = "recursive",
    method: WindowBootstrap = "split",
    adjust: bool = True,
    block_length: int | Sequence[int] | None = None,
    draws: Integer = 999,
    rng: Seed = None,
    workers: Integer | None = None,
    progress: bool | None = None,
) -> EstimationError:
    """Corradi and Swanson's bootstrap for the error of the mean of the window estimates.

    Its draws Psi* = sum_t (theta*_t - theta_t) / sqrt(P) + a mimic sum_t (theta_t - theta) /
    sqrt(P). Windows weigh rows unequally and resampling does not, so the sum alone is off centre,
    and the term a corrects that. `adjust=False` leaves it out; recentred scores need none. The
    other arguments are as for `compare_densities`.
    """
    method = checks.choice("method", method, WindowBootstrap)
    adjust = checks.flag("adjust", adjust)
    draws = checks.integer("draws", draws, 1)
    threads = Workers.checked(workers, progress)
    competitors = bind(y, [model], train, window)
    recentre = method == "recentred"
    blocks = Blocks.checked(competitors[0].windows, method == "split", block_length)
    bootstrap = Bootstrapper(competitors, blocks, recentre, draws, checks.seed(rng), threads)
    error = EstimationError(competitors[0], *bootstrap.estimation_error(adjust and not recentre))
    return with_seed(error, bootstrap.seed)
