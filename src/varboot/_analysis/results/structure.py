"""An identified model: its shocks through time, and what its method has to report."""

from dataclasses import replace
from typing import Any

import numpy as np

from varboot._analysis.results.band import Band
from varboot._analysis.results.decomposition import Decomposition
from varboot._analysis.results.fit_estimate import DefaultBootstrap, FitEstimate
from varboot._analysis.results.hypothesis import (
    TestResult,
    chi_square_test,
    drawn_pvalue,
    drawn_test,
    f_tail,
)
from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Axis, Keys, Layout, State, Storable, checks, quiet
from varboot._core.display.frames import tidy
from varboot._core.display.text import Block, Printed
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bootstrap.flips import (
    flipped_statistics,
    moment_scores,
    size_statistics,
    statistic_of_products,
)
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.identification.base import Context, Identification
from varboot._var.identification.long_run import anchors_of, long_run_effects
from varboot._var.identification.max_share import Dominant
from varboot._var.identification.proxy import Instrumented
from varboot._var.identification.regimes import Heteroskedastic
from varboot._var.identification.series import require_series, shock_weights
from varboot._var.identification.shocks import ChosenShocks, resolve
from varboot._var.identification.short_run import Restricted
from varboot._var.identification.signs import Signed
from varboot._var.model import Parameters, Regression, require_stationary
from varboot._var.model.regimes import misfits
from varboot._var.model.selection import log_likelihood
from varboot._var.statistics.base import make_statistic
from varboot._var.statistics.history import Contributions
from varboot._var.statistics.responses import Responses
from varboot.typing import DataFrame, Integer, RestrictionsMethod, Seed, Variables


class Structure(Printed, Storable):
    """A fit with identified shocks. Made by `Fit.structure`.

    Attributes
    ----------
    impact : ndarray
        Shape (K, S): each shock's effect on impact.
    shock_names : list of str
    """

    impact: Array
    shock_names: list[str]
    _regression: Regression
    _rule: Identification
    _estimate: Parameters
    _stored = "impact shock_names"

    def __init__(self, regression: Regression, rule: Identification) -> None:
        self._regression = regression
        self._rule = rule
        self.shock_names = list(rule.shocks)
        self._estimate = Responses(0, ChosenShocks(rule)).complete(regression.estimate, regression)
        self.impact = np.array(rule.impact(self._estimate)[0])
        self.seed = getattr(rule.assumption, "seed", None)

    def _state(self) -> State:
        shocks = {"identify": self._rule.assumption, "solution": self._rule.solution}
        return super()._state() | {"model": self._regression} | shocks

    def _restore(self, state: State) -> None:
        regression = state["model"]
        vars(self).pop("seed", None)  # the constructor below sets it, and may do so only once
        context = Context.of(regression.design, regression.estimate, regression)
        with quiet():  # its warnings were given when it was made
            rule = resolve(state["identify"], replace(context, solution=state["solution"]))
        structure_class(rule).__init__(self, regression, rule)
        super()._restore(state)

    @property
    def long_run(self) -> Array:
        """The (K, S) long-run effects of the shocks.

        With a cointegrating rank, they are the effects on the levels. Otherwise they are the sum of
        the responses over all horizons.
        """
        rank = self._regression.design.estimator.imposed_rank
        if rank is None:
            require_stationary(self._estimate, "long-run responses")
        anchors = anchors_of(self._estimate, rank)
        effects = long_run_effects(self._estimate, self.impact[None], anchors)[0]
        # An effect that is restricted to zero should print as zero, and not as rounding error.
        return np.where(np.abs(effects) < 1e-11 * self._estimate.scale[:, None], 0.0, effects)

    def _series(self) -> Array:
        require_series(self._rule)
        return self._regression.residuals[0] @ shock_weights(self.impact[None], self._estimate)[0].T

    def shocks(self) -> Values:
        """The (n, S) shocks e(t) = (B' Sigma^-1 B)^-1 B' Sigma^-1 u(t); B^-1 u(t) if S = K.

        Excluded dates have none.
        """
        layout = Layout(
            f"Shocks ({self._rule.label})",
            (self._regression.design.dates(), Axis("shock", self.shock_names)),
        )
        return Values(layout, self._series())

    def historical_decomposition(self) -> Decomposition:
        """The data as the sum of what each shock, the first rows and the terms caused."""
        regression = self._regression
        context = Context.of(regression.design, regression.estimate, regression)
        parts = make_statistic(Contributions.name, context, {"identify": self._rule})
        assert isinstance(parts, Contributions)
        return Decomposition(FitEstimate(parts, DefaultBootstrap(regression)), parts.shock_parts)

    def _details(self) -> str:
        """What the identification has to report, for the last lines of the printout."""
        return ""

    def _columns(self) -> dict[str, Array]:
        return {"impact": self.impact}

    def to_frame(self) -> DataFrame:
        """The impact matrix as a tidy pandas frame, by response and shock."""
        axes = Axis("response", self._rule.names), Axis("shock", self.shock_names)
        return tidy(Layout("", axes), self._columns())

    def _blocks(self) -> list[Block]:
        shown = {"impact on": self.impact}
        if not self._rule.short_run:
            shown["long-run effect on"] = self.long_run
        shocks = [f"{name} shock" for name in self.shock_names]
        names = self._rule.names
        tables = [
            ([corner, *shocks], [(name, *row) for name, row in zip(names, values, strict=True)])
            for corner, values in shown.items()
        ]
        return [f"Identified by {self._rule.label}", *tables, *filter(None, [self._details()])]


