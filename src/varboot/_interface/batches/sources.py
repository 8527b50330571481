"""A batch of fits, its delta method and its bootstrap."""

import copy
import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, TypeVar

import numpy as np

from varboot._analysis.results.diagnostics import Diagnostics
from varboot._analysis.results.labelled import Values
from varboot._core.base import (
    Absent,
    Array,
    Axis,
    Integers,
    Layout,
    State,
    Storable,
    Workers,
    checks,
)
from varboot._core.base.executors import check_executor
from varboot._core.input.containers import is_index
from varboot._core.kernels.companion import balanced
from varboot._interface.batches.lazy_call import LazyCall, is_member, position_of_label
from varboot._interface.batches.reading import each_member
from varboot._interface.batches.results import (
    BatchEstimate,
    BatchForecast,
    BatchTest,
    UncertainBatchEstimate,
    recipe_of,
)
from varboot._interface.sources.asymptotic import Asymptotic
from varboot._interface.sources.bootstrap import Bootstrap
from varboot._interface.sources.estimated import Estimated
from varboot._interface.sources.fit_tests import FitTests
from varboot._interface.sources.source import Source
from varboot._interface.sources.statistics import Statistics
from varboot._uncertainty.bootstrap.run import DRAWS
from varboot._var.model import max_roots
from varboot._var.model.selection import criteria, log_likelihood
from varboot.typing import (
    Bias,
    Breaks,
    CovarianceName,
    Data,
    FutureErrors,
    Initial,
    Integer,
    ManyData,
    Rescale,
    SchemeName,
    Seed,
    TrueOrder,
    Weights,
)

P = ParamSpec("P")
E = TypeVar("E", bound=BatchEstimate, covariant=True)
S = TypeVar("S", covariant=True)  # the type of one member's source

_ASK_A_MEMBER = "the members have their own dates; ask one, as batch[i], or use .apply(func)"


def _for_all_members(
    method: Callable[Concatenate[Any, P], Any],
) -> Callable[Concatenate[Any, P], BatchTest]:
    """Makes a batch's method from a single fit's test, with the same arguments and docstring."""

    @functools.wraps(method, assigned=("__name__", "__doc__"), updated=())
    def for_all(self: Any, /, *arguments: P.args, **options: P.kwargs) -> BatchTest:
        # Turn a generator into one seed for all, so that the order of the members cannot matter.
        if "rng" in options:
            options["rng"] = checks.seed(options["rng"])  # type: ignore[arg-type]
        return BatchTest(self._lazy.then(method.__name__, *arguments, **options), self.seed)

    return for_all


class _OfLazyCall(Storable):
    """An object whose whole state is a lazy call and a seed."""

    _lazy: LazyCall

    def __init__(self, lazy: LazyCall, seed: int | None = None) -> None:
        self._lazy, self.seed = lazy, seed

    def _state(self) -> State:
        return self._lazy.state()

    def _restore(self, state: State) -> None:
        self._lazy = LazyCall.from_state(state)


