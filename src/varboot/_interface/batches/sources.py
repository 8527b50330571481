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
from varboot._core.base import Absent, Array, Axis, Integers, Layout, Storable, Workers, checks
from varboot._core.base.executors import check_executor
from varboot._core.input.containers import is_index
from varboot._core.kernels.companion import balanced
from varboot._interface.batches.inquiry import Inquiry, is_member, position_of_label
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
from varboot._interface.sources.fit import Fit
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
R = TypeVar("R", bound=BatchEstimate)
S = TypeVar("S", covariant=True)


def _like(method: Callable[..., Any], function: Any) -> Any:
    return functools.wraps(method, assigned=("__name__", "__doc__"), updated=())(function)


def _statistic(
    method: Callable[Concatenate[Any, P], Any],
) -> "Callable[Concatenate[BatchSource[R, Any], P], R]":
    """A fit's method, with its arguments and its docstring, for all the members."""

    def for_all(self: "BatchSource[R, Any]", /, *arguments: Any, **options: Any) -> R:
        return self._estimate(self._inquiry.then(method.__name__, *arguments, **options))

    return _like(method, for_all)


def _fixed_seed(rng: Seed) -> int:
    """A seed that every member gets, however often and in whatever order they are asked."""
    return rng if type(rng) is int else checks.seed(rng)


def _test(
    method: Callable[Concatenate[Any, P], Any], stacks: bool = True
) -> Callable[Concatenate[Any, P], BatchTest]:
    def for_all(self: Any, /, *arguments: Any, **options: Any) -> BatchTest:
        if "rng" in options:
            options["rng"] = _fixed_seed(options["rng"])
        inquiry = self._inquiry.then(method.__name__, *arguments, **options)
        by_formula = options.get("method") == "classical" or isinstance(self, BatchAsymptotic)
        return BatchTest(inquiry.stacked(stacks and by_formula))

    return _like(method, for_all)