class _Testable(Structure):
    """A structure that may have more restrictions than it needs."""

    _rule: Restricted | Heteroskedastic
    _null: str

    def _likelihood_ratio(self) -> tuple[float, int]:
        """The likelihood ratio statistic of the restrictions, and its degrees of freedom."""
        raise NotImplementedError

    def overidentification_test(
        self, *, method: RestrictionsMethod = "auto", draws: Integer = 999, rng: Seed = 0
    ) -> TestResult:
        """Tests the restrictions beyond those needed to identify, such as a third regime's.

        Parameters
        ----------
        method
            "auto" holds under changing volatility. It compares a robust score statistic, made of
            the shocks' products, with its values when each date gets a random sign. It refuses a
            pattern that fixes a shock's size. "iid" tests that by resampling the dates, and assumes
            iid shocks with a finite fourth moment. "classical" is the Gaussian likelihood ratio
            against a free Sigma, or a free one in each regime.
        draws, rng
            The number of random values of the statistic, and their seed or generator.
        """
        self._regression.design.estimator.require_no_shrinkage("tests of restrictions")
        iid = checks.choice("method", method, RestrictionsMethod) == "iid"
        seed, keys = drawn_test("auto" if iid else method, draws, rng)
        ratio, count = self._likelihood_ratio()
        if not count:
            raise ValueError("the model is just identified, so it has no restrictions to test")
        if keys is None:
            return chi_square_test(self._null, ratio, count)
        require_no_doubtful_outliers(self._regression)
        too_short = ValueError(
            f"the sample is too short for a robust test of {count} restrictions; with constant "
            "volatility, use method='classical'"
        )
        if 2 * count > self._regression.design.n:
            raise too_short
        statistic, drawn, reference = self._iid_test(keys) if iid else self._score_test(keys)
        if np.isnan(statistic):
            raise too_short
        pvalue = drawn_pvalue(statistic, drawn, len(keys))
        reference = f"{len(keys)} {reference}"
        return TestResult(self._null, statistic / count, count, pvalue, reference, seed)

    def _scores(self) -> Array:
        """The (n, restrictions) terms, one row a date, that have mean zero under the null."""
        raise NotImplementedError

    def _score_test(self, keys: Keys) -> tuple[float, Array, str]:
        """The score statistic, its draws under the null, and a description of those draws."""
        scores = self._scores()
        statistic = statistic_of_products(scores, self._regression.design)
        return statistic, flipped_statistics(scores, keys), "random signs"

    def _iid_test(self, keys: Keys) -> tuple[float, Array, str]:
        """The same, from resampled dates."""
        raise ValueError("method='iid' is for ShortRun, as regimes are not iid; use 'auto'")


