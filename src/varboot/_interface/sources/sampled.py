"""What sources with data add: identifications that use the sample, and the shocks' history."""

from dataclasses import replace
from typing import Any, Self

from varboot._core.base import cached_property
from varboot._interface.sources.source import E, Source
from varboot._var.identification.base import Assumption, Context
from varboot._var.model import Regression
from varboot.typing import Identify, Rows, Variables


class Sampled(Source[E]):
    """A source that has data and residuals, as well as parameters."""

    _regression: Regression

    def _context(self) -> Context:
        return Context.of(self._regression.design, self._parameters, self._regression)

    def _suited_to(self, identify: Any) -> Self:
        """This source, or a refitted one if the identification has its own estimator."""
        if not isinstance(identify, Assumption):
            return self
        design = self._regression.design
        estimator = identify._estimator(design)
        if estimator is None:
            return self
        key = type(estimator), *vars(estimator).values()
        if key not in self._refitted:
            regression = Regression(replace(design, estimator=estimator))
            self._refitted[key] = self._with_regression(regression, identify)
        return self._refitted[key]

    @cached_property
    def _refitted(self) -> dict[Any, Any]:
        """The refitted sources so far, by the estimator's class and options."""
        return {}

    def _with_regression(self, regression: Regression, identify: Assumption) -> Self:
        """The same kind of source for the refitted model. By default the refit is not used."""
        return self

    def historical_decomposition(self, *, identify: Identify = "cholesky") -> E:
        """The data as the sum of its parts, of shape (date, variable, part); see `Decomposition`.

        Each draw's coefficients are applied to the observed data, so a band is for what the shocks
        did in this sample. `identify` is as for `irf`.
        """
        return self._ask("historical_decomposition", identify=identify)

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
            Whether to return the data minus the counterfactual, which is those shocks' effect.
        """
        options = {"identify": identify, "during": during, "effect": effect}
        return self._ask("counterfactual", without=without, **options)