class BatchSource(Storable, Generic[E, S]):
    """Has the statistics, forecasts and tests of a fit, each with a leading axis "member".

    `source[i]` is one member's own source. An integer is a position, and anything else a label.
    """

    _result: Callable[..., E]
    if not TYPE_CHECKING:
        band, plot = Fit.band, Fit.plot  # which say to ask for a statistic first
        historical_decomposition, counterfactual, scenario = (
            Absent("the members have their own dates; ask one, as batch[i], or use .apply(func)")
            for _ in range(3)
        )

    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry = inquiry

    def __len__(self) -> int:
        return len(self._inquiry.labels)

    def __getitem__(self, member: Any) -> S:
        return self._inquiry.of_member(member)

    def member(self, label: Hashable) -> S:
        """The own source of the member with this `label`, even if that is an integer."""
        return self[position_of_label(label, self._inquiry.labels)]

    def __contains__(self, label: Any) -> bool:
        return is_member(label, self._inquiry.labels)

    def __iter__(self) -> Iterator[S]:
        return map(self.__getitem__, range(len(self)))

    @property
    def labels(self) -> Sequence[Any]:
        """The members' keys, their positions, or the last dates or rows of their windows."""
        labels = self._inquiry.labels
        return labels if is_index(labels) else list(labels)

    @property
    def failed(self) -> dict[Any, str]:
        """Why some members could not be fitted, by their labels."""
        return self._inquiry.failed()

    @property
    def names(self) -> list[str]:
        """The variables' names."""
        return list(self._inquiry.fits.members.template.data.names)

    @property
    def lags(self) -> int:
        """The order p; the longest, if a criterion chose each member's."""
        return int(self.orders.max())

    @property
    def orders(self) -> Integers:
        """Each member's order, and -1 for those that failed."""
        fits = self._inquiry.fits
        return np.where(np.isnan(fits.factors[:, 0, 0]), -1, fits.orders[:, 0])

    def _estimate(self, inquiry: Inquiry) -> E:
        like = inquiry.example()
        tied = like._statistic.tied_to_order and like._statistic.stacks
        if tied and np.ptp(self.orders[inquiry.fits.working]):
            raise ValueError(
                "the members have different orders, and this statistic is for one; fix lags, or "
                "read .coefs, in which shorter orders are padded with zeros"
            )
        return self._result(inquiry, like)

    coefficients = _statistic(Fit.coefficients)
    linear_combination = _statistic(Fit.linear_combination)
    irf = _statistic(Fit.irf)
    fevd = _statistic(Fit.fevd)
    connectedness = _statistic(Fit.connectedness)
    acov = _statistic(Fit.acov)
    acf = _statistic(Fit.acf)
    predictability = _statistic(Fit.predictability)
    granger_newbold = _statistic(Fit.granger_newbold)
    half_life = _statistic(Fit.half_life)
    spectrum = _statistic(Fit.spectrum)
    statistic = _statistic(Fit.statistic)

    wald_test = _test(Estimated.wald_test)
    granger_test = _test(Estimated.granger_test)
    instantaneous_test = _test(Estimated.instantaneous_test)
    restriction_test = _test(Estimated.restriction_test, stacks=False)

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
        inquiry, own = self._inquiry, {}
        if exog is not None:
            own["exog"] = inquiry.ahead("exog", copy.deepcopy(exog))
        if history is not None:
            own["history"] = each_member("history", copy.deepcopy(history), inquiry.labels)
        plain = not (inquiry.calls or own or inquiry.fits.members.template.terms.seasons)
        inquiry = inquiry.then("forecast", horizon, own=own, **options)
        layout = inquiry.example()._layout
        return BatchForecast(inquiry.stacked(plain, 4 * layout.size * len(self.names)), layout)

    def apply(self, func: Callable[[S], Any]) -> Values:
        """`func` of each member's own source, which returns a number or an array of one shape.

        It is called from one thread. A member for which it raises a `ValueError` is NaN.
        """
        if not callable(func):
            raise TypeError(f"func must be a function of one member, not {func!r}")
        inquiry = self._inquiry.then(func).then(_as_numbers).stacked(False)
        shape = inquiry.example().shape
        axes = tuple(Axis(f"axis {i}", range(extent)) for i, extent in enumerate(shape))
        layout = Layout("Values", axes, baseline=None).of_members(inquiry.labels)
        return Values(layout, inquiry.gather({"": shape}, threads=False)[0][0])

    def _summary(self) -> str:
        fits, failed = self._inquiry.fits, len(self._inquiry.unfitted)
        working = fits.working
        orders, rows = fits.orders[working, 0], fits.members.fitted_rows(fits.orders[:, 0])[working]
        kind = fits.members.template.estimator.title(_span(orders), len(self.names))
        return (
            f"{len(self)} {kind} models of {', '.join(self.names)} "
            f"({_span(rows)} rows)" + f"; {failed} failed" * bool(failed)
        )


def _span(values: Integers) -> str:
    return " to ".join(map(str, dict.fromkeys([values.min(), values.max()])))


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
        """`batch[i].bootstrap(..., rng=seeds[i])` has member i's draws."""
        return np.array(self._inquiry.calls[0].own["rng"])

    @property
    def n_draws(self) -> int:
        """How many draws each member has."""
        return self._inquiry.draws

    @property
    def recipe(self) -> str:
        """The options, in words. `boot[i].recipe` says what bias="auto" came to for a member."""
        return recipe_of(self._inquiry)

    def __repr__(self) -> str:
        return f"Bootstrap of {self._summary()}\n{self.recipe}"


class BatchDiagnostics(Storable):
    """Tests of each member's residuals. Made by `Batch.diagnostics`."""

    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry = inquiry

    jarque_bera = _test(Diagnostics.jarque_bera)
    doornik_hansen = _test(Diagnostics.doornik_hansen)
    portmanteau = _test(Diagnostics.portmanteau)
    autocorrelation_lm = _test(Diagnostics.autocorrelation_lm)
    arch_lm = _test(Diagnostics.arch_lm)

    def __repr__(self) -> str:
        return f"Tests of the residuals of {len(self._inquiry.labels)} members"