class ShortRunStructure(_Testable):
    """A structure with the estimates `A` and `B`."""

    _rule: Restricted
    _null = "the over-identifying restrictions hold"
    A: Array
    B: Array
    _misfit: float
    _restrictions: int
    _stored = "A B"

    def __init__(self, regression: Regression, rule: Restricted) -> None:
        super().__init__(regression, rule)
        (self.A, self.B), self._misfit = rule.matrices(self._estimate)
        self._restrictions = rule.restrictions

    def _likelihood_ratio(self) -> tuple[float, int]:
        return self._regression.design.n * self._misfit, self._restrictions

    def _scores(self) -> Array:
        return moment_scores(
            self._rule.estimated_shocks(self._regression), self._rule.restricted_moments
        )

    def _score_test(self, keys: Keys) -> tuple[float, Array, str]:
        if self._rule.fixes_sizes:
            raise ValueError(
                "the pattern fixes a shock's size, and no test of that holds under changing "
                "volatility or very fat tails, which a sample cannot rule out; free that entry, or "
                "assume iid shocks with a finite fourth moment by method='iid'"
            )
        return super()._score_test(keys)

    def _iid_test(self, keys: Keys) -> tuple[float, Array, str]:
        regression, rule = self._regression, self._rule
        statistic, drawn = size_statistics(
            rule.estimated_shocks(regression), rule.restricted_moments, keys
        )
        design = regression.design
        return statistic * design.mean_dof / design.n, drawn, "samples of dates"

    def _details(self) -> str:
        if not self._restrictions:
            return "Just identified"
        try:
            return repr(self.overidentification_test())
        except ValueError as error:
            return f"The over-identifying restrictions are not tested: {error}"


class ProxyStructure(Structure):
    """A structure with a test of the instruments' strength."""

    _rule: Instrumented

    def first_stage(self, *, robust: bool = False) -> TestResult:
        """F for the target's residual on a constant and the instrument; by HC0 if `robust`.

        With several instruments, it is that of the least correlated combinations of them and of the
        targets' residuals. So it tests that they identify fewer shocks than there are targets.
        """
        statistic = self._rule.robust_f if checks.flag("robust", robust) else self._rule.f
        count = len(self.shock_names)
        df = 1, self._rule.dates - count - 1
        if count > 1:
            null = f"the instruments identify fewer than {count} shocks"
        else:
            null = "the instrument is irrelevant"
        return TestResult(null, statistic, df, f_tail(statistic, df), "F")

    def _details(self) -> str:
        rule = self._rule
        return f"First-stage F {rule.f:.2f} (robust {rule.robust_f:.2f}) on {rule.dates} dates"


class SignStructure(Structure):
    """A structure from sign restrictions.

    `acceptance_rate` is the share of random rotations that meet the restrictions, once any shock's
    sign may be reversed.
    """

    _stored = "acceptance_rate"

    def __init__(self, regression: Regression, rule: Signed) -> None:
        super().__init__(regression, rule)
        self.acceptance_rate = rule.acceptance_rate

    def identified_set(self, horizon: Integer, *, cumulative: bool | Variables = False) -> Band:
        """The least and greatest responses that the restrictions allow, at the estimate.

        It shows what they leave open, and no sampling error. For one shock the ends are exact. With
        several, each has the exact set of its own restrictions alone, which is an outer bound.
        `horizon` and `cumulative` are as for `irf`.
        """
        horizon = checks.integer("horizon", horizon, 0)
        statistic = Responses(horizon, ChosenShocks(self._rule), cumulative)
        checks.fits_in_memory(statistic.layout, 20 * statistic.layout.size * len(self._rule.names))
        point = statistic.point(self._estimate)
        ends = np.vstack([point.ravel(), statistic.set_ends(self._estimate)[0].T])
        limits = np.array([ends.min(axis=0), ends.max(axis=0)])
        method = "identified set" if len(self.shock_names) == 1 else "identified set, outer bound"
        return Band(statistic.layout, point, limits, Target(1.0, None, 1), method)

    def _details(self) -> str:
        return f"The median model; {self.acceptance_rate:.1%} of the rotations are admissible"