class BatchSource(_OfLazyCall, Statistics[E], Generic[E, S]):
    """Has the statistics, forecasts and tests of a fit, each with a leading axis "member".

    `source[i]` is one member's own source. An integer is a position, and anything else a label.
    """

    _result: Callable[..., E]  # the class of this source's estimates
    if not TYPE_CHECKING:
        band, plot = Source.band, Source.plot  # which say to ask for a statistic first
        historical_decomposition = Absent(_ASK_A_MEMBER)
        counterfactual = Absent(_ASK_A_MEMBER)
        scenario = Absent(_ASK_A_MEMBER)

    def __len__(self) -> int:
        return len(self._lazy.labels)

    def __getitem__(self, member: Any) -> S:
        return self._lazy.of_member(member)

    def member(self, label: Hashable) -> S:
        """The source of the one member with this `label`, even if that is an integer."""
        return self[position_of_label(label, self._lazy.labels)]

    def __contains__(self, label: Any) -> bool:
        return is_member(label, self._lazy.labels)

    def __iter__(self) -> Iterator[S]:
        return map(self.__getitem__, range(len(self)))

    @property
    def labels(self) -> Sequence[Any]:
        """The members' keys, their positions, or the last dates or rows of their windows."""
        labels = self._lazy.labels
        return labels if is_index(labels) else list(labels)

    @property
    def failed(self) -> dict[Any, str]:
        """Why some members could not be fitted, by their labels."""
        return self._lazy.failed()

    @property
    def names(self) -> list[str]:
        """The variables' names."""
        return list(self._lazy.fits.members.template.data.names)

    @property
    def lags(self) -> int:
        """The order p; the longest, if a criterion chose each member's."""
        return int(self.orders.max())

    @property
    def orders(self) -> Integers:
        """Each member's order, and -1 for those that failed."""
        fits = self._lazy.fits
        return np.where(np.isnan(fits.factors[:, 0, 0]), -1, fits.orders[:, 0])

    def _ask(self, name: str, /, **arguments: Any) -> E:
        lazy = self._lazy.then(name, **arguments)
        statistic = lazy.example._statistic
        tied = statistic.tied_to_order and statistic.stacks
        if tied and np.ptp(self.orders[lazy.fits.working]):
            raise ValueError(
                "the members have different orders, and this statistic is for one; fix lags, or "
                "read .coefs, in which shorter orders are padded with zeros"
            )
        return self._result(lazy, lazy.example.seed if self.seed is None else self.seed)

    wald_test = _for_all_members(Estimated.wald_test)
    granger_test = _for_all_members(Estimated.granger_test)
    instantaneous_test = _for_all_members(Estimated.instantaneous_test)
    restriction_test = _for_all_members(Estimated.restriction_test)

    def forecast(
        self,
        horizon: Integer,
        *,
        exog: Data | ManyData | None = None,
        history: Data | ManyData | None = None,
        errors: FutureErrors = "auto",
    ) -> BatchForecast:
        """Each member's forecast from its own last rows; see `Fit.forecast`.

        `exog` and `history` are one table for all members, or one each. From one long dated table
        of exog, each member takes the dates that follow its own.
        """
        return self._forecast(horizon, exog, history, errors=errors)

    def _forecast(self, horizon: Any, exog: Any, history: Any, **options: Any) -> BatchForecast:
        lazy = self._lazy
        own = {}
        if exog is not None:
            own["exog"] = lazy.ahead("exog", copy.deepcopy(exog))
        if history is not None:
            own["history"] = each_member("history", copy.deepcopy(history), lazy.labels)
        lazy = lazy.then("forecast", horizon, own=own, **options)
        return BatchForecast(lazy, lazy.example.seed if self.seed is None else self.seed)

    def apply(self, func: Callable[[S], Any]) -> Values:
        """`func` of each member's own source, which returns a number or an array of one shape.

        It is called from one thread. A member for which it raises a `ValueError` is NaN.
        """
        if not callable(func):
            raise TypeError(f"func must be a function of one member, not {func!r}")
        lazy = self._lazy.then(func).then(_as_numbers)
        shape = lazy.example.shape
        axes = tuple(Axis(f"axis {i}", range(extent)) for i, extent in enumerate(shape))
        layout = Layout("Values", axes, baseline=None).of_members(lazy.labels)
        return Values(layout, lazy.gather({"": shape}, threads=False, stacks=False)[0][0])

    def _summary(self) -> str:
        fits, failed = self._lazy.fits, len(self._lazy.unfitted)
        working = fits.working
        orders = fits.orders[working, 0]
        rows = fits.members.fitted_rows(fits.orders[:, 0])[working]
        kind = fits.members.template.estimator.title(_span(orders), len(self.names))
        words = f"{len(self)} {kind} models of {', '.join(self.names)} ({_span(rows)} rows)"
        return f"{words}; {failed} failed" if failed else words


def _span(values: Integers) -> str:
    """The range of the values in words, such as "2 to 4", or "2" if they are all equal."""
    low, high = values.min(), values.max()
    return str(low) if low == high else f"{low} to {high}"