class Batch(BatchSource[BatchEstimate, Fit]):
    """Many fits of one model. Made by `fit_many` and `rolling`.

    Its arrays have the member as their first axis, and are NaN for those that `failed`.
    """

    _result = BatchEstimate

    wald_test = _test(Fit.wald_test)
    granger_test = _test(Fit.granger_test)
    instantaneous_test = _test(Fit.instantaneous_test)
    restriction_test = _test(Fit.restriction_test, stacks=False)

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
        return self._forecast(horizon, exog, history, errors=errors, rng=_fixed_seed(rng))

    def __repr__(self) -> str:
        return f"Batch of {self._summary()}"

    @property
    def coefs(self) -> Array:
        """The (N, p, K, K) lag matrices. Those of a shorter order end in zeros."""
        return self._inquiry.fits.coefs[:, : self.lags].copy()

    @property
    def sigma(self) -> Array:
        """The (N, K, K) covariances of the innovations."""
        return self._inquiry.fits.factors @ self._inquiry.fits.factors.mT

    @property
    def intercept(self) -> Array:
        """The (N, K) constants; zeros if the model has none."""
        fits = self._inquiry.fits
        constant = fits.members.template.terms.constant
        return fits.terms[:, 0].copy() if constant else 0 * np.abs(fits.factors[:, 0])

    @property
    def max_root(self) -> Array:
        """Each member's largest root: below 1 if it is stationary."""
        fits, roots = self._inquiry.fits, np.full(len(self), np.nan)
        for members in fits.alike():
            parameters = fits.parameters(members)
            roots[members] = max_roots(balanced(parameters.coefs, parameters.scale))
        return roots

    @property
    def nobs(self) -> Integers:
        """Each member's number of fitted rows, and 0 for those that failed."""
        fits = self._inquiry.fits
        return fits.members.fitted_rows(fits.orders[:, 0]) * (self.orders >= 0)

    def _scores(self, name: str) -> Array:
        fits, found = self._inquiry.fits, np.full(len(self), np.nan)
        rows = self.nobs
        for members in fits.alike():  # which have one order, and so lose as many degrees of freedom
            design, n = fits.design(members[0]), rows[members]
            divisors = n[:, None] - (design.n - design.divisor)
            spreads = fits.factors[members].diagonal(axis1=1, axis2=2)
            log_det = np.log(spreads**2 * (divisors / n[:, None])).sum(axis=1)
            scores = criteria(log_det, design.free_coefficients, n, design.k)
            found[members] = scores.get(name, log_likelihood(log_det, design) * (n / design.n))
        return found

    @property
    def loglik(self) -> Array:
        """Each member's `Fit.loglik`."""
        return self._scores("loglik")

    @property
    def aic(self) -> Array:
        """Each member's `Fit.aic`."""
        return self._scores("aic")

    @property
    def hq(self) -> Array:
        """Each member's `Fit.hq`."""
        return self._scores("hq")

    @property
    def bic(self) -> Array:
        """Each member's `Fit.bic`."""
        return self._scores("bic")

    def diagnostics(self) -> BatchDiagnostics:
        """Tests of the members' residuals. For advice, ask one: `batch[i].diagnostics()`."""
        return BatchDiagnostics(self._inquiry.then("diagnostics").stacked(False))

    def asymptotic(
        self,
        *,
        cov: CovarianceName = "gaussian",
        order: TrueOrder = "finite",
        bandwidth: Integer | None = None,
    ) -> BatchAsymptotic:
        """The delta method for each member; see `Fit.asymptotic`."""
        inquiry = self._inquiry.then("asymptotic", cov=cov, order=order, bandwidth=bandwidth)
        design = inquiry.example()._regression.design
        directions = design.n if cov == "robust" else design.m * design.k
        return BatchAsymptotic(inquiry.stacked(True, directions * design.m * design.k))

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
        threads, inherited = Workers.checked(workers, progress), self._inquiry.workers
        check_executor(executor, threads)
        executor = self._inquiry.executor if executor is None else executor
        shown = inherited.progress if progress is None else threads.progress
        threads = Workers(threads.count or inherited.count, shown)
        draws, first = (
            checks.integer("draws", draws, 1),
            checks.integer("bias_draws", bias_draws, 1),
        )
        seeds = checks.generator(rng).integers(2**63, size=len(self)).tolist()
        inquiry = replace(self._inquiry, workers=threads, executor=executor).bootstrapped(
            seeds,
            draws=draws,
            scheme=scheme,
            bias=bias,
            weights=weights,
            block_length=block_length,
            initial=initial,
            rescale=rescale,
            bias_draws=first,
            regimes=regimes,
        )
        return BatchBootstrap(inquiry)