class MaxShareStructure(Structure):
    """A structure with the shares of variance that its shock explains.

    Attributes
    ----------
    shares : ndarray
        Shape (K,): its share of each variable's variance, measured as the target's is.
    second_share : float
        The target's share for the best shock that is uncorrelated with it.
    """

    shares: Array
    _stored = "shares second_share"

    def __init__(self, regression: Regression, rule: Dominant) -> None:
        super().__init__(regression, rule)
        self.shares, self.second_share = rule.shares(self._estimate)

    def _columns(self) -> dict[str, Array]:
        return super()._columns() | {"share": self.shares[:, None]}

    def _details(self) -> str:
        shares = (f"{x} {y:.1%}" for x, y in zip(self._rule.names, self.shares, strict=True))
        return (
            f"Shares: {', '.join(shares)}. A second shock has {self.second_share:.1%} of the target"
        )


class RegimeStructure(_Testable):
    """A structure with the changes in its shocks' variances.

    Attributes
    ----------
    ratios : ndarray
        Shape (R - 1, K): each shock's variance in each later regime, over that in the first.
    counts : list of int
        The fitted rows in each regime.
    loglik : float
        The Gaussian log likelihood, with a covariance for each regime.
    """

    _rule: Heteroskedastic
    _null = "the shocks' impact is the same in all regimes"
    ratios: Array
    _misfit: float
    _stored = "ratios counts loglik"

    def __init__(self, regression: Regression, rule: Heteroskedastic) -> None:
        super().__init__(regression, rule)
        covariances = rule.solve(self._estimate)[1]
        variances = covariances[0].diagonal(axis1=1, axis2=2)
        self.ratios = variances[1:] / variances[0]
        self.counts = list(rule.counts)
        self._misfit = max(float(misfits(covariances, rule.weights)[0]), 0.0)
        log_det = rule.weights @ np.log(variances).sum(axis=1)  # of Sigma, averaged over regimes
        log_det += 2 * np.linalg.slogdet(self.impact).logabsdet
        self.loglik = log_likelihood(float(log_det), regression.design)

    def ratio_test(self, shocks: Variables | None = None) -> TestResult:
        """Tests that two shocks' variances change in the same ratios, which identifies neither.

        `shocks` is a pair, or one shock to compare with each of the others; by default, all pairs
        are compared. The result is that of the pair which is hardest to tell apart. It allows for
        fat tails, but not for volatility that clusters within a regime.
        """
        names = self.shock_names
        chosen = checks.positions("shocks", names if shocks is None else shocks, names)
        others = chosen if len(chosen) > 1 else range(len(names))
        if len(others) < 2:
            raise ValueError("one variable has one shock, and no ratios to compare")
        pairs = ((self._rule.statistics[i, j], i, j) for i in chosen for j in others if i != j)
        statistic, i, j = min(pairs)
        null = f"the variances of shocks {names[i]} and {names[j]} change in the same ratio"
        return chi_square_test(null, statistic, 2 * len(self.ratios))

    def _likelihood_ratio(self) -> tuple[float, int]:
        k = len(self.shock_names)
        count = (len(self.ratios) - 1) * k * (k - 1) // 2
        return self._regression.design.mean_dof * self._misfit, count

    def _scores(self) -> Array:
        return self._rule.scores(self._regression)

    def _details(self) -> str:
        ratios = "; ".join(", ".join(f"{x:.3g}" for x in row) for row in self.ratios)
        line = f"Regimes of {', '.join(map(str, self.counts))} rows; variance ratios {ratios}"
        return f"{line}\n{self.ratio_test()!r}" if len(self.shock_names) > 1 else line


def structure_class(rule: Identification) -> type[Structure]:
    """The subclass of `Structure` that reports on this kind of identification."""
    kinds: dict[type, Any] = {
        Restricted: ShortRunStructure,
        Instrumented: ProxyStructure,
        Signed: SignStructure,
        Dominant: MaxShareStructure,
        Heteroskedastic: RegimeStructure,
    }
    return kinds.get(type(rule), Structure)
