"""What needs a sample besides the parameters: shocks that the data identify, and their history."""

from dataclasses import replace
from typing import Any, Self

from varboot._core.base import cached_property, once
from varboot._interface.sources.source import E, Source
from varboot._var.identification.base import Assumption, Context, Identification
from varboot._var.identification.shocks import resolve
from varboot._var.model import Regression
from varboot.typing import Identify, Rows, Variables


class Sampled(Source[E]):
    _regression: Regression

    def _context(self) -> Context:
        return replace(super()._context(), regression=self._regression)

    def _identified(self, identify: Any) -> tuple[Self, Identification]:
        source = self
        if isinstance(identify, Assumption):
            design = self._regression.design
            if (estimator := identify._estimator(design)) is not None:
                key = type(estimator), *vars(estimator).values()
                if key not in self._refitted:
                    regression = Regression(replace(design, estimator=estimator))
                    self._refitted[key] = self._with(regression, identify)
                source = self._refitted[key]
        with once(self._regression.warned):
            return source, resolve(identify, source._context())

    @cached_property
    def _refitted(self) -> dict[Any, Any]:
        return {}

    def _with(self, regression: Regression, identify: Assumption) -> Self:
        """This kind of source for another estimate of the model, which `identify` asks for."""
        return self

    def historical_decomposition(self, *, identify: Identify = "cholesky") -> E:
        """The data as the sum of its parts, of shape (date, variable, part); see `Decomposition`.

        Each draw's coefficients are applied to the observed data, so a band is for what the shocks
        did in this sample. `identify` is as for `irf`.
        """
        from varboot._var.statistics.history import Contributions

        source, rule = self._identified(identify)
        return source._estimate(Contributions(rule, source._regression.design))

    def counterfactual(
        self,
        without: Variables,
        *,
        identify: Identify = "cholesky",
        during: Rows | None = None,
        effect: bool = False,
    ) -> E:
        """The data as they would have been without some shocks, of shape (date, variable).

        All other shocks stay as they were. Bands are as for `historical_decomposition`.

        Parameters
        ----------
        without
            The shocks to set to zero.
        identify
            As for `irf`.
        during
            When they are zero, such as slice("2008", None), written as for `exclude`; by default,
            always.
        effect
            Whether to give the data less that history, which is what those shocks did.
        """
        from varboot._var.statistics.history import Counterfactual

        source, rule = self._identified(identify)
        design = source._regression.design
        return source._estimate(Counterfactual.read(rule, design, without, during, effect))