def _as_numbers(result: Any) -> Array:
    if result is None:
        raise TypeError("func returned None; it must return a number or an array")
    return checks.numbers("what func returns", getattr(result, "point", result))


class BatchAsymptotic(BatchSource[UncertainBatchEstimate, Asymptotic]):
    """The delta method for each member. Made by `Batch.asymptotic`."""

    _result = UncertainBatchEstimate

    def __repr__(self) -> str:
        return f"Delta method for {self._summary()}"


class BatchBootstrap(BatchSource[UncertainBatchEstimate, Bootstrap]):
    """A bootstrap of each member. Made by `Batch.bootstrap`.

    It keeps seeds, not draws. Each result makes the same draws again, a few members at a time.
    """

    _result = UncertainBatchEstimate

    @property
    def seeds(self) -> Integers:
        """Each member's seed: `batch[i].bootstrap(..., rng=seeds[i])` has member i's draws."""
        return np.array(self._lazy.calls[0].own["rng"])

    @property
    def n_draws(self) -> int:
        """How many draws each member has."""
        return self._lazy.draws

    @property
    def recipe(self) -> str:
        """The options, in words. `boot[i].recipe` says what bias="auto" chose for a member."""
        return recipe_of(self._lazy)

    def __repr__(self) -> str:
        return f"Bootstrap of {self._summary()}\n{self.recipe}"


class BatchDiagnostics(_OfLazyCall):
    """Tests of each member's residuals. Made by `Batch.diagnostics`."""

    jarque_bera = _for_all_members(Diagnostics.jarque_bera)
    doornik_hansen = _for_all_members(Diagnostics.doornik_hansen)
    portmanteau = _for_all_members(Diagnostics.portmanteau)
    autocorrelation_lm = _for_all_members(Diagnostics.autocorrelation_lm)
    arch_lm = _for_all_members(Diagnostics.arch_lm)

    def __repr__(self) -> str:
        return f"Tests of the residuals of {len(self._lazy.labels)} members"


