"""The test that chooses a cointegrating rank."""

from dataclasses import replace

from varboot._analysis.cointegration.rank import RankTest, ranks_tested
from varboot._core.base import Workers, checks
from varboot._interface.sources.options import design_of
from varboot._var.model.cointegration import read_rank
from varboot._var.model.selection import with_order
from varboot.typing import Criterion, Data, Integer, RankScheme, Rows, Seed, Trend


def rank_test(
    data: Data,
    lags: Integer | Criterion,
    *,
    trend: Trend = "c",
    seasons: Integer | None = None,
    exog: Data | None = None,
    exclude: Rows | None = "pandemic",
    scheme: RankScheme = "wild",
    draws: Integer = 999,
    rng: Seed = None,
    workers: Integer | None = None,
    progress: bool | None = None,
) -> RankTest:
    """Johansen's tests of the cointegrating rank, with Cavaliere, Rahbek and Taylor's bootstrap.

    Each null rank's samples come from the model that is estimated under it. For one series it is a
    test for a unit root: use trend="rc", or "rt" if the series drifts.

    Parameters
    ----------
    data, lags, seasons, exog, exclude
        As for `fit`. `lags` counts levels. With `exog`, there are only bootstrap p-values.
    trend
        Johansen's case: "n", "rc", "c", "rt" or "ct". The asymptotic p-values of "c" assume that
        the data drift; the bootstrap's hold whether they do or not.
    scheme
        "wild", which allows for changing volatility; or "residual", also called "iid".
    draws
        The number of bootstrap samples for each null rank.
    rng, workers, progress
        As for `Fit.bootstrap`.
    """
    # Any rank makes `design_of` accept Johansen's trends. The tests start from the full rank, K.
    design, _ = design_of(
        data, trend, exog, seasons, exclude=exclude, rank=0, lags=lags, gaps="inside"
    )
    design = replace(design, estimator=read_rank(design.k, trend, design.k))
    checks.choice("scheme", scheme, RankScheme)
    draws = checks.integer("draws", draws, 1)
    threads = Workers.checked(workers, progress)
    design = with_order(design, lags, None)
    return ranks_tested(design, trend, scheme, draws, checks.seed(rng), threads)
