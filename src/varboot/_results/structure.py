"""An identified model: its shocks through time, and what its method has to report."""

from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._bands.limits import Target
from varboot._base import Array, Axis, Layout, Owned, Storable, checks, slices
from varboot._display.frames import tidy
from varboot._display.text import Block, Printed
from varboot._identification.base import Context, Identification
from varboot._identification.long_run import anchors_of, long_run_effects
from varboot._identification.proxy import Instrumented
from varboot._identification.shocks import ChosenShocks
from varboot._identification.short_run import Restricted
from varboot._identification.signs import Signed
from varboot._identification.triangular import Recursive
from varboot._kernels.companion import to_slopes
from varboot._model import Regression, require_stationary
from varboot._results.band import Band
from varboot._results.decomposition import Decomposition
from varboot._results.hypothesis import TestResult, chi_square_test, f_tail
from varboot._results.labelled import Values
from varboot._statistics.responses import Responses
from varboot.typing import DataFrame, Integer, Variables


class Structure(Printed, Storable):
    """A fit with identified shocks. Made by `Fit.structure`.

    Attributes
    ----------
    impact : ndarray
        Shape (K, S): each shock's effect on impact.
    shock_names : list of str
    """

    impact = Owned[Array]()

    def __init__(self, regression: Regression, rule: Identification) -> None:
        self._regression, self._rule, self.shock_names = regression, rule, list(rule.shocks)
        self._estimate = Responses(0, ChosenShocks(rule)).complete(regression.estimate, regression)
        self.impact = np.array(rule.impact(self._estimate)[0])

    @property
    def long_run(self) -> Array:
        """The (K, S) long-run effects: on the levels under a rank, and else the responses' sum."""
        estimator = self._regression.design.estimator
        if not estimator.integrated:
            require_stationary(self._estimate, "long-run responses")
        anchors = anchors_of(self._estimate, estimator.rank if estimator.integrated else None)
        effects = long_run_effects(self._estimate, self.impact[None], anchors)[0]
        return np.where(np.abs(effects) < 1e-11 * self._estimate.scale[:, None], 0.0, effects)

    def _series(self) -> Array:
        if not self._rule.orthogonal and self._rule.uses_sigma:
            raise ValueError(
                "generalized shocks overlap, so they have no series that add up to the data"
            )
        factor = self._estimate.factor[0]
        white = (np.linalg.solve(factor, x) for x in (self.impact, self._regression.residuals.T))
        impact, residuals = white
        lengths = np.linalg.norm(impact, axis=0)
        return np.linalg.lstsq(impact / lengths, residuals)[0].T / lengths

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
        design, model, series = self._regression.design, self._estimate, self._series()
        assert model.terms is not None
        p, k, fixed = design.lags, design.k, len(design.terms.deterministic_names)
        parts = list(self.shock_names)
        pushes: list[Array] = [np.outer(series[:, j], self.impact[:, j]) for j in range(len(parts))]
        if len(parts) < k:
            parts.append("other shocks")
            pushes.append(self._regression.residuals - series @ self.impact.T)
        pushes = [design.spread(push) for push in pushes]
        if design.kept is not None:
            parts.append("excluded")
            pushes.append(self._regression.excluded_residuals)
        shocks, terms = len(parts), design.terms.values[p:]
        parts += ["initial", "deterministic", "exog"]
        pushes += [
            terms[:, at] @ model.terms[0, at] for at in (slice(0), slice(fixed), slice(fixed, None))
        ]
        paths = np.pad(pushes, ((0, 0), (p, 0), (0, 0)))
        paths[shocks, :p] = design.data.values[:p]
        for path in paths:
            kernels.active.propagate(to_slopes(model.coefs[0]), path)
        axes = (
            design.dates(excluded_too=True),
            Axis("variable", design.data.names),
            Axis("part", parts),
        )
        layout = Layout(f"Historical decomposition ({self._rule.label})", axes)
        return Decomposition(layout, paths[:, p:].transpose(1, 2, 0).copy(), shocks)

    def _details(self) -> str:
        return ""

    def to_frame(self) -> DataFrame:
        """The impact matrix as a tidy pandas frame, by response and shock."""
        axes = Axis("response", self._rule.names), Axis("shock", self.shock_names)
        return tidy(Layout("", axes), {"impact": self.impact})

    def _blocks(self) -> list[Block]:
        shown = {"impact on": self.impact}
        if not self._rule.short_run:
            shown["long-run effect on"] = self.long_run
        shocks, names = [f"{name} shock" for name in self.shock_names], self._rule.names
        tables = [
            ([corner, *shocks], [(name, *row) for name, row in zip(names, values, strict=True)])
            for corner, values in shown.items()
        ]
        return [f"Identified by {self._rule.label}", *tables, *filter(None, [self._details()])]