class Batch(BatchSource[BatchEstimate, S]):
    """Many fits of one model. Made by `fit_many` and `rolling`.

    Its arrays have the member as their first axis, and are NaN for those that `failed`.
    """

    _result = BatchEstimate

    wald_test = _for_all_members(FitTests.wald_test)
    granger_test = _for_all_members(FitTests.granger_test)
    instantaneous_test = _for_all_members(FitTests.instantaneous_test)
    restriction_test = _for_all_members(FitTests.restriction_test)

    def forecast(
        self,
        horizon: Integer,
        *,
        exog: Data | ManyData | None = None,
        history: Data | ManyData | None = None,
        errors: FutureErrors = "auto",
        rng: Seed = 0,
    ) -> BatchForecast:
        """Each member's own `Fit.forecast`, all with the seed `rng`; see `BatchSource.forecast`."""
        return self._forecast(horizon, exog, history, errors=errors, rng=checks.seed(rng))

    def __repr__(self) -> str:
        return f"Batch of {self._summary()}"

    @property
    def coefs(self) -> Array:
        """The (N, p, K, K) lag matrices. Those of a shorter order end in zeros."""
        return self._lazy.fits.coefs[:, : self.lags].copy()

    @property
    def sigma(self) -> Array:
        """The (N, K, K) covariances of the innovations."""
        return self._lazy.fits.factors @ self._lazy.fits.factors.mT

    @property
    def intercept(self) -> Array:
        """The (N, K) constants; zeros if the model has none."""
        fits = self._lazy.fits
        if fits.members.template.terms.constant:
            return fits.terms[:, 0].copy()
        return np.where(np.isnan(fits.factors[:, 0]), np.nan, 0.0)

    @property
    def max_root(self) -> Array:
        """Each member's largest root: below 1 if it is stationary."""
        fits = self._lazy.fits
        roots = np.full(len(self), np.nan)
        for members in fits.alike():
            parameters = fits.parameters(members)
            roots[members] = max_roots(balanced(parameters.coefs, parameters.scale))
        return roots

    @property
    def nobs(self) -> Integers:
        """Each member's number of fitted rows, and 0 for those that failed."""
        fits = self._lazy.fits
        return np.where(self.orders >= 0, fits.members.fitted_rows(fits.orders[:, 0]), 0)

    def _criterion(self, name: str) -> Array:
        """Each member's "loglik", or its information criterion of this name."""
        fits = self._lazy.fits
        fits.members.template.estimator.require_no_shrinkage("information criteria")
        found = np.full(len(self), np.nan)
        rows = self.nobs
        for members in fits.alike():
            design, n = fits.design(members[0]), rows[members]
            # A group has one order, so its members all lose the same degrees of freedom. Undoing
            # Sigma's divisor gives log |U'U / n|.
            divisors = n[:, None] - (design.n - design.divisor)
            spreads = fits.factors[members].diagonal(axis1=1, axis2=2)
            log_det = np.log(spreads**2 * (divisors / n[:, None])).sum(axis=1)
            scores = criteria(log_det, design.free_coefficients, n, design.k)
            found[members] = scores.get(name, log_likelihood(log_det, design) * (n / design.n))
        return found

    @property
    def loglik(self) -> Array:
        """Each member's `Fit.loglik`."""
        return self._criterion("loglik")

    @property
    def aic(self) -> Array:
        """Each member's `Fit.aic`."""
        return self._criterion("aic")

    @property
    def hq(self) -> Array:
        """Each member's `Fit.hq`."""
        return self._criterion("hq")

    @property
    def bic(self) -> Array:
        """Each member's `Fit.bic`."""
        return self._criterion("bic")

    def diagnostics(self) -> BatchDiagnostics:
        """Tests of the members' residuals. For advice, ask one: `batch[i].diagnostics()`."""
        return BatchDiagnostics(self._lazy.then("diagnostics"))

    def asymptotic(
        self,
        *,
        cov: CovarianceName = "gaussian",
        order: TrueOrder = "finite",
        bandwidth: Integer | None = None,
    ) -> BatchAsymptotic:
        """The delta method for each member; see `Fit.asymptotic`."""
        lazy = self._lazy.then("asymptotic", cov=cov, order=order, bandwidth=bandwidth)
        lazy.example  # noqa: B018 - it checks the arguments
        return BatchAsymptotic(lazy)

    def bootstrap(
        self,
        draws: Integer = DRAWS,
        *,
        scheme: SchemeName = "auto",
        bias: Bias = "auto",
        weights: Weights = "rademacher",
        block_length: Integer | None = None,
        initial: Initial = "first",
        rescale: Rescale = "dof",
        bias_draws: Integer = 1000,
        regimes: Breaks | None = None,
        rng: Seed = None,
        workers: Integer | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> BatchBootstrap:
        """A bootstrap of each member, with the same options; see `Fit.bootstrap`.

        Member i's draws depend on `rng` and on i alone.

        Parameters
        ----------
        workers
            Threads; by default, as for the batch.
        executor
            A `concurrent.futures` pool of threads or processes, which gives the same values. It
            must stay open while results are asked for. For Dask, pass `client.get_executor()`.
        """
        threads, inherited = Workers.checked(workers, progress), self._lazy.workers
        check_executor(executor, threads)
        executor = self._lazy.executor if executor is None else executor
        shown = inherited.progress if progress is None else threads.progress
        threads = Workers(threads.count or inherited.count, shown)
        draws = checks.integer("draws", draws, 1)
        bias_draws = checks.integer("bias_draws", bias_draws, 1)
        seed = checks.seed(rng)
        seeds = checks.generator(seed).integers(2**63, size=len(self)).tolist()
        lazy = replace(self._lazy, workers=threads, executor=executor).bootstrapped(
            seeds,
            draws=draws,
            scheme=scheme,
            bias=bias,
            weights=weights,
            block_length=block_length,
            initial=initial,
            rescale=rescale,
            bias_draws=bias_draws,
            regimes=regimes,
        )
        lazy.example  # noqa: B018 - it checks the arguments
        return BatchBootstrap(lazy, seed)
