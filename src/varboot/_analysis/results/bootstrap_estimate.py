"""An estimate with its bootstrap draws."""

from varboot._analysis.results.band import Band
from varboot._analysis.results.estimate import UncertainEstimate
from varboot._analysis.results.laws import StatisticBootstrap
from varboot._core.base import Array, State, View, cached_property, read_only
from varboot._uncertainty.bands.laws import BootstrapLaw
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._var.statistics.base import Statistic
from varboot.typing import BootstrapMethod, Joint


class DrawnEstimate(UncertainEstimate):
    """An estimate that has `draws` if its sampling law is a bootstrap's."""

    def _made(self) -> Array:
        """Computes the draws afresh, selected and scaled, without caching them."""
        self._check_function()
        if not isinstance(self._law, BootstrapLaw):
            raise AttributeError("these errors come from a formula; .bootstrap() has draws")
        values = self._law.draws()
        values = values.reshape(len(values), *self._law.layout.shape)
        return self._view.of(values) if self._view else values

    @cached_property
    def draws(self) -> Array:
        """A bootstrap's (draws, *shape) values, built when first asked for."""
        return read_only(self._made())

    def _take(self, step: View) -> None:
        super()._take(step)
        vars(self).pop("draws", None)

    @property
    def recipe(self) -> str:
        """How the draws or the errors were made, in words."""
        return self._law.describe() or ""


class BootstrapEstimate(DrawnEstimate):
    """An estimate with the statistic's value in every draw."""

    _law: StatisticBootstrap

    def __init__(self, statistic: Statistic, run: BootstrapRun) -> None:
        self._law = StatisticBootstrap(statistic, run.regression.members, lambda: run)
        self._law.drawn  # noqa: B018 - raises now if the scheme does not suit the shocks
        self.seed = run.seed
        super().__init__(statistic, statistic.complete(run.reported, run.regression))

    def _state(self) -> State:
        return super()._state() | {"statistic": self._law.statistic.state()} | self._draws_state()

    def _draws_state(self) -> State:
        """What must be stored to get the draws back."""
        return {"bootstrap": self._law.run}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._law = self._restored_law(state)
        self._check_restored()

    def _restored_law(self, state: State) -> StatisticBootstrap:
        run = state["bootstrap"]
        statistic = self._restore_statistic(state, run.regression, run.reported)
        return StatisticBootstrap(statistic, 1, lambda: run)

    @property
    def n_missing(self) -> int:
        """The most draws that any cell lacks because the statistic is NaN there."""
        return self._law.missing(self._view)

    def band(
        self,
        level: float = 0.95,
        *,
        method: BootstrapMethod | None = None,
        joint: Joint | None = None,
        calibration: tuple[int, int] | None = None,
    ) -> Band:
        """A bootstrap confidence band.

        With no `method`, it is the one that holds for the statistic, and `.method` names it. Take
        the bias-corrected estimate e, its delta-method error s, draws e* with errors s*, and the
        simulating model's value e0. With q the (B + 1) q quantile at (1 -/+ level) / 2:

        ================  ===================================================================
        "percentile"      q(e*). The default, except in the next three cases.
        "inverted"        for variance shares: widened so that it can reach 0 and 1
        "shifted"         for connectedness: all of q(e*) - c (median(e*) - e), c from 1 to 2.5
        "shifted-hull"    the same with c from 0. For long-run, max-share, regime and instrumented
                          shocks, and for autocovariances, spectra and predictability
        "identified-set"  for `Signs`: from a low q of each draw's least value to a high q of its
                          greatest, so that it covers every value that the signs allow
        "basic"           e - q(e* - e0)
        "normal"          e -/+ z sd(e*)
        "studentized"     e - s q(t*), with t* = (e* - e0) / s*
        "symmetric-t"     e -/+ s times the `level` quantile of |t*|
        "calibrated"      percentile, at the level that covers `level` in a double bootstrap
        ================  ===================================================================

        Under a named `bias` the default is "percentile", or "shifted" for connectedness. The errors
        s and s* are robust under the wild, pairs, block and robust schemes. The further corrections
        of bias="auto" are not for "basic" or the last three in the table.

        Parameters
        ----------
        level
            Such as 0.9 for a 90% band.
        method
            One of those above.
        joint
            "sup-t" or "bonferroni" covers each whole path along the first axis at once.
        calibration
            For "calibrated": how many of the draws are bootstrapped again, and with how many
            draws each. The default is (499, 199).
        """
        return self._band(level, method, joint, calibration)