class ShortRunStructure(Structure):
    """It also has the estimates `A` and `B`."""

    A = Owned[Array]()
    B = Owned[Array]()

    def __init__(self, regression: Regression, rule: Restricted) -> None:
        super().__init__(regression, rule)
        (self.A, self.B), self._misfit = rule.matrices(self._estimate)
        self._restrictions = rule.restrictions

    def overidentification_test(self) -> TestResult:
        """The likelihood ratio n (log |Sigma_r| - log |Sigma| + tr(Sigma_r^-1 Sigma) - K)."""
        if not self._restrictions:
            raise ValueError("the model is just identified, so it has no restrictions to test")
        ratio = self._regression.design.n * self._misfit
        return chi_square_test("the over-identifying restrictions hold", ratio, self._restrictions)

    def _details(self) -> str:
        return repr(self.overidentification_test()) if self._restrictions else "Just identified"


class ProxyStructure(Structure):
    """It also reports the instrument's strength."""

    _rule: Instrumented

    def first_stage(self, *, robust: bool = False) -> TestResult:
        """F for the target's residual on a constant and the instrument; by HC0 if `robust`."""
        statistic = self._rule.robust_f if checks.flag("robust", robust) else self._rule.f
        df = 1, self._rule.dates - 2
        return TestResult("the instrument is irrelevant", statistic, df, f_tail(statistic, df), "F")

    def _details(self) -> str:
        rule = self._rule
        return f"First-stage F {rule.f:.2f} (robust {rule.robust_f:.2f}) on {rule.dates} dates"


class SignStructure(Structure):
    """It also has the `acceptance_rate` of the rotations, each shock turned round if that helps."""

    def __init__(self, regression: Regression, rule: Signed) -> None:
        super().__init__(regression, rule)
        self.acceptance_rate, self._admissible = rule.acceptance_rate, rule.admissible

    def identified_set(self, horizon: Integer, *, cumulative: bool | Variables = False) -> Band:
        """The least and greatest responses among the admissible rotations, at the estimate.

        It shows what the signs leave open, and no sampling error. It grows toward the true set
        with the number of rotations. `horizon` and `cumulative` are as for `irf`.
        """
        horizon = checks.integer("horizon", horizon, 0)
        statistic = Responses(horizon, ChosenShocks(self._rule), cumulative)
        checks.fits_in_memory(statistic.layout, 20 * statistic.layout.size * len(self._rule.names))
        model, (count, k, _) = self._estimate, self._admissible.shape
        cholesky = Responses(
            horizon, ChosenShocks(Recursive(Context(self._rule.names, model))), cumulative
        )(model)
        ends = []
        for part in slices(count, 1 + 2**20 // statistic.layout.size):
            values = (cholesky.reshape(-1, k) @ self._admissible[part]).reshape(
                -1, statistic.layout.size
            )
            ends += [values.min(axis=0), values.max(axis=0)]
        point = statistic.point(model)
        ends.append(point.ravel())
        limits = np.array([np.min(ends, axis=0), np.max(ends, axis=0)])
        return Band(statistic.layout, point, limits, Target(1.0, None, 1), "identified set")

    def _details(self) -> str:
        return f"The median model; {self.acceptance_rate:.1%} of the rotations are admissible"


def structure_of(regression: Regression, rule: Identification) -> Structure:
    kinds: dict[type, Any] = {
        Restricted: ShortRunStructure,
        Instrumented: ProxyStructure,
        Signed: SignStructure,
    }
    return kinds.get(type(rule), Structure)(regression, rule)
